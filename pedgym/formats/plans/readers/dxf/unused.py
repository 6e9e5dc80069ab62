"""The layers that are left out: what they show, and the floor that may be lost with them."""

from collections.abc import Mapping, Sequence
from shlex import quote

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from pedgym.formats.plans.grid.tile_map import WALL, TileMap
from pedgym.formats.plans.readers import shapes
from pedgym.formats.plans.readers.shapes import Geometry
from pedgym.formats.plans.reports import Report, listed, place

_NARROWEST = 3  # cells. A narrower strip beside the floor is a wall's thickness.
_MOST_NAMED = 5


def report_lost_floor(
    layers: Mapping[str, Sequence[Geometry]], solid: Geometry, tile_map: TileMap
) -> None:
    """Report what the layers' outlines enclose, where the map has neither floor nor a solid."""
    enclosed = {name: _enclosed(found) for name, found in layers.items()}
    if all(area.is_empty for area in enclosed.values()):
        return
    known = shapely.union(_floor_of(tile_map), solid)
    half = _NARROWEST * tile_map.grid.cell_size / 2
    lost = []
    for name, area in enclosed.items():
        rest = area.difference(known)
        cores = rest.buffer(-half, join_style="mitre")
        if not cores.is_empty:
            wide = rest.intersection(cores.buffer(half, join_style="mitre"))
            lost.append((name, shapes.area_of([wide])))
    if not lost:
        return
    lost.sort(key=lambda item: -item[1].area)
    items = [
        f'{area.area:,.0f} m² on "{name}" at {place(area.representative_point().coords[0])}'
        for name, area in lost
    ]
    option = quote(f"{lost[0][0] if len(lost) == 1 else 'NAME'}=floor")
    message = (
        f"Layers that were left out enclose ground that is not on the map: "
        f"{listed(items, _MOST_NAMED)}. If that is floor, add --layer {option}."
    )
    whole = shapely.union_all([area for _, area in lost])
    rings = shapely.get_rings([orient(part) for part in shapes.parts([whole])])
    outlines = list(map(shapely.get_coordinates, rings))
    tile_map.reports.append(Report("layer", message, size=whole.area, outlines=outlines))


def _enclosed(found: Sequence[Geometry]) -> Geometry:
    return shapes.area_of(shapes.closed_up(shapes.parts(found)))


def _floor_of(tile_map: TileMap) -> Geometry:
    """The floor that is kept, or has been reported lost. It is joined in cells, which is exact."""
    floor = (tile_map.tiles != WALL) | tile_map.lost_floor()
    rows, columns = np.nonzero(np.diff(floor, prepend=False, append=False))
    boxes = shapely.box(columns[::2], rows[::2], columns[1::2], rows[::2] + 1)
    return shapely.transform(shapely.union_all(boxes), lambda at: tile_map.grid.to_metres(at - 0.5))
