"""What a variant's runs take for granted, in plain words."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from pedgym.draw.map.overlays import group_name
from pedgym.runs.trials import Trial
from pedgym.scenario import Group, Scenario
from pedgym.scenario.arrays.features import DOWNSTAIRS, UPSTAIRS
from pedgym.scenario.parts import Event
from pedgym.scenario.plan import Plan
from pedgym.scenario.timing import LogNormal, delay_bounds
from pedgym.scenario.values import listed_floors

LIMITS = (
    "pedgym is no tool for certifying a building. It has no fire model, no pushing and no social "
    "groups, and it rounds every width to whole cells. The intervals show how much runs differ by "
    "chance. They say nothing of how far the model is from a real crowd."
)
_LIMITS_OF_STAIRS = (
    "Nobody tires or takes a lift. Queues on stairs pack more tightly than real ones, so upper "
    "floors can clear too early. No whole building has been compared with a drill."
)


def assumptions(trial: Trial) -> dict[str, str]:
    """By topic. Two variants have the same words where they assume the same."""
    scenario, plan = trial.scenario, Plan(trial.scenario)
    topics = {
        "Plan": _plan(plan),
        "People": _by_group(scenario, lambda group: " ".join(_start(plan, group)), True),
        "Delay": _by_group(scenario, _delay),
        "Speed": _by_group(scenario, lambda group: _speed(scenario, group)),
        "Knowledge": _by_group(scenario, lambda group: " ".join(_knowledge(plan, group))),
    }
    topics["Events"] = (
        "\n".join(map(_event, scenario.events)) or "No door closes. There is no smoke."
    )
    topics["Stairways"] = "\n".join(_stairways(plan))
    if plan.sheet.strips:
        topics["On stairs"] = f"People keep {_on_stairs(1)}. {_LIMITS_OF_STAIRS}"
    topics["Slow floor"] = "\n".join(_areas(scenario))
    topics["Signs"] = _signs(trial)
    topics["Rule"] = " ".join(_rule(trial))
    topics["Parameters"] = _parameters(scenario)
    return {topic: text for topic, text in topics.items() if text}


def _plan(plan: Plan) -> str:
    size, exits = plan.scenario.cell_size, plan.exit_letters
    area = int((~plan.walls & plan.sheet.on_floors([])).sum()) * size**2
    floors = f"on {len(plan.sheet.floors)} floors" if plan.scenario.floors else "of floor"
    return f"{area:,.1f} m² {floors}, in cells of {size:g} m, with {_named('exit', exits)}."


def _by_group(scenario: Scenario, words: Callable[[Group], str], is_apart: bool = False) -> str:
    """A line for all the groups of which the same is said, or with `is_apart` for each."""
    lines: dict[tuple[int, str], list[str]] = {}
    for index, group in enumerate(scenario.groups):
        lines.setdefault((index * is_apart, words(group)), []).append(group_name(scenario, index))
    if len(lines) == 1:
        return next(iter(lines))[1]
    return "\n".join(f"{', '.join(names)}: {text}" for (_, text), names in lines.items())


def _start(plan: Plan, group: Group) -> Iterator[str]:
    count, where = plan.count(group), "anywhere"
    if group.positions is not None:
        where = "at given places"
    elif group.start:
        where = f"on {_places(group.start)}"
    where += _on_floors(group.floor)
    if count or not group.has_newcomers:
        yield f"{count:,} {'person starts' if count == 1 else 'people start'} {where}."
    if group.arrivals:
        yield f"{group.arrivals.count:,} arrive {where} {_when(group.arrivals.at)}."
    if group.inflow:
        yield f"Each step, a free cell {where} gets a newcomer with a chance of {group.inflow:g}."


def _delay(group: Group) -> str:
    delay, (shortest, longest) = group.delay, delay_bounds(group.delay)
    if isinstance(delay, LogNormal):
        median, (mu, sigma) = delay.quantiles(3)[1], delay.lognormal
        return (
            f"Each waits {shortest:,g} to {math.ceil(longest):,} s before moving, half of them "
            f"under {median:,.0f} s (log-normal, μ {mu:g}, σ {sigma:g})."
        )
    return (
        f"Each waits {_range(shortest, longest)} s before moving."
        if longest
        else "They start at once."
    )


def _speed(scenario: Scenario, group: Group) -> str:
    pace = scenario.cell_size / scenario.step_seconds
    if scenario.rule.traits.has_own_speeds:
        return "The rule sets their speeds."
    if (speed := group.speed or scenario.rule.traits.speed) is None:
        return f"They make one move a step, which is {pace:.3g} m/s along a wall."
    slowest, fastest = speed if isinstance(speed, tuple) else (speed, speed)
    return f"Unhindered they walk at {_range(slowest, fastest)} m/s."


def _knowledge(plan: Plan, group: Group) -> Iterator[str]:
    if group.heading:
        yield f"They walk {group.heading}, and look for no other way."
        return
    if plan.scenario.signs:
        yield f"{100 * group.compliance:g} % obey signs."
    if (exits := plan.exits_of(group)) != plan.exit_letters:
        yield f"They use only {_named('exit', exits)}."
    if group.knows is None:
        yield f"They know the way to {'every exit' if exits == plan.exit_letters else 'each'}."
    else:
        yield f"At the start they know {_named('exit', group.knows)}."
    if group.sight:
        yield f"They see exits, queues, smoke and closed doors within {group.sight:g} m."
        if plan.sheet.strips:
            yield "They take the stairway that is quickest when empty."
        return
    if getattr(plan.scenario.rule, "k_q", 0):
        yield "They know of every queue, even behind walls, and take the quickest way."
    else:
        yield "They take the shortest way, whatever the queues."
    if plan.has_doors:
        yield "They learn of a closed door at once."
    if any(event.smoke for event in plan.scenario.events):
        yield "They do not avoid smoke."


def _event(event: Event) -> str:
    places, when = _places(event.letters), _when(event.window)
    when = f"{_on_floors(event.floor)} {when}".lstrip()
    if event.pick and event.pick < len(event.letters):
        places = f"{event.pick} of {places}, picked by the seed,"
    if event.smoke:
        return (
            f"Smoke starts on {places} {when}. It spreads at {event.spread:g} m/s, and in "
            f"{event.rise:g} s thickens to {event.extinction:g}/m."
        )
    verb = event.action + "s" * ((event.pick or len(event.letters)) == 1)
    return f"{places[0].upper()}{places[1:]} {verb} {when}."


def _stairways(plan: Plan) -> Iterator[str]:
    size = plan.scenario.cell_size
    for letter, lanes in {strip.letter: strip.lanes for strip in plan.sheet.strips}.items():
        stairway = plan.scenario.stairways[letter]
        yield (
            f"Stairway {letter} is {stairway.width:g} m wide, or {lanes} × {size:g} m in cells, "
            f"and rises {stairway.rise:g} m a storey."
        )


def _on_stairs(factor: float) -> str:
    up, down = (f"{100 * factor * share:.0f} %" for share in (UPSTAIRS, DOWNSTAIRS))
    return f"{up} of their speed up and {down} down"


def _on_floors(floors: Any) -> str:
    numbers = [*map(str, listed_floors(floors))]
    return f" on floor{'s' * (len(numbers) > 1)} {_listed(numbers)}" if numbers else ""


def _areas(scenario: Scenario) -> Iterator[str]:
    for letter, area in scenario.areas.items():
        if area.stairs:
            yield f"On the stair {letter}, people keep {_on_stairs(area.speed)}."
        else:
            yield f"On patch {letter}, people keep {100 * area.speed:g} % of their speed."


def _signs(trial: Trial) -> str:
    if not (signs := trial.scenario.signs):
        return ""
    count = f"{len(signs):,} sign{'s' * (len(signs) > 1)}"
    if trial.guide is not None:
        every = f", every {trial.interval:g} s" if trial.interval else ""
        return f"The guide {trial.guide} sets {count}{every}."
    shown = "".join(sign.shows or "" for sign in signs)
    return f"{count}, showing {_named('exit', shown)}. They never change."


def _rule(trial: Trial) -> Iterator[str]:
    scenario = trial.scenario
    rule, traits = scenario.rule, scenario.rule.traits
    if traits.door_flow is None:
        yield (
            f"People move by the rule “{rule.name}”, which is not fitted to measured crowds. "
            "The published rules pass about twice as many people through a door as experiments do, "
            "so its seconds serve to compare designs, and not to predict a time."
        )
    else:
        yield (
            f"People move by the rule “{rule.name}”, which is fitted to measured flows at doors "
            "and in level corridors and a corner. Its speeds and flows on stairs are taken from "
            "handbooks. It is not fitted for the choice of exit."
        )
        world = ("cell_size", "step_seconds", "friction", "time_gap", "neighbourhood")
        changed = [key for key in world if getattr(scenario, key) != getattr(traits, key)]
        fields = type(rule).model_fields.items()
        changed += [key for key, field in fields if getattr(rule, key) != field.default]
        if changed:
            yield f"The fit was made with another value of {_listed(changed)}, and may not hold."
    if trial.policy is not None:
        yield f"The policy {trial.policy} chooses their moves in its place."


def _parameters(scenario: Scenario) -> str:
    values = {key: getattr(scenario, key) for key in ("step_seconds", "friction", "time_gap")}
    values |= {"passing": scenario.passing, "neighbourhood": scenario.neighbourhood}
    values |= scenario.rule.model_dump(mode="json", exclude={"name"})
    return ", ".join(
        f"{key}\u00a0{str(value).removesuffix('.0')}"
        for key, value in values.items()
        if value is not None
    )


def _places(letters: str) -> str:
    exits, patches = ("".join(filter(test, letters)) for test in (str.isupper, str.islower))
    kinds = [_named(word, some) for word, some in (("exit", exits), ("patch", patches)) if some]
    return " and ".join(kinds + ["plain floor"] * ("." in letters))


def _named(word: str, letters: str) -> str:
    """Such as "exits A and B"."""
    if not (each := sorted(set(letters))):
        return f"no {word}"
    plural = "es" if word.endswith("ch") else "s"
    return f"{word}{plural * (len(each) > 1)} {_listed(each)}"


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _range(low: float, high: float) -> str:
    return f"{low:,g}" + f" to {high:,g}" * (high > low)


def _when(window: tuple[float, float]) -> str:
    first, last = window
    return f"between {first:,g} and {last:,g} s" if last > first else f"at {first:,g} s"
