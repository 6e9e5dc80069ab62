"""`pedgym train --task guide`."""

import shlex
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from pedgym.cli.common import notes, out, print_json
from pedgym.cli.train_output import TrainingOutput
from pedgym.errors import PedgymError

if TYPE_CHECKING:
    from pedgym.study.train.guide import GuideCheckpoint, GuideTraining

_OPTIONS = "source", "output", "task", "seed", "runs", "minutes", "changes", "overwrite", "as_json"


def train_guide(context: typer.Context, files: TrainingOutput) -> None:
    from pedgym.policies.guides.trained import write_guide
    from pedgym.scenario.changes import parse_change
    from pedgym.study.train.guide import USUAL_RUNS, GuideTraining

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
    history: list[GuideCheckpoint] = []
    was_stopped = False
    try:
        for now in training.run(given["runs"] or USUAL_RUNS[training.is_family], given["minutes"]):
            if now.runs:  # the untrained start must not take the place of a trained file
                files.keep_earlier()
                write_guide(output, _best([*history, now]).trained)
            history.append(now)
            mark = " (quickest)" if not now.runs else ", the best so far" * now.is_best
            notes.print(f"After {now.runs:>7,} runs: {now.score}{mark}")
    except KeyboardInterrupt:
        was_stopped = True
    if len(history) > 1:
        _report(training, history, output, files.curve, given["as_json"])
    else:
        notes.print("Stopped before the first validation. Nothing was written.")
    if was_stopped:
        raise typer.Exit(130)


def _best(history: "list[GuideCheckpoint]") -> "GuideCheckpoint":
    return [one for one in history if one.is_best][-1]


def _report(
    training: "GuideTraining",
    history: "list[GuideCheckpoint]",
    output: Path,
    curve: Path,
    as_json: bool,
) -> None:
    from pedgym.draw.charts import Chart, Panel, Series
    from pedgym.draw.figures import write_chart

    best, runs = _best(history), [one.runs for one in history]
    baselines = {"none": training.unguided, "quickest": training.quickest}
    series = [Series("The guide", runs, [one.score.seconds for one in history])]
    series += [
        Series(name, [0, runs[-1]], [score.seconds] * 2, style="theory")
        for name, score in baselines.items()
    ]
    panel = Panel("Runs of training", "Time until all are out (s)", series, y_range=(0, None))
    write_chart(Chart("Training a guide: the validation runs", [panel]), curve)
    if as_json:
        rows = [{"runs": one.runs, **asdict(one.score)} for one in history]
        files = {"guide": str(output), "curve": str(curve), "command": best.trained.command}
        scores = {name: asdict(score) for name, score in (baselines | {"best": best.score}).items()}
        print_json(files | scores | {"validations": rows, "cpu_seconds": time.process_time()})
        return
    if best.runs:
        out.print(f"Best on the validation runs: {best.score}. quickest: {training.quickest}.")
    else:
        out.print("Training found nothing better than quickest, so the file holds that guide.")
    notes.print(f"Wrote {output.resolve()} and {curve.name} ({time.process_time():,.0f} s of CPU).")
