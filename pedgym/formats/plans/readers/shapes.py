"""Shapely's geometries as a drawing. Needs the `plans` extra."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import Drawing, PlanError, Region

Geometry = Any


def parts(geometries: Sequence[Geometry]) -> list[Geometry]:
    """The single points, lines and polygons, however they are collected."""
    found = np.array(geometries, object)
    while (shapely.get_type_id(found) > shapely.GeometryType.POLYGON).any():
        found = shapely.get_parts(found)
    return list(found[~shapely.is_empty(found)])


def area_of(polygons: Sequence[Geometry]) -> Geometry:
    """The union, in which an outline that crosses itself counts for what it encloses."""
    valid = parts(shapely.make_valid(np.array(polygons, object)))
    return shapely.union_all([part for part in valid if isinstance(part, shapely.Polygon)])


def to_drawing(floor: Geometry | None, solid: Geometry, lines: Sequence[Geometry]) -> Drawing:
    """Without a `floor`, everything but the solids is free."""
    area = solid if floor is None else shapely.difference(floor, solid)
    if floor is not None:
        if area.is_empty:
            raise PlanError("its walkable area is empty. Draw it as a closed outline.")
        lines = parts(shapely.intersection(np.array(lines, object), floor.envelope))
    outlines = shapely.get_rings(np.array(parts([area]), object))
    points, line = shapely.get_coordinates([*outlines, *lines], return_index=True)
    walls = np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]
    if not len(walls):
        raise PlanError("it holds no wall and no area. Draw lines or polygons.")
    shapely.prepare(area)

    def is_free(x: Floats, y: Floats) -> Array:
        return shapely.contains_xy(area, x, y) ^ (floor is None)

    return Drawing(walls, is_free, has_outside=floor is None)


def to_region(shape: Geometry) -> Region:
    left, bottom, right, top = shape.bounds
    if shape.area >= 0.999 * (right - left) * (top - bottom):
        return Region(shape.bounds)
    return Region(shape.bounds, lambda x, y: shapely.distance(shape, shapely.points(x, y)))
