"""An imported map drawn over its plan, in the plan's own metres."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from PIL import Image
from scipy import ndimage

from pedgym.draw.figures import INK, check_figure_path, new_figure, save_figure
from pedgym.engine.state import Array, Floats
from pedgym.errors import PedgymError
from pedgym.files import decode
from pedgym.formats.plans.drawing import Drawing, Grid, corners_of
from pedgym.formats.plans.grid.tile_map import WALL, TileMap, cells_of
from pedgym.formats.plans.importer import Imported, PlanImport, PlanPaths, floors_of, run_floors
from pedgym.formats.plans.reports import LOST_FLOOR

# Colours, and how opaque they are.
_FLOOR, _START, _LOST = ("#56B4E9", 0.3), ("#F0E442", 0.55), ("#D7191C", 0.35)
_EXIT, _GUESSED, _DROPPED = ("#00875A", 0.95), ("#E67E00", 0.95), ("#C026D3", 1.0)
_WALL, _WINDOW = ("#374050", 0.25), "#0040FF"
_STAIRWAY = ("#005A9C", 0.95)
_MARKERS = {
    "closed": ("Passage closed", "X", "#D7191C"),
    "narrowed": ("Narrowed", "v", "#5E3C99"),
    "widened": ("Widened", "^", "#5E3C99"),
}
_MOST_PIXELS = 1200  # a side: about as many as the figure shows
_MOST_LABELS = 4  # of the pieces of one exit


def preview_plan(path: PlanPaths, picture: str | os.PathLike[str], **options: Any) -> Imported:
    """As `import_plan`, and draw the result over the plan. An import that fails is drawn too.

    Args:
        path: The plan, or one for each floor.
        picture: The PNG, SVG or PDF file to write. Floors add their numbers, as in `plan-0.png`.
        options: Those of `import_plan`.
    """
    with previewed(jobs := floors_of(path, **options), Path(picture)):
        return run_floors(jobs)


def preview_files(file: Path, floors: int) -> list[Path]:
    """A building's floors get a file each, with their number in its name."""
    return [file.with_stem(f"{file.stem}-{k}") for k in range(floors)] if floors > 1 else [file]


@contextmanager
def previewed(jobs: Sequence[PlanImport], file: Path) -> Iterator[None]:
    """Draw whatever the block has made of the plans. An error gains a line that says so."""
    check_figure_path(file)
    files = preview_files(file, len(jobs))

    def save(failure: str) -> list[str]:
        drawn = [(job, own) for job, own in zip(jobs, files, strict=True) if job.plan is not None]
        for job, own in product(jobs, files):
            _check_is_no_plan(job, own)
        for job, own in drawn:
            save_figure(draw_preview(job, failure.removeprefix(f"{os.fspath(job.path)}: ")), own)
        return [str(own) for _, own in drawn]

    try:
        yield
    except PedgymError as error:
        if not (saved := save(str(error).partition("\n")[0])):
            raise
        shown = f"{', '.join(saved)} show{'s' * (len(saved) == 1)} how far the import came."
        raise type(error)(f"{error}\n{shown}") from None
    save("")


def _check_is_no_plan(job: PlanImport, file: Path) -> None:
    picture = job.plan and job.plan.picture
    for source in (Path(job.path).expanduser(), picture and picture.file):
        if source and source.exists() and file.exists() and file.samefile(source):
            raise PedgymError(f"{file} is the plan itself. Choose another name for the preview.")


