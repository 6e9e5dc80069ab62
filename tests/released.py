"""What a program written against a release can rely on, as plain data.

Each `tests/data/released-*.json` is what this printed under that release, and is never renewed.
So this file may use only public names. To pin a later release, run it under that one.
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
from functools import cache
from pathlib import Path
from pkgutil import resolve_name

import gymnasium as gym
import numpy as np
import pettingzoo
import reference
import typer
from typer.testing import CliRunner

import pedgym
from pedgym.cli import app

IDS = ["PedCA-Evacuation-v0", "PedCA-Counterflow-v0", "PedCA-Walkway-v0"]
GUIDANCE = "PedCA-Guidance-v0"
CHECKOUT = Path(pedgym.__file__).parents[1]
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

# Doors, smoke, stairs and signs, under a published rule, since `calibrated` may be fitted anew.
BUILDING = {
    "version": 2,
    "name": "building",
    "map": [
        "####A#########",
        "#aaa....#....#",
        "#aaa....d.ss.B",
        "#aaa....d.ss.B",
        "#aaakk..#....#",
        "#aaa.........#",
        "###########C##",
    ],
    "groups": [{"count": 13, "start": "a", "compliance": 0.9}, {"count": 6, "exits": "AC"}],
    "friction": 0.3,
    "passing": 0.6,
    "areas": {"s": {"stairs": "east"}},
    "events": [
        {"smoke": "k", "at": [0, 1], "spread": 1, "rise": 2},
        {"close": "Ad", "pick": 1, "at": [2, 4]},
        {"open": "Ad", "at": 7},
    ],
    "signs": [{"at": [2, 1]}, {"at": [2, 4]}, {"at": [6, 3]}, {"at": [10, 5], "shows": "B"}],
}
HALL = {"version": 1, "name": "hall", "map": ["A......B"] * 3, "groups": [{"count": 6}]}
WALLED = HALL | {"map": ["#####", "A...B", "#...#", "#####"]}
SIGNS = {
    "one map": {"scenario": BUILDING, "max_steps": 50},
    "a list": {"scenario": [BUILDING, HALL], "interval": 1, "walkers": "greedy"},
    "a function": {"scenario": lambda random: [BUILDING, HALL][random.integers(2)], "pool": 0},
    "a family": {"scenario": "generated", "pool": 3, "max_steps": 30},
}

# Public beside what the reference lists: the names with which one adds a rule or a paper.
EXTENSION_POINTS = [
    *(f"pedgym.rules:{name}" for name in ("Rule", "AnyRule")),
    *(f"pedgym.rules.base:{name}" for name in ("prepare", "weigh", "settle", "welcome")),
    *(f"pedgym.study.reproduce:{name}" for name in ("PAPERS", "Lab")),
    "pedgym.study.reproduce.lab:Lab",
    "pedgym.study.reproduce.claims:Finding",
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
    "run building.json --runs 2 --guide quickest",
    "compare building.json --runs 2 --guide none --guide quickest --csv out.csv",
    "sweep building.json --vary friction=0,0.5 --runs 2 --guide quickest --output out.csv",
    "improve hall.json --move A --runs 2",
    "train hall.json --task guide --runs 1 --output guide.npz",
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

    def add_all(self, name, value):
        """Whatever a call returned, with every key of its dicts."""
        if isinstance(value, dict):
            for key in sorted(value):
                self.add_all(name if key.startswith("sign_") else f"{name} {key}", value[key])
        elif isinstance(value, np.ndarray) and value.dtype == object:
            for inner in value:
                self.add_all(name, "" if inner is None else inner)
        else:
            self.add(**{name: value})

    def add_step(self, observations, rewards, terminated, truncated, info):
        self.add_reset(observations, info)
        self.add_all("rewards", rewards)
        self.add_all("terminated", terminated)
        self.add_all("truncated", truncated)

    def add_reset(self, observations, info):
        self.add_all("observations", observations)
        self.add_all("info", info)

    def signs(self, space, *worlds):
        return self._random.randint(space.nvec, size=(*worlds, *space.shape))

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


def operator(case):
    env, seen, ends = gym.make(GUIDANCE, observation="both", **SIGNS[case]), Digests(), 0
    seen.add_reset(*env.reset(seed=7))
    while ends < 4:
        seen.add_step(*(step := env.step(seen.signs(env.action_space))))
        if any(step[2:4]):
            seen.add_reset(*env.reset())
            ends += 1
    return seen.result()


def operators(case):
    seen = Digests()
    for mode in gym.vector.AutoresetMode:
        env = gym.make_vec(GUIDANCE, 3, autoreset_mode=mode, max_episode_steps=7, **SIGNS[case])
        seen.add_reset(*env.reset(seed=7))
        for _ in range(LIMIT):
            seen.add_step(*(step := env.step(seen.signs(env.single_action_space, 3))))
            if mode == mode.DISABLED and (ended := step[2] | step[3]).any():
                seen.add_reset(*env.reset(options={"reset_mask": ended}))
    return seen.result()


def signs(case):
    """Every other action is that of `quickest`."""
    env, seen = pedgym.guidance_env(**SIGNS[case]), Digests()
    guide = pedgym.load_guide("quickest", env)
    for seed in (7, None, None):
        seen.add_reset(*env.reset(seed=seed))
        while env.agents:
            actions = {agent: int(seen.actions(env.action_space(agent))) for agent in env.agents}
            seen.add_step(*(step := env.step(actions)))
            seen.add(state=env.state())
            if env.agents:
                seen.add_step(*env.step(guide(step[0])))
    return seen.result()


def among_events(others):
    """Learners on varied maps, who see smoke and pay for it."""
    options = {"learners": 3, "others": others, "smoke": True, "reward": {"exposure": 0.1}}
    env, seen = pedgym.ArrayEnv([BUILDING, HALL], 3, max_steps=LIMIT, **options), Digests()
    now = env.reset(seed=7)
    for _ in range(STEPS):
        now = env.step(seen.actions(env.action_space, *now.active.shape))
        seen.add_step(now.observations, now.rewards, now.terminated, now.truncated, now.statistics)
    return seen.result()


EPISODES = {
    **{f"{f.__name__} {case}": (f, case) for f in (operator, operators, signs) for case in SIGNS},
    **{f"among events, {others}": (among_events, others) for others in (None, "greedy")},
    **{f"{f.__name__} {name}": (f, name) for f in (single, vector, parallel, aec) for name in IDS},
    **{f"arrays {case}": (arrays, case) for case in ARRAYS},
}


@cache
def output_of(command):
    """The keys of a command's JSON, as paths, and the columns of its CSV."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        tiny = {"version": 1, "map": ["A.."], "groups": [{"count": 1}]}
        for name, source in (("tiny", tiny), ("building", BUILDING), ("hall", WALLED)):
            Path(f"{name}.json").write_text(json.dumps(source))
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
        "defaults": {p.name: p.default for p in found if isinstance(p.default, str | int | float)},
    }


