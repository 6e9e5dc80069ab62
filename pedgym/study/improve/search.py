"""Trying an exit all along the outer wall, in rounds that keep ever fewer places for more runs."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count, islice
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pedgym.arguments import whole_number
from pedgym.engine.state import Floats
from pedgym.errors import PedgymError
from pedgym.runs.loading import under
from pedgym.runs.many import Job, Order, stream
from pedgym.runs.statistics import describe
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario, ScenarioSource, find_problems, load_scenario
from pedgym.scenario.boxes import Box
from pedgym.scenario.plan import is_evacuation
from pedgym.study.improve.doorways import (
    Doorway,
    doorways_of,
    new_doorway,
    places_for,
    with_doorway,
)

RUNS = 200

# The places in each round, and the runs of each. The first round's are spread along the wall. The
# second takes the best of them with their neighbours, and the third the best of those.
_ROUNDS = ((120, 6), (20, 20), (4, 80))
_GIVE_UP_FACTOR = 3  # a place is given up at this many times the longest run of the layout as it is


class Change(NamedTuple):
    """An exit's cells before, None for a new one, and after."""

    exit: str
    old: Box | None
    new: Box


@dataclass(frozen=True)
class Improvement:
    """What `improve` returns: the best layout found, and what it gains.

    Attributes:
        scenario: The scenario with that layout.
        changes: For each exit that was placed: its letter `exit`, and its cells `old` and `new`.
            Empty if no place beat the present one.
        before: The mean evacuation time in seconds, with the layout as it was.
        after: The same with the new one.
        ci95: The 95 % interval of the gain, in seconds. None after a single run.
        seeds: The seeds of `before` and `after`. The search did not use them.
        cut_off: How many runs left people inside, before and after. Each counts as the step limit.
        places: How many places were tried.
    """

    scenario: Scenario
    changes: tuple[Change, ...]
    before: float
    after: float
    ci95: tuple[float, float] | None
    seeds: range
    cut_off: tuple[int, int]
    places: int

    @property
    def gain(self) -> float:
        """The seconds saved."""
        return self.before - self.after

    @property
    def is_clear(self) -> bool:
        """Whether the gain's 95 % interval lies above zero."""
        return bool(self.ci95 and self.ci95[0] > 0)

    def to_dict(self) -> dict[str, Any]:
        """As `pedgym improve --json` prints it."""
        return {
            "before": self.before,
            "after": self.after,
            "gain": self.gain,
            "ci95": self.ci95 and list(self.ci95),
            "runs": len(self.seeds),
            "seed": self.seeds.start,
            "cut_off": dict(zip(("before", "after"), self.cut_off, strict=True)),
            "places": self.places,
            "changes": [
                {"exit": letter, "from": old and old._asdict(), "to": new._asdict()}
                for letter, old, new in self.changes
            ],
        }


@dataclass(frozen=True)
class SearchState:
    """How far a search has come."""

    share: float = 0.0
    # Seconds saved at the places tried for the latest exit. They are rough, and the best too high.
    gains: dict[Box, float] = field(default_factory=dict)
    result: Improvement | None = None


def improve(
    scenario: ScenarioSource,
    *,
    move: str = "",
    add: float | None = None,
    policy: Any = None,
    guide: Any = None,
    runs: int = RUNS,
    seed: int = 0,
    on_progress: Callable[[float], object] | None = None,
) -> Improvement:
    """Find the places in the outer wall at which some exits empty a building soonest.

    Args:
        scenario: A bundled name, a path, a dict or a `Scenario`.
        move: The letters of the exits to move. They are placed one after another, and keep their
            widths.
        add: The width in metres of one more exit.
        policy: What everyone follows, as for `load_policy`. Default: the rule.
        guide: Who sets the signs, as for `load_guide`, but not `planned`. Default: nobody.
        runs: How many runs measure the gain.
        seed: The first seed of those. The search itself uses later ones.
        on_progress: Called with the share of the work that is done.

    Returns an `Improvement`.
    """
    for state in search(load_scenario(scenario), move, add, policy, guide, runs, seed):
        if on_progress:
            on_progress(state.share)
    assert state.result
    return state.result