def draw_preview(job: PlanImport, failure: str = "") -> Figure:
    plan, tile_map = job.plan, job.tile_map
    assert plan is not None
    name = decode(os.fsencode(Path(job.path).name))
    title = f"{name} was not imported: {failure}" if failure else name
    figure, (axes,) = new_figure(title=title, inches=(12, 9))
    axes.set_title(job.size_in_words(), fontsize=10, color=INK)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(color="black", alpha=0.07)
    keys: list[Artist] = []
    if plan.picture:
        _show(axes, plan.picture.pixels, plan.picture.grid)
    if tile_map:
        keys += _draw_map(axes, tile_map)
        keys += _draw_reports(axes, tile_map)
    if plan.picture and plan.picture.thin_lines is not None:
        keys += _tint(axes, plan.picture.thin_lines, plan.picture.grid, _DROPPED, "Lines left out")
    if isinstance(plan, Drawing) and not plan.picture:
        _draw_lines(axes, plan.walls, color="black", linewidth=0.9, zorder=2.5)
    if isinstance(plan, Drawing) and plan.unused:
        from pedgym.formats.plans.readers.shapes import segments

        lines = segments([shape for shapes in plan.unused.values() for shape in shapes])
        keys += _draw_lines(axes, lines, color=_DROPPED[0], linewidth=0.8, label="Layers left out")
    (left, bottom), (right, top) = _in_view(job)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    figure.set_figheight(np.clip(11 * (top - bottom) / (right - left), 2, 9) + 1.9)
    if keys:
        columns = len(keys) if len(keys) < 7 else 4
        figure.legend(handles=keys, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _in_view(job: PlanImport) -> Floats:
    """Two corners round the walls and the floor. Lines that are left out may lie far beyond."""
    points = [
        job.plan.walls.reshape(-1, 2) if isinstance(job.plan, Drawing) else [(0, 0), job.size]
    ]
    if tile_map := job.tile_map:
        points += [outline for report in tile_map.reports for outline in report.outlines]
        points.append(tile_map.grid.to_metres(cells_of(tile_map.exits)))
    box = corners_of(np.concatenate(points))[::2]
    return box + np.array([[-1], [1]]) * (0.5 + 0.05 * np.ptp(box, axis=0).max())


def _draw_map(axes: Axes, tile_map: TileMap) -> list[Artist]:
    tiles, grid, exits = tile_map.tiles, tile_map.grid, tile_map.exits
    floor = tiles != WALL
    label = f"Floor, {tile_map.area(cells_of(floor)):,.0f} m²"
    keys = _tint(axes, floor & ~exits & ~tile_map.starts, grid, _FLOOR, label)
    walls = ndimage.maximum_filter(floor & ~exits, 3) & ~floor
    keys += _tint(axes, walls, grid, _WALL, "Wall cells")
    keys += _tint(axes, tile_map.starts, grid, _START, "Start patches")
    look, label = (_GUESSED, "Exits, guessed") if tile_map.guessed_exits else (_EXIT, "Exits")
    stairways = np.isin(tiles, list(tile_map.stairways.encode()))
    keys += _tint(axes, exits & ~stairways, grid, look, label)
    keys += _tint(axes, stairways, grid, _STAIRWAY, "Stairways")
    centre = grid.to_metres(np.divide(tiles.shape[::-1], 2))  # labels point away from it
    for letter in tile_map.letters(ascii_uppercase):
        is_stairway = letter in tile_map.stairways
        text = letter.lower() if is_stairway else letter + "?" * (letter in tile_map.guessed_exits)
        colour = (_STAIRWAY if is_stairway else look)[0]
        pieces = ndimage.label(tiles == ord(letter), np.ones((3, 3)))[0]
        found = ndimage.value_indices(pieces, ignore_value=0).values()
        for rows, columns in list(found)[:_MOST_LABELS]:
            middle = grid.to_metres(np.array([columns.mean(), rows.mean()]))
            across, up = 26 * (middle - centre) / max(np.abs(middle - centre).max(), 1e-9)
            axes.annotate(
                text,
                (middle[0], middle[1]),
                (across, up),
                ha="center",
                va="center",
                textcoords="offset points",
                color="white",
                fontweight="bold",
                bbox={"boxstyle": "round,pad=0.25", "color": colour},
                arrowprops={"arrowstyle": "-", "color": colour, "shrinkB": 0},
                zorder=5,
            )
    return keys


def _draw_reports(axes: Axes, tile_map: TileMap) -> list[Artist]:
    lost = [report for report in tile_map.reports if report.kind in LOST_FLOOR]
    label, keys = f"Lost floor, {sum(report.size for report in lost):,.1f} m²", list[Artist]()
    _tint(axes, tile_map.lost_floor(), tile_map.grid, _LOST, label)
    if rings := [Outline(ring, closed=True) for report in lost for ring in report.outlines]:
        axes.add_patch(PathPatch(Outline.make_compound_path(*rings), color=to_rgba(*_LOST), lw=0))
    if lost:
        keys.append(Patch(color=to_rgba(*_LOST), lw=0, label=label))
    windows = [ends for r in tile_map.reports if r.kind == "window" for ends in r.outlines]
    keys += _draw_lines(axes, windows, color=_WINDOW, lw=3, zorder=3, label="Windows, now wall")
    for kind, (label, marker, colour) in _MARKERS.items():
        if cells := [
            report.cells.mean(axis=0) for report in tile_map.reports if report.kind == kind
        ]:
            x, y = tile_map.grid.to_metres(np.array(cells)).T
            size = 8 if len(cells) < 50 else 5
            label += f", {len(cells):,}"
            keys += axes.plot(
                x, y, marker, c=colour, mec="w", mew=0.5, ms=size, label=label, zorder=4
            )
    return keys


def _draw_lines(axes: Axes, lines: Floats | Sequence[Floats], **look: Any) -> list[Line2D]:
    """Lines (n, 2, 2) as one broken line, which is far quicker than many."""
    if not len(lines):
        return []
    points = np.pad(np.asarray(lines), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    return axes.plot(*points.reshape(-1, 2).T, **look)


def _tint(axes: Axes, mask: Array, grid: Grid, look: tuple[str, float], label: str) -> list[Artist]:
    """Colour a mask, so that none of it is too small to see. Returns its key, if it has cells."""
    if not mask.any():
        return []
    step = math.ceil(max(mask.shape) / _MOST_PIXELS)
    small = ndimage.maximum_filter(mask, step, origin=-(step // 2))[::step, ::step]
    colour = np.rint(255 * np.array(to_rgba(*look))).astype(np.uint8)
    pixels = np.where(small[..., None], colour, colour * np.array([1, 1, 1, 0], np.uint8))
    _place(axes, pixels, grid, step, "nearest")
    return [Patch(color=to_rgba(*look), lw=0, label=label)]


def _show(axes: Axes, pixels: Array, grid: Grid) -> None:
    step = math.ceil(max(pixels.shape[:2]) / (2 * _MOST_PIXELS))
    small = np.asarray(Image.fromarray(pixels).reduce(step).convert("RGB"))
    _place(axes, small, grid, step, "antialiased")


def _place(axes: Axes, pixels: Array, grid: Grid, step: int, smoothing: str) -> None:
    """Show pixels that are each `step` cells of a grid wide."""
    to_metres = Affine2D().scale(grid.cell_size * step).rotate_deg(grid.rotation)
    transform = to_metres.translate(*grid.origin) + axes.transData
    extent = (0, pixels.shape[1], 0, pixels.shape[0])
    axes.imshow(pixels, origin="lower", extent=extent, transform=transform, interpolation=smoothing)
