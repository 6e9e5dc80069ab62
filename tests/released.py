"""What a program written against a release can rely on, as plain data.

`tests/data/released-0.1.0.json` is what this printed under that release, and is never renewed.
So this file may use only what the release had. To pin a later release, run it under that one.
"""

import csv
import hashlib
import inspect
import json
import sys
import tempfile
import tomllib
from collections import defaultdict
from contextlib import chdir
from pathlib import Path
from pkgutil import resolve_name

import gymnasium as gym
import numpy as np
import pettingzoo
import typer
from typer.testing import CliRunner

import pedgym
from pedgym.cli import app

IDS = ["PedCA-Evacuation-v0", "PedCA-Counterflow-v0", "PedCA-Walkway-v0"]
INFO = ["action_mask", "steps", "seconds", "evacuated", "conflicts", "finished"]
STEPS, LIMIT = 45, 20  # so that episodes end and start again

# A scenario for each published rule, and the options that change what a learner sees or earns.
ARRAYS = {
    "kirchner": ("room", {}),
    "kirchner with a trace": ("smoke-room", {"learners": 5, "reward": "selfish"}),
    "burstedde-basic": ("preferences-corridor", {"learners": 5}),
    "burstedde-discrete": ("boson-room", {"learners": 5}),
    "burstedde-continuous": ("lanes-open", {"learners": 5, "skip_idle_steps": True}),
    "fang": ("counterflow", {"learners": 0.1, "group": 1}),
    "blue-adler": ("walkway", {}),
    "ant-trail": ("ant-trail", {"learners": 5}),
    "planes": ("office", {"observation": "planes", "radius": 3, "autoreset_mode": "same_step"}),
    "weights": ("room", {"reward": {"conflict": 0.3, "team": 0.5, "leaving": 2}}),
}

# Every path that the release's docs name, and the targets of its entry points.
PATHS = [
    *(f"pedgym:{name}" for name in ("ArrayEnv", "Result", "Reward", "Scenario", "Simulation")),
    *(f"pedgym:{name}" for name in ("PedgymError", "PolicyError", "ScenarioError")),
    *(f"pedgym:{name}" for name in ("aec_env", "parallel_env", "sb3_vec_env", "compare")),
    *(f"pedgym:{name}" for name in ("load_policy", "load_scenario", "save_scenario")),
    "pedgym:lower_bound",
    *(f"pedgym.measures:{name}" for name in ("evacuation_curve", "fundamental_diagram")),
    *(f"pedgym.measures:{name}" for name in ("time_to_jam", "lane_order", "velocity_profile")),
    *(f"pedgym.measures:{name}" for name in ("direction_changes", "snapshots")),
    *(f"pedgym.formats.plans:{name}" for name in ("import_plan", "list_layers")),
    *(f"pedgym.formats.plans:{name}" for name in ("PlanError", "ScaleError", "LayerError")),
    *(f"pedgym:Simulation.{name}" for name in ("reset", "run", "step", "probabilities")),
    *(f"pedgym:ArrayEnv.{name}" for name in ("reset", "step", "world")),
    "pedgym.policies:load_policy",
    "pedgym.study.sweep:sweep",
    "pedgym.study.reproduce:reproduce",
    "pedgym.cli:main",
    "pedgym.envs.single:PedestrianEnv",
    "pedgym.envs.vector:PedestrianVectorEnv",
    "pedgym.envs.crowd:parallel_env",
    "pedgym.envs.crowd:aec_env",
]

_FEW = "--runs 2 --set groups.0.count=2"
COMMANDS = [
    "run room --runs 2",
    "run counterflow --runs 2 --steps 5",
    "list",
    f"compare room room {_FEW} --policy rule --policy greedy --learners 1 --csv out.csv",
    "compare tiny.json --runs 2 --policy tuned",
    f"compare room {_FEW} --policy rule --policy random --steps 30",
    "compare counterflow --runs 2 --steps 5 --policy rule --policy greedy --csv out.csv",
    "sweep room --vary rule.k_s=1,3 --runs 2 --output out.csv",
    "reproduce --list",
    "reproduce competition --quick",
    "import plan.wkt --exit 0,1 --people 2 --output plan.json",
    "import plan.dxf --list-layers",
    "train tiny.json --output mine.npz --steps 1",
]


class Digests:
    """A digest for each kind of value, so that a failure says what changed."""

    def __init__(self):
        self._hashes, self._random = defaultdict(hashlib.sha256), np.random.RandomState(0)

    def add(self, **values):
        for name, value in values.items():
            array = np.asarray(value)
            self._hashes[name].update(f"{array.dtype}{array.shape}".encode() + array.tobytes())

    def add_info(self, info):
        self.add(**{f"info {key}": info[key] for key in INFO if key in info})

    def actions(self, space, *shape):
        return self._random.randint(space.n, size=shape)

    def result(self):
        return {name: found.hexdigest()[:16] for name, found in self._hashes.items()}


def single(name):
    env, seen = gym.make(name, max_steps=LIMIT), Digests()
    seen.add(observations=env.reset(seed=7)[0])
    for _ in range(STEPS):
        observation, reward, *flags, info = env.step(int(seen.actions(env.action_space)))
        seen.add(observations=observation, rewards=reward, flags=flags)
        seen.add_info(info)
        if any(flags):
            seen.add(observations=env.reset()[0])
    return seen.result()


