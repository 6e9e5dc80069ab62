"""Policies side by side: the same starts, the same luck, and the lower bound beside them."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

from pedgym.envs.arrays import ArrayEnv
from pedgym.envs.learners import LearnersSource, resolve_learners
from pedgym.errors import PedgymError, PolicyError
from pedgym.policies.crowd import Followers, simulate
from pedgym.policies.trained import pick_learned
from pedgym.policies.tuned import FIRST_SEED, ROUNDS, Tuning, tune
from pedgym.runs.pool import spread
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.scenario.families import members_of
from pedgym.scenario.plan import is_evacuation
from pedgym.study.compare import summaries as statistics
from pedgym.study.compare.jobs import Job, Row
from pedgym.worlds import Worlds, whole_number

FORMAT_VERSION = 1
DEFAULT_POLICIES = ("rule", "tuned", "learned")

# A corridor's run averages over many steps, so fewer say as much.
_DEFAULT_RUNS = {True: 100, False: 20}
_UPDATES_IN_A_JOB = 1_000_000
_MOST_SEEDS_IN_A_JOB = 50

# Given a label and a total, it yields a function that hears how much more is done.
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], object]]]


def compare(
    scenarios: ScenarioSource | Sequence[ScenarioSource] = "room",
    policies: Sequence[str | os.PathLike[str]] | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    learners: LearnersSource = "all",
    steps: int | None = None,
    warmup: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run each policy on the seeds from `seed` on, and return what `pedgym compare --json` prints.

    `learners` says who follows the policies: "all", a share, a number or "group:0". The result
    does not depend on the `executor`. See docs/comparing.md.
    """
    progress = progress or (lambda *_: nullcontext(lambda _: None))
    followers, specs = Followers(learners), _specs(policies)
    cases = [
        _Case.of(scenario, name, followers, runs, seed, warmup)
        for name, scenario in _named(scenarios, steps)
    ]
    for case in cases:  # all mistakes come to light before the long work
        case.admit(specs, are_defaults=policies is None)
    if "tuned" in specs:
        with progress("Tuning", len(cases) * (ROUNDS + 1)) as advance:
            for case in cases:
                case.tune(partial(_in_order, executor=executor), advance)
    jobs = [(case, name, job) for case in cases for name, job in case.jobs()]
    with progress("Runs", sum(len(job.seeds) for _, _, job in jobs if job.spec)) as advance:
        for index, rows in spread(Job.run, (job for _, _, job in jobs), executor):
            case, name, job = jobs[index]
            case.rows.setdefault(name, []).extend(rows)
            advance(len(rows) if job.spec else 0)
    reports = [case.report() for case in cases]
    return {
        "version": FORMAT_VERSION,
        "seed": int(seed),
        "learners": learners if isinstance(learners, str | int) else float(learners),
        "scenarios": reports,
        "overall": statistics.overall(reports) if len(reports) > 1 else [],
    }