def search(
    scenario: Scenario,
    move: str,
    add: float | None,
    policy: Any,
    guide: Any,
    runs: int,
    seed: int = 0,
) -> Iterator[SearchState]:
    """`improve`, for a caller who shows or stops it on the way. The last state has the result."""
    seed = whole_number(seed, "seed")
    measured = range(seed, seed + whole_number(runs, "runs", 1))
    doorways = _doorways(scenario, move, add)
    if isinstance(guide, str) and guide.partition(":")[0] in ("planned", "signs"):
        raise PedgymError(
            f"the guide {guide} has fixed signs, which suit only one layout. Search with quickest."
        )
    trial = under(Trial(scenario), policy, guide)
    # An exit that was placed early may do better elsewhere once the others have moved.
    turns = [*range(len(doorways)), *range(len(doorways) - 1)]
    planned = len(turns) * sum((places + 1) * each for places, each in _ROUNDS) + 2 * runs
    searcher, placed = _Searcher(scenario, trial, measured.stop, planned), list(doorways)
    for index in turns:
        placed[index] = yield from searcher.place(placed[index])
    best = searcher.scenario
    layouts = [scenario] if best is scenario else [scenario, best]
    limit = trial.simulation(seed).max_steps
    steps, trapped = yield from searcher.steps_of(layouts, measured, limit)
    if trapped[-1].sum() > trapped[0].sum():  # the search's own seeds did not show it
        best, placed, steps = scenario, doorways, steps[:1]
    before, after = np.minimum(steps[[0, -1]], limit) * best.step_seconds
    interval = (describe((before - after).tolist()) or {}).get("ci95")
    result = Improvement(
        best,
        tuple(
            Change(old.letter, old.box, new.box)
            for old, new in zip(doorways, placed, strict=True)
            if new.box and new.box != old.box
        ),
        round(float(before.mean()), 9),
        round(float(after.mean()), 9),
        interval and tuple(interval),
        measured,
        (int(np.isinf(steps[0]).sum()), int(np.isinf(steps[-1]).sum())),
        searcher.places,
    )
    yield SearchState(1.0, searcher.gains, result)


def _doorways(scenario: Scenario, move: str, add: float | None) -> list[Doorway]:
    if scenario.floors:
        raise PedgymError(
            'the search for doors works on one "map", and this scenario has "floors". '
            "Draw the variants, and compare them."
        )
    if not isinstance(move, str) or not (add is None or isinstance(add, Real)):
        raise PedgymError('move takes letters, such as "AB", and add a width in metres.')
    move = move.replace(",", "").replace(" ", "")
    if not move and add is None:
        raise PedgymError("say which exits to move, or the width of one to add.")
    if not is_evacuation(scenario):
        raise PedgymError(
            "this world never empties, so it has no evacuation time to improve. "
            "Give every group an exit, and none an inflow."
        )
    doorways = doorways_of(scenario, move)
    doorways += [] if add is None else [new_doorway(scenario, add)]
    for doorway in doorways:
        if not places_for(scenario, doorway):
            raise PedgymError(
                f"the outer wall has no {'other ' * bool(doorway.box)}place for an exit "
                f"{doorway.cells * scenario.cell_size:g} m wide. It needs a straight piece of wall "
                "with floor before it, and a cell to spare at each end."
            )
    return doorways


