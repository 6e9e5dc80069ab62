"""Prints the tables of docs/explanations/results.md on what signs gain for each kind of crowd."""

import argparse
from collections.abc import Sequence

import numpy as np

import pedgym
from pedgym.runs.statistics import bootstrap_interval, resampled
from pedgym.runs.trials import Trial
from pedgym.scenario.families.venue import CROWDS, VENUE

GUIDES, FIRST_SEED = ("none", "quickest", "learned"), 1000
SIGHT = {"groups.*.sight": 15}  # for a map whose people have none
OTHER_CROWDS = {"blind": {"rule.k_q": 0}, "seeing": SIGHT, "all-knowing": {"rule.k_q": 1}}


def measure(name: str, changes: dict[str, object], runs: int) -> np.ndarray:
    """Seconds, exposure for each person, and whether all got out; then by guide and run."""
    scenario, seeds = pedgym.load_scenario(name, changes), range(FIRST_SEED, FIRST_SEED + runs)
    results = [[run.result for run in Trial(scenario, guide=g).runs(seeds)] for g in GUIDES]
    rows = [
        [(r.seconds, r.exposure / r.people, r.evacuated == r.people) for r in one]
        for one in results
    ]
    return np.moveaxis(np.array(rows), -1, 0)


def saved(own: np.ndarray, base: np.ndarray) -> str:
    """The share by which the mean is lower, with its interval over the pairs."""
    low, high = bootstrap_interval(100 - 100 * resampled(own) / resampled(base), len(own))
    return f"{100 - 100 * own.mean() / base.mean():.0f} % ({low:.0f} to {high:.0f})"


def table(title: str, columns: Sequence[np.ndarray]) -> None:
    """A column is by measure and guide, and then by run or map."""
    rows = {"No guide, mean seconds": [f"{one[0, 0].mean():.1f}" for one in columns]}
    for k, guide in enumerate(GUIDES[1:], 1):
        rows[f"Time saved by `{guide}`"] = [saved(one[0, k], one[0, 0]) for one in columns]
    for k, guide in enumerate(GUIDES):
        rows[f"Exposure of a person, `{guide}`"] = [f"{one[1, k].mean():.1f}" for one in columns]
    print(f"| {title} | {' | '.join(map(str.capitalize, CROWDS))} |\n|---|--:|--:|--:|")
    for label, cells in rows.items():
        print(f"| {label} | {' | '.join(cells)} |")
    print("\nAll got out:", all(one[2].min() == 1 for one in columns))
    worst = [(one[0, 1:] / one[0, 0]).max(axis=1).round(2).tolist() for one in columns]
    print("The worst ratios of time:", worst, end="\n\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", help='"venue-test", or a scenario under the rule calibrated')
    parser.add_argument("--runs", type=int, default=20, help="on each map")
    options = parser.parse_args()
    if options.maps == "venue-test":
        by_crowd = [
            np.stack([measure(name, crowd, options.runs) for name in VENUE.test_names], axis=2)
            for crowd in CROWDS.values()
        ]
        table("`venue-test`", [one.mean(axis=-1) for one in by_crowd])
    else:
        crowds = OTHER_CROWDS.values()
        table(f"`{options.maps}`", [measure(options.maps, one, options.runs) for one in crowds])


if __name__ == "__main__":
    main()
