"""`pedgym train`."""

import math
import shlex
import time
from collections.abc import Generator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pedgym.cli import options
from pedgym.cli.common import notes, out, print_json, progress
from pedgym.cli.train_guide import train_guide
from pedgym.cli.train_output import TrainingOutput, best_of
from pedgym.errors import PedgymError, suggest

if TYPE_CHECKING:
    from pedgym.study.train.training import Checkpoint, Training

_TASKS = "walk", "guide"


def _tuning(metavar: str, text: str) -> Any:
    return typer.Option(
        metavar=metavar, help=text, rich_help_panel="Tuning (defaults suit the task)"
    )


def train(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A bundled name, the path of a file, or a family such as `generated` "
            "or `crossing` for a new map every episode.",
        ),
    ],
    output: Annotated[Path, options.file("Where the policy goes, such as `mine.npz`.")],
    task: Annotated[
        str, typer.Option(metavar="WHAT", help="`walk` trains the walkers, and `guide` a guide.")
    ] = "walk",
    teacher: Annotated[
        str | None,
        typer.Option(metavar="WHO", help="`planner`: imitate it, and learn from no reward."),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Train a guide on N runs. Default: enough."),
    ] = None,
    seed: Annotated[int, options.seed("Decides the whole training.")] = 0,
    steps: Annotated[
        int | None,
        typer.Option(
            min=1,
            callback=options.at_most(10**15),
            metavar="N",
            help="Train on N steps, summed over the learners. Default: enough for the task.",
        ),
    ] = None,
    minutes: Annotated[
        float | None,
        typer.Option(metavar="M", help="Train for M minutes. Only `--steps` repeats exactly."),
    ] = None,
    learners: options.Learners = "all",
    reward: Annotated[
        str | None,
        _tuning("SPEC", "`selfish`, `polite`, `team`, or weights such as `conflict=0.3,team=0.5`."),
    ] = None,
    neighbours: Annotated[
        float | None,
        _tuning("SHARE", "How much of a reward is the mean of all in sight. With `--reward`: 0."),
    ] = None,
    radius: Annotated[int | None, _tuning("CELLS", "How far the policy sees.")] = None,
    layers: Annotated[str | None, _tuning("N,N", "The hidden layers' sizes.")] = None,
    gamma: Annotated[float | None, _tuning("G", "The discount for each step.")] = None,
    gae_lambda: Annotated[float | None, _tuning("L", "The λ of the advantages.")] = None,
    entropy: Annotated[float | None, _tuning("E", "The first weight of exploration.")] = None,
    learning_rate: Annotated[float | None, _tuning("R", "The first learning rate.")] = None,
    episode_steps: Annotated[
        int | None, _tuning("K", "Where a training episode is cut off.")
    ] = None,
    changes: options.Set = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Keep no copy of an earlier file of that name.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Train one policy for the whole crowd, or a guide for the signs, and keep the best.

    Ctrl-C stops early and keeps the best so far. The learning curve goes beside the policy.
    """
    from pedgym.scenario.changes import parse_change, parse_value

    files = TrainingOutput(output, source, overwrite)
    if minutes is not None and not 0 < minutes < math.inf:
        raise PedgymError(f"--minutes must be a number above 0, not {minutes:g}.")
    if task not in _TASKS:
        raise PedgymError(f'there is no task "{task}". {suggest(task, _TASKS)}')
    if task == "guide":
        return train_guide(context, files)
    if runs:
        raise PedgymError("--runs is for --task guide. Walkers are trained for some --steps.")
    tuning = {
        "teacher": teacher,
        "reward": reward,
        "neighbours": neighbours,
        "radius": radius,
        "layers": layers if layers is None else tuple(map(parse_value, layers.split(","))),
        "gamma": gamma,
        "gae_lambda": gae_lambda,
        "entropy": entropy,
        "learning_rate": learning_rate,
        "episode_steps": episode_steps,
    }
    flags = [("--set", change) for change in changes or []]
    flags += [("--learners", learners)] * (learners != "all")
    flags += [("--seed", str(seed))]
    flags += [("--minutes", f"{minutes:g}")] if minutes else []
    words = ["pedgym", "train", source, "--output", output.name, *sum(flags, ())]

    from pedgym.policies.trained_file import write_trained
    from pedgym.study.train.training import Training, TrainingSpec

    spec = TrainingSpec(
        source,
        learners=parse_value(learners),
        seed=seed,
        steps=steps,
        minutes=minutes,
        command=shlex.join(words),
        changes=dict(map(parse_change, changes or [])),
        settings={name: value for name, value in tuning.items() if value is not None},
    )
    training = Training(spec)
    notes.print(f"On the validation runs of {training.name}, the rule: {training.validation.rule}")
    files.follow(_checkpoints(training), write_trained, partial(_report, training, files, as_json))


def _checkpoints(training: "Training") -> "Generator[Checkpoint, None, None]":
    with progress("Training", 100) as advance:
        yield from training.run(advance if notes.is_terminal else None)


def _report(
    training: "Training", files: TrainingOutput, as_json: bool, history: "list[Checkpoint]"
) -> None:
    best, rule = best_of(history), training.validation.rule
    measure = "Time until all are out (steps)" if rule.is_time else "Speed (cells a step)"
    axes = "Learner-steps (millions)", measure
    files.draw_curve(training.name, axes, history, {f"The rule: {rule}": rule.value})
    if not best.score.beats(rule):
        notes.print(
            "The trained policy is no better than the rule. Try more --steps, another --seed or "
            "another --reward. The rule may also be as good as any policy here."
        )
    elif not best.score.finished:
        notes.print("The trained policy finished no run either. Try more --steps.")
    if as_json:
        print_json(
            {
                "policy": str(files.path),
                "curve": str(files.curve),
                "command": best.trained.header.command,
                "measure": "steps" if rule.is_time else "speed",
                "rule": rule.value,
                "task": training.task,
                "beats_rule": best.score.beats(rule),
                "best": _row(best),
                "validations": [_row(one) for one in history],
                "cpu_seconds": time.process_time(),
            }
        )
    else:
        out.print(f"Best on the validation runs: {best.score}. The rule: {rule}.", soft_wrap=True)


def _row(checkpoint: "Checkpoint") -> dict[str, Any]:
    score, steps = checkpoint.score, checkpoint.trained.header.steps
    return {
        "learner_steps": steps,
        "value": score.value,
        "finished": score.finished,
        "stranded": score.stranded,
    }
