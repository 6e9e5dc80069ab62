"""Varying a scenario's fields over a grid, with replications."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pedgym.arguments import whole_number
from pedgym.errors import PedgymError
from pedgym.files import check_writable
from pedgym.measures import fundamental_diagram
from pedgym.policies.specs import PolicySource, Spec, as_spec
from pedgym.runs.loading import under
from pedgym.runs.many import Order, Progress, stream
from pedgym.runs.trials import Row, Trial, check_warmup
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.scenario.plan import is_evacuation
from pedgym.sim.simulation import Result
from pedgym.study.sweep.identity import completed, digest_of_runs, may_change
from pedgym.study.sweep.results import Point, Sweep
from pedgym.study.sweep.run_store import RunStore, open_run_store
from pedgym.study.sweep.values import MOST_POINTS, show

MOST_RUNS = 2_000_000
# Short runs share a job, to spread the cost of setting up. A job is stored only when it ends, so
# it may hold no more than about a second's work.
_UPDATES_PER_JOB = 20_000_000
_COST_OF_A_POLICY = 10  # in updates under the rule
_TIED = (
    "Under calibrated, tuned, learned or a guide, that includes all runs that another version of "
    "pedgym made. "
)


class _TrafficTrial(Trial):
    """A trial whose rows also hold a point of the fundamental diagram."""

    def row(self, result: Result) -> Row:
        row = {**super().row(result), "density": None, "flow": None}
        if result.steps > self.warmup:
            point = fundamental_diagram([result], scenario=self.scenario, warmup=self.warmup)
            row.update(density=float(point.density[0]), flow=float(point.flow[0]))
        return row


@dataclass(frozen=True)
class _Setting:
    """A point of the grid, ready to run."""

    values: dict[str, Any]
    trial: Trial
    digest: str  # of everything but the seed that decides a run
    runs_per_job: int
    can_finish: bool

    def key(self, seed: int) -> str:
        return f"{self.digest}:{seed}"


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    *,
    runs: int = 10,
    seed: int = 0,
    steps: int | None = None,
    warmup: int = 0,
    changes: Mapping[str, Any] | None = None,
    policy: PolicySource | None = None,
    guide: PolicySource | None = None,
    interval: float | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    executor: Executor | None = None,
    on_progress: Callable[[int, int], object] | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run a scenario with every combination of some values of its fields.

    Args:
        scenario: A bundled name, a path, a dict or a `Scenario`.
        vary: The values to try by path, such as `{"friction": [0, 0.3], "rule.k_s": [1, 10]}`.
        runs: How many runs each combination gets.
        seed: Each uses the seeds from this one on.
        steps: The step at which a run is cut off. Default: the scenario's limit.
        warmup: How many steps at the start are left out of speed, density and flow.
        changes: Fields to set for all runs, as for `load_scenario`.
        policy: What everyone follows, as for `load_policy`. Default: the rule.
        guide: What sets the signs, as for `load_guide`.
        interval: The seconds between its decisions. Default: what it states, or else 2.
        output: With "F.csv" it writes that file and the plot F.png, and keeps each finished run in
            F.csv.runs, from which a later call resumes.
        overwrite: Allow it to replace the results of another sweep.
        executor: Any `concurrent.futures.Executor` to make the runs on. It changes no result.
        on_progress: Called with how many runs are done, and of how many; first before any is made.
        progress: As for `compare`. It shows the search for the guide `planned`.

    Returns a `Sweep`, which does not depend on interruptions.
    """
    seed, runs = whole_number(seed, "seed"), whole_number(runs, "runs", least=1)
    seeds, fixed = range(seed, seed + runs), dict(changes or {})
    if steps is not None:
        fixed["max_steps"] = whole_number(steps, "steps", least=1)
    table, plot, store = (None, None, None) if output is None else output_paths(output)
    base, warmup = load_scenario(scenario, check=False), whole_number(warmup, "warmup")
    spec = None if policy is None else as_spec(policy)
    signs = None if guide is None else as_spec(guide)
    settings = [
        _prepare(base, values, fixed, warmup, spec, signs, interval, executor, progress)
        for values in _combinations(vary, fixed, runs)
    ]
    if table and plot and store and not (overwrite or store.exists()):
        _refuse_to_replace(path for path in (table, plot) if path.exists())
    with open_run_store(store) as run_store:
        rows = run_store.rows()
        if table and plot:
            wanted = {setting.key(seed) for setting in settings for seed in seeds}
            is_tied = any(may_change(s.trial.scenario, spec, signs) for s in settings)
            _check_other_results(run_store, rows.keys() - wanted, table, plot, overwrite, is_tied)
        _run_missing(settings, seeds, rows, run_store, executor, on_progress)
        points = [
            Point(
                setting.values,
                [completed(rows[setting.key(seed)], setting.trial.scenario) for seed in seeds],
                setting.can_finish,
                setting.trial.scenario,
            )
            for setting in settings
        ]
        who = ", ".join([str(spec)] * bool(spec) + [f"guide {signs}"] * bool(signs))
        found = Sweep((base.name or "scenario") + f" ({who})" * bool(who), points)
        if table and plot:
            _write(found, run_store, table, plot)
    return found


