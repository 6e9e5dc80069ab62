"""The cost of a tall building against that of a low one: `python benchmarks/floors.py`."""

import time

import numpy as np

import pedgym
from pedgym.sim.prepared import PreparedMap

ROUNDS = 5


def tower(floors: int) -> pedgym.Scenario:
    """`office-tower` with 60 people on each floor, who start at once."""
    groups = [{"count": 60 * floors}]
    return pedgym.load_scenario("office-tower", {"floors.1.repeat": floors - 1, "groups": groups})


def nanoseconds_an_update(sim: pedgym.Simulation) -> float:
    sim.reset(0)
    start = time.process_time()
    updates = sim.run().updates
    return 1e9 * (time.process_time() - start) / updates


def megabytes(scenario: pedgym.Scenario) -> float:
    """The arrays of the prepared map and of one world."""

    def size(part: object) -> int:
        return sum(map(size, part)) if isinstance(part, tuple) else getattr(part, "nbytes", 0)

    prepared = PreparedMap(scenario)
    state = sum(
        n * array.itemsize for n, array in zip(prepared.sizes, prepared.shapes, strict=True)
    )
    return (size(prepared.layout) + size(prepared.rule) + state) / 1e6


def main() -> None:
    sims = [pedgym.Simulation(tower(floors)) for floors in (4, 40)]
    sims[0].run()
    costs = np.array([[nanoseconds_an_update(sim) for sim in sims] for _ in range(ROUNDS)])
    for floors, sim, cost in zip((4, 40), sims, np.median(costs, axis=0), strict=True):
        print(f"{floors} floors: {cost:.0f} ns an update, {megabytes(sim.scenario):.1f} MB")
    low, middle, high = np.percentile(costs[:, 1] / costs[:, 0], [0, 50, 100])
    print(f"40 floors over 4, for each update: {middle:.2f} ({low:.2f} to {high:.2f})")


if __name__ == "__main__":
    main()
