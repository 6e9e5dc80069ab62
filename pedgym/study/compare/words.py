"""What a comparison's tables and its figure both say."""

from pedgym.study.compare.summaries import Report

MEASURES = {
    "steps": "evacuation time",
    "own_steps": "the followers' own time",
    "speed": "speed",
    "own_speed": "the followers' own speed",
}


def label(scenario: Report, name: str) -> str:
    return (
        scenario["rule"] if name == "rule" and not _is_named(scenario, scenario["rule"]) else name
    )


def setting(comparison: Report, scenario: Report) -> str:
    """Such as "60 people, 100 runs, seeds 0 to 99"."""
    first, runs, people = comparison["seed"], scenario["runs"], scenario["people"]
    parts = [f"{people:,} {'person' if people == 1 else 'people'}" if people else "inflow"]
    parts += [
        f"{runs:,} runs, seeds {first} to {first + runs - 1}" if runs > 1 else f"seed {first}"
    ]
    if scenario["task"] == "corridor":
        parts += [f"steps {scenario['warmup'] + 1:,} to {scenario['max_steps']:,}"]
    return ", ".join(parts)


def percent(share: float, sign: str = "+") -> str:
    return f"{100 * share:{sign},.1f} %"


def policy_names(comparison: Report) -> list[str]:
    scenarios = comparison["scenarios"]
    return list(dict.fromkeys(policy["name"] for s in scenarios for policy in s["policies"]))


def shown_pairs(entries: list[Report], names: list[str]) -> list[Report]:
    """All pairs of a few policies. Of many, those against the first and against `tuned`."""
    return [e for e in entries if len(names) <= 4 or e["baseline"] in (names[0], "tuned")]


def _is_named(scenario: Report, name: str) -> bool:
    return any(policy["name"] == name for policy in scenario["policies"])
