"""Shapely's geometries as a drawing. Needs the `plans` extra."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import Drawing, PlanError, Region
from pedgym.formats.plans.grid.passages import components
from pedgym.formats.plans.reports import place

Geometry = Any

LOOSE_END = 0.1  # metres by which the ends of an outline may miss each other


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


def segments(geometries: Sequence[Geometry]) -> Floats:
    """The straight pieces (n, 2, 2) of the polygons' outlines and of the lines."""
    found = np.array(parts(geometries), object)
    lines = [*shapely.get_rings(found), *found[shapely.get_dimensions(found) == 1]]
    points, line = shapely.get_coordinates(np.array(lines, object), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]


def to_drawing(floor: Geometry | None, solid: Geometry, lines: Sequence[Geometry]) -> Drawing:
    """Without a `floor`, everything but the solids is free."""
    area = solid if floor is None else shapely.difference(floor, solid)
    if floor is not None:
        if area.is_empty:
            raise PlanError("its walkable area is empty. Draw it as a closed outline.")
        lines = parts(shapely.intersection(np.array(lines, object), floor.envelope))
    walls = segments([area, *lines])
    if not len(walls):
        raise PlanError("it holds no wall and no area. Draw lines or polygons.")
    shapely.prepare(area)

    def is_free(x: Floats, y: Floats) -> Array:
        return shapely.contains_xy(area, x, y) ^ (floor is None)

    return Drawing(walls, is_free, has_outside=floor is None, solid=solid)


def closed_up(shapes: Sequence[Geometry]) -> list[Geometry]:
    """The shapes, with the lines among them that enclose an area, or nearly do, as that area."""
    lines = [shape for shape in shapes if shape.geom_type == "LineString"]
    if not lines:
        return list(shapes)
    ends = shapely.points(np.concatenate([shapely.get_coordinates(x)[[0, -1]] for x in lines]))
    first, second = shapely.STRtree(ends).query(ends, "dwithin", LOOSE_END)
    gaps = shapely.distance(ends[first], ends[second])
    is_loose = ~np.isin(np.arange(len(ends)), first[(gaps == 0) & (first != second)])
    is_own = (first // 2 == second // 2) & (shapely.length(lines)[first // 2] < 3 * gaps)
    is_bridge = is_loose[first] & is_loose[second] & (first < second) & ~is_own
    bridges = shapely.shortest_line(ends[first[is_bridge]], ends[second[is_bridge]])
    network = shapely.union_all([*lines, *bridges])
    areas = [shapely.Polygon(face.exterior) for face in shapely.polygonize([network]).geoms]
    areas = [area for area in areas if area.area > LOOSE_END**2]
    left = shapely.difference(lines, shapely.union_all(areas).buffer(LOOSE_END))
    loose = [line for line, rest in zip(lines, left, strict=True) if not rest.is_empty]
    merged = parts([shapely.line_merge(shapely.MultiLineString(loose))])
    return [*(shape for shape in shapes if shape.geom_type != "LineString"), *areas, *merged]


def closed_outline(line: Geometry) -> Geometry | None:
    """The area of an outline that lacks a side. None for a line that is no outline."""
    points = shapely.get_coordinates(line)
    if line.geom_type != "LineString" or len(points) < 3:
        return None
    is_outline = np.hypot(*(points[-1] - points[0])) < 0.7 * line.length  # less than an L's gap
    return (
        area if is_outline and not (area := area_of([shapely.Polygon(points)])).is_empty else None
    )


def closing_note(what: str, line: Geometry) -> str:
    first, last = shapely.get_coordinates(line)[[0, -1]]
    gap, where = np.hypot(*(last - first)), place((first + last) / 2)
    return f"The outline of {what} is open by {gap:.2f} m at {where}, and was closed."


def to_regions(shapes: Sequence[Geometry], what: str) -> tuple[Region, ...]:
    """One region for each outline. Lines that touch are one, like a door's leaf and its swing."""
    found = np.array(closed_up(shapes), object)
    if not len(found):
        return ()
    pairs = shapely.STRtree(found).query(found, "dwithin", LOOSE_END / 2).T
    is_line = shapely.area(found) < LOOSE_END**2  # or a sliver where two ends cross
    group = components(pairs[is_line[pairs].any(axis=1)], len(found))
    return tuple(_region(found[group == k], what) for k in dict.fromkeys(group.tolist()))


def _region(members: Sequence[Geometry], what: str) -> Region:
    areas = [closed_outline(member) for member in members]
    notes = [closing_note(what, line) for line, area in zip(members, areas, strict=True) if area]
    shape = shapely.union_all([area or line for line, area in zip(members, areas, strict=True)])
    hull = shape.convex_hull.simplify(0.005)
    outline = shapely.get_coordinates(hull)[: -1 if hull.area else None]

    def distance(x: Floats, y: Floats) -> Floats:
        return shapely.distance(shape, shapely.points(x, y))

    return Region(outline, distance, note=" ".join(notes))
