"""What one waits for: starting, setting up, plans and bounds. Each function has a fresh process."""

import itertools
import math
import subprocess
import sys
import time
from collections.abc import Callable
from string import ascii_uppercase
from typing import Any

import gymnasium
import numpy as np
from shared import Work, peak_megabytes, rate, serve

import pedgym

FIRST_COMMANDS = "run room", "run room --policy learned:room", "run concourse --guide quickest"


def _seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _many_exits(people: int, cells_each: int, width: int = 2, **more: Any) -> pedgym.Scenario:
    """A square hall with 13 exits that wide in each of two opposite walls."""
    side = round(math.sqrt(cells_each * people))
    walls = [["#"] * (side + 2) for _ in range(2)]
    for number, letter in enumerate(ascii_uppercase):
        x = (2 * (number // 2) + 1) * side // 26
        walls[number % 2][x : x + width] = letter * width
    rows = ["".join(walls[0]), *["#" + "." * side + "#"] * side, "".join(walls[1])]
    return pedgym.load_scenario({"version": 2, "map": rows, "groups": [{"count": people}], **more})


def bound(people: int, seed: int) -> list[float]:
    """The seconds of `lower_bound`, and of the run with that seed."""
    pedgym.lower_bound(_many_exits(400, 4), 0)
    scenario = _many_exits(people, 4)
    pedgym.Simulation(scenario).step()
    works = (
        lambda: pedgym.lower_bound(scenario, seed),
        lambda: pedgym.Simulation(scenario, seed).run(),
    )
    return [_seconds(work) for work in works]


def stadium(guide: str | None) -> list[float]:
    """The seconds of a run with its set-up, and the megabytes. One of the exits closes."""
    pedgym.simulate("concourse", guide=guide).step()
    events = [{"close": ascii_uppercase, "pick": 1, "at": 10}]
    scenario = _many_exits(20_000, 9, 5, rule={"name": "calibrated"}, events=events)
    return [_seconds(lambda: pedgym.simulate(scenario, guide=guide).run()), peak_megabytes()]


def venues() -> list[float]:
    """The mean seconds of a reset onto a new map, and of an episode there under `quickest`."""
    env = gymnasium.make("PedCA-Guidance-v1", scenario="venue", pool=0)
    guide, times = pedgym.load_guide("quickest", env), []
    for seed in range(25):
        start = time.process_time()
        observation, ends, middle = env.reset(seed=seed)[0], [False], time.process_time()
        while not any(ends):
            observation, _, *ends, _ = env.step(guide(observation))
        times.append((middle - start, time.process_time() - middle))
    return np.mean(times[1:], axis=0).tolist()


def open_hall(side: int) -> dict[str, float]:
    """A square, a quarter full, in which all walk freely to an exit as wide as the wall."""
    pedgym.Simulation().step()
    rows = ["A" * side] + ["." * side] * (side - 1)
    groups = [{"count": side**2 // 4}]
    start = time.perf_counter()
    sim = pedgym.Simulation({"version": 1, "map": rows, "groups": groups})
    set_up = time.perf_counter() - start

    def work() -> Work:
        yield 0
        for seed in itertools.count():
            sim.reset(seed)
            yield sim.run(25).updates  # most are still inside

    return {"set_up": set_up, "ns": 1e9 / rate(work()), "megabytes": peak_megabytes()}


def static_field(side: int) -> float:
    """Seconds for a square with one exit cell and a pillar on 1 % of its cells."""
    from pedgym.engine.static_field import static_field

    walls = np.random.default_rng(0).random((side, side)) < 0.01
    exits = np.zeros_like(walls)
    exits[0, side // 2], walls[:2] = True, False
    static_field(walls[:2, :2].copy(), exits[:2, :2].copy(), False, False)
    start = time.perf_counter()
    static_field(walls, exits, False, False)
    return time.perf_counter() - start


def plans(names: list[str]) -> list[float]:
    """By scenario: the CPU seconds of the planner's first step, in which it makes its plan."""
    pedgym.simulate("room", "planner").step()
    seconds = []
    for name in names:
        sim, start = pedgym.simulate(name, "planner", seed=1000), time.process_time()
        sim.step()
        seconds.append(time.process_time() - start)
    return seconds


def first_step(launched: float) -> float:
    """Seconds from the launch of this process to the end of an environment's first step."""
    env = gymnasium.make("PedCA-Evacuation-v0")
    env.reset(seed=0)
    env.step(0)
    return time.time() - launched


def first_commands(_: float) -> float:
    launched = time.time()
    for command in FIRST_COMMANDS:
        subprocess.run(
            [sys.executable, "-m", "pedgym", *command.split()], check=True, stdout=sys.stderr
        )
    return time.time() - launched


if __name__ == "__main__":
    serve(globals())
