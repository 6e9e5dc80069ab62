"""A trained network as a policy, from a file or from those bundled under `learned`."""

import warnings
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Literal

from pedgym.engine.state import Array, Floats
from pedgym.errors import PolicyError, suggest
from pedgym.policies.trained_file import Goal, Header, Trained, read_trained
from pedgym.policies.viewpoint import Viewpoint
from pedgym.policies.walker import WalkerPolicy
from pedgym.scenario import Scenario, bundled_names, load_scenario
from pedgym.scenario.plan import Plan, is_evacuation
from pedgym.stepping.fitting import Target
from pedgym.stepping.learners import ANY_GROUP
from pedgym.stepping.observation import Format

Task = Literal["doors", "corridor", "crossing", "calibrated"]

BUNDLED = Path(__file__).parent / "learned"

# Those that `learned` picks for one kind of task alone, the better first.
_SPECIALISTS = {"crossing": ("imitation", "crossing"), "calibrated": ("calibrated",)}
_TASK_WORDS = {"crossing": "groups with different exits", "calibrated": "the rule calibrated"}
_GOAL_WORDS = {"exits": "who look for an exit", "heading": "with a heading"}
_MOVE_WORDS = {5: "von-neumann's 5 moves", 9: "moore's 9 moves", 3: "3 choices of lane"}


class TrainedPolicy(WalkerPolicy):
    """Draws each action with the chance that the network gives it."""

    def __init__(self, trained: Trained, form: Format) -> None:
        super().__init__(form)
        self.header, self._network = trained.header, trained.network
        self._viewpoint = Viewpoint(form, trained.header.radius)

    def _chances(self, rows: Array) -> Floats:
        return self._network.decide(self._viewpoint, rows)


def learned_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.npz"))


def load_file(path: str | Path, target: Target, label: str | None = None) -> TrainedPolicy:
    trained = read_trained(path)
    if reason := _misfit(trained.header, target):
        raise PolicyError(f"{label or path} does not fit {_name(target)}: {reason}")
    return TrainedPolicy(trained, target.format)


def load_learned(name: str, target: Target) -> TrainedPolicy:
    """The bundled policy of that name, or with no name the one that suits the environment."""
    if name and name not in learned_names():
        raise PolicyError(f'there is no learned policy "{name}". {suggest(name, learned_names())}')
    name = name or pick_learned(target)
    return load_file(BUNDLED / f"{name}.npz", target, f"learned:{name}")


def pick_learned(target: Target) -> str:
    """Of those that fit: one trained on this very map, for this kind of task, or for any."""
    task = task_of(target.scenario)
    reasons = {name: _misfit(_bundled_header(name), target) for name in learned_names()}
    for other in _SPECIALISTS.keys() - {task}:
        for name in reasons.keys() & _SPECIALISTS[other]:
            reasons[name] = reasons[name] or f"it is for {_TASK_WORDS[other]}."
    suited = _SPECIALISTS.get(task, ())

    def rank(name: str) -> tuple[int, int]:
        if name not in bundled_names():
            return (1, suited.index(name)) if name in suited else (2, 0)
        return 0 if load_scenario(name, check=False).map == target.scenario.map else 3, 0

    if not (fitting := [name for name, reason in reasons.items() if reason is None]):
        lines = "".join(f"\n  learned:{name}: {reason}" for name, reason in reasons.items())
        raise PolicyError(
            f"no bundled policy fits {_name(target)}. `pedgym train` makes one.{lines}"
        )
    best = min(fitting, key=rank)
    if suited and best not in suited and _bundled_header(suited[0]).radius > target.format.radius:
        warnings.warn(
            f"learned is learned:{best} here. learned:{suited[0]} would suit {_name(target)} "
            f"better, but {reasons[suited[0]]}",
            stacklevel=1,
        )
    return best


def learned_radius(name: str, scenario: Scenario) -> int | None:
    """How far that bundled policy looks. With no name, the one for the scenario's kind of task."""
    name = name or _SPECIALISTS.get(task_of(scenario), ("",))[0]
    return _bundled_header(name).radius if name in learned_names() else None


def task_of(scenario: Scenario) -> Task:
    """The kind of task, which decides how to train and what `learned` stands for."""
    if not is_evacuation(scenario) or any(group.heading for group in scenario.groups):
        return "corridor"
    if scenario.rule.name == "calibrated":
        return "calibrated"
    plan = Plan(scenario)
    exits = {frozenset(plan.exits_of(group)) for group in scenario.groups if plan.total(group)}
    are_apart = any(one.isdisjoint(other) for one, other in combinations(exits, 2))
    return "crossing" if are_apart and scenario.passing is None else "doors"


def goals_of(target: Target) -> tuple[Goal, ...]:
    """What the environment's learners walk towards."""
    groups, only = target.layout.groups, target.learners.group
    groups = groups if only == ANY_GROUP else groups[[only]]
    headings = groups["heading"][groups["count"] + groups["arrivals"] + groups["inflow"] > 0]
    goals: set[Goal] = {"heading" if heading else "exits" for heading in headings}
    return tuple(sorted(goals))


@cache
def _bundled_header(name: str) -> Header:
    return read_trained(BUNDLED / f"{name}.npz").header


def _misfit(header: Header, target: Target) -> str | None:
    form = target.format
    for goal in goals_of(target):
        if goal not in header.goals:
            return (
                f"it was trained for people {_GOAL_WORDS[header.goals[0]]}, and here are people "
                f"{_GOAL_WORDS[goal]}. Train one on this scenario."
            )
    if header.moves != form.moves:
        had, has = (_MOVE_WORDS.get(len(moves), moves) for moves in (header.moves, form.moves))
        return f"it was trained with {had}, and here are {has}. Train one on this scenario."
    if header.radius > form.radius:
        return (
            f"it looks {header.radius} cells far, and the observations reach {form.radius}. "
            f"Make the environment with radius={header.radius}."
        )
    return None


def _name(target: Target) -> str:
    return target.scenario.name or "the scenario"