def output_paths(output: str | os.PathLike[str]) -> tuple[Path, Path, Path]:
    """The table, the plot and the stored runs."""
    table = Path(output)
    check_writable(table)
    if table.suffix.lower() != ".csv":
        raise PedgymError(f"{table}: a sweep writes CSV. End the name in .csv.")
    plot = table.with_suffix(".png")
    check_writable(plot)
    return table, plot, table.with_name(f"{table.name}.runs")


def _combinations(
    vary: Mapping[str, Iterable[Any]], fixed: Mapping[str, Any], runs: int
) -> Iterator[dict[str, Any]]:
    if not vary:
        raise PedgymError("nothing is varied. Name a field and its values, such as friction=0,0.5.")
    grid = {path: _listed(path, values) for path, values in vary.items()}
    if both := [path for path in grid if path in fixed]:
        raise PedgymError(f"{both[0]} is both set and varied. Do one or the other.")
    count = math.prod(map(len, grid.values()))
    if count > MOST_POINTS or count * runs > MOST_RUNS:
        raise PedgymError(
            f"that is {count:,} points and {count * runs:,} runs. "
            f"Keep within {MOST_POINTS:,} points and {MOST_RUNS:,} runs, or split the sweep."
        )
    return (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))


def _listed(path: str, values: Iterable[Any]) -> list[Any]:
    is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    listed = list(values) if is_list else []
    if not listed:
        raise PedgymError(f"{path} has no values to try. Give a list, such as [1, 3, 10].")
    if len(set(map(repr, listed))) < len(listed):
        raise PedgymError(f"{path} has a value twice. Give each once, and raise the runs instead.")
    return [v.tolist() if isinstance(v, np.generic | np.ndarray) else v for v in listed]


def _prepare(
    base: Scenario,
    values: dict[str, Any],
    fixed: dict[str, Any],
    warmup: int,
    policy: Spec | None,
    guide: Spec | None,
    interval: float | None,
    executor: Executor | None,
    progress: Progress | None,
) -> _Setting:
    """Raises whatever would stop this point from running."""
    try:
        scenario = load_scenario(base, {**fixed, **values})
        plain = _TrafficTrial(scenario, warmup=warmup, interval=interval)
        trial = under(plain, policy, guide, executor, progress)
        sim = trial.simulation(0)
        check_warmup(warmup, sim.max_steps, scenario.name)
    except PedgymError as error:
        where = ", ".join(f"{path}={show(value)[:60]}" for path, value in values.items())
        raise type(error)(f"at {where}: {error}") from None
    digest = digest_of_runs(scenario, warmup, policy, guide, interval)
    has_inflow = any(group.has_newcomers for group in scenario.groups)
    crowd = scenario.width * scenario.height if has_inflow else len(sim.ids)
    cost = (crowd + 10) * sim.max_steps * (1 if trial.is_native else _COST_OF_A_POLICY)
    per_job = _UPDATES_PER_JOB // cost + 1
    return _Setting(values, trial, digest, per_job, is_evacuation(scenario))


def _check_other_results(
    run_store: RunStore, others: set[str], table: Path, plot: Path, overwrite: bool, is_tied: bool
) -> None:
    """Make sure that the files hold nothing but runs of this sweep.

    `is_tied` says that its runs count only for the release that made them.
    """
    foreign = [path for path in (table, plot) if path.exists() and not run_store.has_written(path)]
    if not overwrite:
        if others:
            raise PedgymError(
                f"{table} belongs to a different sweep: {len(others):,} of its stored runs are "
                f"not in this one. {_TIED * is_tied}"
                "Choose another output, or add --overwrite to discard them."
            )
        _refuse_to_replace(foreign)
    run_store.drop(others)
    for path in foreign:
        run_store.remember(path)


def _refuse_to_replace(paths: Iterable[Path]) -> None:
    for path in paths:
        raise PedgymError(
            f"{path} exists, and is not as this sweep wrote it. Move it away, choose another "
            "output, or add --overwrite to replace it."
        )


def _run_missing(
    settings: list[_Setting],
    seeds: range,
    rows: dict[str, Row],
    run_store: RunStore,
    executor: Executor | None,
    on_progress: Callable[[int, int], object] | None,
) -> None:
    orders = [
        Order(s.trial, [n for n in seeds if s.key(n) not in rows], most_in_a_job=s.runs_per_job)
        for s in settings
    ]
    total, report = len(settings) * len(seeds), on_progress or (lambda *_: None)
    report(done := total - sum(len(order.seeds) for order in orders), total)
    for job, made in stream(orders, executor):
        new = dict(zip(map(settings[job.order].key, job.seeds), made, strict=True))
        run_store.add(new)
        rows.update(new)
        report(done := done + len(made), total)


def _write(found: Sweep, run_store: RunStore, table: Path, plot: Path) -> None:
    from pedgym.draw.figures import write_chart

    with run_store.writing(table) as scratch:
        scratch.write_bytes(found.to_csv().encode())
    with run_store.writing(plot) as scratch:
        write_chart(found.chart(), scratch)
