"""The other packages' side of the benchmarks. Runs in their environment, in a scratch folder."""

import time
from importlib.metadata import version

import numpy as np
from shared import WORLDS, Work, gymnasium_steps, pettingzoo_steps, rate, serve, vector_steps

SIDE, PEOPLE = 61, 1116


def floor_field() -> float:
    """Pedestrian-updates a second over a whole evacuation, with the database writes off."""
    from FloorFieldModel import FloorFieldModel

    room = np.pad(np.zeros((SIDE, SIDE), np.int8), 1, constant_values=2)
    room[0, SIDE // 2 + 1] = 3
    np.save("room.npy", room)
    model = FloorFieldModel("room.npy", method="L2")
    model.params(N=PEOPLE, k_S=3, k_D=0, d="Neumann")
    model.save_state = lambda: None
    start, updates = time.perf_counter(), 0
    for _ in range(20_000):
        if not len(model.positions):
            break
        updates += len(model.positions)
        model.update_step()
    return updates / (time.perf_counter() - start)


def minigrid() -> float:
    import gymnasium

    return rate(gymnasium_steps(gymnasium.make("minigrid:MiniGrid-Empty-16x16-v0")))


def env_pool() -> float:
    import envpool

    options = {"env_type": "gymnasium", "num_envs": WORLDS, "num_threads": 1}
    envs = envpool.make("MiniGrid-Empty-16x16-v0", **options)
    return rate(vector_steps(envs, envs.action_space.n))


def magent() -> float:
    from magent2.environments import battle_v4

    return rate(pettingzoo_steps(battle_v4.parallel_env(map_size=80)))


def jupedsim() -> float:
    """Simulated person-seconds a second, over the first moments of the same room."""
    import jupedsim as jps
    from shapely import box

    width = 0.4 * SIDE
    door = box(width / 2 - 0.2, width, width / 2 + 0.2, width + 0.8)
    sim = jps.Simulation(
        model=jps.CollisionFreeSpeedModel(), geometry=box(0, 0, width, width) | door
    )
    stage = sim.add_exit_stage(door & box(0, width + 0.4, width, width + 0.8))
    journey = sim.add_journey(jps.JourneyDescription([stage]))
    for cell in np.random.default_rng(0).choice(SIDE**2, PEOPLE, replace=False):
        place = tuple(0.4 * (float(index) + 0.5) for index in divmod(cell, SIDE))
        sim.add_agent(
            jps.CollisionFreeSpeedModelAgentParameters(
                journey_id=journey, stage_id=stage, position=place, radius=0.15
            )
        )

    def work() -> Work:
        yield 0
        while True:
            sim.iterate()
            yield sim.agent_count() * sim.delta_time()

    return rate(work())


def versions() -> dict[str, str]:
    return {
        name: version(name)
        for name in ("FloorFieldModel", "minigrid", "envpool", "magent2", "jupedsim")
    }


if __name__ == "__main__":
    serve(globals())
