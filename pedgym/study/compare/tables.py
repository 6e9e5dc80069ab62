"""A comparison as tables and remarks, for a terminal of 80 columns or a notebook."""

from collections.abc import Iterator

from pedgym.runs.remarks import on_endings, on_optimal
from pedgym.study.compare.summaries import HAZARDS, NOT_ASKED_FOR, Report, why_no_gain
from pedgym.study.compare.words import (
    MEASURES,
    frictions,
    label,
    percent,
    policy_names,
    setting,
    shown_pairs,
)
from pedgym.study.tables import ResultTable, share_text, value_text

_MOST_IN_FULL = 3  # scenarios; more get a row each
_MOST_NAMED = 4  # scenarios in a remark
_SIGNS = {"exact": "", "at_least": "> ", "at_most": "< "}


def blocks(comparison: Report) -> Iterator[str | ResultTable]:
    """Paragraphs and tables, in their order."""
    scenarios = comparison["scenarios"]
    if len(scenarios) <= _MOST_IN_FULL:
        for scenario in scenarios:
            yield from _in_full(comparison, scenario)
    else:
        for measure in MEASURES | HAZARDS:
            if some := [scenario for scenario in scenarios if measure in _measures(scenario)]:
                yield from _in_brief(some, measure)
        notes = [f"{s['name']}: {note}" for s in scenarios for note in _trapped_and_locked(s)]
        if notes := [*_optima(scenarios), *notes]:
            yield "\n".join(notes)
        yield from dict.fromkeys(note for scenario in scenarios for note in _skipped(scenario))
    yield from _overall(comparison)


def _in_full(comparison: Report, scenario: Report) -> Iterator[str | ResultTable]:
    heading = f"{scenario['name']}: {setting(comparison, scenario)}."
    if len(scenario["measures"]) > 1:
        runs = scenario["policies"][0]["runs"]
        count = sum(run["followers"] for run in runs) / len(runs)
        who = "One of them follows" if count == 1 else f"{count:,.0f} of them follow"
        heading += f"\n{who} the policy, and the rest follow {scenario['rule']}."
    if "guide" in scenario["policies"][0]:
        walkers = ", ".join(dict.fromkeys(policy["spec"] for policy in scenario["policies"]))
        heading += f"\nEach row has its own guide. People walk by {walkers}."
    yield heading
    yield _evacuation(scenario) if scenario["task"] == "evacuation" else _corridor(scenario)
    if scenario["hazards"]:
        yield _hazards(scenario)
    names = policy_names([scenario])
    for measure in _measures(scenario):
        entries = shown_pairs(scenario["differences"], names, measure)
        is_moot = measure in HAZARDS and not _is_met(scenario, measure)
        if entries and not is_moot:
            yield _differences(scenario, entries, measure)
    if remarks := [
        *_optima([scenario]),
        *_remarks(scenario),
        *_trapped_and_locked(scenario),
        *_skipped(scenario),
    ]:
        yield "\n".join(remarks)


def _measures(scenario: Report) -> list[str]:
    return [*scenario["measures"], *scenario["hazards"]]


def _is_met(scenario: Report, hazard: str) -> bool:
    return any(run[hazard] for policy in scenario["policies"] for run in policy["runs"])


def _hazards(scenario: Report) -> ResultTable:
    keys = scenario["hazards"]
    made = ResultTable("Policy", *(f"Mean {HAZARDS[key]}".replace(" ", "\n", 1) for key in keys))
    for policy in scenario["policies"]:
        made.add_row(label(scenario, policy["name"]), *(value_text(policy[key]) for key in keys))
    return made