def public_names():
    """From the release's own reference: what can be called, and the other names."""
    called, others, fields = ["pedgym.cli:main"], [*EXTENSION_POINTS], {}
    called += [":".join(alias.rsplit(".", 1)) for alias in reference.ALIASES]
    ids = [found for found in entry_points().values() if isinstance(found, list)]
    called += [target for found in ids for target in found if isinstance(target, str)]
    for path, thing, is_called in reference.parts():
        (called if is_called else others).append(path)
        if found := reference.fields_of(thing):
            fields[path] = found
    return {"paths": {p: parameters_of(p) for p in called}, "names": others, "fields": fields}


def flags():
    commands = typer.main.get_command(app).commands.items()
    return sorted(
        f"{name} {flag}"
        for name, command in commands
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
        if flag.startswith("-")
    )


def entry_points():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    specs = {name: gym.spec(name) for name in (*IDS, GUIDANCE)}
    return {
        "pedgym": project["project"]["scripts"]["pedgym"],
        **{name: [s.entry_point, s.vector_entry_point, s.kwargs] for name, s in specs.items()},
        **{
            f"{kind} {name}": [pettingzoo.spec(kind, name).entry_point]
            for kind in ("parallel", "aec")
            for name in specs
        },
    }


if __name__ == "__main__":
    pinned = {
        "version": pedgym.__version__,
        "episodes": {name: play(case) for name, (play, case) in EPISODES.items()},
        "outputs": {command: output_of(command) for command in COMMANDS},
        **public_names(),
        "flags": flags(),
        "entry points": entry_points(),
    }
    for path in (Path(__file__).parent / "data").glob("released-*.json"):
        if pedgym.__version__ not in path.name:  # what is pinned already stays out
            earlier = json.loads(path.read_text("utf-8"))
            for part in ("episodes", "outputs"):
                pinned[part] = {k: v for k, v in pinned[part].items() if earlier[part].get(k) != v}
    json.dump(pinned, sys.stdout, indent=1)
