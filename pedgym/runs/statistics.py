"""What is said of many runs: means and their intervals, by Student's t and by the bootstrap."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from pedgym.engine.state import Array, Floats
from pedgym.runs.trials import SPEEDS, Row

_RESAMPLES = 5000
_MOST_DRAWS_AT_ONCE = 2_000_000


def deviation(values: Sequence[float]) -> float:
    """The standard deviation between runs, of which there must be two or more."""
    return float(np.std(values, ddof=1))


def describe(values: Sequence[float]) -> dict[str, Any] | None:
    """Mean with its 95 % confidence interval (Student's t), median and 95th percentile."""
    if not len(values):
        return None
    mean, interval = float(np.mean(values)), None
    if len(values) > 1:
        margin = stdtrit(len(values) - 1, 0.975) * deviation(values) / len(values) ** 0.5
        interval = [mean - float(margin), mean + float(margin)]
    median, p95 = np.percentile(values, [50, 95]).tolist()
    return {"mean": mean, "ci95": interval, "median": median, "p95": p95}


def summarise(rows: Sequence[Row], hazards: Sequence[str] = ()) -> dict[str, Any]:
    """Times count only the runs that finished. The rest counts all.

    `hazards` is what `hazards_of` gives for their scenario.
    """
    finished = [row for row in rows if row["finished"]]
    exits: Counter[str] = Counter()
    for row in rows:
        exits.update(row["exits"])
    speeds = {key: [row[key] for row in rows if row["mean_speed"] is not None] for key in SPEEDS}
    return {
        "runs": len(rows),
        "finished": len(finished),
        "all_out": sum(not row["trapped"] for row in finished),
        "locked": sum(bool(row["stuck_at"]) for row in rows),
        "steps": describe([row["steps"] for row in finished]),
        "seconds": describe([row["seconds"] for row in finished]),
        **{key: None if None in values else describe(values) for key, values in speeds.items()},
        **{key: describe([row[key] for row in rows]) for key in hazards},
        "exits": {
            letter: {"mean": count / len(rows), "share": count / max(exits.total(), 1)}
            for letter, count in exits.items()
        },
        **by_place(rows),
    }


def by_place(rows: Sequence[Row]) -> dict[str, Any]:
    """Of floors and of counted patches, if there are any. Runs with no value are left out."""

    def known(values: Iterable[float | None]) -> dict[str, Any] | None:
        return describe([value for value in values if value is not None])

    def counted(counts: Sequence[Row]) -> Row:
        found = {key: known(one[key] for one in counts) for key in ("people", "flow")}
        floors = zip(*(one.get("floors", ()) for one in counts), strict=True)
        by_floor = [{"floor": runs[0]["floor"]} | counted(runs) for runs in floors]
        return found | ({"floors": by_floor} if by_floor else {})

    found: dict[str, Any] = {}
    if rows and "floor_seconds" in rows[0]:
        by_floor = zip(*(row["floor_seconds"] for row in rows), strict=True)
        found["floor_seconds"] = [known(times) for times in by_floor]
    if rows and "counts" in rows[0]:
        found["counts"] = {
            k: counted([row["counts"][k] for row in rows]) for k in rows[0]["counts"]
        }
    return found


def describe_censored(values: Floats, complete: Array) -> dict[str, Any]:
    """Mean, its 95 % bootstrap interval, and 95th percentile, where some values are lower limits.

    `mean` and `p95` are None if the values that are not `complete` could change them.
    """
    mean, p95 = float(values.mean()), float(np.percentile(values, 95))
    if complete.all():
        return {
            "mean": mean,
            "ci95": bootstrap_interval(resampled(values), len(values)),
            "p95": p95,
            "at_least": None,
        }
    beyond = np.where(complete, values, 2 * values.max() + 1)
    return {
        "mean": None,
        "ci95": None,
        "p95": p95 if np.percentile(beyond, 95) == p95 else None,
        "at_least": {"mean": mean, "p95": p95},
    }


def resampled(values: Floats, statistic: Callable[..., Any] = np.mean) -> Floats:
    """The bootstrap. Its resamples depend on the number of values alone, which pairs them."""
    if len(values) < 2:
        return np.zeros(0)
    return np.concatenate([statistic(values[picks], axis=1) for picks in _picks(len(values))])


def bootstrap_interval(resamples: Floats, count: int) -> list[float] | None:
    """The expanded 95 % percentile interval. The plain one is too narrow for a few runs."""
    if count < 2:
        return None
    tail = ndtr(stdtrit(count - 1, 0.025) * math.sqrt(count / (count - 1)))
    return np.quantile(resamples, [tail, 1 - tail]).tolist()


def _picks(count: int) -> Iterator[Array]:
    random, rows = np.random.RandomState(0), max(_MOST_DRAWS_AT_ONCE // count, 1)
    for done in range(0, _RESAMPLES, rows):
        yield random.randint(count, size=(min(rows, _RESAMPLES - done), count), dtype=np.int32)
