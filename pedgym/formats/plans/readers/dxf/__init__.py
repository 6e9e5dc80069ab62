"""DXF. The header gives the unit, and the layers say what is wall, floor, exit or start."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pedgym.extras import require
from pedgym.formats.plans.drawing import Drawing, LayerError, Report, check_extent, explained
from pedgym.formats.plans.readers.dxf.entities import Contents, shape_of
from pedgym.formats.plans.readers.dxf.file import metres_per_unit, open_dxf
from pedgym.formats.plans.readers.dxf.layers import default_roles, left_out, roles_of

_LETTERING = {"TEXT", "MTEXT", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "POINT", "IMAGE"}


def describe_layers(path: Path, data: bytes) -> list[tuple[str, int, str]]:
    """Each layer's name, its number of lines and shapes, and its role by default."""
    contents = Contents(open_dxf(path, data))
    counts = contents.counts()
    roles = default_roles(counts, contents.hidden)
    return [(name, count, roles.get(name, "ignore")) for name, count in counts.items()]


def read_dxf(
    path: Path, data: bytes, scale: float | None, cell_size: float, chosen: Mapping[str, str]
) -> Drawing:
    shapely = require("shapely", "plans")
    from pedgym.formats.plans.readers import shapes

    document = open_dxf(path, data)
    contents = Contents(document)
    notes = [f'It refers to "{name}", which was not read: bind it.' for name in contents.unread]
    with explained(lambda: "\n".join(notes)):
        counts = contents.counts()
        roles = roles_of(counts, contents.hidden, chosen)
        notes += left_out(counts, contents.hidden, roles)
        drawn = _by_role(contents, roles, scale or metres_per_unit(document), notes)
        corners = shapely.get_coordinates([shape for found in drawn.values() for shape in found])
        if not len(corners):
            raise LayerError("the chosen layers hold no lines. Choose others.")
        check_extent(corners, cell_size)
        walls, outlines = shapes.parts(drawn["walls"]), shapes.parts(drawn["floor"])
        solids = [wall for wall in walls if wall.geom_type == "Polygon"]
        lines = [line for line in walls + outlines if line.geom_type == "LineString"]
        floor = _enclosed(outlines, notes) if outlines else None
        drawing = shapes.to_drawing(floor, shapes.area_of(solids), lines)
    return replace(
        drawing,
        exits=shapes.to_regions(shapes.parts(drawn["exits"]), "an exit"),
        starts=shapes.to_regions(shapes.parts(drawn["starts"]), "a start patch"),
        reports=tuple(Report("drawing", note) for note in notes),
    )


def _by_role(
    contents: Contents, roles: Mapping[str, str], scale: float, notes: list[str]
) -> dict[str, list[Any]]:
    """The shapes in metres, with obstacles among the walls."""
    drawn: dict[str, list[Any]] = defaultdict(list)
    skipped: Counter[str] = Counter()
    for name, items in contents.layers.items():
        for entity, placing in items:
            # Choosing a frozen layer thaws it. Its blocks' shapes were listed under it.
            if not placing.frozen <= roles.keys():
                continue
            role = roles.get(name)
            if placing.frozen and not role and name not in contents.hidden:
                role = roles[min(placing.frozen)]
            if role is None or entity.dxftype() in _LETTERING:
                continue
            if (shape := shape_of(entity, placing, scale, filled=role != "walls")) is None:
                skipped[entity.dxftype()] += 1
            else:
                drawn["walls" if role == "obstacles" else role].append(shape)
    notes += [f"{count:,} {kind} entities could not be read." for kind, count in skipped.items()]
    return drawn


def _enclosed(outlines: list[Any], notes: list[str]) -> Any:
    """The area within the floor's outlines. One that lies inside another is a hole in it."""
    import shapely

    from pedgym.formats.plans.readers import shapes

    floor = shapely.Polygon()
    for shape in sorted(shapes.closed_up(outlines), key=lambda s: (-s.area, -s.length)):
        if shape.area:
            is_hole = floor.contains_properly(shape)
            floor = floor.difference(shape) if is_hole else floor.union(shape)
        elif (area := shapes.shut(shape)) and not floor.buffer(1e-6).contains(area):
            # Outlines that lie within it are its holes.
            floor = area.difference(floor) if area.contains(floor) else floor.union(area)
            notes.append(shapes.shut_note("the floor", shape))
    return floor
