"""A comparison as CSV: a row for each scenario, policy and seed."""

import csv
import io
import os
from typing import Any

from pedgym.files import spreadsheet_text, write_text
from pedgym.runs.trials import flat, newest_last

COLUMNS = (
    *("scenario", "policy", "spec", "seed", "people", "followers", "conflicts"),
    *("finished", "evacuated", "steps", "seconds", "bound", "own_finished", "own_steps"),
    *("speed", "flow", "jammed", "own_speed"),
)


def run_rows(comparison: dict[str, Any]) -> list[dict[str, Any]]:
    """A flat row for each run, all with the same keys: `COLUMNS` in use, then any others.

    The times of a run that was cut off are None, so that no mean takes them for finished.
    """
    rows = []
    for scenario in comparison["scenarios"]:
        for policy in scenario["policies"]:
            names = {"scenario": scenario["name"], "policy": policy["name"], "spec": policy["spec"]}
            for run in policy["runs"]:
                row = names | flat(run)
                if not run.get("finished", True):
                    row["steps"] = row["seconds"] = None
                    row["own_steps"] = run["own_steps"] if run["own_finished"] else None
                rows.append(row)
    used = dict.fromkeys(key for row in rows for key in row)
    columns = newest_last([*filter(used.__contains__, COLUMNS), *used])
    return [{column: row.get(column) for column in columns} for row in rows]


def write_csv(comparison: dict[str, Any], path: str | os.PathLike[str]) -> None:
    rows, text = run_rows(comparison), io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(row | {key: spreadsheet_text(row[key]) for key in COLUMNS[:3]} for row in rows)
    write_text(path, text.getvalue())
