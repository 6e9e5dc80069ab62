"""What our measurements and the peers' have in common. Runs in both environments."""

import contextlib
import itertools
import json
import resource
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

SECONDS = 2.0
WORLDS = 1024  # of a vector environment

Work = Iterator[float]  # yields the units of work done since its last yield, 0 after setting up


def rate(work: Work, seconds: float = SECONDS) -> float:
    """Units a second, by the wall clock, over at least `seconds`. Setting up is not timed."""
    next(work)
    start, done = time.perf_counter(), 0.0
    for units in work:
        done += units
        if time.perf_counter() - start >= seconds:
            break
    return done / (time.perf_counter() - start)


def gymnasium_steps(env: Any) -> Work:
    """Random actions, drawn beforehand. Resets are timed too."""
    actions = np.random.default_rng(0).integers(env.action_space.n, size=1000).tolist()
    env.reset(seed=0)
    yield 0
    while True:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        yield len(actions)


def vector_steps(envs: Any, choices: int) -> Work:
    """Likewise, counting the steps of all worlds. The environment resets them by itself."""
    actions = np.random.default_rng(0).integers(choices, size=(100, WORLDS))
    envs.reset()
    yield 0
    for row in itertools.cycle(actions):
        envs.step(row)
        yield WORLDS


def pettingzoo_steps(env: Any) -> Work:
    """Likewise, counting agent-steps. Building the dict of actions is timed too."""
    env.reset(seed=0)
    choices = env.action_space(env.agents[0]).n
    actions = np.random.default_rng(0).integers(choices, size=(100, len(env.agents))).tolist()
    yield 0
    while True:
        for row in actions:
            agents = list(env.agents)
            env.step(dict(zip(agents, row, strict=False)))
            yield len(agents)
        env.reset()


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def serve(functions: dict[str, Callable[..., Any]]) -> None:
    """Call the function that the command line names, and print its result as JSON."""
    name, *arguments = sys.argv[1:]
    with contextlib.redirect_stdout(sys.stderr):
        result = functions[name](*map(json.loads, arguments))
    print(json.dumps(result))
