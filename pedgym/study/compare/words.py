"""What a comparison's tables and its figure both say."""

from pedgym.study.compare.summaries import Report

MEASURES = {
    "steps": "evacuation time",
    "own_steps": "the followers' own time",
    "speed": "net speed",
    "own_speed": "the followers' own speed",
}


def label(scenario: Report, name: str) -> str:
    """A policy's name, with that of the scenario's rule in place of `rule`."""
    specs = {policy["name"]: policy["spec"] for policy in scenario["policies"]}
    rule = scenario["rule"]
    return rule if name == "rule" and specs[name] == rule and rule not in specs else name


def setting(comparison: Report, scenario: Report) -> str:
    """Such as "60 people, friction 0.6, 100 runs, seeds 0 to 99"."""
    people = scenario["people"]
    crowd = f"{people:,} {'person' if people == 1 else 'people'}" if people else "inflow"
    parts = [crowd, frictions([scenario]), runs_and_seeds(scenario["runs"], comparison["seed"])]
    if scenario["task"] == "corridor":
        parts += [f"steps {scenario['warmup'] + 1:,} to {scenario['max_steps']:,}"]
    return ", ".join(parts)


def runs_and_seeds(runs: int, first: int) -> str:
    return f"{runs:,} runs, seeds {first} to {first + runs - 1}" if runs > 1 else f"seed {first}"


def frictions(scenarios: list[Report]) -> str:
    """Such as "friction 0.6", or "friction 0 to 0.6"."""
    low, high = (pick(scenario["friction"] for scenario in scenarios) for pick in (min, max))
    return f"friction {low:g}" + f" to {high:g}" * (high > low)


def percent(share: float, sign: str = "+") -> str:
    return f"{100 * share:{sign},.1f} %"


def policy_names(scenarios: list[Report]) -> list[str]:
    return list(dict.fromkeys(policy["name"] for s in scenarios for policy in s["policies"]))


def shown_pairs(entries: list[Report], names: list[str], measure: str) -> list[Report]:
    """All pairs of a few policies. Of many, those against the first, and those with a baseline."""
    return [
        e
        for e in entries
        if e["measure"] == measure
        if len(names) <= 4
        or e["baseline"] in (names[0], "tuned")
        or "give-way" in (e["policy"], e["baseline"])
    ]
