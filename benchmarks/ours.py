"""pedgym's side of the benchmarks. Each function runs in a fresh process."""

import itertools
import os
import time
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
from shared import (
    WORLDS,
    Work,
    gymnasium_steps,
    peak_megabytes,
    pettingzoo_steps,
    rate,
    serve,
    vector_steps,
)

import pedgym

EVACUATION = "PedCA-Evacuation-v0"
CALIBRATED = "large-room", {"rule": "calibrated", "friction": None}
SHORT_TURN = 0.25  # seconds
FIVE_HUNDRED = "large-room", {"groups.0.count": 500}


def _whole_runs(sim: pedgym.Simulation) -> Work:
    """Counts pedestrian-updates. Placing the people is timed too."""
    sim.step()
    yield 0
    for seed in itertools.count():
        sim.reset(seed)
        yield sim.run().updates


def updates(name: str) -> float:
    return rate(_whole_runs(pedgym.Simulation(name)))


def events(rule: str) -> list[list[float]]:
    """Pairs of ns an update in CPU time: `concourse` with its events, and without, on one seed."""
    base = {"rule": rule, "areas": None} if rule == "kirchner" else {}
    sims = [
        pedgym.Simulation(pedgym.load_scenario("concourse", base | changes))
        for changes in ({}, {"events": None})
    ]

    def cost(sim: pedgym.Simulation, seed: int) -> float:
        start = time.process_time()
        sim.reset(seed)
        updates = sim.run().updates
        return (time.process_time() - start) / updates * 1e9

    return [[cost(sim, seed) for sim in sims] for seed in range(41)][1:]


def person_seconds() -> float:
    scenario = pedgym.load_scenario(*CALIBRATED)
    return rate(_whole_runs(pedgym.Simulation(scenario))) * scenario.step_seconds


def rules(names: list[str], rounds: int) -> list[list[float]]:
    sims = [pedgym.Simulation(name) for name in names]
    return [[rate(_whole_runs(sim), SHORT_TURN) for sim in sims] for _ in range(rounds)]


