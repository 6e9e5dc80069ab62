"""Running a method on a task."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from pedgym.arguments import whole_number
from pedgym.errors import PedgymError
from pedgym.policies.specs import Policies, Spec, named_specs
from pedgym.policies.trained import TrainedPolicy
from pedgym.runs.loading import under
from pedgym.runs.many import Job, Order, run_all
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario, load_scenario
from pedgym.study.benchmark.report import Benchmark
from pedgym.study.benchmark.scoring import row_of
from pedgym.study.benchmark.tasks import VERSION, Method, Task, task_named


def benchmark(
    task: str,
    policies: Policies | None = None,
    *,
    name: str | None = None,
    training_steps: int | None = None,
    executor: Executor | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Benchmark:
    """Score one method on a frozen test set, beside the stored baselines.

    Args:
        task: "doors", "crossing" or "guidance".
        policies: A policy as for `load_policy`, or a list of them, which count as training seeds of
            one method. Default: none, for the baselines alone. For "guidance" they are guides.
        name: What the table calls the method.
        training_steps: The learner-steps behind each policy. Default: what its file says.
        executor: Any `concurrent.futures.Executor` to make the runs on. It changes no result.
        on_progress: Hears how many more runs have finished.

    Returns a `Benchmark`.
    """
    chosen = task_named(task)
    if policies is None and (name, training_steps) != (None, None):
        raise PedgymError("a name and training steps describe your own method. Give a policy too.")
    stored = chosen.stored()
    yardsticks = stored[chosen.reference], stored[chosen.rival]
    own = {}
    if policies is not None:
        method = measure(chosen, policies, name, training_steps, executor, on_progress)
        own = row_of(method, *yardsticks)
    baselines = [row_of(one, *yardsticks) for one in stored.values()]
    return Benchmark(
        version=VERSION,
        task=chosen.name,
        test_set=chosen.test_set,
        reference=chosen.reference,
        rival=chosen.rival,
        maps=list(chosen.maps),
        seeds=list(chosen.seeds),
        **own,
        baselines=sorted(baselines, key=lambda row: -row["score"]),
    )


def measure(
    task: Task,
    policies: Policies,
    name: str | None = None,
    training_steps: int | None = None,
    executor: Executor | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Method:
    """Make every run of a task, under each policy."""
    specs, hear = named_specs(policies), on_progress or (lambda _: None)
    scenarios = [load_scenario(one) for one in task.maps]
    if training_steps is not None:
        training_steps = whole_number(training_steps, "training_steps")
    orders = [
        Order(_trial(task, scenario, spec, executor), task.seeds, _outcomes)
        for spec in specs.values()
        for scenario in scenarios
    ]
    # This also brings a mistake to light before the long work.
    counts = [_training_steps(order.trial) for order in orders[:: len(scenarios)]]
    if training_steps is None and None not in counts:
        training_steps = max(count or 0 for count in counts)
    found = np.array(run_all(orders, executor, lambda job: hear(len(job.seeds))))
    steps, trapped, is_central = np.moveaxis(found, -1, 0).reshape(
        3, len(specs), len(scenarios), -1
    )
    first, *more = specs
    return Method(
        str(name or first + f" and {len(more)} more" * bool(more)),
        "centrally" if task.is_for_guides or is_central.any() else "locally",
        training_steps,
        steps,
        trapped.astype(int),
    )


def _trial(task: Task, scenario: Scenario, spec: Spec, executor: Executor | None) -> Trial:
    policy, guide = (None, spec) if task.is_for_guides else (spec, None)
    return under(Trial(scenario), policy, guide, executor)


def _training_steps(trial: Trial) -> int | None:
    """None for a user's own code and a trained guide, which do not tell."""
    if trial.guide is not None:
        trial.simulation(0)
        return 0 if trial.guide in ("none", "quickest") else None
    policy = trial.walkers(trial.prepared()).policy
    if isinstance(policy, TrainedPolicy):
        return policy.header.steps
    return None if policy.user else 0


def _outcomes(job: Job) -> list[tuple[float, int, bool]]:
    results = job.results()
    return [(r.steps if r.finished else np.inf, r.trapped, job.trial.is_central) for r in results]
