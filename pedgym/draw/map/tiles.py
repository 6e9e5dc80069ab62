"""Drawing a map from its tiles: ASCII codes by row and column. It need not be a valid scenario."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from string import ascii_lowercase, ascii_uppercase

import numpy as np
from scipy import ndimage

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera, clipped
from pedgym.draw.map.labels import write
from pedgym.engine.state import Array

# Of the tiles that share a pixel, the last in this order is the one that shows.
_ORDER = "." + ascii_lowercase + "#" + ascii_uppercase
_RANKS = bytes(max(_ORDER.find(chr(code)), 0) for code in range(256))
_WALL = _ORDER.index("#")

_GRID_FROM = 9  # pixels a cell
_CROSSES_FROM = 5
_BADGE = 18  # pixels; exits smaller than this get their letter on a badge
_SMALLEST_LETTERED = 28  # pixels: the side of a square
_MOST_LABELS = 120


def draw_map(
    surface: pygame.Surface,
    camera: Camera,
    tiles: Array,
    *,
    grid: bool = True,
    patches: bool = False,
    floor: bool = True,
    labels: bool = True,
    closed: str = "",
    coloured_exits: bool = False,
    closed_cells: Array | None = None,
    outside: Array | None = None,
) -> None:
    """Draw the visible part of a map, and nothing around it.

    `patches` tints and letters the named patches. Without `floor`, whatever is on the surface
    (a plan to trace, an overlay) shows through plain floor. The letters `closed` are crossed out.
    `coloured_exits` gives each exit a colour of its own, to go with signs. The mask
    `closed_cells` is crossed out in place of the letters, and the mask `outside` is left blank.
    """
    height, width = tiles.shape
    rows, columns = camera.visible(width, height)
    seen = tiles[rows, columns]
    ranks = np.frombuffer(seen.tobytes().translate(_RANKS), np.uint8).reshape(seen.shape)
    if not (patches or floor):
        ranks = ranks * (ranks >= _WALL)
    pixels, area = camera.project_part(ranks, rows, columns)
    if not pixels.size:
        return
    tints = [theme.patch_colour(letter) if patches else theme.FLOOR for letter in ascii_lowercase]
    exits = [theme.exit_colour(e) if coloured_exits else theme.EXIT for e in ascii_uppercase]
    palette = [theme.FLOOR, *tints, theme.WALL, *exits]
    with clipped(surface, camera.viewport):
        paint(surface, pixels, area, palette, see_through=not floor)
        if grid and camera.scale >= _GRID_FROM:
            _draw_grid(surface, camera, rows, columns, area)
        if closed:
            is_closed = np.isin(seen, list(closed.encode()))
            if closed_cells is not None:
                is_closed = closed_cells[rows, columns]
            _draw_closed(surface, camera, is_closed, rows, columns)
        if outside is not None:
            inside = camera.project(outside, np.logical_not)[0]
            paint(surface, ~inside, area, [theme.FLOOR, theme.BACKGROUND])
        if labels:
            whole = camera.rect_of(0, 0, width, height)
            if camera.scale < 1:
                places = _places(pixels, area.topleft, 1, patches)
            else:
                corner = camera.to_screen(columns.start, rows.start)
                places = _places(ranks, corner, camera.scale, patches)
            for _, (letter, place) in zip(range(_MOST_LABELS), places, strict=False):
                colour = None if letter in closed else palette[_ORDER.index(letter)]
                _draw_letter(surface, camera, letter, place, whole, colour)


def paint(
    surface: pygame.Surface,
    pixels: Array,
    area: pygame.Rect,
    palette: Sequence[theme.Colour],
    see_through: bool = True,
) -> None:
    """Draw a mask, or indices into a palette. With `see_through`, index 0 is left out."""
    if not pixels.size:
        return
    image = pygame.image.frombuffer(np.ascontiguousarray(pixels, np.uint8).data, area.size, "P")
    image.set_palette(palette)
    if see_through:
        image.set_colorkey(0)
    surface.blit(image, area)


def shade(
    surface: pygame.Surface, pixels: Array, area: pygame.Rect, palette: Sequence[theme.Colour]
) -> None:
    """Like `paint`, but the colours multiply what is there."""
    if pixels.size:
        tints = pygame.Surface(area.size, depth=32)
        paint(tints, pixels, tints.get_rect(), palette, see_through=False)
        surface.blit(tints, area, special_flags=pygame.BLEND_RGB_MULT)


@lru_cache(maxsize=16)
def closed_cell(size: int) -> pygame.Surface:
    """A white cross on red, `size` pixels square. Do not alter it."""
    side = 4 * size
    cell, near, far = pygame.Surface((side, side), depth=32), 0.22 * side, 0.78 * side - 1
    cell.fill(theme.CLOSED)
    for start, end in (near, far), (far, near):
        pygame.draw.line(cell, theme.WHITE, (start, near), (end, far), max(side // 6, 5))
    return pygame.transform.smoothscale(cell, (size, size))


def _draw_closed(
    surface: pygame.Surface, camera: Camera, is_closed: Array, rows: slice, columns: slice
) -> None:
    paint(surface, *camera.project_part(is_closed, rows, columns), [theme.FLOOR, theme.CLOSED])
    if camera.scale >= _CROSSES_FROM:
        cross, cells = closed_cell(int(camera.scale)), np.argwhere(is_closed).tolist()
        surface.fblits(
            [(cross, camera.to_screen(columns.start + x, rows.start + y)) for y, x in cells]
        )


def _draw_grid(
    surface: pygame.Surface, camera: Camera, rows: slice, columns: slice, area: pygame.Rect
) -> None:
    """The lines darken what is under them, so they show on floor and tints but not on walls."""
    upright, level = pygame.Surface((1, area.height)), pygame.Surface((area.width, 1))
    for line in (upright, level):
        line.fill(theme.GRID)
    across = range(columns.start + 1, columns.stop)
    down = range(rows.start + 1, rows.stop)
    lines = [(upright, (camera.to_screen(x, 0)[0], area.top)) for x in across]
    lines += [(level, (area.left, camera.to_screen(0, y)[1])) for y in down]
    surface.fblits(lines, pygame.BLEND_RGB_MULT)


def _places(
    ranks: Array, corner: tuple[int, int], scale: float, patches: bool
) -> Iterator[tuple[str, pygame.Rect]]:
    """A letter and a place for each exit, then patch. Pieces close on the screen count as one."""
    lettered = (ranks > 0) & (ranks != _WALL) if patches else ranks > _WALL
    block = max(1, int(_BADGE / scale))
    if np.count_nonzero(lettered) > 20_000:  # a sample of the patches' cells is enough
        lettered = ranks > _WALL
        lettered[::block, ::block] |= patches & (ranks[::block, ::block] % _WALL > 0)
    y, x = np.divmod(np.flatnonzero(lettered), ranks.shape[1])
    found = ranks[y, x]
    for rank in np.flatnonzero(np.bincount(found))[::-1]:
        own = found == rank
        # Letters on many small patches, such as seats, would hide the people there.
        fewest_cells = (_SMALLEST_LETTERED / scale) ** 2 if rank < _WALL else 0
        for left, top in middles(x[own], y[own], block, fewest_cells):
            place = (corner[0] + left * scale, corner[1] + top * scale, scale, scale)
            yield _ORDER[rank], pygame.Rect([round(value) for value in place])


def middles(x: Array, y: Array, block: int, fewest_cells: float) -> Iterator[tuple[float, float]]:
    """Of the largest piece, and of all others that have enough cells."""
    coarse = np.zeros((y.max() // block + 1, x.max() // block + 1), bool)
    coarse[y // block, x // block] = True
    numbers = ndimage.label(coarse)[0]
    piece = numbers[y // block, x // block]
    sizes = np.bincount(piece)
    for number in np.union1d(np.flatnonzero(sizes >= max(fewest_cells, 1)), sizes.argmax()):
        cells = np.stack([x[piece == number], y[piece == number]])
        middle = cells.mean(axis=1)
        offsets = np.abs(cells - middle[:, None]).max(axis=0)
        # The middle of a ring or an L lies outside it.
        yield tuple(middle if offsets.min() <= 0.5 else cells[:, offsets.argmin()])


def _draw_letter(
    surface: pygame.Surface,
    camera: Camera,
    letter: str,
    place: pygame.Rect,
    whole: pygame.Rect,
    colour: theme.Colour | None,
) -> None:
    """`colour` is that of its cells, or None if they are closed."""
    size = round(min(max(camera.scale * 0.62, 12), 40))
    if letter.islower():
        ink = theme.mix(theme.patch_colour(letter), theme.INK, 0.6)
        write(surface, letter, max(size, 14), ink, "bold", center=place.center)
        return
    if camera.scale < _BADGE or colour is None:
        place, size = _beside(place, whole).clamp(camera.viewport), 12
        pygame.draw.rect(surface, colour or theme.WHITE, place, border_radius=4)
    if colour is None:
        pygame.draw.rect(surface, theme.CLOSED, place, 2, border_radius=4)
    ink = theme.ink_on(colour) if colour else theme.CLOSED
    write(surface, letter, size, ink, "bold", center=place.center)


def _beside(door: pygame.Rect, whole: pygame.Rect) -> pygame.Rect:
    """A badge just outside the map if the exit is at its edge, where it hides nobody."""
    badge, gap = pygame.Rect(0, 0, _BADGE, _BADGE), 3
    badge.center = door.center
    if door.top - whole.top < gap:
        badge.bottom = whole.top - gap
    elif whole.bottom - door.bottom < gap:
        badge.top = whole.bottom + gap
    elif door.left - whole.left < gap:
        badge.right = whole.left - gap
    elif whole.right - door.right < gap:
        badge.left = whole.right + gap
    return badge
