"""`tuned`: the scenario's rule, with its choice parameters searched for that scenario.

The search is an evolution strategy. Within a round all candidates run on the same seeds, and each
round has new ones, so that a lucky candidate does not last. The rule as the scenario has it takes
part in the final, and only a better one replaces it.
"""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.state import MAX_RADIUS, Floats
from pedgym.errors import PolicyError
from pedgym.policies.specs import rule_of
from pedgym.runs.followers import EVERYONE, Followers
from pedgym.runs.many import Job, Order, run_all
from pedgym.runs.scores import followers_inside, own_steps, speed
from pedgym.runs.search_space import Space
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario
from pedgym.scenario.plan import is_evacuation
from pedgym.stepping.fitting import Target
from pedgym.stepping.learners import ANY_GROUP, UNLIMITED

FIRST_SEED = 2**64 - 2**20  # the seeds from here up are the search's. `compare` refuses them.

ROUNDS = 7  # and a final
_PARENTS, _FINALISTS = 4, 6
_UPDATES = 30_000_000  # what a search may cost, unless even the fewest seeds cost more
_FEWEST_SEEDS, _MOST_SEEDS = 2, 24  # of a round
_FINAL_LENGTH = 6  # the final has this many times the seeds
_MOST_REMEMBERED = 256


class Fitness(NamedTuple):
    """Lower is better. Getting everyone out comes before any gain in time."""

    stranded: int
    cost: float  # mean steps, or minus the mean speed


@dataclass(frozen=True)
class Tuning:
    """What a search found."""

    spec: str  # such as "kirchner:k_s=4.2"
    goal: str  # "steps", "own_steps", "speed" or "own_speed"
    value: float | None  # its mean on the final's seeds. None if it did not always finish
    untuned_value: float | None
    candidates: int
    final_seeds: int


@dataclass(frozen=True)
class _Objective:
    scenario: Scenario
    followers: Followers
    warmup: int
    is_timed: bool

    @property
    def goal(self) -> str:
        return "own_" * (not self.followers.is_everyone) + ("steps" if self.is_timed else "speed")

    def order(self, spec: str, seeds: range) -> Order:
        trial = Trial(self.scenario, None, self.warmup, spec, self.followers, waits_for_all=False)
        return Order(trial, seeds, self._fitnesses)

    def _fitnesses(self, job: Job) -> list[Fitness]:
        runs = job.runs()
        if not self.is_timed:
            return [Fitness(0, -speed(run.followers_log[self.warmup :])) for run in runs]
        time = (lambda run: run.result.steps) if self.followers.is_everyone else own_steps
        return [Fitness(followers_inside(run), time(run)) for run in runs]

    def value(self, score: Fitness) -> float | None:
        return None if score.stranded else score.cost if self.is_timed else -score.cost


_found: dict[Any, Tuning] = {}
_searching = threading.RLock()  # the threads of one study wait for the first one's search


def tune(
    scenario: Scenario,
    followers: Followers = EVERYONE,
    *,
    warmup: int = 0,
    sight: int = MAX_RADIUS,
    executor: Executor | None = None,
    on_round: Callable[[int], object] | None = None,
) -> Tuning:
    """Search once, and remember the result. It does not depend on the `executor`.

    If only some follow the policy, it is tuned for their own time or speed among the others.
    """
    is_timed = is_evacuation(scenario)
    objective = _Objective(scenario, followers, 0 if is_timed else warmup, is_timed)
    key = scenario, repr(followers), objective.warmup, sight
    with _searching:
        if key not in _found:
            if len(_found) >= _MOST_REMEMBERED:
                del _found[next(iter(_found))]
            search = _Search(objective, sight, executor)
            _found[key] = search.run(on_round or (lambda _: None))
        return _found[key]


def tuned_spec(target: Target) -> str:
    """The rule tuned for an environment's learners, and for what they can see."""
    learners = target.learners
    group = None if learners.group == ANY_GROUP else learners.group
    if learners.can_arrive:
        count = learners.share if learners.total == UNLIMITED else learners.total
    else:
        count = 1.0 if learners.initial == learners.candidates else learners.initial
    followers = Followers(count, group)
    followers = EVERYONE if followers.is_everyone else followers
    tuning = tune(target.scenario, followers)
    if _sight(tuning.spec, target.scenario) > target.format.radius:
        tuning = tune(target.scenario, followers, sight=target.format.radius)
    return tuning.spec


def _sight(spec: str, scenario: Scenario) -> int:
    rule = rule_of(spec, scenario)
    assert rule is not None
    return rule.sight()


