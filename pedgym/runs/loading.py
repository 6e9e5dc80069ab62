"""From whatever a user gives as a policy to one that acts. Only here are searches made."""

import copy
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from pedgym.errors import PolicyError
from pedgym.policies.base import Policy
from pedgym.policies.guides.base import FixedSigns, Guide
from pedgym.policies.guides.specs import FIXED, GuideSource, as_guide_spec, fit_guide
from pedgym.policies.specs import PolicySource, Spec, as_spec, fit
from pedgym.policies.trained import load_file
from pedgym.runs.planned import planned_spec
from pedgym.runs.trials import Trial
from pedgym.runs.tuned import tune, tuned_spec
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.sim.simulation import Simulation
from pedgym.stepping.walkers import Stepper


def load_policy(spec: PolicySource, env: Any, seed: int | None = None) -> Policy:
    """The policy that `spec` stands for, fitted to the observations and actions of `env`.

    A spec is `NAME[:key=value,…]` or the path of a trained file. The names are those of the rules,
    `rule` for the scenario's own, `tuned` for it with its parameters searched, `give-way`,
    `keep-right`, `greedy`, `random`, and `learned` for a bundled network.

    Your own policy is a function from an observation to an action or to probabilities, or an
    object with `decide(seen)`: see `pedgym.Seen`. Give it itself, or name it as
    `path/to/file.py:name` or `module:name`.

    `env` is any of pedgym's environments for pedestrians, wrapped or not. `seed` starts the
    policy's random draws. Returns a `Policy`; a spec that does not fit raises `PolicyError`.
    """
    arrays, is_live = _array_env(env)
    given = as_spec(spec)
    policy: Policy
    if isinstance(spec, Path) and spec.suffix != ".zip" and ".py:" not in spec.name:
        policy = load_file(spec, arrays)
    else:
        policy = fit(tuned_spec(arrays) if given == "tuned" else given, arrays, is_live)
    policy.seed(seed)
    return policy


def load_guide(spec: GuideSource, env: Any) -> Guide:
    """Return the `Guide` that `spec` stands for, fitted to the guidance environment `env`.

    A spec is `none` for blank signs, `quickest` for our hand-written guide, `planned` for the best
    fixed signs that a search finds, `signs:AB-A` for those fixed signs, `learned` for the bundled
    network, or the path of a trained guide.

    Your own guide is a function from an observation to an action, or an object with
    `decide(seen)`. Give it itself, or name it as `path/to/file.py:name` or `module:name`.
    """
    inner = getattr(env, "unwrapped", env)
    is_live = hasattr(inner, "array_env") or not hasattr(inner, "get_attr")
    sites = getattr(inner, "array_env", None) if is_live else inner.get_attr("array_env")[0]
    if sites is None or not hasattr(sites, "situation"):
        raise PolicyError(f"a guide needs PedCA-Guidance-v0 or pedgym.guidance_env, not {env!r}.")
    scenario, given = sites.scenario, as_guide_spec(spec)
    if isinstance(given, str) and given.partition(":")[0] in ("planned", FIXED):
        if not sites.choice.is_single:
            raise PolicyError(f"{given} is for one map, and this environment has many.")
        walking = Trial(scenario, policy=settled(sites.walkers, scenario), interval=sites.interval)
        given = guided(walking, given).guide or given
    guide = copy.copy(fit_guide(given, scenario))
    if isinstance(guide, FixedSigns):
        guide.observation = sites.observation
    if sites.observation not in (guide.observation, "both"):
        raise PolicyError(
            f'{given} reads the observation "{guide.observation}". Make the environment with that, '
            'or with "both".'
        )
    guide.name, guide.situation = str(as_guide_spec(spec)), sites.situation if is_live else None
    return guide


def guided(trial: Trial, guide: GuideSource | None, executor: Executor | None = None) -> Trial:
    """The trial under a guide. `planned` is searched here, for the trial's walkers."""
    if guide is None:
        return trial
    spec = as_guide_spec(guide)
    return replace(trial, guide=planned_spec(trial, executor) if spec == "planned" else spec)


def simulate(
    scenario: ScenarioSource = "room",
    policy: PolicySource | None = None,
    seed: int | None = 0,
    *,
    guide: GuideSource | None = None,
) -> Simulation:
    """Return a `Simulation` in which everyone follows a policy, and a guide sets the signs.

    Args:
        scenario: A bundled name, a path, a dict or a `Scenario`.
        policy: As for `load_policy`. Default: the scenario's rule.
        seed: Decides the run. None draws a fresh one.
        guide: As for `load_guide`. Default: the signs stay as the scenario has them.

    It is the run that `compare` makes with this seed: the same start and luck as under the rule.
    """
    loaded = load_scenario(scenario, check=not isinstance(scenario, Scenario))
    return guided(Trial(loaded, policy=settled(policy, loaded)), guide).simulation(seed)


def settled(policy: PolicySource | None, scenario: Scenario) -> Spec | None:
    """What a `Trial` takes for a policy that everyone follows: any search is made here, once."""
    spec = None if policy is None else as_spec(policy)
    return tune(scenario).spec if spec == "tuned" else spec


def _array_env(env: Any) -> tuple[Stepper, bool]:
    """The arrays behind an environment, and whether they hold all its worlds as they are now."""
    inner = getattr(env, "unwrapped", env)
    if isinstance(inner, Stepper):
        return inner, True
    if hasattr(getattr(inner, "array_env", None), "situation"):
        raise PolicyError("a guidance environment takes a guide. Use pedgym.load_guide.")
    if hasattr(inner, "array_env"):
        return inner.array_env, True
    if hasattr(inner, "get_attr"):  # the general vector classes of Gymnasium and SB3
        return inner.get_attr("array_env")[0], False
    raise PolicyError(f"a policy needs one of pedgym's environments, not {env!r}.")
