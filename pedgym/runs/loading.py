"""From whatever a user gives as a policy to one that acts. Only here are searches made."""

import copy
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pedgym.errors import PolicyError
from pedgym.policies.base import Environment, Policy
from pedgym.policies.control import WalkerController
from pedgym.policies.guides.base import Guide
from pedgym.policies.guides.quickest_v0 import QuickestV0
from pedgym.policies.guides.trained import BUNDLED_GUIDES
from pedgym.policies.specs import (
    GUIDES,
    WALKERS,
    PolicySource,
    Role,
    Spec,
    as_spec,
    fit,
    format_of,
    rule_of,
)
from pedgym.runs.many import Progress
from pedgym.runs.planned import planned_spec
from pedgym.runs.trials import Trial
from pedgym.runs.tuned import tune, tuned_spec
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.sim.simulation import Simulation
from pedgym.sim.view import WorldView
from pedgym.stepping.episodes import Agents, Episodes
from pedgym.stepping.fitting import Target
from pedgym.stepping.walkers import WalkerEpisodes


def load_policy(spec: PolicySource, env: Any, seed: int | None = None) -> Policy:
    """The policy that `spec` stands for, fitted to the observations and actions of `env`.

    A spec is `NAME[:key=value,…]` or the path of a trained file. The names are those of the rules,
    `rule` for the scenario's own, `tuned` for it with its parameters searched, `give-way`,
    `keep-right`, `greedy`, `random`, `learned` for a bundled network, and `planner`, which sees
    the whole world.

    Your own policy is a function from an observation to an action or to probabilities, or an
    object with `decide(seen)`: see `pedgym.Seen`. Give it itself, or name it as
    `path/to/file.py:name` or `module:name`.

    `env` is any of pedgym's environments for pedestrians, wrapped or not. `seed` starts the
    policy's random draws. Returns a `Policy`; a spec that does not fit raises `PolicyError`.
    """
    episodes, source = _behind(env, WALKERS)
    policy = _fitted(spec, episodes.target)
    policy.env = source if policy.asks_who else None
    policy.seed(seed)
    return policy


def load_guide(spec: PolicySource, env: Any) -> Guide:
    """Return the `Guide` that `spec` stands for, fitted to the guidance environment `env`.

    A spec is `none` for blank signs, `quickest` for our hand-written guide, `planned` for the best
    fixed signs that a search finds, `signs:AB-A` for those fixed signs, `learned` for the bundled
    network, or the path of a trained guide.

    Your own guide is a function from an observation to an action, or an object with
    `decide(seen)`. Give it itself, or name it as `path/to/file.py:name` or `module:name`.
    """
    (episodes, source), given = _behind(env, GUIDES), as_spec(spec)
    scenario, name = episodes.scenario, str(given)
    if isinstance(given, str) and given.partition(":")[0] in ("planned", "signs"):
        if not episodes.maps.choice.is_single:
            raise PolicyError(f"{given} is for one map, and this environment has many.")
        plain = Trial(scenario, interval=episodes.interval)
        given = under(plain, episodes.walkers, given).guide or given
    guide = copy.copy(fit(_for_version(given, episodes.version), scenario, GUIDES))
    if (guide.version or 0) > episodes.version:
        raise PolicyError(f"{given} reads the table of version 1. Use PedCA-Guidance-v1.")
    if guide.reads == "none":
        guide.observation = episodes.observation
    if episodes.observation not in (guide.observation, "both"):
        raise PolicyError(
            f'{given} reads the observation "{guide.observation}". Make the environment with that, '
            'or with "both".'
        )
    guide.name, guide.env = name, source
    return guide


def _for_version(spec: Spec, version: int) -> Spec:
    """Version 0 of the environment keeps the guides that were made for its table."""
    if version == 0 and spec == "quickest":
        return QuickestV0()
    return f"learned:{BUNDLED_GUIDES[version]}" if spec == "learned" else spec


def others_controller(source: PolicySource, episodes: WalkerEpisodes) -> WalkerController:
    """For those who are not an environment's learners."""
    spec = as_spec(source)
    for scenario in episodes.maps.choice.scenarios:
        rule_of(spec, scenario)  # raises where a rule does not fit
    form = format_of(spec, episodes.scenario, like=episodes.format)
    return WalkerController(_fitted(spec, Target.of(episodes.batch.maps[0], form)))