class _Search:
    def __init__(self, objective: _Objective, sight: int, executor: Executor | None) -> None:
        self._objective, self._sight, self._executor = objective, sight, executor
        self._space = Space(objective.scenario.rule)
        self._untuned = self._space.spec(self._space.start)
        self._points = {self._untuned: self._space.start}  # all candidates so far, by spec
        # NumPy promises that this generator's stream never changes.
        self._random = np.random.RandomState(0)
        self._next_seed = FIRST_SEED
        self._population = 14 + 2 * len(self._space.axes)

    def run(self, on_round: Callable[[int], object]) -> Tuning:
        hasty, count = self._plan()
        ranked = [self._untuned]
        for number in range(ROUNDS):
            newcomers = self._children(ranked, number) if number else self._first_candidates()
            ranked = self._round(hasty, ranked[:_PARENTS], newcomers, count)
            on_round(1)
        seeds = self._seeds(_FINAL_LENGTH * count)
        scores = self._scores(self._objective, [self._untuned, *ranked[:_FINALISTS]], seeds)
        best = min(scores, key=scores.__getitem__)  # a tie goes to the first
        on_round(1)
        value, untuned = (self._objective.value(scores[spec]) for spec in (best, self._untuned))
        return Tuning(best, self._objective.goal, value, untuned, len(self._points), len(seeds))

    def _plan(self) -> tuple[_Objective, int]:
        """An objective that soon gives up on hopeless runs, and the seeds for a round."""
        objective = self._objective
        runs = [run.result for run in Trial(objective.scenario).runs(self._seeds(4))]
        updates = sum(run.updates for run in runs) / len(runs)
        affordable = int(_UPDATES / (ROUNDS * self._population * max(updates, 1)))
        if all(run.finished for run in runs):
            patience = 3 * max(run.steps for run in runs) // 2 + 20
            limit = {"max_steps": min(patience, objective.scenario.max_steps or patience)}
            objective = replace(objective, scenario=objective.scenario.model_copy(update=limit))
        return objective, min(max(affordable, _FEWEST_SEEDS), _MOST_SEEDS)

    def _round(
        self, objective: _Objective, best: list[str], newcomers: list[str], count: int
    ) -> list[str]:
        """The best third of the newcomers in a short heat meet the best so far."""
        heat = self._scores(objective, newcomers, self._seeds(max(count // 4, 1)))
        through = sorted(heat, key=heat.__getitem__)[: self._population // 3]
        scores = self._scores(objective, best + through, self._seeds(count))
        return sorted(scores, key=scores.__getitem__)

    def _scores(
        self, objective: _Objective, specs: Sequence[str], seeds: range
    ) -> dict[str, Fitness]:
        specs = list(dict.fromkeys(specs))
        found = run_all([objective.order(spec, seeds) for spec in specs], self._executor)
        return {
            spec: Fitness(sum(f.stranded for f in runs), sum(f.cost for f in runs) / len(runs))
            for spec, runs in zip(specs, found, strict=True)
        }

    def _seeds(self, count: int) -> range:
        self._next_seed += count
        return range(self._next_seed - count, self._next_seed)

    def _first_candidates(self) -> list[str]:
        """Each parameter alone across its range, and points all over the cube."""
        start, points = self._space.start, []
        for index in range(len(start)):
            for place in np.linspace(0, 1, 5):
                points.append(np.where(np.arange(len(start)) == index, place, start))
        anywhere = (
            self._random.uniform(-0.15, 1.15, len(start)) for _ in range(50 * self._population)
        )
        return self._admit(points, len(points)) + self._admit(anywhere, self._population)

    def _children(self, ranked: list[str], number: int) -> list[str]:
        parents = [self._points[spec] for spec in ranked[:_PARENTS]]
        spread = 0.3 * 0.75 ** (number - 1)
        return self._admit((self._child(parents, spread) for _ in range(500)), self._population)

    def _child(self, parents: list[Floats], spread: float) -> Floats:
        random, size = self._random, len(parents[0])
        first, second = sorted(random.randint(len(parents), size=2))
        point = np.where(random.random_sample(size) < 0.75, parents[first], parents[second])
        mutates = random.random_sample(size) < max(0.4, 1.5 / max(size, 1))
        return point + mutates * random.normal(0, spread * random.choice([0.3, 1, 1.5]), size)

    def _admit(self, points: Iterable[Floats], count: int) -> list[str]:
        """The specs of the first points that are new, and that the rule's model accepts."""
        specs: list[str] = []
        for point in points:
            point = point.clip(0, 1)  # the best often lies on an edge, which this makes likely
            spec = self._space.spec(point)
            if spec not in self._points and self._is_allowed(spec):
                self._points[spec] = point
                specs.append(spec)
                if len(specs) == count:
                    break
        return specs

    def _is_allowed(self, spec: str) -> bool:
        try:
            return _sight(spec, self._objective.scenario) <= self._sight
        except PolicyError:
            return False
