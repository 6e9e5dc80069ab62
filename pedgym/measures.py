"""What crowd scientists measure in a run, in metres and seconds.

Some functions read a `Result`. The others read snapshots, such as those that `snapshots` yields.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pedgym.arguments import whole_number
from pedgym.engine.moves import DX, DY, HEADINGS
from pedgym.engine.state import Array, Floats
from pedgym.errors import PedgymError
from pedgym.scenario import Scenario
from pedgym.sim.simulation import Result, Simulation
from pedgym.sim.snapshots import Snapshot

__all__ = [
    "DoorTraffic",
    "FundamentalDiagram",
    "direction_changes",
    "evacuation_curve",
    "fundamental_diagram",
    "lane_order",
    "snapshots",
    "time_to_jam",
    "velocity_profile",
]


@dataclass(frozen=True, eq=False)
class FundamentalDiagram:
    """What `fundamental_diagram` returns. Each array has an entry for each run.

    Attributes:
        density: People per m².
        speed: In m/s. NaN where nobody was there.
        flow: People per metre of width and second.
    """

    density: Floats
    speed: Floats
    flow: Floats


@dataclass(frozen=True, eq=False)
class DoorTraffic:
    """What `direction_changes` returns: the passages through a door, in their order.

    Attributes:
        steps: The step of each passage.
        directions: +1 for a passage towards greater x or y, else −1.
    """

    steps: Array
    directions: Array

    @property
    def changes(self) -> int:
        """How often a passage went the other way than the one before."""
        return int(np.count_nonzero(np.diff(self.directions)))

    @property
    def changes_by_chance(self) -> float:
        """The mean of `changes` if the same passages came in random order: 2 n₊ n₋ / (n₊ + n₋)."""
        count, forward = len(self.directions), int(np.sum(self.directions > 0))
        return 2 * forward * (count - forward) / max(count, 1)


def snapshots(sim: Simulation, *, steps: int | None = None) -> Iterator[Snapshot]:
    """Yield a `Snapshot` of the simulation `sim` as it is, and then one after each further step.

    It steps `sim` as you read, to the end of the run or for that many `steps`.
    """
    end = sim.max_steps if steps is None else sim.steps + whole_number(steps, "steps")
    yield sim.snapshot()
    while sim.steps < min(end, sim.scenario.max_steps or end) and not sim.finished:
        sim.step()
        yield sim.snapshot()


def evacuation_curve(result: Result) -> tuple[Floats, Array]:
    """How many people have left by each time, in the run that gave `result`.

    Returns two arrays: the times in seconds, from 0 and then one for each step, and the counts.
    """
    evacuated = np.concatenate([[0], np.cumsum(result.history["left"])])
    return np.linspace(0, result.seconds, result.steps + 1), evacuated


def fundamental_diagram(
    results: Iterable[Result], *, scenario: Scenario, warmup: int = 0
) -> FundamentalDiagram:
    """Speed and flow against density, from runs on one map with crowds of different sizes.

    Args:
        results: The `Result` of each run.
        scenario: The `Scenario` that gives the map and the units.
        warmup: How many steps at the start to leave out.

    Returns a `FundamentalDiagram`. Density ρ is the mean number of people over the area that is not
    wall (1/m²), speed v is the distance gained per person and time (m/s), and flow is ρ v (1/(m
    s)).
    """
    area = sum(len(row) - row.count("#") for row in scenario.map) * scenario.cell_size**2
    warmup, present, gained = whole_number(warmup, "warmup"), [], []
    for result in results:
        if warmup >= result.steps:
            raise PedgymError(
                f"a warmup of {warmup} leaves none of the run's {result.steps} steps. Run longer."
            )
        present.append(result.history["present"][warmup:].mean())
        gained.append(result.history["progress"][warmup:].mean())
    density = np.array(present) / area
    flow = np.array(gained) / area * scenario.cell_size / scenario.step_seconds
    return FundamentalDiagram(density, _ratio(flow, density), flow)


def time_to_jam(result: Result, *, threshold: float = 0.1, window: int = 100) -> float | None:
    """The seconds until a crowd jams, or None if it never does.

    Args:
        result: The run's `Result`.
        threshold: A jam is slower than this, in cells a step.
        window: The steps over which the speed is taken, as Σ cells gained / Σ people present.

    The time returned is the start of the first such window.
    """
    window = whole_number(window, "window", least=1)
    gained, present = (
        np.concatenate([[0], np.cumsum(result.history[column])])
        for column in ("progress", "present")
    )
    speed = _ratio(gained[window:] - gained[:-window], present[window:] - present[:-window])
    jammed = np.flatnonzero(speed < threshold)
    return float(jammed[0] * result.seconds / result.steps) if len(jammed) else None


def lane_order(snapshot: Snapshot, *, scenario: Scenario) -> float:
    """How well two opposing streams have sorted into lanes, from 0 (mixed) to 1 (pure lanes).

    Args:
        snapshot: One moment of a run.
        scenario: Its `Scenario`. Every group needs a heading, all along one axis.

    It is the mean over people of ((same − other) / (same + other))². `same` and `other` count those
    in a person's row (or column, if people head north and south) who head its way, itself included,
    and the opposite way. A random mix of n people a row gives about 1/n. NaN if nobody is there.
    """
    axis, signs = _corridor(scenario)
    people = snapshot.present
    if not len(people.ids):
        return float("nan")
    lanes = people.positions[:, 1 - axis]
    surplus = np.bincount(lanes, signs[people.groups])[lanes]
    return float(np.mean((surplus / np.bincount(lanes)[lanes]) ** 2))


def velocity_profile(
    frames: Iterable[Snapshot], *, scenario: Scenario, section: tuple[int, int] | None = None
) -> Floats:
    """The mean velocity along a corridor in each of the map's rows, in m/s; NaN if nobody came.

    Args:
        frames: Successive snapshots of a run, such as those from `snapshots`.
        scenario: Its `Scenario`. Every group needs a heading, all along one axis.
        section: (start, stop) keeps to the cells `start <= x < stop` (or y). Default: all.

    It is Σ displacement / Σ time over everyone in two successive frames, and counts for the row
    where they began. East is positive. If people head north and south, there is a value for each
    column and south is positive.
    """
    axis, _ = _corridor(scenario)
    sizes = scenario.width, scenario.height
    start, stop = section or (0, sizes[axis])
    if not 0 <= start < stop <= sizes[axis]:
        raise PedgymError(f"section {section} is not in the corridor. Keep to 0 to {sizes[axis]}.")
    cells, steps, before = np.zeros(sizes[1 - axis]), np.zeros(sizes[1 - axis]), None
    for frame in frames:
        ids, positions = _everyone(frame)
        if before is not None:
            _, old, new = np.intersect1d(before.present.ids, ids, True, return_indices=True)
            along, lanes = before.present.positions[old].T[[axis, 1 - axis]]
            shift = positions[new, axis] - along
            if scenario.wraps[axis]:
                shift = (shift + sizes[axis] // 2) % sizes[axis] - sizes[axis] // 2
            inside = (start <= along) & (along < stop)
            cells += np.bincount(lanes, shift * inside, len(cells))
            steps += np.bincount(lanes, inside * (frame.step - before.step), len(cells))
        before = frame
    return _ratio(cells, steps) * scenario.cell_size / scenario.step_seconds


def direction_changes(
    frames: Iterable[Snapshot],
    *,
    scenario: Scenario,
    x: int | None = None,
    y: int | None = None,
    margin: int = 1,
) -> DoorTraffic:
    """Find the passages through the doors of a wall, and how often their direction changes.

    Args:
        frames: Successive snapshots of a run, such as those from `snapshots`.
        scenario: Its `Scenario`.
        x: The wall's column.
        y: Or else its row.
        margin: Someone passes by getting from this many cells on one side of the wall to as far on
            the other, so that dithering in the doorway does not count.

    Returns a `DoorTraffic`. Going round joined ends is no passage.
    """
    if (x is None) == (y is None):
        raise PedgymError("give the door's column as x or its row as y, and not both.")
    axis, wall = (1, whole_number(y, "y")) if x is None else (0, whole_number(x, "x"))
    length, margin = (scenario.width, scenario.height)[axis], whole_number(margin, "margin", 1)
    if not margin <= wall < length - margin:
        raise PedgymError(f"a door at {wall} needs {margin} of the map's cells on both sides.")
    last_seen: dict[int, int] = {}  # by id: the latest offset that was clear of the door
    passages = []
    for frame in frames:
        ids, positions = _everyone(frame)
        for person, offset in zip(ids.tolist(), (positions[:, axis] - wall).tolist(), strict=True):
            if abs(offset) < margin:
                continue
            before, last_seen[person] = last_seen.get(person, offset), offset
            went_round = scenario.wraps[axis] and abs(offset - before) > length / 2
            if before * offset < 0 and not went_round:
                passages.append((frame.step, 1 if offset > 0 else -1))
    return DoorTraffic(*np.array(passages, np.int64).reshape(-1, 2).T)


def _corridor(scenario: Scenario) -> tuple[int, Array]:
    """The axis that people head along (0 for x), and each group's sign on it."""
    moves = [HEADINGS.get(group.heading or "", 0) for group in scenario.groups]
    for axis, shifts in enumerate((DX[moves], DY[moves])):
        if shifts.all():
            return axis, shifts
    raise PedgymError(
        'this is measured in a corridor. Give every group a "heading": all east or west, '
        "or all north or south."
    )


def _everyone(frame: Snapshot) -> tuple[Array, Array]:
    """The ids and cells of those present and of those who have just left."""
    both = frame.present, frame.departed
    return np.concatenate([p.ids for p in both]), np.concatenate([p.positions for p in both])


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0)
