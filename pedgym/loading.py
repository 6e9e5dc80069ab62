"""From whatever a user gives as a policy to one that acts. Only here is `tuned` searched."""

from pathlib import Path
from typing import Any

from pedgym.envs.stepper import Stepper
from pedgym.errors import PolicyError
from pedgym.policies.base import Policy
from pedgym.policies.specs import PolicySource, Spec, as_spec, fit
from pedgym.policies.trained import load_file
from pedgym.runs.trials import Trial
from pedgym.runs.tuned import tune, tuned_spec
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.simulation import Simulation


def load_policy(spec: PolicySource, env: Any, seed: int | None = None) -> Policy:
    """The policy that `spec` stands for, fitted to the observations and actions of `env`.

    A spec is `NAME[:key=value,…]` or the path of a trained file. The names are those of the rules,
    `rule` for the scenario's own, `tuned` for it with its parameters searched, `give-way`,
    `greedy`, `random`, and `learned` for a bundled network.

    Your own policy is a function from an observation to an action or to probabilities, or an
    object with `decide(seen)`: see `pedgym.Seen`. Give it itself, or name it as
    `path/to/file.py:name` or `module:name`. `seed` starts the policy's random draws.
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


def simulate(
    scenario: ScenarioSource = "room", policy: PolicySource | None = None, seed: int | None = 0
) -> Simulation:
    """A `Simulation` in which everyone follows `policy`, which is as for `load_policy`.

    It is the run that `compare` makes with this seed: the same start and luck as under the rule.
    """
    loaded = load_scenario(scenario, check=not isinstance(scenario, Scenario))
    return Trial(loaded, policy=settled(policy, loaded)).simulation(seed)


def settled(policy: PolicySource | None, scenario: Scenario) -> Spec | None:
    """What a `Trial` takes for a policy that everyone follows: any search is made here, once."""
    spec = None if policy is None else as_spec(policy)
    return tune(scenario).spec if spec == "tuned" else spec


def _array_env(env: Any) -> tuple[Stepper, bool]:
    """The arrays behind an environment, and whether they hold all its worlds as they are now."""
    inner = getattr(env, "unwrapped", env)
    if isinstance(inner, Stepper):
        return inner, True
    if hasattr(inner, "array_env"):
        return inner.array_env, True
    if hasattr(inner, "get_attr"):  # the general vector classes of Gymnasium and SB3
        return inner.get_attr("array_env")[0], False
    raise PolicyError(f"a policy needs one of pedgym's environments, not {env!r}.")
