"""pedgym's rates. Each function runs in a fresh process."""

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
    pettingzoo_steps,
    rate,
    serve,
)

import pedgym

EVACUATION = "PedCA-Evacuation-v0"
CALIBRATED = "large-room", {"rule": "calibrated", "friction": None}
QUEUES_COUNT = "concourse", {"rule.k_q": 1}
SHORT_TURN = 0.25  # seconds
FIVE_HUNDRED = "large-room", {"groups.0.count": 500}


def _whole_runs(sim: pedgym.Simulation) -> Work:
    """Counts pedestrian-updates. Placing the people is timed too."""
    sim.step()
    yield 0
    for seed in itertools.count():
        sim.reset(seed)
        yield sim.run().updates


def updates(name: str, changes: dict[str, Any] | None = None) -> float:
    return rate(_whole_runs(pedgym.Simulation(pedgym.load_scenario(name, changes))))


def person_seconds() -> float:
    scenario = pedgym.load_scenario(*CALIBRATED)
    return rate(_whole_runs(pedgym.Simulation(scenario))) * scenario.step_seconds


def rules(names: list[str], rounds: int) -> list[list[float]]:
    sims = [pedgym.Simulation(name) for name in names]
    return [[rate(_whole_runs(sim), SHORT_TURN) for sim in sims] for _ in range(rounds)]


def costs(rounds: int) -> list[tuple[str, str, list[list[float]]]]:
    """What is measured, against what, and by round the rates without it and with it."""

    def run(name: str, changes: dict[str, Any] | None = None, guide: Any = None) -> Any:
        return pedgym.simulate(pedgym.load_scenario(name, changes), guide=guide)

    def tower(floors: int) -> Any:
        groups = [{"count": 60 * floors}]
        return run("office-tower", {"floors.1.repeat": floors - 1, "groups": groups})

    plain, calm = run("concourse"), run("concourse", {"events": None})
    pairs = [
        ("`calibrated` in `large-room`", "`kirchner`", run("large-room"), run(*CALIBRATED)),
        ("Smoke and a closing exit in `concourse`", "No events", calm, plain),
        ("`k_q` 1 in `concourse`", "`k_q` 0", plain, run(*QUEUES_COUNT)),
        (
            "The guide `quickest` in `concourse`",
            "No guide",
            plain,
            run("concourse", {}, "quickest"),
        ),
        ("`office-tower` with 40 floors of 60 people", "4 floors", tower(4), tower(40)),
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
    return rate(_by_the_rule(gymnasium.make(EVACUATION), 1, 10_000))


def vector_env() -> float:
    return rate(_by_the_rule(gymnasium.make_vec(EVACUATION, WORLDS, threads=1), WORLDS, 500))


def _by_the_rule(env: Any, worlds: int, steps: int) -> Work:
    """The rule's actions are found beforehand, and played again from the same seed."""
    policy, observations = pedgym.load_policy("rule", env, seed=0), env.reset(seed=0)[0]
    actions = []

    def play(action: Any) -> Any:
        observations, _, terminated, truncated, _ = env.step(action)
        return env.reset()[0] if worlds == 1 and (terminated or truncated) else observations

    for _ in range(steps):
        actions.append(policy(observations))
        observations = play(actions[-1])
    yield 0
    while True:
        env.reset(seed=0)
        for action in actions:
            play(action)
        yield worlds * steps


def guidance_env(rounds: int) -> list[float]:
    """Decisions a second in 24 venues, all under blank signs."""
    env = gymnasium.make_vec("PedCA-Guidance-v1", 24, scenario="venue", threads=1)
    env.unwrapped.array_env.maps.pack()  # prepares all maps now
    env.reset(seed=0)

    def work() -> Work:
        yield 0
        while True:
            env.step(np.zeros(env.action_space.shape, int))
            yield 24

    return [rate(work(), 4) for _ in range(rounds)]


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

    The second is over every 32nd map of the pool, each filling a batch of its own. The two take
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
    both = np.sum([(next(mixed), next(turns(name))) for name in names[::32]], axis=0)
    return (both[:, 0] / both[:, 1]).tolist()


def versions() -> dict[str, str]:
    import numba

    return {"pedgym": pedgym.__version__, "numba": numba.__version__, "cores": str(os.cpu_count())}


if __name__ == "__main__":
    serve(globals())
