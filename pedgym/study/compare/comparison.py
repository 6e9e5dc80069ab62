"""Policies side by side: the same starts, the same luck, and the lower bound beside them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field, replace
from itertools import zip_longest
from typing import Any, NamedTuple

from pedgym.arguments import whole_number
from pedgym.errors import PolicyError
from pedgym.policies.specs import Policies, Spec, format_of, named_specs
from pedgym.policies.trained import pick_learned
from pedgym.runs.followers import Followers
from pedgym.runs.loading import guided
from pedgym.runs.many import Order, Progress, run_all, silent
from pedgym.runs.remarks import on_locks
from pedgym.runs.trials import Row, Trial, check_warmup
from pedgym.runs.tuned import ROUNDS, Tuning, tune
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.scenario.families import members_of
from pedgym.scenario.plan import Plan, hazards_of, is_evacuation
from pedgym.scenario.signs import with_signs
from pedgym.sim.prepared import PreparedMap
from pedgym.stepping.fitting import Target
from pedgym.stepping.learners import LearnersSource, resolve_learners
from pedgym.study.bound.matching import why_no_bound
from pedgym.study.compare import measuring, summaries
from pedgym.study.compare.report import Comparison
from pedgym.study.inputs import checked_seeds, free_name, listed_sources

FORMAT_VERSION = 1
DEFAULT_POLICIES = ("rule", "tuned", "learned", "give-way")

# A corridor's run averages over many steps, so fewer say as much.
_DEFAULT_RUNS = {True: 100, False: 20}
_UPDATES_IN_A_JOB = 5_000_000  # under a policy, so that the progress bar moves


def compare(
    scenarios: ScenarioSource | Sequence[ScenarioSource] = "room",
    policies: Policies | None = None,
    *,
    guides: Any = None,
    interval: float | None = None,
    runs: int | None = None,
    seed: int = 0,
    learners: LearnersSource = "all",
    steps: int | None = None,
    warmup: int = 0,
    bounds: bool = True,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run several policies from the same starts and with the same luck, and say which is better.

    Args:
        scenarios: One scenario or a list: bundled names, paths, dicts or `Scenario` objects.
        policies: A list, or a dict from names to policies. Each is a spec, a function or an object,
            as for `load_policy`. Default: the rule, `tuned`, and where they fit `learned` and the
            hand-written baselines.
        guides: A list or a dict of guides, as for `load_guide`. Each policy then runs under each
            guide, and the default policy is the rule alone.
        interval: The seconds between a guide's decisions. Default: what each states, or else 2.
        runs: How many seeds. Default: 100, or 20 in a corridor.
        seed: The first of them.
        learners: Who follows the policies: "all", a share, a number or "group:0".
        steps: The step at which a run is cut off. Default: the scenario's limit.
        warmup: How many steps at the start are left out of a corridor's speed.
        bounds: False skips the lower bound, which can cost several runs for each seed.
        executor: Any `concurrent.futures.Executor` to make the runs on. It changes no result.
        progress: Called with a label and a total for each phase of the work. It returns a context
            manager, which gives a function to call with each amount done.

    Returns a `Comparison`.
    """
    progress = progress or silent
    followers, usual = Followers(learners), DEFAULT_POLICIES if guides is None else ["rule"]
    specs = named_specs(usual if policies is None else policies)
    signs = {} if guides is None else named_specs(guides)
    given = _named(scenarios, steps)
    cases = [
        _Case.of(with_signs(scenario) if signs else scenario, name, followers, runs, seed, warmup)
        for name, scenario in given.items()
    ]
    # Each guide gets the signs that it expects, so these trials start from the map as it was given.
    plain = [Trial(one, interval=interval) for one in given.values()]
    if not signs:
        guided(plain[0], None)  # refuses an interval
    # All mistakes come to light before the long work.
    for case, trial in zip(cases, plain, strict=True):
        case.add_policies(specs, are_defaults=policies is None)
        for guide in signs.values():
            if guide != "planned":
                replace(trial, guide=guide).simulation(case.seeds[0]).step()
    if "tuned" in specs.values():
        with progress("Tuning", len(cases) * (ROUNDS + 1)) as advance:
            for case in cases:
                case.tune(executor, advance)
    for case, trial in zip(cases, plain, strict=True):
        case.add_entries(signs, trial, executor, progress)
    orders = [entry.order for case in cases for entry in case.entries]
    bounding = [
        Order(Trial(one.scenario), one.seeds if bounds and one.is_timed else (), measuring.bounds)
        for one in cases
    ]
    with progress("Runs", sum(len(order.seeds) for order in orders)) as advance:
        found = run_all(
            orders + bounding,
            executor,
            lambda job: advance(len(job.seeds) * (job.order < len(orders))),
        )
    rows = iter(found)
    reports = [
        case.report([next(rows) for _ in case.entries], least)
        for case, least in zip(cases, found[len(orders) :], strict=True)
    ]
    return Comparison(
        {
            "version": FORMAT_VERSION,
            "seed": int(seed),
            "learners": learners if isinstance(learners, str | int) else float(learners),
            **({} if interval is None else {"interval": float(interval)}),
            "scenarios": reports,
            "overall": summaries.overall(reports) if len(reports) > 1 else [],
        }
    )


