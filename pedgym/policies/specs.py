"""What a policy spec means. One that needs a search has been settled before it comes here."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from pedgym.engine.state import MAX_RADIUS
from pedgym.errors import PolicyError, ScenarioError, suggest
from pedgym.policies.give_way import GiveWay, require_sight
from pedgym.policies.guides.base import FixedSigns, Guide, fixed_signs
from pedgym.policies.guides.quickest import Quickest
from pedgym.policies.guides.trained import bundled_guide, read_guide
from pedgym.policies.keep_right import SIGHT, KeepRight
from pedgym.policies.own import OwnGuide, OwnPolicy
from pedgym.policies.planner.policy import Planner
from pedgym.policies.rule import RulePolicy
from pedgym.policies.seen import Seen
from pedgym.policies.trained import learned_radius, load_file, load_learned
from pedgym.policies.trained_file import read_trained
from pedgym.policies.user_code import SB3_LINES, UserCode, file_of, find_code, names_code
from pedgym.policies.walker import Greedy, Random
from pedgym.rules import RULES, Rule
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.changes import parse_value
from pedgym.scenario.checks.basics import setting_of
from pedgym.scenario.signs import with_signs
from pedgym.stepping.fitting import Target, format_for
from pedgym.stepping.observation import Format


class Decider(Protocol):
    """A user's own policy. It may set `observation` ("flat" or "planes"), `radius`, `smoke`."""

    def decide(self, seen: Seen) -> Any:
        """The probabilities, (n, actions), or the actions themselves, (n,)."""


PolicySource = str | os.PathLike[str] | Callable[..., Any] | Decider | UserCode
Policies = PolicySource | Iterable[PolicySource] | Mapping[str, PolicySource]
Spec = str | UserCode | Guide  # `str` of it is what reports show


class Role(NamedTuple):
    """How specs become policies for walkers, given a `Target`, or for signs, given a scenario."""

    word: str
    plain: dict[str, Callable[[Any], Any]]  # by name
    with_parameters: dict[str, Callable[[str, Any], Any]]  # these get the whole spec
    searched: str  # the name that `pedgym.runs.loading` turns into another spec
    from_file: Callable[[str, Any], Any]
    from_code: Callable[[UserCode, Any], Any]

    @property
    def names(self) -> list[str]:
        return [*self.with_parameters, self.searched, *self.plain]


def _rule_policy(spec: str, target: Target) -> RulePolicy:
    rule = rule_of(spec, target.scenario)
    assert rule is not None
    require_sight(spec, rule.sight(), target.format.radius)
    return RulePolicy(rule, target)


WALKERS = Role(
    "policy",
    {
        "give-way": GiveWay,
        "keep-right": KeepRight,
        "planner": Planner,
        "greedy": lambda target: Greedy(target.format),
        "random": lambda target: Random(target.format),
    },
    dict.fromkeys([*RULES, "rule"], _rule_policy)
    | {"learned": lambda spec, target: load_learned(spec.partition(":")[2], target)},
    "tuned",
    load_file,
    OwnPolicy,
)
GUIDES = Role(
    "guide",
    {
        "none": lambda _: FixedSigns(),
        "quickest": lambda _: Quickest(),
    },
    {
        "signs": lambda spec, scenario: fixed_signs(spec.partition(":")[2], scenario),
        "learned": lambda spec, _: bundled_guide(spec.partition(":")[2]),
    },
    "planned",
    lambda path, _: read_guide(path).guide(),
    OwnGuide,
)


def as_spec(source: PolicySource) -> Spec:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return source if isinstance(source, UserCode | Guide) else UserCode(source)


def named_specs(policies: Any) -> dict[str, Spec]:
    """One policy, a list of them or a dict from names to them, by name."""
    if isinstance(policies, Mapping):
        named = [(name, as_spec(policy)) for name, policy in policies.items()]
    else:
        is_one = isinstance(policies, str) or hasattr(policies, "decide") or callable(policies)
        given = policies if isinstance(policies, Iterable) and not is_one else [policies]
        named = [(str(spec), spec) for spec in map(as_spec, given)]
    if not named:
        raise PolicyError('give the policies as specs, such as ["rule", "tuned"], not none at all.')
    for name, count in Counter(name for name, _ in named).items():
        if not (isinstance(name, str) and name):
            raise PolicyError(f'a policy\'s name is text, as in {{"mine": policy}}, not {name!r}.')
        if count > 1:
            raise PolicyError(
                f'the policy "{name}" is there {count} times. Name each once, or in Python give '
                "a dict from names to policies."
            )
    return dict(named)


def user_code(spec: Spec | None, role: Role = WALKERS) -> UserCode | None:
    """The user's own code that a spec is or names, or None if it is one of pedgym's policies."""
    if not isinstance(spec, str):
        return spec.user if isinstance(spec, Guide) else spec
    if not file_of(spec) and (spec.partition(":")[0] in role.names or is_trained_file(spec)):
        return None
    return find_code(spec) if names_code(spec) else None


def radius_for(spec: Spec, scenario: Scenario) -> int | None:
    """How far the observations must reach. None leaves it to the environment."""
    if user := user_code(spec):
        return user.radius
    if rule := rule_of(spec, scenario):
        return min(rule.sight(), MAX_RADIUS)
    name, _, parameters = str(spec).partition(":")
    sight = SIGHT if name == "keep-right" else None
    if name == "learned":
        sight = learned_radius(parameters, scenario)
    elif name not in WALKERS.names and os.path.isfile(os.path.expanduser(str(spec))):  # noqa: PTH111, PTH113
        with suppress(PolicyError):  # `fit` says what is wrong with it
            sight = read_trained(str(spec)).header.radius
    return sight and max(sight, format_for([scenario], "flat", None).radius)


