import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pedgym
from pedgym.engine.state import CLOSED, FREE
from support import SCENARIO_OF, at, scenario, scenarios

every_rule = pytest.mark.parametrize("rule", SCENARIO_OF)


def by_id(people):
    return dict(zip(people.ids.tolist(), map(tuple, people.positions.tolist()), strict=True))


def reachable_in_a_step(source, cell, heading):
    """The cells that no wall keeps a person from, worked out from the map's text alone."""

    def floor(x, y):
        x, y = (
            x % source.width if "x" in source.wrap else x,
            y % source.height if "y" in source.wrap else y,
        )
        inside = 0 <= x < source.width and 0 <= y < source.height
        return (x, y) if inside and source.map[y][x] != "#" else None

    (x, y), cells = cell, set()
    for dx in (-1, 0, 1):
        for dy in (-1, 0, 1):
            is_allowed = source.neighbourhood == "moore" or not (dx and dy)
            if is_allowed and floor(x + dx, y) and floor(x, y + dy):
                cells.add(floor(x + dx, y + dy))
    if source.rule.name == "blue-adler":
        dx, dy = {"north": (0, -1), "east": (1, 0), "south": (0, 1), "west": (-1, 0)}[heading]
        for _ in range(4):
            cells |= {floor(x + dx, y + dy) for x, y in cells - {None}}
    return cells - {None}


@every_rule
@settings(max_examples=40)
@given(data=st.data(), seed=st.integers(0, 2**64 - 1))
def test_one_person_a_cell_nobody_through_a_wall_and_nobody_lost(rule, data, seed):
    source = data.draw(scenarios(rule))
    sim = pedgym.Simulation(source, seed)
    before, ever = by_id(sim), set(sim.ids.tolist())
    while not sim.done:
        sim.step()
        snapshot = sim.snapshot()
        present, departed = by_id(snapshot.present), by_id(snapshot.departed)
        assert len({*present.values(), *departed.values()}) == len(present) + len(departed)
        assert all(source.map[y][x] != "#" for x, y in present.values())
        assert before.keys() <= present.keys() | departed.keys()
        assert not (present.keys() - before.keys()) & ever
        for person, cell in before.items():
            allowed = reachable_in_a_step(source, cell, source.groups[0].heading)
            assert (present | departed)[person] in allowed
        for (x, y), group in zip(
            snapshot.departed.positions, snapshot.departed.groups, strict=True
        ):
            assert source.map[y][x] in source.groups[group].exits
        grid = sim._worlds.state.occupant[0].reshape(source.height + 2, -1)[1:-1, 1:-1]
        occupied = np.argwhere((grid > FREE) & (grid < CLOSED))[:, ::-1]
        assert set(map(tuple, occupied.tolist())) == set(present.values())
        before, ever = present, ever | present.keys()
    result = sim.run()
    assert result.people == len(ever) == result.evacuated + len(before)
    assert result.evacuated == sum(result.exits.values()) == result.history["left"].sum()


@every_rule
@settings(max_examples=20)
@given(data=st.data(), seed=st.integers(0, 1000), pause=st.integers(0, 12))
def test_a_seed_a_copy_a_pickle_and_any_storage_order_give_the_same_run(rule, data, seed, pause):
    source = data.draw(scenarios(rule))
    sim, reused = pedgym.Simulation(source, seed), pedgym.Simulation(source, seed + 1)
    sim.run(pause)
    reused.run(pause)
    reused.reset(seed)
    shuffled = copy.deepcopy(sim)
    people = shuffled._worlds.state.people[0, : len(sim.ids)]
    people[:] = people[np.random.default_rng(0).permutation(len(people))]
    twins = [reused, shuffled, copy.deepcopy(sim), pickle.loads(pickle.dumps(sim))]
    expected = sim.run()
    for twin in twins:
        assert twin.run() == expected
        assert by_id(twin) == by_id(sim)
        np.testing.assert_array_equal(twin.trace, sim.trace)


def test_seeds_differ_and_no_global_generator_is_used():
    before = np.random.get_state()[1].copy()
    starts = [pedgym.Simulation("room", seed).positions.tobytes() for seed in (0, 0, 1, None, None)]
    assert starts[0] == starts[1]
    assert len(set(starts)) == 4
    assert (np.random.get_state()[1] == before).all()


def test_every_start_cell_is_equally_likely():
    sim, counts = pedgym.Simulation(scenario(["Aaaaaa.."], {"count": 2, "start": "a"})), np.zeros(8)
    for seed in range(2000):
        sim.reset(seed)
        counts[sim.positions[:, 0]] += 1
    np.testing.assert_allclose(counts, [0, 800, 800, 800, 800, 800, 0, 0], atol=4 * 22)


def test_a_group_with_a_small_patch_gets_its_cells_before_one_that_can_stand_anywhere():
    sim = pedgym.Simulation(scenario(["Aaa..."], {"count": 3}, {"count": 2, "start": "a"}))
    for seed in range(20):
        sim.reset(seed)
        assert sorted(sim.positions[sim.groups == 1, 0]) == [1, 2]
        assert sim.groups.tolist() == [0, 0, 0, 1, 1]


def test_a_run_in_parts_equals_one_in_a_piece_and_stops_at_the_end():
    whole, parts = pedgym.Simulation("room", 5).run(), pedgym.Simulation("room", 5)
    assert parts.run(10).steps == 10
    assert not parts.run(10).finished
    assert parts.run(10**6) == whole
    parts.step()
    assert parts.run() == whole
    assert (whole.finished, whole.evacuated, whole.seconds) == (
        True,
        60,
        pytest.approx(whole.steps * 0.3),
    )


def test_a_deadlock_ends_at_the_default_limit_as_unfinished():
    sim = pedgym.Simulation(
        scenario(["A..B"], at((1, 0), exits="B"), at((2, 0), exits="A"), rule={"k_s": 99})
    )
    result = sim.run()
    assert (result.finished, result.evacuated, result.steps) == (False, 0, sim.max_steps)


def test_only_a_stated_limit_cuts_a_number_of_steps_short():
    ring = scenario(["..."], at((0, 0), heading="east"), wrap="x")
    assert pedgym.Simulation(ring).run(50_000).steps == 50_000
    assert pedgym.Simulation(ring | {"max_steps": 7}).run(50).steps == 7


def test_sorting_a_large_crowd_by_cell_does_not_change_its_run(monkeypatch):
    plain = pedgym.Simulation("large-room")
    plain.run(150)
    monkeypatch.setattr("pedgym.sim.runner._SORTED_FROM", 0)
    sorting = pedgym.Simulation("large-room")
    assert sorting.run(150) == plain.run(0)
    assert by_id(sorting) == by_id(plain)


@pytest.mark.parametrize("bad", [-1, 1.5, "3", True])
def test_bad_seeds_and_steps_are_refused(bad):
    with pytest.raises(pedgym.PedgymError, match="seed must be a whole number"):
        pedgym.Simulation("room", bad)
    with pytest.raises(pedgym.PedgymError, match="steps must be a whole number"):
        pedgym.Simulation("room").run(bad)