def costs(rounds: int) -> list[tuple[str, str, list[list[float]]]]:
    """What is measured, against what, and by round the rates without it and with it."""
    load, run = pedgym.load_scenario, pedgym.simulate
    rows = list(load("hall").map)
    rows[len(rows) // 2] = rows[len(rows) // 2].replace(".", "k", 1)
    events = [{"smoke": "k"}, {"close": "B", "at": 20}]
    smoky = load("hall", {"map": rows, "events": events})
    pairs = [
        ("`calibrated` in `large-room`", "`kirchner`", run("large-room"), run(load(*CALIBRATED))),
        ("Smoke and a closing exit in `hall`", "No events", run("hall"), run(smoky)),
    ]
    pairs += [
        (f"The guide `{guide}` in `{name}`", "No guide", run(name), run(name, guide=guide))
        for name, guide in (("concourse", "none"), ("concourse", "quickest"), ("hall", "quickest"))
    ]
    return [
        (*words, [[rate(_whole_runs(sim), SHORT_TURN) for sim in sims] for _ in range(rounds)])
        for words, sims in ((pair[:2], pair[2:]) for pair in pairs)
    ]


def many_runs() -> list[float]:
    """Runs of `large-room` a second on one thread, on two, and in two separate processes.

    They take short turns, since a shared host's speed drifts within seconds.
    """
    from concurrent.futures import ProcessPoolExecutor

    _runs_a_second(1, 1)
    with ProcessPoolExecutor(2) as processes:

        def apart(runs: int) -> float:
            return sum(processes.map(_runs_a_second, (1, 1), (runs // 2, runs // 2)))

        apart(4)
        turns = [(_runs_a_second(1, 100), _runs_a_second(2, 100), apart(100)) for _ in range(3)]
    return (1 / np.mean(1 / np.array(turns), axis=0)).tolist()  # all runs by all time


def _runs_a_second(threads: int, runs: int) -> float:
    """As `pedgym run --runs` makes them. Starting threads and building simulations are timed."""
    from concurrent.futures import ThreadPoolExecutor

    from pedgym.runs.many import run_many
    from pedgym.runs.trials import Trial

    trial = Trial(pedgym.load_scenario("large-room"))
    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        run_many(trial, range(runs), executor=pool)
    return runs / (time.perf_counter() - start)


def single_env() -> float:
    return rate(gymnasium_steps(gymnasium.make(EVACUATION)))


def vector_env() -> float:
    return rate(vector_steps(gymnasium.make_vec(EVACUATION, WORLDS, threads=1), 5))


def vector_env_by_rule() -> float:
    """The rule's actions are found beforehand, and played again from the same seed."""
    env = gymnasium.make_vec(EVACUATION, WORLDS, threads=1)
    policy, observations, actions = (
        pedgym.load_policy("rule", env, seed=0),
        env.reset(seed=0)[0],
        [],
    )
    for _ in range(500):
        actions.append(policy(observations))
        observations = env.step(actions[-1])[0]

    def work() -> Work:
        yield 0
        while True:
            env.reset(seed=0)
            for row in actions:
                env.step(row)
                yield WORLDS

    return rate(work())


def dict_env() -> float:
    return rate(pettingzoo_steps(pedgym.parallel_env(pedgym.load_scenario(*FIVE_HUNDRED))))


def array_env() -> float:
    def work() -> Work:
        env = pedgym.ArrayEnv(pedgym.load_scenario(*FIVE_HUNDRED), worlds=16, threads=1)
        actions = np.random.default_rng(0).integers(5, size=(100, env.worlds, env.slots))
        transition = env.reset(seed=0)
        yield 0
        for row in itertools.cycle(actions):
            acting = np.count_nonzero(transition.active)
            transition = env.step(row)
            yield acting

    return rate(work())


def decisions() -> list[float]:
    """CPU microseconds a step of 128 worlds of `room`: for `learned` to act, and for the step."""
    env = pedgym.ArrayEnv("room", 128, threads=1)
    policy, now = pedgym.load_policy("learned", env, seed=0), env.reset(seed=0)
    now, times = env.step(policy(now.observations)), []
    for _ in range(500):  # about four episodes
        start = time.process_time()
        actions, middle = policy(now.observations), time.process_time()
        now = env.step(actions)
        times.append((middle - start, time.process_time() - middle))
    return (1e6 * np.mean(times, axis=0)).tolist()


def varied_maps(is_crowd: bool) -> list[float]:
    """Pedestrian-updates a CPU second in a batch of generated maps, and in batches of one map.

    The second is over every eighth map of the pool, each filling a batch of its own. The two take
    short turns on one thread. Episodes are out of step, as in a long training, with resets timed.
    """
    worlds, names = 64 if is_crowd else 1024, [f"generated-{k}" for k in range(256)]
    options = {"max_steps": 100, "threads": 1}
    generator = np.random.default_rng(0)

    def turns(scenario: Any) -> Iterator[tuple[float, float]]:
        if is_crowd:
            env = arrays = pedgym.ArrayEnv(scenario, worlds, **options)
        else:
            env = gymnasium.make_vec(EVACUATION, worlds, scenario=scenario, **options)
            arrays = env.unwrapped.array_env
        rows = generator.integers(5, size=(101, worlds, arrays.slots))
        env.reset(seed=0)
        for k, row in enumerate(rows):
            arrays.step(row)
            if k % 4 == 0:
                arrays.reset(only=np.arange(worlds) % 26 == k // 4)
        while True:
            updates = seconds = 0.0
            for row in rows if is_crowd else rows[..., 0]:  # the longest episode and its reset
                updates += arrays.batch.state.clock["present"].sum()
                start = time.process_time()
                env.step(row)
                seconds += time.process_time() - start
            yield updates, seconds

    mixed = turns("generated")
    both = np.sum([(next(mixed), next(turns(name))) for name in names[::8]], axis=0)
    return (both[:, 0] / both[:, 1]).tolist()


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
    env = gymnasium.make(EVACUATION)
    env.reset(seed=0)
    env.step(0)
    return time.time() - launched


def versions() -> dict[str, str]:
    import numba

    return {"pedgym": pedgym.__version__, "numba": numba.__version__, "cores": str(os.cpu_count())}


if __name__ == "__main__":
    serve(globals())