def format_of(spec: Spec, scenario: Scenario, like: Format | None = None) -> Format:
    """What a policy needs to see. A user's sees `like` that, unless it asks for something else."""
    radius, user = radius_for(spec, scenario), user_code(spec)
    if not (user and like):
        return format_for([scenario], "flat", radius, bool(user and user.smoke))
    smoke = like.smoke if user.smoke is None else user.smoke
    return replace(like, radius=radius or like.radius, smoke=smoke)


def fit(spec: Spec, target: Any, role: Role = WALKERS) -> Any:
    """The policy that a spec stands for."""
    if isinstance(spec, Guide):
        if role is not GUIDES:
            raise PolicyError(f"{spec} is a guide, and sets signs. Give it as the guide.")
        return spec
    if user := user_code(spec, role):
        return role.from_code(user, target)
    name = (spec := str(spec)).partition(":")[0]
    assert spec != role.searched, "pedgym.runs.loading settles it"
    if name in role.with_parameters:
        return role.with_parameters[name](spec, target)
    if name in role.names:
        if spec != name:
            raise PolicyError(f'{spec}: {name} has no parameters. Write just "{name}".')
        return role.plain[name](target)
    if spec.lower().endswith(".zip"):
        raise PolicyError(
            f"{spec} looks like a Stable-Baselines3 model. Opening one runs the code in it, so "
            f"pedgym leaves that to you:\n{SB3_LINES.format(path=spec)}\nFor the command line, "
            "put `import pedgym` and the first two lines in mine.py, and name it as mine.py:model."
        )
    if spec.endswith(".py"):
        raise PolicyError(
            f"{spec}: name the function or object in it too, as in {spec}:{role.word}."
        )
    if is_trained_file(spec):
        return role.from_file(spec, target)
    raise PolicyError(f'there is no {role.word} "{name}". {suggest(name, role.names)}')


def signed_for(guide: Spec, scenario: Scenario) -> Scenario:
    """With the signs that this guide expects. Version 0 has fewer on a map with many exits."""
    if (signed := with_signs(scenario)) == (fewer := with_signs(scenario, version=0)):
        return signed
    if isinstance(guide, str) and guide.startswith("signs:"):
        return fewer if len(guide.removeprefix("signs:")) == len(fewer.signs) else signed
    return signed if guide == "none" or fit(guide, signed, GUIDES).version else fewer


def rule_of(spec: Spec, scenario: Scenario) -> Rule | None:
    """The rule that a spec names, or None. The scenario's own keeps its other parameters."""
    if not isinstance(spec, str) or file_of(spec):
        return None
    name, _, parameters = spec.partition(":")
    name = scenario.rule.name if name == "rule" else name
    if name not in (*RULES, scenario.rule.name):
        return None
    kind = type(scenario.rule) if name == scenario.rule.name else RULES[name]
    values, allowed = _parameters(parameters, spec), kind.traits.choice_parameters
    for key in kind.traits.former_choices:
        if values.pop(key, None) is not None:
            message = (
                f'{spec}: "{key}" belongs to the world, and is ignored. Set it in the scenario.'
            )
            warnings.warn(message, stacklevel=1)
    for key in (path.split(".")[0] for path in values):
        if key in allowed:
            continue
        if key in kind.model_fields or key in Scenario.model_fields:
            raise PolicyError(
                f'{spec}: "{key}" belongs to the world, and no policy may change it. '
                "Set it in the scenario."
            )
        raise PolicyError(f'{spec}: {name} has no parameter "{key}". {suggest(key, allowed)}')
    changes = {"rule": name, **{f"rule.{path}": value for path, value in values.items()}}
    carrier = Scenario(version=1, map=(".",), rule=scenario.rule)
    try:
        rule = load_scenario(carrier, changes, check=False).rule
    except ScenarioError as error:
        raise PolicyError(str(error).replace("scenario with your changes", spec)) from None
    if reason := _misfit(rule, scenario):
        raise PolicyError(f"{spec} does not fit {scenario.name or 'the scenario'}: {reason}")
    return rule


def is_trained_file(spec: str) -> bool:
    return spec.endswith(".npz") or os.path.isfile(spec) or bool(re.search(r"[/\\]", spec))  # noqa: PTH113


def _misfit(rule: Rule, scenario: Scenario) -> str | None:
    own = scenario.rule
    if reason := rule.misfit(setting_of(scenario)):
        return reason
    if rule.name != own.name and rule.traits.has_memory:
        return f'it needs a memory that only its own world keeps. Set the rule to "{rule.name}".'
    if rule.traits.actions != own.traits.actions:
        return f"under {own.name} the actions are lanes, and {rule.name} does not choose those."
    return None


def _parameters(text: str, spec: str) -> dict[str, Any]:
    values = {}
    for pair in re.split(r",(?=\s*[A-Za-z_][\w.]*\s*(?:=|,|$))", text) if text else []:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value) or key in values:
            raise PolicyError(
                f'{spec}: "{pair}" is not understood. Write key=value, each key once.'
            )
        values[key] = parse_value(value)
    return values
