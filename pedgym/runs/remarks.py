"""What a report must say of runs that did not end with everyone out, or could not be better."""

from collections.abc import Sequence

from pedgym.policies.guides.base import BLANK
from pedgym.runs.trials import Row
from pedgym.scenario import Scenario
from pedgym.scenario.plan import is_evacuation
from pedgym.scenario.sign_loops import sign_loop
from pedgym.sim.gridlock import explain_lock


def on_endings(rows: Sequence[Row], lock: str | None = None) -> list[str]:
    """Who was trapped or turned away, and then what `on_locks` has said."""
    return [text for text in (_on_trapped(rows), _on_turned_away(rows), lock) if text]


def _on_trapped(rows: Sequence[Row]) -> str | None:
    """None if nobody was trapped."""
    counts = [row["trapped"] for row in rows if row["trapped"]]
    if not counts:
        return None
    who = "1 person" if max(counts) == 1 else f"{max(counts):,} people"
    what = f"left {'up to ' * (len(set(counts)) > 1)}{who} trapped"
    smoke = " They are not safe: their exposure counts until the step limit."
    smoke *= any(row["trapped"] and row["exposure"] for row in rows)
    if len(rows) == 1:
        return f"Closed doors {what}.{smoke}"
    return (
        f"In {len(counts):,} of {len(rows):,} runs closed doors {what}. "
        f"The times count only those who could leave.{smoke}"
    )


def _on_turned_away(rows: Sequence[Row]) -> str | None:
    """None if there was room for all who came."""
    if not (total := sum(row["turned_away"] or 0 for row in rows)):
        return None
    count = f"{total:,}" if len(rows) == 1 else f"In a mean run, {total / len(rows):,.1f}"
    return f"{count} more would have come, but found no room on their start cells."


def is_optimal(row: Row, bound: int | None) -> bool:
    return bool(row["finished"]) and row["steps"] == bound


def on_optimal(name: str, optimal: int, runs: int) -> str | None:
    """None if no run meets the lower bound."""
    where = "every run" if optimal == runs else f"{optimal:,} of {runs:,} runs"
    text = f"{name} meets the lower bound{f' in {where}' * (runs > 1)}, which is optimal."
    return text if optimal else None


def on_locks(scenario: Scenario, rows: Sequence[Row], guide: object = None) -> str | None:
    """Whether the runs that were cut off were locked, where, and the remedy. None if none were.

    A run with no exits always lasts to its limit, so it is mentioned only if it is locked.
    """
    cut_off = [row for row in rows if row.get("exits") and not row["finished"]]
    if cut_off and is_evacuation(scenario) and (loop := _on_sign_loop(scenario, guide)):
        return loop
    if locked := [row for row in rows if row["stuck_at"]]:
        first = locked[0]
        where = explain_lock(scenario, first["stuck_at"])
        if len(rows) == 1:
            return where
        count = f"{len(locked):,} of {len(rows):,} runs ended locked."
        return f"{count} With seed {first['seed']}, {where}"
    if not cut_off or any(row["stuck_at"] is None for row in cut_off):  # 0.1.0 did not keep it
        return None
    if not is_evacuation(scenario):
        return None
    return "No lock was found where a run was cut off. Allow more steps with --steps."


def _on_sign_loop(scenario: Scenario, guide: object) -> str | None:
    """For signs that never change: the scenario's own, or those of a guide such as signs:AB-A."""
    shown = [sign.shows or "" for sign in scenario.signs]
    if isinstance(guide, str) and guide.startswith("signs:"):
        shown = [letter.strip(BLANK) for letter in guide.removeprefix("signs:")]
    if not (loop := sign_loop(scenario, shown)):
        return None
    signs = ", ".join(f"{list(scenario.signs[k].at)} shows {shown[k]}" for k in loop)
    return (
        f"Signs send people round in a loop: {signs}. The way to each of those exits leads past "
        "another of these signs. Change one, or leave it blank."
    )
