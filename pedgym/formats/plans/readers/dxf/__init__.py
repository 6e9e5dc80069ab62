"""DXF. The header gives the unit, and the layers say what is wall, floor, exit or start."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pedgym.extras import require
from pedgym.formats.plans.drawing import Drawing, LayerError, PlanError, check_extent, error_details
from pedgym.formats.plans.readers.dxf.entities import Entities, shape_of
from pedgym.formats.plans.readers.dxf.file import open_dxf, unit_of
from pedgym.formats.plans.readers.dxf.layers import Layer, default_roles, left_out, roles_of
from pedgym.formats.plans.reports import Report, listed

_LETTERING = {"TEXT", "MTEXT", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "POINT", "IMAGE"}
_MOST_UNUSED = 20_000  # entities that are read only to show what is left out


def describe_layers(path: Path, data: bytes) -> list[Layer]:
    entities = Entities(open_dxf(path, data))
    counts = entities.counts()
    roles = default_roles(counts, entities.hidden)
    return [Layer(name, count, roles.get(name, "ignore")) for name, count in counts.items()]


def read_dxf(
    path: Path, data: bytes, scale: float | None, cell_size: float, chosen: Mapping[str, str]
) -> Drawing:
    shapely = require("shapely", "plans")
    from pedgym.formats.plans.readers import shapes

    document = open_dxf(path, data)
    entities = Entities(document)
    notes = [f'It refers to "{name}", which was not read: bind it.' for name in entities.unread]
    with error_details(lambda: "\n".join(notes)):
        counts = entities.counts()
        roles = roles_of(counts, entities.hidden, chosen)
        notes += left_out(counts, entities.hidden, roles)
        unit = f"at {scale:g} m a unit" if scale else ""
        if not scale:
            scale, name = unit_of(document)
            unit = f"in {name}, as its header says"
        drawn = _by_role(entities, roles, scale, notes)
        corners = shapely.get_coordinates([shape for found in drawn.values() for shape in found])
        if not len(corners):
            raise LayerError("the chosen layers hold no lines. Choose others.")
        with error_details(lambda: f"It was read {unit}."):
            check_extent(corners, cell_size)
        walls, outlines = shapes.parts(drawn["walls"]), shapes.parts(drawn["floor"])
        solids = [wall for wall in walls if wall.geom_type == "Polygon"]
        lines = [line for line in walls + outlines if line.geom_type == "LineString"]
        floor = _enclosed(outlines, notes) if outlines else None
        drawing = shapes.to_drawing(floor, shapes.area_of(solids), lines)
    unused = _unused(entities, [name for name in counts if name not in roles], scale, notes)
    return replace(
        drawing,
        exits=shapes.to_regions(shapes.parts(drawn["exits"]), "an exit"),
        starts=shapes.to_regions(shapes.parts(drawn["starts"]), "a start patch"),
        unit=unit,
        unused=unused,
        reports=tuple(Report("drawing", note) for note in notes),
    )


def _by_role(
    entities: Entities, roles: Mapping[str, str], scale: float, notes: list[str]
) -> dict[str, list[Any]]:
    """The shapes in metres, with obstacles among the walls."""
    drawn: dict[str, list[Any]] = defaultdict(list)
    skipped: Counter[str] = Counter()
    for name, items in entities.layers.items():
        for entity, context in items:
            # Choosing a frozen layer thaws it. Its blocks' shapes were listed under it.
            if not context.frozen <= roles.keys():
                continue
            role = roles.get(name)
            if context.frozen and not role and name not in entities.hidden:
                role = roles[min(context.frozen)]
            if role is None or entity.dxftype() in _LETTERING:
                continue
            if (shape := shape_of(entity, context, scale, filled=role != "walls")) is None:
                skipped[entity.dxftype()] += 1
            else:
                drawn["walls" if role == "obstacles" else role].append(shape)
    notes += [f"{count:,} {kind} entities could not be read." for kind, count in skipped.items()]
    return drawn


def _unused(
    entities: Entities, names: list[str], scale: float, notes: list[str]
) -> dict[str, list[Any]]:
    """The shapes in metres of the layers that are left out, but for the very largest layers."""
    found, total, unread = {}, 0, []
    for name in sorted(names, key=lambda name: len(entities.layers[name])):
        if (total := total + len(entities.layers[name])) > _MOST_UNUSED:
            unread.append(f'"{name}"')
            continue
        with suppress(PlanError):  # a layer that is not used may hold anything
            drawn = [shape_of(*item, scale, filled=True) for item in entities.layers[name]]
            found[name] = [shape for shape in drawn if shape is not None]
    if unread:
        notes.append(f"Left out, and too large to search for lost floor: {listed(unread, 5)}.")
    return found


def _enclosed(outlines: list[Any], notes: list[str]) -> Any:
    """The area within the floor's outlines. One that lies inside another is a hole in it."""
    import shapely

    from pedgym.formats.plans.readers import shapes

    floor = shapely.Polygon()
    for shape in sorted(shapes.closed_up(outlines), key=lambda s: (-s.area, -s.length)):
        if shape.area:
            is_hole = floor.contains_properly(shape)
            floor = floor.difference(shape) if is_hole else floor.union(shape)
        elif (area := shapes.closed_outline(shape)) and not floor.buffer(1e-6).contains(area):
            # Outlines that lie within it are its holes.
            floor = area.difference(floor) if area.contains(floor) else floor.union(area)
            notes.append(shapes.closing_note("the floor", shape))
    return floor
