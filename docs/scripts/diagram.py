"""Draws the engine's data, for docs/explanations/architecture.md."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from pedgym.draw.figures import INK, save_figure

PICTURE = Path(__file__).resolve().parents[1] / "images" / "engine-data.png"
GREY, BLUE, ORANGE, GREEN = "#F0F0F0", "#E0EEF8", "#FCEBD8", "#E0F3EA"
LINE = 2.5  # from one line of text to the next; the picture is 110 units wide

LAYOUT = [
    ("static", "distance to exits, by field and cell"),
    ("empty", "where the walls are, by cell"),
    ("exit", "which exit a cell is, if any"),
    ("groups", "starts, exits, speeds, inflow"),
    ("friction", "and the world's other constants"),
    ("features", "doors, smoke, signs and so on"),
]
STATE = [
    ("clock", "seed, step and totals"),
    ("people", "a record each: id, cell, field, slot"),
    ("occupant", "who stands on each cell, by kind"),
    ("trace", "by group and cell"),
    ("schedule", "the events that the seed has drawn"),
    ("shown", "what each sign shows"),
]
SCRATCH = [
    ("choices", "the odds of each move"),
    ("movers", "who wants to move, and where"),
    ("claims", "the moves that aim at each cell"),
]


def box(
    axes: Axes,
    place: tuple[float, float, float, float],
    colour: str,
    title: str,
    note: str,
    rows: list[tuple[str, str]] | None = None,
) -> None:
    """`place` is the left, the top, the width and the height."""
    left, top, width, height = place
    style = {"boxstyle": "round,pad=0,rounding_size=1", "edgecolor": "#999999"}
    axes.add_patch(FancyBboxPatch((left, top), width, height, facecolor=colour, **style))
    axes.text(left + 1.5, top + 3, title, size=11.5, weight="bold", color=INK)
    axes.text(left + 1.5, top + 3 + LINE, note, size=9.5, style="italic", color=INK)
    for k, (name, meaning) in enumerate(rows or []):
        y = top + 4 + (k + 2) * LINE
        axes.text(left + 1.5, y, name, size=9.5, family="monospace", color=INK)
        axes.text(left + 9.5, y, meaning, size=9.5, color=INK)


def arrow(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], words: str, heads: str = "-|>"
) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": heads, "color": INK, "linewidth": 1.2})
    axes.text(start[0] + 1, (start[1] + end[1]) / 2, words, size=9, va="center", color=INK)


def diagram() -> Figure:
    figure = Figure((11, 7.55), facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 110), ylim=(75.5, 0))
    axes.set_axis_off()
    box(axes, (1, 1, 69, 7.5), GREY, "Scenario", "checked once, then frozen")
    box(axes, (73, 1, 36, 7.5), GREY, "Seed", "every random draw is a hash of it")
    box(axes, (1, 15, 36, 24), BLUE, "Layout", "never changes; one for each map", LAYOUT)
    box(axes, (40, 15, 30, 7.5), BLUE, "The rule's constants", "their class picks the rule's code")
    box(axes, (73, 15, 36, 24), ORANGE, "State", "changes; a row for each world", STATE)
    box(axes, (1, 45, 108, 7.5), GREEN, "step(rule, world)", "choose  →  resolve  →  settle")
    box(axes, (1, 58, 32, 7.5), GREY, "Actions", "of learners; everyone else follows the rule")
    box(
        axes, (37, 58, 33, 16.5), ORANGE, "Scratch", "in State, but not kept between steps", SCRATCH
    )
    box(axes, (73, 58, 36, 7.5), GREY, "What you get", "results, snapshots, observations, rewards")
    arrow(axes, (19, 8.5), (19, 15), "build_layout")
    arrow(axes, (55, 8.5), (55, 15), "constants_for")
    arrow(axes, (91, 8.5), (91, 15), "start")
    arrow(axes, (19, 39), (19, 45), "read")
    arrow(axes, (55, 22.5), (55, 45), "read")
    arrow(axes, (91, 39), (91, 45), "read and written", "<|-|>")
    arrow(axes, (19, 58), (19, 52.5), "")
    arrow(axes, (55, 52.5), (55, 58), "", "<|-|>")
    arrow(axes, (91, 52.5), (91, 58), "from the new state")
    return figure


if __name__ == "__main__":
    save_figure(diagram(), PICTURE)
