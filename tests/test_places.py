"""The bundled places are what their descriptions say, and always empty."""

import numpy as np
import pytest

from pedgym import Simulation, load_scenario
from pedgym.scenario import find_problems
from pedgym.scenario.plan import Plan

# People, and the width of each exit in metres.
PLACES = {
    "aircraft": (180, {"A": 0.8, "B": 0.4, "C": 0.4, "D": 0.8}),
    "bottleneck": (75, {"A": 0.4}),
    "classroom": (31, {"A": 0.8}),
    "hall": (400, {"A": 2.4, "B": 0.8}),
    "office": (72, {"A": 1.2, "B": 1.2}),
    "smoke-room": (150, {"A": 0.8, "B": 0.8}),
}


@pytest.mark.parametrize("name", PLACES)
def test_a_place_is_sound_and_empties_through_every_exit(name):
    sim, (people, widths) = Simulation(name), PLACES[name]
    plan = Plan(sim.scenario)
    assert find_problems(sim.scenario) == [] and sim.scenario.cell_size == 0.4
    assert {e: 0.4 * plan.cells_of(e).sum() for e in plan.exit_letters} == pytest.approx(widths)
    for seed in range(100):
        sim.reset(seed)
        result = sim.run()
        assert result.finished and result.evacuated == people and all(result.exits.values())


def test_the_bottleneck_lies_in_the_experiments_coordinates():
    scenario = load_scenario("bottleneck")
    plan, (left, bottom) = Plan(scenario), scenario.origin

    def bounds(letters):
        y, x = np.nonzero(plan.cells_of(letters)[::-1])
        edges = np.array([x.min(), x.max() + 1, y.min(), y.max() + 1]) * 0.4
        return edges + np.array([left, left, bottom, bottom])

    half_a_cell = 0.2 + 1e-9
    assert bounds("w") == pytest.approx([-2.8, 2.8, 0, 6.7], abs=half_a_cell)
    assert bounds(".A") == pytest.approx([-0.25, 0.25, -1.1, 0], abs=half_a_cell)


def test_most_of_the_hall_takes_the_narrow_door():
    exits = Simulation("hall").run().exits
    assert exits["B"] > 2 * exits["A"]


@pytest.mark.parametrize(("name", "people"), [("concourse", 700), ("mall", 800)])
def test_the_seed_picks_the_smoke_and_the_lost_exit_and_traps_nobody(name, people):
    sim, drawn = Simulation(name), set()
    for seed in range(60):
        sim.reset(seed)
        drawn.add(tuple(sorted(event.letters for event in sim.events)))
        if seed < 6:
            result = sim.run()
            assert (result.evacuated, result.trapped) == (people, 0) and all(result.exits.values())
            assert 0 < (sim.smoke > 0).sum() < 0.8 * (~Plan(sim.scenario).walls).sum()
    assert [len(set(letters)) for letters in zip(*drawn, strict=True)] == [3, 4]
