"""When a stored run still counts, also one that an earlier release stored."""

import hashlib
import json
import uuid
from pathlib import Path
from typing import Any

import pedgym
from pedgym.files import digest_of
from pedgym.policies.specs import Spec
from pedgym.policies.user_code import file_of
from pedgym.runs.trials import Row
from pedgym.scenario import Scenario
from pedgym.scenario.plan import is_evacuation
from pedgym.scenario.timing import delay_bounds

_REVISION_OF_GUIDES = 2  # of `quickest`, `learned` and the placing of signs
# Since this release a seed has given the same run. Raise it if a correction ever changes that.
_SAME_SINCE = "0.1.0"
# The exceptions: what is fitted, searched or picked by pedgym may improve with any release.
_CHANGEABLE = ("calibrated", "tuned", "learned", "planner")
# Fields that came later, with the values at which they change nothing.
_LATER: dict[str, Any] = {
    "passing": None,
    "rotation": 0,
    "areas": {},
    "events": [],
    "signs": [],
    "compliance": 1,
    "knows": None,
    "sight": None,
    "arrivals": None,
    "layers": [],
    "floors": [],
    "stairways": {},
    "floor": None,
}


def digest_of_runs(
    scenario: Scenario,
    warmup: int,
    policy: Spec | None,
    guide: Spec | None = None,
    interval: float | None = None,
) -> str:
    """Of everything but the seed that decides a run."""
    fields = _without_later(scenario.model_dump(mode="json"))
    for key in fields.keys() & {"groups", "events", "signs"}:
        fields[key] = [_without_later(part) for part in fields[key]]
    version = pedgym.__version__ if may_change(scenario, policy, guide) else _SAME_SINCE
    identity = [version, fields, warmup, *_of(policy)]
    identity += [] if scenario.rule.is_stock else [uuid.uuid4().hex]  # its code may have changed
    identity += [] if guide is None else ["guide", _REVISION_OF_GUIDES, *_of(guide)]
    identity += [] if interval is None else [f"interval {float(interval)}"]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]


def may_change(scenario: Scenario, policy: Spec | None, guide: Spec | None) -> bool:
    """Whether another release may make another run of the same seed."""
    name = policy.partition(":")[0] if isinstance(policy, str) else None  # as in learned:general
    # Since 0.2.0, people wait at closed doors, and get past those who have not started.
    passes = scenario.passing is not None and any(delay_bounds(g.delay)[1] for g in scenario.groups)
    is_fitted = scenario.rule.name in _CHANGEABLE or name in _CHANGEABLE or guide is not None
    has_doors = any(event.close for event in scenario.events)
    is_longer = bool(scenario.events) and not is_evacuation(scenario)  # its default step limit
    return is_fitted or passes or has_doors or is_longer


def completed(row: Row, scenario: Scenario) -> Row:
    """A stored row with today's keys. What an earlier release did not keep is None."""
    is_forward = scenario.rule.traits.forward_only
    missing: Row = {
        "net_speed": None if is_forward else row["mean_speed"],
        "forward_speed": row["mean_speed"] if is_forward else None,
        "trapped": 0,
        "exposure": 0.0,
        "turned_away": None if any(group.inflow for group in scenario.groups) else 0,
        "stuck_at": [] if row["finished"] else None,
        "friction": scenario.friction,
    }
    return row | {key: value for key, value in missing.items() if key not in row}


def _without_later(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: v for key, v in fields.items() if key not in _LATER or v != _LATER[key]}


def _of(policy: Spec | None) -> tuple[str | None, str | None]:
    """A policy's spec, and the digest of its file. Nothing tells whether an object has changed."""
    if not isinstance(policy, str):
        return (None, None) if policy is None else (str(policy), uuid.uuid4().hex)
    return policy, digest_of(file_of(policy) or Path(policy))