class _Searcher:
    def __init__(
        self, scenario: Scenario, trial: Trial, first_seed: int, planned_runs: int
    ) -> None:
        self.scenario = scenario  # the best so far, without the signs that a guide may add
        self.gains: dict[Box, float] = {}
        self.places = 0
        self._trial, self._seeds = trial, count(first_seed)
        self._done, self._planned = 0, planned_runs

    def place(self, doorway: Doorway) -> Generator[SearchState, None, Doorway]:
        """Put a doorway at its best place. It stays where it is unless another does better."""
        boxes, now = places_for(self.scenario, doorway), self.scenario
        limit = replace(self._trial, scenario=now).simulation(0).max_steps
        layouts: dict[Box, Scenario | None] = {}
        self.gains, ranked = {}, list[Box]()
        for number, (most, runs) in enumerate(_ROUNDS):
            if number == 0:
                picks = np.linspace(0, len(boxes) - 1, min(most, len(boxes)))
                wanted = [boxes[round(k)] for k in picks]
            else:
                wanted = ranked[:most] if number > 1 else _with_neighbours(ranked, boxes, most)
            layouts |= {box: _runnable(now, doorway, box) for box in wanted if box not in layouts}
            candidates = {box: layout for box in wanted if (layout := layouts[box])}
            seeds = list(islice(self._seeds, runs))
            (present,), (trapped,) = yield from self.steps_of([now], seeds, limit)
            limit = int(min(limit, _GIVE_UP_FACTOR * present.max()))
            mean = float(np.minimum(present, limit).mean())
            note = partial(self._note, list(candidates), mean, trapped.sum(), limit)
            yield from self.steps_of(list(candidates.values()), seeds, limit, note)
            ranked = sorted(candidates, key=lambda box: -self.gains[box])
            self._done += (most - len(candidates)) * runs
        self.places += sum(layout is not None for layout in layouts.values())
        if not (ranked or doorway.box):
            raise PedgymError("the scenario cannot run with a new exit anywhere in its outer wall.")
        if not ranked or (doorway.box and self.gains[ranked[0]] <= 0):
            return doorway
        self.scenario = layouts[ranked[0]] or now
        return doorway._replace(box=ranked[0])

    def steps_of(
        self,
        layouts: Sequence[Scenario],
        seeds: Sequence[int],
        limit: int,
        on_layout: Callable[[int, Floats, Floats], None] | None = None,
    ) -> Generator[SearchState, None, tuple[Floats, Floats]]:
        """Steps and trapped people, by layout and seed. Leaving people inside takes for ever."""
        steps, trapped = np.full((2, len(layouts), len(seeds)), np.nan)
        trials = [replace(self._trial, scenario=layout, steps=limit) for layout in layouts]
        for job, made in stream([Order(trial, seeds, _steps_to_empty) for trial in trials]):
            where = job.order, slice(job.first, job.first + len(made))
            steps[where], trapped[where] = np.transpose(made)
            if not np.isnan(steps[job.order]).any():
                job.idle.clear()  # or the arrays of every place would be in memory at once
                if on_layout:
                    on_layout(job.order, steps[job.order], trapped[job.order])
            self._done += len(made)
            yield SearchState(min(self._done / self._planned, 1), dict(self.gains))
        return steps, trapped

    def _note(
        self,
        boxes: list[Box],
        present: float,
        trapped_now: float,
        limit: int,
        k: int,
        steps: Floats,
        trapped: Floats,
    ) -> None:
        saved = present - float(np.minimum(steps, limit).mean())
        if trapped.sum() > trapped_now:
            saved = min(present - limit, -1.0)  # as though no run had ended
        self.gains[boxes[k]] = saved * self.scenario.step_seconds


def _steps_to_empty(job: Job) -> list[tuple[float, int]]:
    return [(r.steps if r.evacuated == r.people else np.inf, r.trapped) for r in job.results()]


def _runnable(scenario: Scenario, doorway: Doorway, box: Box) -> Scenario | None:
    layout = with_doorway(scenario, doorway, box)
    return layout if all(p.severity == "warning" for p in find_problems(layout)) else None


def _with_neighbours(ranked: list[Box], boxes: list[Box], most: int) -> list[Box]:
    """The best places, and for half of their number the untried ones nearest to the first three."""
    tried = set(ranked)
    gaps = {
        box: min(abs(box.x - best.x) + abs(box.y - best.y) for best in ranked[:3])
        for box in boxes
        if ranked and box not in tried
    }
    reach = len(boxes) // max(len(ranked), 1)  # up to the next one that was tried
    near = sorted((box for box, gap in gaps.items() if gap <= reach), key=gaps.__getitem__)
    near = near[:: len(near) // (most // 2 + 1) + 1]
    return [*ranked[: most - len(near)], *near]