def guided(
    trial: Trial,
    guide: PolicySource | None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Trial:
    """The trial under a guide. `planned` is searched here, for the trial's walkers."""
    if guide is None:
        if trial.interval is not None:
            raise PolicyError("interval is the time between a guide's decisions. Give a guide too.")
        return trial
    spec = as_spec(guide)
    return replace(
        trial, guide=planned_spec(trial, executor, progress) if spec == "planned" else spec
    )


def simulate(
    scenario: ScenarioSource = "room",
    policy: PolicySource | None = None,
    seed: int | None = 0,
    *,
    guide: PolicySource | None = None,
    count: str = "",
    interval: float | None = None,
) -> Simulation:
    """Return a `Simulation` in which everyone follows a policy, and a guide sets the signs.

    Args:
        scenario: A bundled name, a path, a dict or a `Scenario`.
        policy: As for `load_policy`. Default: the scenario's rule.
        seed: Decides the run. None draws a fresh one.
        guide: As for `load_guide`. Default: the signs stay as the scenario has them.
        count: Letters of patches or exits at which to count people, for `Result.counts`.
        interval: The seconds between its decisions. Default: what it states, or else 2.

    It is the run that `compare` makes with this seed: the same start and luck as under the rule.
    """
    loaded = load_scenario(scenario, check=not isinstance(scenario, Scenario))
    return under(Trial(loaded, interval=interval, count=count), policy, guide).simulation(seed)


def under(
    trial: Trial,
    policy: PolicySource | None,
    guide: PolicySource | None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Trial:
    """The trial with everyone following a policy, and a guide setting the signs."""
    walking = replace(trial, policy=settled(policy, trial.scenario, executor))
    return guided(walking, guide, executor, progress)


def settled(
    policy: PolicySource | None, scenario: Scenario, executor: Executor | None = None
) -> Spec | None:
    """What a `Trial` takes for a policy that everyone follows: any search is made here, once."""
    spec = None if policy is None else as_spec(policy)
    return tune(scenario, executor=executor).spec if spec == "tuned" else spec


def _fitted(source: PolicySource, target: Target) -> Any:
    if isinstance(source, Path) and source.suffix != ".zip" and ".py:" not in source.name:
        return WALKERS.from_file(str(source), target)
    spec = as_spec(source)
    return fit(tuned_spec(target) if spec == "tuned" else spec, target)


def _behind(env: Any, role: Role) -> tuple[Any, Environment]:
    """The episodes behind an environment, and what tells of all its worlds."""
    inner: Any = getattr(env, "unwrapped", env)
    source = _Adapted(inner)
    episodes = inner if isinstance(inner, Episodes) else source.each("array_env")[0]
    if isinstance(episodes, Episodes) and isinstance(episodes, WalkerEpisodes) == (role is WALKERS):
        return episodes, episodes if inner is episodes else source
    if role is GUIDES:
        raise PolicyError(
            f"a guide needs PedCA-Guidance-v1, -v0 or pedgym.guidance_env, not {env!r}."
        )
    if isinstance(episodes, Episodes):
        raise PolicyError("a guidance environment takes a guide. Use pedgym.load_guide.")
    raise PolicyError(f"a policy needs one of pedgym's environments, not {env!r}.")


class _Adapted:
    """One of our adapters, or several in a general vector class of Gymnasium or SB3."""

    def __init__(self, env: Any) -> None:
        self._env = env

    def each(self, name: str) -> Any:
        if hasattr(self._env, "array_env") or not hasattr(self._env, "get_attr"):
            return [getattr(self._env, name, None)]
        return self._env.get_attr(name)

    def agents(self) -> Agents | None:
        each = self.each("agents_now")
        if len(each) == 1 or not all(each):
            return each[0] if all(each) else None
        return Agents._make(
            [*map(np.concatenate, zip(*(one[:-1] for one in each), strict=True)), {}]
        )

    def world(self, index: int) -> WorldView:
        each = self.each("array_env")
        return each[0].world(index) if len(each) == 1 else each[index].world()