def _evacuation(scenario: Report) -> ResultTable:
    has_own, bound = len(scenario["measures"]) > 1, scenario["bound"]
    third = ("Own\nsteps", "own_steps") if has_own else ("Mean\nseconds", "seconds")
    made = ResultTable(
        "Policy",
        "All out" if "trapped" in scenario["hazards"] else "Finished",
        "Mean\nsteps",
        "95th\npercentile",
        third[0],
        *["Above\nbound"] * bool(bound),
        "Conflicts",
    )
    for policy in scenario["policies"]:
        above = policy["above_bound"]
        made.add_row(
            label(scenario, policy["name"]),
            share_text(policy["all_out"]),
            value_text(policy["steps"]),
            value_text(policy["steps"], "p95"),
            value_text(policy[third[1]]),
            *["" if above is None else percent(above, "")] * bool(bound),
            value_text(policy["conflicts"]),
        )
    if bound:
        times = value_text(bound["steps"]), value_text(bound["steps"], "p95")
        seconds = "" if has_own else value_text(bound["seconds"])
        made.add_row("lower bound", "", *times, seconds, is_aside=True)
    return made


def _corridor(scenario: Report) -> ResultTable:
    has_two = any(policy["forward_speed"] for policy in scenario["policies"])
    keys = [*scenario["measures"], *["forward_speed"] * has_two, "flow"]
    headings = {
        "speed": "Net speed\ncells/step",
        "forward_speed": "Forward\nspeed",
        "own_speed": "Own\nspeed",
        "flow": "Flow\npeople/m/s",
    }
    made = ResultTable("Policy", *map(headings.__getitem__, keys), "Runs\njammed", "Conflicts")
    for policy in scenario["policies"]:
        made.add_row(
            label(scenario, policy["name"]),
            *(value_text(policy[key], digits=3) for key in keys),
            share_text(policy["jammed"]),
            value_text(policy["conflicts"], digits=0),
        )
    return made


def _differences(scenario: Report, entries: list[Report], measure: str) -> ResultTable:
    what = measure.replace("_", " ")
    made = ResultTable(
        "Policy", "Against", "Gain", "95 % interval", what.capitalize(), "Won:lost", left=2
    )
    digits = 3 if measure.endswith("speed") else 1
    for entry in entries:
        gain, change, cells = entry["gain"], entry["difference"], ["", "", ""]
        if reason := why_no_gain(entry):
            cells[0] = reason
        else:
            less = "< " if entry["claim"] == "at_least" else ""
            cells[2] = f"{less}{change['mean']:+,.{digits}f}"
            if gain:
                cells[:2] = _SIGNS[entry["claim"]] + percent(gain["mean"]), _span(gain["ci95"])
            elif change["ci95"]:
                cells[1] = " to ".join(f"{end:+.{digits}f}" for end in change["ci95"])
        names = (label(scenario, entry[key]) for key in ("policy", "baseline"))
        made.add_row(*names, *cells, f"{entry['wins']:,}:{entry['losses']:,}")
    return made


def _remarks(scenario: Report) -> Iterator[str]:
    for policy in scenario["policies"]:
        if tuning := policy["tuning"]:
            found = policy["spec"] if ":" in policy["spec"] else "the rule as it is"
            yield (
                f"{policy['name']} is {found},\n  the best of {tuning['candidates']} settings for "
                f"{MEASURES[tuning['goal']]}, searched on other seeds."
            )
        elif (
            policy["name"] == "learned"
            and "guide" not in policy
            and policy["spec"].startswith("learned:")
        ):
            yield f"learned is the bundled network {policy['spec']}."
    if any(policy.get("forward_speed") for policy in scenario["policies"]):
        yield (
            "Net speed, flow and gains count steps back as losses. Forward speed leaves\n"
            f"  them out, as the paper of {scenario['rule']} does."
        )
    if any(policy.get("finished", 1) < 1 for policy in scenario["policies"]):
        yield (
            f"Runs were cut off at {scenario['max_steps']:,} steps, so a time after > is only "
            "a lower limit."
        )
    if "exposure" in scenario["hazards"]:
        yield "Exposure is the smoke's extinction × seconds, summed over people."


