"""A drawing's entities as CAD shows them: blocks unpacked, and clipped parts cut off."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from pedgym.engine.state import Floats
from pedgym.extras import require
from pedgym.formats.plans.drawing import PlanError
from pedgym.formats.plans.readers.dxf.file import MAX_ENTITIES, plain_name, too_large

Entity = Any

OUTLINES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "3DFACE"}
FILLED = {"HATCH", "MPOLYGON", "SOLID", "TRACE"}
_CURVE_ERROR_METRES = 0.002


@dataclass(frozen=True)
class BlockContext:
    """What the block references round an entity do to it."""

    matrix: Any = None  # ezdxf's, from the block to the world. None in the model itself.
    layer: str = "0"  # which the block's own layer 0 stands for
    frozen: frozenset[str] = frozenset()  # layers that hide it while they are frozen
    clips: tuple[tuple[Floats, bool], ...] = ()  # outlines, and whether each hides its inside


Item = tuple[Entity, BlockContext]


class Entities:
    """The entities of the model space by layer. Layers' names ignore case."""

    def __init__(self, document: Any) -> None:
        self.layers: dict[str, list[Item]] = defaultdict(list)
        self.unread: Counter[str] = Counter()  # of each file that the drawing only refers to
        self._spelling: dict[str, str] = {}
        self._name = cache(self._spelled)
        table = [(self._name(layer.dxf.name), layer) for layer in document.layers]
        self._frozen = {name for name, layer in table if layer.is_frozen()}
        self.hidden = self._frozen | {name for name, layer in table if layer.is_off()}
        try:
            if _unpacked_size(document.modelspace(), {}) > MAX_ENTITIES:
                raise too_large()
            self._unpack(document.modelspace(), BlockContext())
        except (RecursionError, require("ezdxf", "plans").DXFError):
            raise PlanError(
                "a block is missing or contains itself. Export the file again."
            ) from None

    def counts(self) -> dict[str, int]:
        """The lines and shapes of each layer that has any. Frozen blocks count for their layer."""
        counts: Counter[str] = Counter()
        for name, items in self.layers.items():
            for entity, context in items:
                if entity.dxftype() in OUTLINES | FILLED:
                    counts.update(context.frozen or (name,))
        return dict(sorted(counts.items()))

    def _spelled(self, raw: str) -> str:
        name = plain_name(raw)
        return self._spelling.setdefault(name.casefold(), name)

    def _unpack(self, entities: Iterable[Entity], context: BlockContext) -> None:
        for entity in entities:
            if not entity.dxf.is_supported("layer"):
                self.layers[context.layer].append((entity, context))
            elif not entity.dxf.get("invisible", 0):
                layer = self._name(entity.dxf.get("layer", "0"))
                layer = context.layer if layer == "0" else layer
                if entity.dxftype() == "INSERT":
                    self._insert(entity, replace(context, layer=layer))
                elif entity.dxftype() == "MLINE":
                    self.layers[layer] += [(part, context) for part in entity.virtual_entities()]
                else:
                    self.layers[layer].append((entity, context))

    def _insert(self, insert: Entity, outer: BlockContext) -> None:
        from ezdxf import DXFError
        from ezdxf.xclip import XClip

        if (block := insert.block()) is None:
            raise DXFError
        # A frozen layer hides a whole block. One that is only off hides what lies on it.
        frozen = outer.frozen | ({outer.layer} & self._frozen)
        if block.block.is_xref and not len(block) and not frozen:
            self.unread[plain_name(block.block.dxf.get("xref_path") or block.name)] += 1
        clip = XClip(insert)
        path = clip.get_block_clipping_path() if clip.is_clipping_enabled else None
        for copy in insert.multi_insert() if insert.mcount > 1 else (insert,):
            matrix = copy.matrix44() if outer.matrix is None else copy.matrix44() @ outer.matrix
            clips = outer.clips
            if path and len(corners := path.inner_polygon()) > 2:
                clips += ((_flat(matrix.transform_vertices(corners)), path.is_inverted_clip),)
            self._unpack(block, BlockContext(matrix, outer.layer, frozen, clips))


def _unpacked_size(entities: Iterable[Entity], sizes: dict[str, int]) -> int:
    size = 0
    for entity in entities:
        size += 1
        if entity.dxftype() == "INSERT":
            if entity.dxf.name not in sizes:
                sizes[entity.dxf.name] = _unpacked_size(entity.block() or (), sizes)
            size += entity.mcount * (sizes[entity.dxf.name] + 1)
    return size


def _flat(vertices: Iterable[Any]) -> Floats:
    points = np.array([(vertex.x, vertex.y) for vertex in vertices], float)
    if not (np.abs(points) < 1e30).all():
        raise PlanError("a coordinate is not a finite number. Export the plan again.")
    return points


def shape_of(entity: Entity, context: BlockContext, scale: float, filled: bool) -> Any:
    """The entity in metres, or None if it cannot be read.

    Closed outlines are areas if `filled`, and hatches always are.
    """
    import shapely

    from pedgym.formats.plans.readers.shapes import LOOSE_END, area_of

    if not (curves := _curves(entity, context.matrix, scale)):
        return None
    lines, area = [], shapely.Polygon()
    for points in curves:
        lines.append(shapely.LineString(points if len(points) > 1 else points.repeat(2, axis=0)))
        gap = np.hypot(*(points[-1] - points[0]))
        is_closed = gap <= min(LOOSE_END, lines[-1].length / 10)
        if (entity.dxftype() in FILLED or (filled and is_closed)) and len(points) > 3:
            inside = area_of([shapely.Polygon(points)])
            area = area.symmetric_difference(inside)
            if inside.area and (gap > 0 or shapely.is_simple(lines[-1])):
                lines.pop()
    if width := _width(entity) * _stretch(context.matrix) * scale:
        lines = list(shapely.buffer(lines, width / 2, cap_style="flat", join_style="mitre"))
    found = [area, *lines]
    for outline, hides_inside in context.clips:
        clip = shapely.difference if hides_inside else shapely.intersection
        found = list(clip(found, area_of([shapely.Polygon(outline * scale)])))
    return shapely.GeometryCollection(found)


def _curves(entity: Entity, matrix: Any, scale: float) -> list[Floats]:
    from ezdxf.path import make_path

    if entity.dxftype() == "LINE":  # the commonest by far, and slow as a path
        ends = entity.dxf.start, entity.dxf.end
        return [_flat(ends if matrix is None else matrix.transform_vertices(ends)) * scale]
    if entity.dxftype() not in OUTLINES | FILLED:
        return []
    try:
        paths = [path for path in make_path(entity).sub_paths() if len(path)]
    except (TypeError, ValueError, IndexError, ArithmeticError):  # a mesh, or a broken curve
        return []
    curves = []
    for path in paths if matrix is None else (path.transform(matrix) for path in paths):
        # A wrong scale is noticed only afterwards, and must not ask for millions of points.
        error = max(
            _CURVE_ERROR_METRES / scale, np.ptp(_flat(path.control_vertices()), 0).max() / 1e6
        )
        curves.append(_flat(path.flattening(error)) * scale)
    return curves


def _width(entity: Entity) -> float:
    if entity.dxftype() == "LWPOLYLINE" and entity.has_width:
        return max(float(entity.dxf.const_width or np.min(entity.get_points("se"))), 0)
    return 0


def _stretch(matrix: Any) -> float:
    return 1 if matrix is None else min(matrix.ux.magnitude, matrix.uy.magnitude)
