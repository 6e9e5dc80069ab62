"""Compiles each rule once, so that parallel test workers do not all compile the same ones."""

from concurrent.futures import ProcessPoolExecutor

import pedgym

# A bundled scenario for each rule.
SCENARIO_OF = {
    "kirchner": "room",
    "burstedde-basic": "preferences-room",
    "burstedde-discrete": "boson-room",
    "burstedde-continuous": "lanes",
    "fang": "counterflow",
    "blue-adler": "walkway",
    "ant-trail": "ant-trail",
    "calibrated": "rimea-12",
}
KINDS = [(name, {}) for name in SCENARIO_OF.values()]
KINDS += [("room", {"neighbourhood": "moore"})]


def compile_for(kind):
    scenario = pedgym.load_scenario(*kind)
    pedgym.Simulation(scenario).step()
    env = pedgym.ArrayEnv(scenario)
    pedgym.load_policy("rule", env)(env.reset().observations)
    env.world().probabilities()
    if kind == KINDS[0]:
        pedgym.simulate(scenario, "planner").step()


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        list(pool.map(compile_for, KINDS))
