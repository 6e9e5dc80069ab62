"""`pedgym train --task guide`."""

import shlex
import time
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

import typer

from pedgym.cli.common import notes, out, print_json
from pedgym.cli.train_output import TrainingOutput, best_of
from pedgym.errors import PedgymError

if TYPE_CHECKING:
    from pedgym.study.train.guide import GuideCheckpoint, GuideTraining

_OPTIONS = "source", "output", "task", "seed", "runs", "minutes", "changes", "overwrite", "as_json"


def train_guide(context: typer.Context, files: TrainingOutput) -> None:
    from pedgym.policies.guides.trained import write_guide
    from pedgym.scenario.changes import parse_change
    from pedgym.study.train.guide import GuideTraining

    given = context.params
    for option in context.command.params:
        if option.name not in _OPTIONS and given.get(option.name or "") != option.default:
            raise PedgymError(f"{option.opts[0]} is for walkers. Leave it out for a guide.")
    source, output, changes = given["source"], files.path, given["changes"] or []
    flags = [
        f"--{key}={given[key]}" for key in ("seed", "runs", "minutes") if given[key] is not None
    ]
    words = ["pedgym", "train", source, "--task", "guide", "--output", output.name, *flags]
    command = shlex.join([*words, *(f"--set={change}" for change in changes)])
    training = GuideTraining(
        source, dict(map(parse_change, changes)), given["seed"], command, given["runs"]
    )
    notes.print(f"On the validation runs, no guide: {training.unguided}")
    notes.print(f"{training.start} (quickest)")
    report = partial(_report, training, files, given["as_json"])
    files.follow(training.run(given["minutes"]), write_guide, report, [training.start])


def _report(
    training: "GuideTraining",
    files: TrainingOutput,
    as_json: bool,
    history: "list[GuideCheckpoint]",
) -> None:
    best, baselines = best_of(history), {"none": training.unguided, "quickest": training.quickest}
    lines = {f"{name}: {score}": score.seconds for name, score in baselines.items()}
    files.draw_curve(training.name, ("Runs", "Time until all are out (s)"), history, lines)
    if as_json:
        rows = [{"runs": one.runs, **asdict(one.score)} for one in history]
        made = {"guide": str(files.path), "curve": str(files.curve)}
        made["command"] = best.trained.command
        scores = {name: asdict(score) for name, score in (baselines | {"best": best.score}).items()}
        print_json(made | scores | {"validations": rows, "cpu_seconds": time.process_time()})
    elif best.runs:
        out.print(f"Best on the validation runs: {best.score}. quickest: {training.quickest}.")
    else:
        out.print("Training found nothing better than quickest, so the file holds that guide.")