@dataclass
class _Case:
    """One scenario's part in a comparison."""

    scenario: Scenario
    name: str
    followers: Followers
    seeds: range
    warmup: int
    is_timed: bool
    max_steps: int
    people: int
    specs: dict[str, str] = field(default_factory=dict)  # what each policy stands for here
    skipped: dict[str, str] = field(default_factory=dict)  # with the reason
    tuning: Tuning | None = None
    rows: dict[str | None, list[Row]] = field(default_factory=dict)  # None: the bound's

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        name: str,
        followers: Followers,
        runs: int | None,
        seed: int,
        warmup: int,
    ) -> "_Case":
        is_timed, worlds = is_evacuation(scenario), Worlds(scenario, 0, keep_trace=False)
        resolve_learners(followers.learners, followers.group, scenario, worlds.layout)
        count = _DEFAULT_RUNS[is_timed] if runs is None else whole_number(runs, "runs", 1)
        if whole_number(seed, "seed") + count > FIRST_SEED:
            raise PedgymError(f"the seeds from {FIRST_SEED} on are for tuning. Use a lower one.")
        warmup = whole_number(warmup, "warmup") * (not is_timed)
        if warmup >= worlds.max_steps:
            raise PedgymError(
                f"a warm-up of {warmup:,} leaves none of the {worlds.max_steps:,} steps of {name}. "
                "Shorten it, or allow more steps."
            )
        people, seeds = int(worlds.layout.groups["count"].sum()), range(seed, seed + count)
        return cls(scenario, name, followers, seeds, warmup, is_timed, worlds.max_steps, people)

    def admit(self, specs: Sequence[str], are_defaults: bool) -> None:
        for spec in specs:
            try:
                self.specs[spec] = self._settled(spec)
                if spec != "tuned":
                    simulate(self.scenario, spec, self.seeds[0], followers=self.followers).step()
            except PolicyError as error:
                if not are_defaults:
                    raise
                self.specs.pop(spec, None)
                self.skipped[spec] = str(error)

    def _settled(self, spec: str) -> str:
        if spec == "learned":
            env = ArrayEnv(self.scenario, learners=self.followers.learners)
            return f"learned:{pick_learned(env)}"
        return self.scenario.rule.name if spec == "rule" else spec

    def tune(self, mapper: Any, advance: Callable[[int], object]) -> None:
        self.tuning = tune(
            self.scenario, self.followers, warmup=self.warmup, mapper=mapper, on_round=advance
        )
        self.specs["tuned"] = self.tuning.spec

    def jobs(self) -> Iterator[tuple[str | None, Job]]:
        steps = self.people if self.is_timed else self.max_steps  # roughly
        size = min(_UPDATES_IN_A_JOB // (steps * (self.people or 100)) + 1, _MOST_SEEDS_IN_A_JOB)
        for name in [*self.specs, *[None] * self.is_timed]:
            spec = None if name is None else self.specs[name]
            for first in range(0, len(self.seeds), size):
                seeds = self.seeds[first : first + size]
                yield name, Job(self.scenario, spec, seeds, self.followers, self.warmup)

    def report(self) -> dict[str, Any]:
        rows = {name: sorted(rows, key=lambda row: row["seed"]) for name, rows in self.rows.items()}
        bounds = [row["bound"] for row in rows.get(None, [])]
        measures = ["steps" if self.is_timed else "speed"]
        measures += [] if self.followers.is_everyone else [f"own_{measures[0]}"]
        step_seconds, policies = self.scenario.step_seconds, []
        for name, spec in self.specs.items():
            for row, bound in zip(rows[name], bounds, strict=False):
                row["bound"] = bound
            tuning = asdict(self.tuning) if self.tuning and name == "tuned" else None
            summary = statistics.summary(rows[name], step_seconds)
            policies.append(
                {"name": name, "spec": spec, "tuning": tuning, **summary, "runs": rows[name]}
            )
        return {
            "name": self.name,
            "task": "evacuation" if self.is_timed else "corridor",
            "rule": self.scenario.rule.name,
            "people": self.people,
            "runs": len(self.seeds),
            "max_steps": self.max_steps,
            "warmup": self.warmup,
            "step_seconds": step_seconds,
            "measures": measures,
            "bound": statistics.bound_summary(bounds, step_seconds),
            "policies": policies,
            "differences": statistics.differences(policies, measures),
            "skipped": [{"name": name, "reason": why} for name, why in self.skipped.items()],
        }


def expanded(sources: Iterable[Any]) -> Iterator[Any]:
    """The scenarios' sources, with the name of the test set replaced by those of its maps."""
    for source in sources:
        yield from members_of(source) or [source]


def _specs(policies: Sequence[str | os.PathLike[str]] | None) -> list[str]:
    if policies is None:
        return list(DEFAULT_POLICIES)
    given = [policies] if isinstance(policies, str | os.PathLike) else list(policies)
    if not given or not all(isinstance(spec, str | os.PathLike) for spec in given):
        raise PolicyError(f'give the policies as specs, such as ["rule", "tuned"], not {given!r}.')
    specs = [os.fspath(spec) for spec in given]
    spec, count = Counter(specs).most_common(1)[0]
    if count > 1:
        raise PolicyError(f'the policy "{spec}" is there {count} times. Name each once.')
    return specs


def _named(sources: Any, steps: int | None) -> Iterator[tuple[str, Scenario]]:
    if isinstance(sources, str | os.PathLike | Mapping | Scenario):
        sources = [sources]
    if not isinstance(sources, Iterable) or not (sources := list(sources)):
        raise PedgymError('there is no scenario to compare on. Give one, such as "room".')
    changes = {} if steps is None else {"max_steps": whole_number(steps, "steps", 1)}
    seen: Counter[str] = Counter()
    for source in expanded(sources):
        scenario = load_scenario(source, changes)
        name = scenario.name or "scenario"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})", scenario


def _in_order(work: Any, jobs: Iterable[Any], executor: Executor | None) -> list[Any]:
    done = dict(spread(work, jobs, executor))
    return [done[index] for index in range(len(done))]