class _Entry(NamedTuple):
    """A row of the table: a policy, under a guide if there are any."""

    name: str
    policy: str  # the name of the policy alone
    order: Order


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
    specs: dict[str, Spec] = field(default_factory=dict)  # what each name stands for here
    skipped: dict[str, str] = field(default_factory=dict)  # with the reason
    tunings: dict[str, Tuning] = field(default_factory=dict)
    entries: list[_Entry] = field(default_factory=list)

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
        is_timed, prepared = is_evacuation(scenario), PreparedMap(scenario)
        resolve_learners(followers.learners, followers.group, scenario, prepared.layout)
        seeds = checked_seeds(seed, _DEFAULT_RUNS[is_timed] if runs is None else runs)
        warmup = whole_number(warmup, "warmup") * (not is_timed)
        check_warmup(warmup, prepared.max_steps, name)
        people = sum(map(Plan(scenario).total, scenario.groups))
        return cls(scenario, name, followers, seeds, warmup, is_timed, prepared.max_steps, people)

    def add_policies(self, specs: Mapping[str, Spec], are_defaults: bool) -> None:
        for name, spec in specs.items():
            try:
                self.specs[name] = self._settled(spec)
                if spec != "tuned":
                    self.order(self.specs[name]).trial.simulation(self.seeds[0]).step()
            except PolicyError as error:
                if not are_defaults:
                    raise
                self.specs.pop(name, None)
                self.skipped[name] = str(error)

    def _settled(self, spec: Spec) -> Spec:
        if spec == "learned":
            form = format_of(spec, self.scenario)
            target = Target.of(PreparedMap(self.scenario), form, self.followers.learners)
            return f"learned:{pick_learned(target)}"
        return self.scenario.rule.name if spec == "rule" else spec

    def tune(self, executor: Executor | None, advance: Callable[[int], object]) -> None:
        found = tune(
            self.scenario, self.followers, warmup=self.warmup, executor=executor, on_round=advance
        )
        self.tunings = {name: found for name, spec in self.specs.items() if spec == "tuned"}
        self.specs |= dict.fromkeys(self.tunings, found.spec)

    def add_entries(
        self,
        guides: Mapping[str, Spec],
        plain: Trial,
        executor: Executor | None,
        progress: Progress,
    ) -> None:
        for policy, spec in self.specs.items():
            order = self.order(spec)
            self.entries += [] if guides else [_Entry(policy, policy, order)]
            for name, guide in guides.items():
                title = name if len(self.specs) == 1 else f"{policy} + {name}"
                walking = replace(order.trial, scenario=plain.scenario, interval=plain.interval)
                trial = guided(walking, guide, executor, progress)
                self.entries.append(_Entry(title, policy, replace(order, trial=trial)))

    def order(self, spec: Spec) -> Order:
        trial = Trial(self.scenario, warmup=self.warmup, policy=spec, followers=self.followers)
        steps = self.people if self.is_timed and self.people else self.max_steps  # roughly
        most = _UPDATES_IN_A_JOB // (steps * (self.people or 100)) + 1
        return Order(trial, self.seeds, measuring.scored_rows, most)

    def report(self, rows: list[list[Row]], bounds: list[int | None]) -> dict[str, Any]:
        measures = ["steps" if self.is_timed else "speed"]
        measures += [] if self.followers.is_everyone else [f"own_{measures[0]}"]
        step_seconds, policies = self.scenario.step_seconds, []
        hazards = list(hazards_of(self.scenario))
        for (name, policy, order), runs in zip(self.entries, rows, strict=True):
            for row, bound in zip_longest(runs if self.is_timed else (), bounds):
                row["bound"] = bound
            tuning = asdict(self.tunings[policy]) if policy in self.tunings else None
            summary = summaries.summary(runs, step_seconds)
            summary |= summaries.hazard_summary(runs, hazards)
            summary |= {"optimal": None} if self.is_timed and not bounds else {}
            summary["lock"] = on_locks(order.trial.scenario, runs, order.trial.guide)
            about = {"name": name, "spec": str(order.trial.policy), "tuning": tuning}
            about |= {} if order.trial.guide is None else {"guide": str(order.trial.guide)}
            policies.append({**about, **summary, "runs": runs})
        return {
            "name": self.name,
            "task": "evacuation" if self.is_timed else "corridor",
            "rule": self.scenario.rule.name,
            "friction": self.scenario.friction,
            "people": self.people,
            "runs": len(self.seeds),
            "max_steps": self.max_steps,
            "warmup": self.warmup,
            "step_seconds": step_seconds,
            "measures": measures,
            "hazards": hazards,
            "bound": summaries.bound_summary(bounds, step_seconds),
            "why_no_bound": self._why_no_bound(bounds),
            "policies": policies,
            "differences": summaries.differences(policies, measures + hazards),
            "skipped": [{"name": name, "reason": why} for name, why in self.skipped.items()],
        }

    def _why_no_bound(self, bounds: list[int | None]) -> str | None:
        if self.is_timed and not bounds:
            return summaries.NOT_ASKED_FOR
        return why_no_bound(self.scenario) if None in bounds or not bounds else None


def expanded(sources: Iterable[Any]) -> Iterator[Any]:
    """The scenarios' sources, with the name of the test set replaced by those of its maps."""
    for source in sources:
        yield from members_of(source) or [source]


def _named(sources: Any, steps: int | None) -> dict[str, Scenario]:
    changes = {} if steps is None else {"max_steps": whole_number(steps, "steps", 1)}
    named: dict[str, Scenario] = {}
    for source in expanded(listed_sources(sources)):
        scenario = load_scenario(source, changes)
        named[free_name(scenario.name or "scenario", named)] = scenario
    return named