def _optima(scenarios: list[Report]) -> Iterator[str]:
    """Of the planner, and of any policy that always meets the bound."""
    policies = [p for s in scenarios for p in s["policies"] if p.get("optimal") is not None]
    for name in dict.fromkeys(policy["name"] for policy in policies):
        own = [policy for policy in policies if policy["name"] == name]
        runs = sum(len(policy["runs"]) for policy in own)
        optimal = round(sum(policy["optimal"] * len(policy["runs"]) for policy in own))
        is_told = optimal == runs or own[0]["spec"] == "planner"
        if is_told and (text := on_optimal(name, optimal, runs)):
            yield text


def _trapped_and_locked(scenario: Report) -> Iterator[str]:
    """Who was trapped or locked, and why a bound is missing."""
    told: dict[str, list[str]] = {}
    for policy in scenario["policies"]:
        for text in on_endings(policy["runs"], policy["lock"]):
            told.setdefault(text, []).append(label(scenario, policy["name"]))
    for text, names in told.items():
        yield f"{', '.join(names)}: {text}"
    if scenario["task"] == "evacuation" and scenario["why_no_bound"] not in (None, NOT_ASKED_FOR):
        yield f"There is no bound: {scenario['why_no_bound']}."


def _skipped(scenario: Report) -> Iterator[str]:
    for entry in scenario["skipped"]:
        yield f"{entry['name']} is left out: {entry['reason'].splitlines()[0]}"


def _in_brief(scenarios: list[Report], measure: str) -> Iterator[str | ResultTable]:
    names = policy_names(scenarios)
    is_time = measure.endswith("steps")
    what = (
        HAZARDS.get(measure) or f"{MEASURES[measure]} in {'steps' if is_time else 'cells a step'}"
    )
    yield f"{what.capitalize()}, the mean of {scenarios[0]['runs']:,} runs."
    has_bound = measure == "steps" and any(scenario["bound"] for scenario in scenarios)
    made = ResultTable("Scenario", "Friction", *names, *["Bound"] * has_bound)
    for scenario in scenarios:
        cells = {
            policy["name"]: value_text(policy[measure], digits=3 if "speed" in measure else 1)
            for policy in scenario["policies"]
        }
        bound = [
            value_text(scenario["bound"]["steps"]) if scenario["bound"] else "none"
        ] * has_bound
        made.add_row(
            scenario["name"],
            f"{scenario['friction']:g}",
            *(cells.get(name, "") for name in names),
            *bound,
        )
    yield made
    if any(policy[measure]["at_least"] for s in scenarios for policy in s["policies"]):
        noun = "time" if is_time else "value"
        yield f"A {noun} after > is only a lower limit, since runs were cut off."
    if "tuned" in names and measure in MEASURES:
        yield "tuned was searched for each scenario. --json and --csv have the parameters."


def _overall(comparison: Report) -> Iterator[str | ResultTable]:
    names = policy_names(comparison["scenarios"])
    met = {key for s in comparison["scenarios"] for key in s["hazards"] if _is_met(s, key)}
    for measure, words in (MEASURES | {k: HAZARDS[k] for k in HAZARDS if k in met}).items():
        entries = shown_pairs(comparison["overall"], names, measure)
        if not entries:
            continue
        made = ResultTable("Policy", "Against", "Median gain", "95 % interval", "Better in", left=2)
        remarks = []
        for entry in entries:
            policy, baseline, gain = entry["policy"], entry["baseline"], entry["median_gain"]
            wins = f"{entry['wins']} of {entry['scenarios']}"
            median = "none" if gain is None else percent(gain)
            made.add_row(policy, baseline, median, _span(entry["ci95"]), wins)
            if entry["loses_on"]:
                remarks.append(f"{policy} loses to {baseline} in {_some_of(entry['loses_on'])}.")
            if entry["cut_off_on"]:
                where = _some_of(entry["cut_off_on"])
                remarks.append(f"{policy} was cut off in {where}, which counts as a loss.")
        yield f"Across the scenarios, at {frictions(comparison['scenarios'])}, by {words}:"
        yield made
        if remarks:
            yield "\n".join(dict.fromkeys(remarks))


def _some_of(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _span(interval: list[float] | None) -> str:
    return "" if interval is None else f"{100 * interval[0]:+,.1f} to {percent(interval[1])}"
