"""Families of maps drawn from a seed, one file each. A new one needs only its entry in FAMILIES."""

import re

from pedgym.errors import ScenarioError
from pedgym.scenario.families.base import Family, ScenarioData
from pedgym.scenario.families.building import BUILDING
from pedgym.scenario.families.crossing import CROSSING
from pedgym.scenario.families.generated import GENERATED
from pedgym.scenario.families.venue import VENUE

FAMILIES: dict[str, Family] = {
    family.name: family for family in (GENERATED, CROSSING, BUILDING, VENUE)
}

_NAME = re.compile(r"([a-z]+)(?:-test(?:-([0-9]+))?|-([0-9]{1,20}))?")


def family_named(source: object) -> Family | None:
    """The family that a name such as "generated" stands for."""
    return FAMILIES.get(source) if isinstance(source, str) else None


def members_of(source: object) -> tuple[str, ...] | None:
    """The names of the maps in a test set such as "generated-test"."""
    if isinstance(source, str) and source.endswith("-test"):
        family = FAMILIES.get(source.removesuffix("-test"))
        return family.test_names if family else None
    return None


def generated_data(name: str) -> ScenarioData | None:
    """The scenario of that name in the file's format, or None if it belongs to no family."""
    match = _NAME.fullmatch(name)
    if not match or not (family := FAMILIES.get(match[1])):
        return None
    if name in family.test_names:
        return {"name": name, **family.of_test_set(int(match[2]))}
    if match[3] is None:
        raise ScenarioError(
            f'"{name}" is not one map. Write {family.name}-SEED, such as {family.name}-7, '
            f"or one of {family.test_names[0]} to {family.test_names[-1]}."
        )
    return {"name": name, **family.of_seed(int(match[3]))}
