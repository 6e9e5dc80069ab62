"""A snapshot as text: the `ansi` render mode, and the status line of every picture."""

from typing import Any

import numpy as np

from pedgym.draw.scene import scene_of
from pedgym.engine.state import Array
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan
from pedgym.sim.snapshots import People, Snapshot

_MARKS = {None: "o", "north": "^", "east": ">", "south": "v", "west": "<"}


def render_text(scenario: Scenario, snapshot: Snapshot) -> str:
    """The map with `o` for a person (`^ > v <` with a heading) and `@` for the agent.

    A line below it explains the marks of doors, smoke, areas and signs, where there are any.
    """
    cells, legend = _building(scenario, snapshot)
    people = snapshot.present
    marks = np.array([ord(_MARKS[group.heading]) for group in scenario.groups], np.uint8)
    x, y = people.cells.T
    cells[y, x] = np.where(stands_out(people), ord("@"), marks[people.groups])
    lines = [row.tobytes().decode() for row in cells] + ["; ".join(legend)] * bool(legend)
    return "\n".join([*lines, status(scenario, snapshot), ""])


def _building(scenario: Scenario, snapshot: Snapshot) -> tuple[Array, list[str]]:
    """The map's characters, and what the new ones mean."""
    plan, scene, legend = Plan(scenario), scene_of(scenario, snapshot), {}
    cells = np.where(plan.cells_of(plan.patch_letters), np.uint8(ord(".")), plan.tiles)

    def mark(where: Any, character: str, meaning: str) -> None:
        cells[where], legend[character] = ord(character), f"{character} {meaning}"

    if scene.smoke is not None:
        mark((scene.smoke > 0) & (cells == ord(".")), "~", "smoke")
    for letter, area in plan.areas.items():
        meaning = f"stairs up to the {area.stairs}" if area.stairs else "slow floor"
        mark(plan.cells_of(letter), (area.stairs or ":")[0], meaning)
    if scenario.floors:
        cells[plan.sheet.outside] = ord(" ")
    if scenario.stairways:
        mark(plan.cells_of("".join(scenario.stairways)), "=", "a stairway's doorway")
    if scene.signs:
        shown = "".join(sign.shows or "-" for sign in scene.signs)
        x, y = np.transpose([sign.cell for sign in scene.signs])
        mark((y, x), "*", f"signs, showing {shown}")
    if scene.closed:
        mark(plan.cells_of(scene.closed), "x", f"closed ({', '.join(snapshot.closed)})")
    return cells, list(legend.values())


def stands_out(people: People) -> Array:
    """Whom to mark: the learners, unless they are most of a crowd."""
    count = int(people.learners.sum())
    return people.learners & (count == 1 or 2 * count <= len(people.ids))


def status(scenario: Scenario, snapshot: Snapshot) -> str:
    """The time, and how many are inside, out and trapped."""
    parts = [clock(scenario, snapshot.step), f"step {snapshot.step:,}"]
    parts.append(f"{len(snapshot.present.ids):,} inside")
    if snapshot.evacuated:
        parts.append(f"{snapshot.evacuated:,} out")
    if snapshot.trapped:
        parts.append(f"{snapshot.trapped:,} trapped")
    return ", ".join(parts)


def clock(scenario: Scenario, steps: int) -> str:
    """Some steps in seconds, with the decimals needed to tell one step from the next."""
    decimals = 1 if scenario.step_seconds >= 0.1 else 2 if scenario.step_seconds >= 0.01 else 3
    return f"{steps * scenario.step_seconds:,.{decimals}f} s"
