"""Well-known text. As in JuPedSim, polygons are the walkable area, in metres. Lines are walls."""

import re
import warnings
from dataclasses import replace
from itertools import accumulate

from pedgym.extras import require
from pedgym.formats.plans.drawing import Drawing, PlanError, check_extent

_DEEPEST = 20


def read_wkt(text: str, scale: float | None, cell_size: float) -> Drawing:
    shapely = require("shapely", "plans")
    from pedgym.formats.plans.readers import shapes

    texts = _geometries(text)
    try:
        with warnings.catch_warnings(action="ignore"):
            found = shapely.from_wkt(texts)
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise PlanError(f"the WKT is damaged ({str(error)[:200]}). Export it again.") from None
    found = shapely.transform(found, lambda points: points * (scale or 1))
    if not shapes.parts(found):
        raise PlanError("it holds no geometry. Write the walkable area as a POLYGON.")
    check_extent(shapely.get_coordinates(found), cell_size)
    # JuPedSim's DXF converter writes one collection each for the area, the exits and the starts.
    groups = list(found[0].geoms) if found[0].geom_type == "GeometryCollection" else []
    is_nested = len(groups) > 1 and all(g.geom_type == "GeometryCollection" for g in groups)
    plan, exits, starts = (
        [shapes.parts([group]) for group in groups] + [[]]
        if is_nested
        else [shapes.parts(found), [], []]
    )[:3]
    polygons = [part for part in plan if part.geom_type == "Polygon"]
    lines = [part for part in plan if part.geom_type in ("LineString", "LinearRing")]
    # A hole or a slit with no area is still a wall, though making its polygon valid drops it.
    lines += shapes.parts([polygon.boundary for polygon in polygons if not polygon.is_valid])
    floor = shapes.area_of(polygons) if polygons else None
    return replace(
        shapes.to_drawing(floor, shapely.Polygon(), lines),
        exits=shapes.to_regions(exits, "an exit"),
        starts=shapes.to_regions(starts, "a start patch"),
        unit=f"at {scale:g} m a unit" if scale else "in metres",
    )


def _geometries(text: str) -> list[str]:
    """The text of each geometry: a file may hold several, one after another."""
    text = re.sub(r'(?im)^[ \t]*(#|//|--).*$|SRID=\d+;|["\x1a]', "", text).replace("\xa0", " ")
    first = re.search(
        r"(?im)^[ \t]*(MULTI)?(POLYGON|LINESTRING|GEOMETRYCOLLECTION)[ ZM\n]*\(", text
    )
    if first and not re.search(r"\(\s*[-\d.]+\s+[-\d]", text[: first.start()]):  # only a title
        text = text[first.start() :]
    brackets = list(re.finditer(r"[()]", text))
    depths = list(accumulate(1 if bracket[0] == "(" else -1 for bracket in brackets))
    if max(depths, default=0) > _DEEPEST:
        raise PlanError(f"the WKT is nested more than {_DEEPEST} deep. Export it again.")
    ends = [bracket.end() for bracket, depth in zip(brackets, depths, strict=True) if not depth]
    pieces = (text[a:b].strip(" \t\n,;") for a, b in zip([0, *ends], [*ends, None], strict=True))
    return list(filter(None, pieces))
