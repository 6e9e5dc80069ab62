"""`pedgym train`."""

import math
import shlex
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pedgym.cli.common import (
    JsonOption,
    SetOption,
    at_most,
    notes,
    out,
    print_json,
    progress,
    seed_option,
)
from pedgym.cli.train_guide import train_guide
from pedgym.errors import PedgymError, suggest
from pedgym.files import check_writable

if TYPE_CHECKING:
    from pedgym.study.train.training import Checkpoint, Training

USUAL_REWARD = "conflict=0.5"
_TASKS = "walk", "guide"


def train(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A bundled name, the path of a file, or `generated` for a new map every episode.",
        ),
    ],
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="Where the policy goes, such as `mine.npz`.")
    ],
    task: Annotated[
        str, typer.Option(metavar="WHAT", help="`walk` trains the walkers, and `guide` a guide.")
    ] = "walk",
    runs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Train a guide on N runs. Default: enough."),
    ] = None,
    seed: Annotated[int, seed_option("Decides the whole training.")] = 0,
    steps: Annotated[
        int | None,
        typer.Option(
            min=1,
            callback=at_most(10**15),
            metavar="N",
            help="Train on N steps, summed over the learners. Default: enough for the task.",
        ),
    ] = None,
    minutes: Annotated[
        float | None,
        typer.Option(metavar="M", help="Train for M minutes. Only `--steps` repeats exactly."),
    ] = None,
    reward: Annotated[
        str,
        typer.Option(
            metavar="SPEC",
            help="`selfish`, `polite`, `team`, or weights such as `conflict=0.3,team=0.5`.",
        ),
    ] = USUAL_REWARD,
    learners: Annotated[
        str,
        typer.Option(
            metavar="WHO",
            help="`all`, a share such as `0.25`, a number, or `group:0`. The rest follow the rule.",
        ),
    ] = "all",
    changes: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Train one policy for the whole crowd, or a guide for the signs, and keep the best.

    Ctrl-C stops early and keeps the best so far. The learning curve goes beside the policy.
    """
    from pedgym.scenario.changes import parse_change, parse_value

    curve = _check_output(output, source)
    if minutes is not None and not 0 < minutes < math.inf:
        raise PedgymError(f"--minutes must be a number above 0, not {minutes:g}.")
    if task not in _TASKS:
        raise PedgymError(f'there is no task "{task}". {suggest(task, _TASKS)}')
    if task == "guide":
        return train_guide(context, curve)
    if runs:
        raise PedgymError("--runs is for --task guide. Walkers are trained for some --steps.")
    options = {"changes": dict(map(parse_change, changes or [])), "reward": _reward(reward)}
    flags = [("--set", change) for change in changes or []]
    flags += [("--learners", learners)] * (learners != "all")
    flags += [("--reward", reward), ("--seed", str(seed))]
    flags += [("--minutes", f"{minutes:g}")] if minutes else []
    words = ["pedgym", "train", source, "--output", output.name, *sum(flags, ())]

    from pedgym.study.train.training import Course, Training

    course = Course(
        source,
        learners=parse_value(learners),
        seed=seed,
        steps=steps,
        minutes=minutes,
        command=shlex.join(words),
        **options,
    )
    training = Training(course)
    history, was_stopped = _train_and_keep(training, output)
    if history:
        _report(training, history, output, curve, as_json)
    else:
        notes.print("Stopped before the first validation. Nothing was written.")
    if was_stopped:
        raise typer.Exit(130)


def _check_output(output: Path, source: str) -> Path:
    """Returns the path of the learning curve."""
    check_writable(output)
    if output.exists() and not output.is_file():
        raise PedgymError(f"{output} is not an ordinary file. Give the name of one.")
    if output.exists() and output.resolve() == Path(source).resolve():
        raise PedgymError(f"{output} is the scenario. Give the policy another name.")
    check_writable(curve := output.with_name(f"{output.stem}-curve.png"))
    return curve


def _reward(text: str) -> Any:
    from pedgym.scenario.changes import parse_value

    if "=" not in text:
        return text
    pairs = (pair.partition("=") for pair in text.split(","))
    return {name.strip(): parse_value(weight) for name, _, weight in pairs}


def _train_and_keep(training: "Training", output: Path) -> "tuple[list[Checkpoint], bool]":
    """Returns the checkpoints, and whether Ctrl-C ended it. The best is on disk at all times."""
    from pedgym.policies.trained_file import write_trained

    history: list[Checkpoint] = []
    notes.print(f"On the validation runs of {training.name}, the rule: {training.validation.rule}")
    try:
        with progress("Training", 100) as advance:
            for checkpoint in training.run(advance if notes.is_terminal else None):
                if checkpoint.is_best:
                    write_trained(output, checkpoint.trained)
                history.append(checkpoint)
                mark = ", the best so far" if checkpoint.is_best else ""
                notes.print(f"After {training.steps:>10,} learner-steps: {checkpoint.score}{mark}")
    except KeyboardInterrupt:
        return history, True
    return history, False


def _report(
    training: "Training", history: "list[Checkpoint]", output: Path, curve: Path, as_json: bool
) -> None:
    from pedgym.plots.learning_curve import draw_learning_curve

    best, rule = [one for one in history if one.is_best][-1], training.validation.rule
    draw_learning_curve(curve, training.name, history, rule)
    if as_json:
        print_json(
            {
                "policy": str(output),
                "curve": str(curve),
                "command": best.trained.header.command,
                "measure": "steps" if rule.is_time else "speed",
                "rule": rule.value,
                "best": _row(best),
                "validations": [_row(one) for one in history],
                "cpu_seconds": time.process_time(),
            }
        )
        return
    out.print(f"Best on the validation runs: {best.score}. The rule: {rule}.", soft_wrap=True)
    notes.print(f"Wrote {output.resolve()} and {curve.name} ({time.process_time():,.0f} s of CPU).")


def _row(checkpoint: "Checkpoint") -> dict[str, Any]:
    score, steps = checkpoint.score, checkpoint.trained.header.steps
    return {"learner_steps": steps, "value": score.value, "finished": score.finished}
