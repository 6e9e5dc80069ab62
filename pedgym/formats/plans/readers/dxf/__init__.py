"""DXF. The header gives the unit, and the layers say what is wall, floor, exit or start."""

import io
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pedgym.errors import suggest
from pedgym.extras import require
from pedgym.files import decode
from pedgym.formats.plans.drawing import (
    Drawing,
    LayerError,
    PlanError,
    Report,
    ScaleError,
    check_extent,
)

Entity = Any

ROLES = ("walls", "obstacles", "floor", "exits", "starts")
MAX_ENTITIES = 200_000
_JUPEDSIM = {
    "walkablearea": "floor",
    "obstacles": "obstacles",
    "exits": "exits",
    "distributions": "starts",
}
_JUPEDSIM_NAME = re.compile(rf"(?:jps[-_])?({'|'.join(_JUPEDSIM)})(?![a-z])", re.I)
_OUTLINES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "3DFACE"}
_FILLED = {"HATCH", "MPOLYGON", "SOLID", "TRACE"}
_LETTERING = {"TEXT", "MTEXT", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "POINT", "IMAGE"}
_CURVE_ERROR_METRES = 0.002

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def describe_layers(path: Path, data: bytes) -> list[tuple[str, int, str]]:
    """Each layer's name, its number of lines and shapes, and its role by default."""
    document = _open(path, data)
    counts = _counts(_by_layer(document))
    roles = _default_roles(document, counts)
    return [(name, count, roles.get(name, "ignore")) for name, count in counts.items()]


def _default_roles(document: Any, layers: Iterable[str]) -> dict[str, str]:
    """What JuPedSim's names say about the visible layers. A lone other one holds the walls."""
    hidden = {layer.dxf.name for layer in document.layers if layer.is_off() or layer.is_frozen()}
    names = [name for name in layers if name not in hidden]
    roles = {name: _JUPEDSIM[m[1].lower()] for name in names if (m := _JUPEDSIM_NAME.match(name))}
    return roles or dict.fromkeys(names if len(names) == 1 else (), "walls")


def read_dxf(
    path: Path, data: bytes, scale: float | None, cell_size: float, chosen: Mapping[str, str]
) -> Drawing:
    shapely = require("shapely", "plans")
    from pedgym.formats.plans.readers import shapes

    document = _open(path, data)
    layers = _by_layer(document)
    roles = _roles(document, _counts(layers), chosen)
    scale = scale or _metres_per_unit(document)
    curves: dict[str, list[tuple[Entity, list[Any]]]] = defaultdict(list)
    skipped: Counter[str] = Counter()
    for name, role in roles.items():
        for entity in layers[name]:
            if paths := _paths(entity):
                curves[role].append((entity, paths))
            elif entity.dxftype() not in _LETTERING:
                skipped[entity.dxftype()] += 1
    every = [path for found in curves.values() for _, paths in found for path in paths]
    corners = [(point.x, point.y) for path in every for point in path.control_vertices()]
    if not corners:
        raise LayerError("the chosen layers hold no lines. Choose others.")
    check_extent(np.array(corners) * scale, cell_size)

    def drawn(role: str, filled: bool) -> list[Any]:
        return shapes.parts([_shape(*curve, scale, filled) for curve in curves[role]])

    walls = drawn("walls", False) + drawn("obstacles", True)
    solids = [wall for wall in walls if wall.geom_type == "Polygon"]
    outlines = drawn("floor", True)
    lines = [line for line in walls + outlines if line.geom_type == "LineString"]
    floor = _enclosed(outlines, shapely) if outlines else None
    notes = [f"{count:,} {kind} entities could not be read." for kind, count in skipped.items()]
    return replace(
        shapes.to_drawing(floor, shapes.area_of(solids), lines),
        exits=tuple(map(shapes.to_region, drawn("exits", True))),
        starts=tuple(map(shapes.to_region, drawn("starts", True))),
        reports=tuple(Report("drawing", note) for note in notes),
    )


def _open(path: Path, data: bytes) -> Any:
    ezdxf = require("ezdxf", "plans")
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return ezdxf.readfile(path)
        lines = decode(data).strip().split("\n")
        return ezdxf.read(io.StringIO("".join(f"{line.rstrip()}\n" for line in lines)))
    except Exception as error:  # the parser meets damage with errors of many kinds
        cause = " ".join(str(error)[:200].split()).rstrip(".") or "it ends too early"
        raise PlanError(f"the DXF file is damaged ({cause}). Export it again.") from None


