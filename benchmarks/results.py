"""Runs the policies on the test sets, and writes the tables of docs/results.md.

With --policy it adds yours, and prints the tables without touching the page.
"""

import argparse
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pedgym
from pedgym.files import write_text
from pedgym.runs.statistics import bootstrap_interval, resampled

PAGE = Path(__file__).resolve().parents[1] / "docs" / "results.md"
FIRST_SEED, RUNS = 1000, 20
NEVER = 1e30  # stands in for the time of a run that was cut off, so that medians exist

CALIBRATED = {"rule": "calibrated", "friction": 0.05}


def walkers(
    family: str, policies: list[str], changes: dict[str, Any], mine: list[str]
) -> Iterator[str]:
    """The table's lines, then a sentence that sets the last policy against the one before."""
    maps = [pedgym.load_scenario(f"{family}-test-{k}", changes) for k in range(30)]
    names = [*policies, *mine]
    reports = pedgym.compare(maps, names, runs=RUNS, seed=FIRST_SEED)["scenarios"]
    finished, steps = (
        np.array([[[run[key] for run in one["runs"]] for one in r["policies"]] for r in reports])
        for key in ("finished", "steps")
    )
    # By policy and map, the middle run's time: as it is, and the least that it can be.
    times = dict(zip(names, middle(np.where(finished, steps, NEVER)).T, strict=True))
    least = dict(zip(names, middle(steps).T, strict=True))
    bounds = np.array([report["bound"]["steps"]["mean"] for report in reports])
    best, base = np.min(list(times.values()), axis=0), "tuned" if "tuned" in names else "rule"
    yield f"Friction {maps[0].friction:g}, {RUNS} runs on each of {len(maps)} maps.\n"
    yield f"| Policy | Runs finished | Steps | Over the bound | Over `{base}` | Fastest on |"
    yield "|---|--:|--:|--:|--:|--:|"
    for k, name in enumerate(names):
        cells = [
            f"`{name}`",
            estimate(100 * finished[:, k].mean(axis=1), np.mean, "{:.1f}", " %"),
            estimate(times[name], np.median, "{:.0f}"),
            estimate(times[name] / bounds, np.median, "{:.2f}"),
            "" if name == base else share(times[name], times[base], least[base]),
            f"{((times[name] == best) & (best < NEVER)).sum()} of {len(maps)}",
        ]
        yield f"| {' | '.join(cells)} |"
    rival = policies[-2]
    for name in [policies[-1], *mine]:
        wins, losses = (times[name] < times[rival]).sum(), (times[name] > times[rival]).sum()
        yield (
            f"\n`{name}` takes {share(times[name], times[rival], least[rival])} of the time of "
            f"`{rival}`. It is faster on {wins} maps and slower on {losses}."
        )


def middle(runs: np.ndarray) -> np.ndarray:
    return np.percentile(runs, 50, axis=-1, method="higher").astype(float)


def share(times: np.ndarray, base: np.ndarray, least_base: np.ndarray) -> str:
    """Where the base was cut off, it counts with the step limit, so the true share is lower."""
    shares = times / least_base
    text = estimate(shares, np.median, "{:.2f}")
    is_limit = np.median(np.where(base < NEVER, shares, shares * (times >= NEVER))) < np.median(
        shares
    )
    return f"at most {text}" if is_limit and text[0].isdigit() else text


def estimate(by_map: np.ndarray, statistic: Callable[..., Any], form: str, unit: str = "") -> str:
    """With its 95 % interval over the maps."""
    interval = bootstrap_interval(resampled(by_map, statistic), len(by_map))
    value, low, high = (
        form.format(one) if one < 1e9 else "cut off" for one in (statistic(by_map), *interval)
    )
    return value + unit if value == "cut off" or low == high else f"{value}{unit} ({low} to {high})"


# By the name in the page's markers.
TABLES = {
    "generated": partial(walkers, "generated", ["rule", "tuned", "give-way", "learned"], {}),
    "crossing": partial(
        walkers, "crossing", ["rule", "tuned", "give-way", "keep-right", "learned"], {}
    ),
    "calibrated": partial(walkers, "generated", ["rule", "give-way", "learned"], CALIBRATED),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, nargs="+", help="make just these tables")
    parser.add_argument("--policy", action="append", default=[], help="such as mine.py:model")
    options = parser.parse_args()
    for name in options.only or TABLES:
        table = "\n".join(TABLES[name](options.policy))
        print(f"{name}\n\n{table}\n", flush=True)
        if not options.policy:
            marks = f"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)"
            before, after = re.split(marks, PAGE.read_text("utf-8"), maxsplit=1)
            write_text(PAGE, f"{before}{table}\n{after}")


if __name__ == "__main__":
    main()
