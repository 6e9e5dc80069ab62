"""Pedestrian cellular automata as Gymnasium and PettingZoo environments.

Importing the package only registers the environments. The names below load when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pedgym import envs
from pedgym._checkout import make_editor_importable
from pedgym.errors import PedgymError, PolicyError, ScenarioError
from pedgym.pictured import Pictured

if TYPE_CHECKING:
    from pedgym import measures
    from pedgym.envs.arrays import ArrayEnv
    from pedgym.envs.crowd import aec_env, parallel_env
    from pedgym.envs.guidance.signs import guidance_env
    from pedgym.notebook import animate, to_frame
    from pedgym.policies.sb3 import from_sb3
    from pedgym.policies.seen import Seen
    from pedgym.runs.loading import load_guide, load_policy, simulate
    from pedgym.scenario import Scenario, load_scenario, save_scenario
    from pedgym.sim.simulation import Result, Simulation
    from pedgym.stepping.reward import Moves, Reward
    from pedgym.study.benchmark import benchmark
    from pedgym.study.bound.matching import lower_bound
    from pedgym.study.compare.comparison import compare
    from pedgym.study.improve import improve
    from pedgym.study.report import report

__version__ = "0.3.0"

_HOMES = {
    "ArrayEnv": "envs.arrays",
    "Moves": "stepping.reward",
    "Result": "sim.simulation",
    "Reward": "stepping.reward",
    "Scenario": "scenario",
    "Seen": "policies.seen",
    "Simulation": "sim.simulation",
    "aec_env": "envs.crowd",
    "animate": "notebook",
    "benchmark": "study.benchmark",
    "compare": "study.compare",
    "from_sb3": "policies.sb3",
    "improve": "study.improve",
    "guidance_env": "envs.guidance.signs",
    "load_guide": "runs.loading",
    "load_policy": "runs.loading",
    "load_scenario": "scenario",
    "lower_bound": "study.bound",
    "parallel_env": "envs.crowd",
    "report": "study.report",
    "save_scenario": "scenario",
    "simulate": "runs.loading",
    "to_frame": "notebook",
}
__all__ = [*_HOMES, "PedgymError", "PolicyError", "ScenarioError", "measures", "sb3_vec_env"]


def sb3_vec_env(scenario: Any = "room", worlds: int = 1, **options: Any) -> Any:
    """Return a Stable-Baselines3 `VecEnv` with a row for each learner, to train one shared policy.

    Args:
        scenario: As for `ArrayEnv`: one scenario, or a list, a family or a function.
        worlds: How many copies run side by side.
        options: `render_mode`, and those of `ArrayEnv` but for `autoreset_mode` and
            `skip_idle_steps`.

    A row is done once for each pedestrian, in its last step. Until it gets another it sees zeros,
    earns nothing and can only stay. It needs the `train` extra.
    """
    from pedgym.envs.sb3 import SB3VecEnv

    return SB3VecEnv(scenario, worlds, **options)


def __getattr__(name: str) -> Any:
    if name == "measures":
        return import_module("pedgym.measures")
    if name not in _HOMES:
        raise AttributeError(f"module 'pedgym' has no attribute {name!r}")
    return getattr(import_module(f"pedgym.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


Pictured.draw = lambda shown: import_module("pedgym.notebook").picture(shown)
make_editor_importable()
envs.register()