def vector(name):
    env, seen = gym.make_vec(name, 3, max_steps=LIMIT), Digests()
    seen.add(observations=env.reset(seed=7)[0])
    for _ in range(STEPS):
        observations, rewards, *flags, info = env.step(seen.actions(env.single_action_space, 3))
        seen.add(observations=observations, rewards=rewards, flags=flags)
        seen.add_info(info)
    return seen.result()


def parallel(name):
    env, seen = pettingzoo.make("parallel", name, learners=12, max_steps=STEPS), Digests()
    seen.add(observations=list(env.reset(seed=7)[0].values()))
    while env.agents:
        actions = {agent: int(seen.actions(env.action_space(agent))) for agent in env.agents}
        observations, rewards, left, cut_off, infos = env.step(actions)
        for agent in sorted(observations):
            seen.add(agents=agent, observations=observations[agent], rewards=rewards[agent])
            seen.add(flags=(left[agent], cut_off[agent]))
            seen.add_info(infos[agent])
    return seen.result()


def aec(name):
    env, seen = pettingzoo.make("aec", name, learners=3, max_steps=LIMIT), Digests()
    env.reset(seed=7)
    for agent in env.agent_iter():
        observation, reward, *flags, _ = env.last()
        seen.add(agents=agent, observations=observation, rewards=reward, flags=flags)
        env.step(None if any(flags) else int(seen.actions(env.action_space(agent))))
    return seen.result()


def arrays(case):
    """Half the actions are greedy, so that learners leave too."""
    scenario, options = ARRAYS[case]
    env, seen = pedgym.ArrayEnv(scenario, 2, max_steps=LIMIT, **options), Digests()
    now, greedy = env.reset(seed=7), pedgym.load_policy("greedy", env, seed=0)
    for step in range(STEPS):
        best = greedy.probabilities(now.observations).argmax(axis=-1)
        now = env.step(best if step % 2 else seen.actions(env.action_space, *best.shape))
        seen.add(observations=now.observations, rewards=now.rewards, masks=now.masks, ids=now.ids)
        seen.add(flags=[now.terminated, now.truncated, now.active, now.conflicts], ended=now.ended)
        seen.add_info(now.statistics)
    return seen.result()


EPISODES = {
    **{f"{f.__name__} {name}": (f, name) for f in (single, vector, parallel, aec) for name in IDS},
    **{f"arrays {case}": (arrays, case) for case in ARRAYS},
}


def output_of(command):
    """The keys of a command's JSON, as paths, and the columns of its CSV."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        tiny = {"version": 1, "map": ["A.."], "groups": [{"count": 1}]}
        Path("tiny.json").write_text(json.dumps(tiny))
        Path("plan.wkt").write_text("POLYGON ((0 0, 4 0, 4 2, 0 2, 0 0))")
        if "plan.dxf" in command:
            drawing = resolve_name("ezdxf:new")()
            drawing.modelspace().add_line((0, 0), (4, 0), dxfattribs={"layer": "walls"})
            drawing.saveas("plan.dxf")
        result = CliRunner().invoke(app, [*command.split(), "--json"], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        table = Path("out.csv").read_text().splitlines() if "out.csv" in command else [""]
    keys = sorted(set(_keys(json.loads(result.stdout), "")))
    return {"keys": keys, "columns": next(csv.reader(table))}


def _keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")


def parameters_of(path):
    """Those that can be given by position, in order, and those that can be given by name."""
    target = resolve_name(path)
    if hasattr(target, "model_rebuild"):  # a model has no signature until it is first used
        target.model_rebuild()
    if isinstance(target, type) and issubclass(target, Exception):
        return {"by position": [], "by name": []}
    found = list(inspect.signature(target).parameters.values())
    if isinstance(target, type) and found and found[-1].kind == found[-1].VAR_KEYWORD:
        inherited = inspect.signature(target.__base__).parameters.values()  # where it sends them
        found += [p for p in inherited if p.kind == p.KEYWORD_ONLY]
    return {
        "by position": [p.name for p in found if p.kind == p.POSITIONAL_OR_KEYWORD],
        "by name": [p.name for p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)],
    }


def flags():
    commands = typer.main.get_command(app).commands.items()
    return sorted(
        f"{name} {flag}"
        for name, command in commands
        for parameter in command.params
        for flag in parameter.opts
        if flag.startswith("-")
    )


def entry_points():
    project = tomllib.loads((Path(pedgym.__file__).parents[1] / "pyproject.toml").read_text())
    specs = {name: gym.spec(name) for name in IDS}
    return {
        "pedgym": project["project"]["scripts"]["pedgym"],
        **{name: [s.entry_point, s.vector_entry_point, s.kwargs] for name, s in specs.items()},
    }


if __name__ == "__main__":
    pinned = {
        "version": pedgym.__version__,
        "episodes": {name: play(case) for name, (play, case) in EPISODES.items()},
        "outputs": {command: output_of(command) for command in COMMANDS},
        "paths": {path: parameters_of(path) for path in PATHS},
        "flags": flags(),
        "entry points": entry_points(),
    }
    json.dump(pinned, sys.stdout, indent=1)