def _by_layer(document: Any) -> dict[str, list[Entity]]:
    """The model's entities with all blocks unpacked. Layers' names ignore case."""
    layers: dict[str, list[Entity]] = defaultdict(list)
    spelling = {layer.dxf.name.lower(): layer.dxf.name for layer in document.layers}

    def unpack(entities: Iterable[Entity], inherited: str) -> Iterator[tuple[str, Entity]]:
        for entity in entities:
            layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
            layer = inherited if layer == "0" else layer
            if entity.dxftype() == "INSERT" and entity.mcount > 1:
                yield from unpack(entity.multi_insert(), layer)
            elif entity.dxftype() in ("INSERT", "MLINE"):
                yield from unpack(entity.virtual_entities(), layer)
            else:
                yield layer, entity

    try:
        if _unpacked_size(document.modelspace(), {}) > MAX_ENTITIES:
            raise PlanError(f"it has over {MAX_ENTITIES:,} entities. Export only the walls.")
        for layer, entity in unpack(document.modelspace(), "0"):
            layers[spelling.setdefault(layer.lower(), layer)].append(entity)
    except (RecursionError, require("ezdxf", "plans").DXFError):
        raise PlanError("a block is missing or contains itself. Export the file again.") from None
    return layers


def _unpacked_size(entities: Iterable[Entity], sizes: dict[str, int]) -> int:
    size = 0
    for entity in entities:
        size += 1
        if entity.dxftype() == "INSERT":
            if entity.dxf.name not in sizes:
                sizes[entity.dxf.name] = _unpacked_size(entity.block() or (), sizes)
            size += entity.mcount * (sizes[entity.dxf.name] + 1)
    return size


def _counts(layers: Mapping[str, Sequence[Entity]]) -> dict[str, int]:
    drawn = _OUTLINES | _FILLED
    counts = {name: sum(e.dxftype() in drawn for e in layers[name]) for name in sorted(layers)}
    return {name: count for name, count in counts.items() if count}


def _roles(document: Any, counts: dict[str, int], chosen: Mapping[str, str]) -> dict[str, str]:
    if not counts:
        raise PlanError("its model space holds no lines. Export the plan again.")
    roles = _default_roles(document, counts)
    spelling = {name.lower(): name for name in counts}
    for name, role in chosen.items():
        if role not in (*ROLES, "ignore"):
            raise PlanError(f'a layer cannot be "{role}". {suggest(role, (*ROLES, "ignore"))}')
        if name.lower() not in spelling:
            raise LayerError(f'no layer "{name}" holds lines. {suggest(name, counts)}')
        roles[spelling[name.lower()]] = role
    if not {"walls", "obstacles", "floor"} & set(roles.values()):
        names = ", ".join(f'"{name}"' for name in list(counts)[:30])
        raise LayerError(f"which layers hold the walls? Use --layer NAME with some of: {names}.")
    return {name: role for name, role in roles.items() if role != "ignore"}


def _metres_per_unit(document: Any) -> float:
    from ezdxf import units

    code = document.header.get("$INSUNITS", 0) if document.loaded_dxfversion > "AC1009" else 0
    if code in range(1, len(units.METER_FACTOR)) and (per_metre := units.METER_FACTOR[code]):
        return {1: 0.0254, 2: 0.3048}.get(code, 1 / per_metre)  # the table rounds inch and foot
    raise ScaleError(
        "its header names no unit. Give the metres per unit: --scale 1 for metres, "
        "--scale 0.001 for millimetres."
    )


def _paths(entity: Entity) -> list[Any]:
    from ezdxf.path import make_path

    if entity.dxftype() not in _OUTLINES | _FILLED:
        return []
    try:
        return [path for path in make_path(entity).sub_paths() if len(path)]
    except (TypeError, ValueError, IndexError, ArithmeticError):  # a mesh, or a broken curve
        return []


def _shape(entity: Entity, paths: list[Any], scale: float, filled: bool) -> Any:
    """The entity in metres. Closed outlines are areas if `filled`, and hatches always are."""
    import shapely

    from pedgym.formats.plans.readers.shapes import area_of

    lines, area = [], shapely.Polygon()
    for path in paths:
        points = [(p.x * scale, p.y * scale) for p in path.flattening(_CURVE_ERROR_METRES / scale)]
        lines.append(shapely.LineString(points if len(points) > 1 else points * 2))
        if (filled or entity.dxftype() in _FILLED) and path.is_closed and len(points) > 3:
            inside = area_of([shapely.Polygon(points)])
            area = area.symmetric_difference(inside)
            if inside.area and shapely.is_simple(lines[-1]):
                lines.pop()
    if entity.dxftype() == "LWPOLYLINE" and entity.has_width:
        width = entity.dxf.const_width or np.min(entity.get_points("se"))
        if width > 0:
            lines = list(
                shapely.buffer(lines, width * scale / 2, cap_style="flat", join_style="mitre")
            )
    return shapely.GeometryCollection([area, *lines])


def _enclosed(outlines: list[Any], shapely: Any) -> Any:
    """The area within the floor's outlines. One that lies inside another is a hole in it."""
    lines = shapely.union_all([line for line in outlines if line.geom_type == "LineString"])
    areas = [area for area in outlines if area.geom_type == "Polygon"]
    areas += [shapely.Polygon(face.exterior) for face in shapely.polygonize([lines]).geoms]
    floor = shapely.Polygon()
    for area in sorted(areas, key=lambda area: -area.area):
        floor = floor.difference(area) if floor.contains_properly(area) else floor.union(area)
    return floor
