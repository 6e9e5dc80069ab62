"""A comparison as CSV: a row for each scenario, policy and seed."""

import csv
import io
import os
from typing import Any

from pedgym.files import write_text

COLUMNS = (
    *("scenario", "policy", "spec", "seed", "people", "followers", "conflicts"),
    *("finished", "evacuated", "steps", "seconds", "bound", "own_finished", "own_steps"),
    *("speed", "flow", "jammed", "own_speed"),
)


def write_csv(comparison: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """The times of a run that was cut off stay empty, so that no mean takes them for finished."""
    rows = []
    for scenario in comparison["scenarios"]:
        for policy in scenario["policies"]:
            names = {"scenario": scenario["name"], "policy": policy["name"], "spec": policy["spec"]}
            for run in policy["runs"]:
                row = {key: _inert(name) for key, name in names.items()} | run
                if run.get("finished"):
                    row["seconds"] = round(run["steps"] * scenario["step_seconds"], 9)
                elif "finished" in run:
                    row["steps"] = row["seconds"] = None
                    row["own_steps"] = run["own_steps"] if run["own_finished"] else None
                rows.append(row)
    used = set().union(*rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, [column for column in COLUMNS if column in used])
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())


def _inert(name: str) -> str:
    """A spreadsheet would run a name that looks like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
