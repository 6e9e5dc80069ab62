"""Exits in doorways. However one is drawn, it is one row of cells from jamb to jamb.

Lengths are in cells.
"""

from dataclasses import replace
from string import ascii_uppercase

import numpy as np
from scipy.spatial import KDTree

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import Region, direction, hull_distance, lengths
from pedgym.formats.plans.grid.doors import ROUNDING, cells_across, lanes_in
from pedgym.formats.plans.grid.gridding import GriddedPlan
from pedgym.formats.plans.grid.tile_map import SIDES, TileMap, at
from pedgym.formats.plans.reports import NO_CELLS, place
from pedgym.scenario.places import turned

_TOUCH = 0.55  # an exit this near the middle of a doorway lies in it
_DEEPEST = 4.0  # of a doorway
_SAME_WIDTH = 0.3
_OVERHANG = 3.0  # by which an exit may reach past a jamb
_THIN = 1.5
_WIDEST_LEAF = 6.5  # a wider opening within a building is an exit only if drawn over half of it
_ON_WALL = 0.35
_SQUARE = 0.5  # by which one jamb may stand before the other in a doorway that is not slanted


class Doorways:
    def __init__(self, gridded: GriddedPlan, outside: Array) -> None:
        self.outside = outside
        passages, shift = gridded.passages, gridded.shift
        self._floor, self._grid = gridded.floor, gridded.grid
        self._gaps = passages.gaps + shift
        inner = passages.sections[passages.is_door & ~passages.is_gap] + shift
        self._doors = np.concatenate([self._gaps, inner])
        self._filled: set[int] = set()  # the doors that are exits
        self._necks = passages.necks + shift
        self._middles = self._necks.mean(axis=1)
        self._walls = passages.points + shift

    def has_exit(self, threshold: Array) -> bool:
        """Whether an exit fills a gap in an outer wall, given the cells just beyond the gap."""
        return not self._filled.isdisjoint(self._gaps_at(threshold))

    def cells_in_gap(self, threshold: Array) -> Array:
        """The cells of an exit that would fill the gap."""
        rows = [self._cells(gap, self._gaps[gap]) for gap in self._gaps_at(threshold)]
        return found if len(found := np.concatenate([NO_CELLS, *rows])) else threshold

    def _gaps_at(self, threshold: Array) -> list[int]:
        nearest = KDTree(threshold).query(self._gaps.mean(axis=1))[0]
        return np.flatnonzero(nearest <= _THIN).tolist()

    def _cells(self, door: int, section: Floats) -> Array:
        """The cells of an exit from one end of a section of the door to the other."""
        width, is_gap = lengths(section), door < len(self._gaps)
        if np.ptp(section, axis=0).min() < _SQUARE:
            return cells_across(self._floor, section)
        # A slanted doorway has fewer lanes than its width, and bends. The exit lies at its inner
        # end, where the room can make up the cells that it lacks.
        if is_gap:
            near = np.linalg.norm(self._middles - section.mean(axis=0), axis=1) <= _DEEPEST
            necks = self._necks[near]
            necks = necks[_are_one_door(section, necks, _SAME_WIDTH)]
            section = necks[np.abs(_relative_to(section, necks)[..., 1].mean(axis=1)).argmax()]
        cells = cells_across(self._floor, section)
        missing = lanes_in(float(width)) - len(cells)
        if missing <= 0 or not len(cells):
            return cells
        around = np.unique((cells[:, None] + SIDES).reshape(-1, 2), axis=0)
        around = around[self._floor[at(around)] & (KDTree(cells).query(around)[0] > 0)]
        along, beside = _relative_to(section, around).T
        cost = np.abs(beside) + np.abs(along - along.clip(0.5, width - 0.5))
        if is_gap:
            outward = _relative_to(section, self._gaps[door])[:, 1].mean()
            cost += 2 * (self.outside[at(around)] | (beside * outward > 0))
        return np.concatenate([cells, around[np.argsort(cost, kind="stable")[:missing]]])

    def mark(self, tile_map: TileMap, region: Region, rooms: Array) -> bool:
        """Make the doorways that the region lies in an exit. False if it lies in none."""
        outline = self._grid.to_cells(region.outline)
        letter = region.letter or tile_map.next_letter(ascii_uppercase)
        is_found = False
        for door, section in self._met_by(outline).items():
            cells = self._cells(door, section)
            is_in_room = (rooms[at(cells)] & ~self.outside[at(cells)]).any()
            if not len(cells) or not (door < len(self._gaps) or is_in_room):
                continue
            is_found = True
            if door in self._filled and tile_map.exits[at(cells)].any():  # a second symbol for it
                if (owner := chr(tile_map.tiles[at(cells)].max())) in tile_map.stairways:
                    message = (
                        f"{tile_map.name_of(owner)} has the doorway at {tile_map.place_of(cells)}"
                    )
                    tile_map.report("drawing", f"{message}, so no exit lies there.", cells)
                continue
            self._filled.add(door)
            tile_map.tiles[at(cells)] = ord(letter)
            width, drawn = lengths(section), np.ptp(_relative_to(section, outline)[:, 0])
            if abs(drawn - width) > ROUNDING:
                size, where = self._grid.cell_size, self._grid.to_metres(section.mean(axis=0))
                message = (
                    f"{tile_map.name_of(letter)} takes the width of its doorway at "
                    f"{place(where)}, {width * size:.2f} m."
                )
                message += f" It was given as {drawn * size:.2f} m." * bool(drawn)
                tile_map.report("exit", message, cells)
        return is_found

    def along_wall(self, region: Region) -> Region:
        """Two points on a slanted wall stand for the line between them, and not for their box."""
        corners = region.outline
        size = np.ptp(corners, axis=0) / self._grid.cell_size
        if region.distance or size.max() < 1.4 or not (self._grid.rotation or size.min() > 0.5):
            return region
        walls = KDTree(self._walls)
        for ends in (corners[::2], corners[1::2]):
            if (
                walls.query(self._grid.to_cells(np.linspace(ends[0], ends[1], 9)))[0].max()
                < _ON_WALL
            ):
                return replace(region, outline=ends)
        return region

    def _met_by(self, outline: Floats) -> dict[int, Floats]:
        """For each doorway that a convex outline lies in or across, the section nearest to it."""
        low, high = outline.min(axis=0) - _TOUCH, outline.max(axis=0) + _TOUCH
        reach = lengths(self._necks)[:, None] / 2
        near = ((self._middles + reach >= low) & (self._middles - reach <= high)).all(axis=1)
        necks = self._necks[near]
        shares = np.linspace(0.25, 0.75, 7)[:, None, None]
        probes = necks[:, 0] + shares * (necks[:, 1] - necks[:, 0])
        distance = hull_distance(outline, probes.reshape(-1, 2)).reshape(7, -1).min(axis=0)
        necks = necks[distance <= _TOUCH]
        aside = np.linalg.norm(necks.mean(axis=1) - outline.mean(axis=0), axis=1)
        found: dict[int, Floats] = {}
        for neck in necks[np.argsort(lengths(necks) + aside / 20)]:
            door = self._door_of(neck)
            if door is not None and door not in found and self._fits(outline, neck, door):
                # At the outer face of a wall, every way of drawing an exit gives the same map.
                found[door] = self._doors[door] if door < len(self._gaps) else neck
        gaps = {door: section for door, section in found.items() if door < len(self._gaps)}
        return gaps or dict(list(found.items())[:1])

    def _door_of(self, neck: Floats) -> int | None:
        slack = np.where(np.arange(len(self._doors)) < len(self._gaps), 2, 1) * _SAME_WIDTH
        same = _are_one_door(neck, self._doors, slack)
        return int(same.argmax()) if same.any() else None

    def _fits(self, outline: Floats, neck: Floats, door: int) -> bool:
        """Whether the outline is the size of a door or its swing, and not an area beside one."""
        seen, width = _relative_to(neck, outline), lengths(neck)
        (left, bottom), (right, top) = seen.min(axis=0), seen.max(axis=0)
        if door < len(self._gaps):
            if top - bottom <= _THIN:
                return True
        elif width > _WIDEST_LEAF and right - left < width / 2:
            return False
        is_narrow = left >= -_OVERHANG and right <= width + _OVERHANG
        return bool(is_narrow and max(top, -bottom) <= 1.25 * width + _DEEPEST / 2)


def _are_one_door(section: Floats, others: Floats, slack: float | Floats) -> Array:
    """Which of the others are as wide as the section, and a little before or behind it."""
    seen, width = _relative_to(section, others), lengths(section)
    jambs = np.abs(np.sort(seen[..., 0], axis=1) - (0, float(width))).max(axis=1)
    return (jambs <= slack + 0.05 * width) & (np.abs(seen[..., 1]).max(axis=1) <= _DEEPEST)


def _relative_to(section: Floats, points: Floats) -> Floats:
    """Points as how far they lie along the section from its first end, and how far beside it."""
    return turned(points - section[0], -float(direction(section)))
