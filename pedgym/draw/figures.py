"""The one style of all plots. It uses neither pyplot nor a display, and changes no setting.

Describe a line plot as a `Chart` and call `write_chart`. For anything else, draw on the axes of
`new_figure`, pass users' text through `plain`, and call `save_figure`.
"""

import os
import textwrap
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pedgym.draw.charts import Chart, Panel, Series
from pedgym.draw.fonts import Face, extra_fonts
from pedgym.errors import PedgymError, printable
from pedgym.files import atomic, check_writable

# Okabe and Ito's palette, with the colours that are faint on white last.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
MARKERS = "osD^vPX"
INK, FAINT = "#333333", "#E4E4E4"

_SUFFIXES = (".png", ".svg", ".pdf")
_PANEL_INCHES = 4.6, 3.5
_MOST_INSIDE, _MOST_IN_LEGEND = 6, 16


def plain(text: str) -> str:
    """Text that matplotlib shows as it stands, never as a formula, and that an SVG can hold."""
    return printable(text).replace("$", r"\$")


def new_figure(
    rows: int = 1, columns: int = 1, *, title: str = "", inches: tuple[float, float] | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure in the house style, and its axes row by row."""
    width, height = inches or (max(columns * _PANEL_INCHES[0], 6.4), rows * _PANEL_INCHES[1] + 0.5)
    layout = ConstrainedLayoutEngine(hspace=0.07)  # a row's titles stand clear of the labels above
    figure = Figure((width, height), layout=layout, facecolor="white")
    if title:
        figure.suptitle(_wrapped(title, 9 * width), fontsize=12, fontweight="bold", color=INK)
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
        each.spines[["top", "right"]].set_visible(False)
        each.spines[["left", "bottom"]].set_color("#888888")
        each.tick_params(labelsize=9, colors=INK)
        each.grid(color=FAINT, linewidth=0.7)
        each.set_axisbelow(True)
    return figure, axes


def check_figure_path(path: str | os.PathLike[str]) -> None:
    """Refuse a path before the work that the figure shows is done."""
    check_writable(path)
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise PedgymError(f"{path}: that is no kind of figure. End it in {', '.join(_SUFFIXES)}.")


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a PNG, SVG or PDF file atomically."""
    check_figure_path(path)
    for text in figure.findobj(Text):
        face: Face = "bold" if text.get_fontweight() == "bold" else "regular"
        if extra_fonts(text.get_text(), "symbols"):
            families = map(_family_of, extra_fonts(text.get_text(), face))
            text.set_fontfamily([*text.get_fontfamily(), *families])
    with atomic(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no font here has that script
        figure.savefig(scratch, dpi=110, format=Path(path).suffix[1:].lower())


@cache
def _family_of(file: Path) -> str:
    """Make a font file known to matplotlib, which then takes from it what its own font lacks."""
    fontManager.addfont(file)
    return FontProperties(fname=file).get_name()


def write_chart(chart: Chart, path: str | os.PathLike[str]) -> None:
    save_figure(draw_chart(chart), path)


def draw_chart(chart: Chart) -> Figure:
    count = len(chart.panels)
    if all(panel.is_map for panel in chart.panels):
        figure, axes = new_figure(count, 1, title=chart.title, inches=(9.2, 1.75 * count + 0.6))
    else:
        columns = count if count <= 3 else 2 if count == 4 else 3
        figure, axes = new_figure(-(-count // columns), columns, title=chart.title)
    for unused in axes[count:]:
        unused.remove()
    shown: list[list[str]] = []
    for each, panel in zip(axes, chart.panels, strict=False):
        handles = _draw_panel(each, panel)
        labels = [series.label for series in panel.series if series.label]
        if labels and labels not in shown:
            _add_legend(figure, each, handles, labels)
            shown.append(labels)
    if chart.note:
        figure.supxlabel(_wrapped(chart.note, 14 * figure.get_figwidth()), fontsize=8.5, color=INK)
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> list[Any]:
    """Returns the handles of the series that have a label."""
    axes.set_title(_wrapped(panel.title, 110 if panel.is_map else 52), fontsize=10, color=INK)
    axes.set_xlabel(_wrapped(panel.x_label, 56), color=INK)
    axes.set_ylabel(_wrapped(panel.y_label, 40), color=INK)
    names = list(dict.fromkeys(x for s in panel.series for x in s.x if isinstance(x, str)))
    handles = [
        _draw_series(axes, series, place, names, panel.is_map)
        for place, series in enumerate(panel.series)
    ]
    if names:
        slant = 30 if sum(map(len, names)) > 40 else 0
        ticks = [plain(shortened(name)) for name in names]
        axes.set_xticks(range(len(names)), ticks, rotation=slant, ha="right" if slant else "center")
        axes.set_xlim(-0.5, len(names) - 0.5)
    for is_log, set_scale, axis in (
        (panel.log_x, axes.set_xscale, axes.xaxis),
        (panel.log_y, axes.set_yscale, axes.yaxis),
    ):
        if is_log:
            set_scale("log")
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
            axis.set_minor_formatter(NullFormatter())
    axes.set_ylim(*panel.y_range)
    if panel.is_map:
        axes.set_aspect("equal")
        axes.margins(x=0.005)
        axes.invert_yaxis()
        axes.grid(False)
    return [handle for handle, series in zip(handles, panel.series, strict=True) if series.label]


def _draw_series(axes: Axes, series: Series, place: int, names: list[str], is_map: bool) -> Any:
    index = place if series.colour is None else series.colour
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    x = np.array([names.index(x) if isinstance(x, str) else x for x in series.x], float)
    y = np.array(series.y, float)
    looks: dict[str, dict[str, Any]] = {
        "joined": {"marker": marker, "markersize": 4.5, "linewidth": 1.4},
        "line": {"linewidth": 1.4},
        "points": {"marker": marker, "markersize": 2 if is_map else 5, "linestyle": "none"},
        "theory": {"linestyle": "--", "linewidth": 1.1},
        "crosses": {"marker": "x", "markersize": 8, "linestyle": "none", "zorder": 4},
    }
    (line,) = axes.plot(x, y, color=colour, **looks[series.style])
    if series.margin is not None:
        margin = np.nan_to_num(np.array(series.margin, float))
        axes.errorbar(x, y, margin, fmt="none", ecolor=colour, elinewidth=1)
    if series.hollow is not None:
        some = np.array(series.hollow, bool)
        axes.plot(x[some], y[some], marker, color=colour, markerfacecolor="white", zorder=3)
    return line


def _add_legend(figure: Figure, axes: Axes, handles: list[Any], labels: Sequence[str]) -> None:
    # matplotlib drops a label that starts with an underscore, so the texts are set afterwards.
    handles, more = handles[:_MOST_IN_LEGEND], len(handles) - _MOST_IN_LEGEND
    blanks = [" "] * len(handles)
    look: dict[str, Any] = {"fontsize": 8.5, "edgecolor": FAINT}
    if len(handles) <= _MOST_INSIDE:
        legend = axes.legend(handles, blanks, **look)
    else:
        title = f"and {more:,} more" if more > 0 else None
        legend = figure.legend(handles, blanks, loc="outside right center", title=title, **look)
        figure.set_figwidth(figure.get_figwidth() + 2)
    for text, label in zip(legend.get_texts(), labels, strict=False):
        text.set_text(plain(shortened(label, 48)))


def shortened(text: str, most: int = 28) -> str:
    """The middle goes, since names often differ only at their ends."""
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"


def _wrapped(text: str, width: float) -> str:
    return plain(textwrap.fill(text, int(width), max_lines=3, placeholder=" …"))
