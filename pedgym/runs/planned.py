"""`planned`: the best signs that never change, as a search finds them.

It first searches a handicap for each exit, with every sign showing the exit that is nearest after
handicaps. That keeps the streams apart. Then it changes single signs. A final on new seeds picks
among the best, and blank signs take part in it.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.policies.guides.base import BLANK
from pedgym.runs.many import Job, Order, Progress, run_all, silent
from pedgym.runs.trials import Trial
from pedgym.runs.tuned import FIRST_SEED
from pedgym.scenario.arrays.fields import distance_to_exits
from pedgym.scenario.plan import Plan
from pedgym.sim.simulation import Result

_ROUNDS_OF_HANDICAPS, _ROUNDS_OF_SIGNS = 5, 5
_CANDIDATES, _KEPT = 12, 3  # in a round
_UPDATES = 60_000_000  # what a search may cost, unless even the fewest seeds cost more
_FEWEST_SEEDS, _MOST_SEEDS = 3, 16  # of a round
_FINAL_LENGTH = 4  # the final has this many times the seeds
_PATIENCE = 1.5  # a run is cut off at this many times the longest under blank signs

_found: dict[tuple[object, ...], str] = {}
_MOST_REMEMBERED = 256


def planned_spec(
    trial: Trial, executor: Executor | None = None, progress: Progress | None = None
) -> str:
    """The spec of the best fixed signs for a trial's scenario and walkers, such as signs:AB-A."""
    # One learner equals the share 1.0 in Python, but their reprs differ.
    key = trial.scenario, trial.policy, repr(trial.followers), trial.interval
    if key not in _found:
        while len(_found) >= _MOST_REMEMBERED:
            _found.pop(next(iter(_found)), None)
        search = _SignSearch(replace(trial, guide="none", steps=None, count=""), executor)
        _found[key] = search.best(progress or silent)
    return _found[key]


def costs(job: Job) -> list[tuple[float, int, int]]:
    """For each run: its cost in steps, its steps and its updates."""
    return [(_cost(one, job.trial.steps or 0), one.steps, one.updates) for one in job.results()]


def _cost(result: Result, limit: int) -> float:
    """A run that is cut off counts up to double. Each trapped person counts as the worst such run.

    Otherwise it would pay to send people behind a door that closes, since the run then ends early.
    """
    factor = 1 if result.finished else 2 - result.evacuated / max(result.people, 1) / 2
    return result.steps * factor + result.trapped * 2 * limit


class _SignSearch:
    def __init__(self, trial: Trial, executor: Executor | None) -> None:
        scenario = trial.scenario
        self._trial, self._executor, self._next_seed = trial, executor, FIRST_SEED
        self._letters, self._dice = Plan(scenario).signed_exits, np.random.RandomState(0)
        x, y = Plan(scenario).sign_cells.T
        self._ways = np.array([distance_to_exits(scenario, e)[y, x] for e in self._letters]).T
        self._blank = np.zeros(len(x), int)
        self._advance: Callable[[int], object] = lambda _: None

    def best(self, progress: Progress) -> str:
        if len(self._letters) == 1:
            return self._spec(self._blank)
        _, steps, updates = self._measure([self._blank], _FEWEST_SEEDS)[0].T
        self._trial = replace(self._trial, steps=int(_PATIENCE * steps.max()) + 1)
        runs = _CANDIDATES * (_ROUNDS_OF_HANDICAPS + _ROUNDS_OF_SIGNS)
        seeds = int(np.clip(_UPDATES / runs / max(updates.mean(), 1), _FEWEST_SEEDS, _MOST_SEEDS))
        total = seeds * (runs + _FINAL_LENGTH * (3 + _KEPT))
        with progress("Runs to plan the signs", total) as self._advance:
            return self._search(seeds)

    def _search(self, seeds: int) -> str:
        handicapped = plans = self._by_handicaps(seeds)
        for _ in range(_ROUNDS_OF_SIGNS):
            plans += [self._altered(plans[k % _KEPT]) for k in range(_CANDIDATES - _KEPT)]
            plans = [plans[k] for k in self._ranked(plans, seeds)[:_KEPT]]
        final = [self._blank, *handicapped[:2], *plans]
        return self._spec(final[self._ranked(final, _FINAL_LENGTH * seeds)[0]])

    def _by_handicaps(self, seeds: int) -> list[Array]:
        spread = self._ways[np.isfinite(self._ways)].std() + 1
        kept = np.zeros((1, len(self._letters)))
        for _ in range(_ROUNDS_OF_HANDICAPS):
            parents = kept[np.arange(_CANDIDATES - len(kept)) % len(kept)]
            tried = np.concatenate([kept, parents + spread * self._dice.randn(*parents.shape)])
            kept = tried[self._ranked([*map(self._nearest, tried)], seeds)[:_KEPT]]
            spread *= 0.7
        return [*map(self._nearest, kept)]

    def _nearest(self, handicaps: Floats) -> Array:
        ways = self._ways + handicaps
        return (ways.argmin(axis=1) + 1) * np.isfinite(ways).any(axis=1)

    def _altered(self, plan: Array) -> Array:
        """With two or three signs blank, or showing what a sign of like distances shows."""
        plan, ways = plan.copy(), np.nan_to_num(self._ways, posinf=1e6)
        for sign in self._dice.randint(len(plan), size=self._dice.randint(2, 4)):
            others = np.flatnonzero(plan != plan[sign])
            near = others[np.abs(ways[others] - ways[sign]).sum(axis=1).argsort(kind="stable")[:3]]
            plan[sign] = self._dice.choice([0, *plan[near]])
        return plan

    def _ranked(self, plans: Sequence[Array], seeds: int) -> list[int]:
        return self._measure(plans, seeds)[:, :, 0].mean(axis=1).argsort(kind="stable").tolist()

    def _measure(self, plans: Sequence[Array], count: int) -> Floats:
        """All on the same new seeds. Plans that are alike run once."""
        seeds = range(self._next_seed, self._next_seed + count)
        self._next_seed = seeds.stop
        specs = [self._spec(plan) for plan in plans]
        distinct = list(dict.fromkeys(specs))
        orders = [Order(replace(self._trial, guide=spec), seeds, costs) for spec in distinct]
        made = run_all(orders, self._executor, lambda job: self._advance(len(job.seeds)))
        self._advance(count * (len(specs) - len(distinct)))
        found = dict(zip(distinct, made, strict=True))
        return np.array([found[spec] for spec in specs])

    def _spec(self, plan: Array) -> str:
        return f"signs:{''.join((BLANK + self._letters)[action] for action in plan)}"
