"""What a guide spec means. `planned` has been made into fixed signs before it comes here."""

from pedgym.errors import PolicyError, suggest
from pedgym.policies.guides.base import FixedSigns, Guide, fixed_signs
from pedgym.policies.guides.own import OwnGuide
from pedgym.policies.guides.quickest import Quickest
from pedgym.policies.guides.trained import BUNDLED_GUIDE, read_guide
from pedgym.policies.specs import PolicySource, Spec, as_spec, is_trained_file
from pedgym.policies.user_code import UserCode, file_of, find_code, names_code
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan

NAMES = "none", "quickest", "planned", "learned"
FIXED = "signs"  # as in signs:AB-A

GuideSource = PolicySource | Guide
GuideSpec = Spec | Guide


def as_guide_spec(source: GuideSource) -> GuideSpec:
    return source if isinstance(source, Guide) else as_spec(source)


def users_guide(spec: GuideSpec | None) -> UserCode | None:
    """The user's own code that a spec is or names, or None if it is one of pedgym's guides."""
    if isinstance(spec, OwnGuide):
        return spec.user
    if not isinstance(spec, str):
        return spec if isinstance(spec, UserCode) else None
    if not file_of(spec) and (spec.partition(":")[0] in (*NAMES, FIXED) or is_trained_file(spec)):
        return None
    return find_code(spec) if names_code(spec) else None


def fit_guide(spec: GuideSpec, scenario: Scenario) -> Guide:
    """The guide for a scenario that has signs."""
    if isinstance(spec, Guide):
        return spec
    if user := users_guide(spec):
        return OwnGuide(user)
    name, _, parameters = (spec := str(spec)).partition(":")
    assert spec != "planned", "pedgym.runs.loading settles it"
    if name == FIXED:
        return fixed_signs(parameters, len(scenario.signs), Plan(scenario).signed_exits)
    if name in NAMES and spec != name:
        raise PolicyError(f'{spec}: {name} has no parameters. Write just "{name}".')
    if name in ("none", "quickest"):
        return FixedSigns() if name == "none" else Quickest()
    if spec.lower().endswith((".zip", ".py")):
        raise PolicyError(
            f"{spec}: name a function or an object, as in mine.py:guide. For a Stable-Baselines3 "
            'model, that file says guide = pedgym.from_sb3(PPO.load("model.zip")).'
        )
    if name == "learned" or is_trained_file(spec):
        return read_guide(BUNDLED_GUIDE if name == "learned" else spec).guide()
    raise PolicyError(f'there is no guide "{name}". {suggest(name, NAMES)}')
