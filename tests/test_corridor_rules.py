"""Hand-worked steps of `fang`, `blue-adler` and `ant-trail`."""

import numpy as np
import pytest

import pedgym
from support import STAY, E, N, S, W, after_one_step, assert_share, at, scenario, steered

ARROWS = {"^": "north", ">": "east", "v": "south", "<": "west"}


def drawn(picture, heading, rule, **fields):
    """A scenario from a picture in which @ is person 0, and arrows are the others."""
    rows = picture.split()
    people = [(x, y, tile) for y, row in enumerate(rows) for x, tile in enumerate(row)]
    groups = [at((x, y), heading=heading) for x, y, tile in people if tile == "@"]
    groups += [at((x, y), heading=ARROWS[tile]) for x, y, tile in people if tile in ARROWS]
    floor = ["".join(tile if tile in "#A" else "." for tile in row) for row in rows]
    return scenario(floor, *groups, rule=rule, **fields)


def chances(source):
    first = pedgym.Simulation(source).probabilities()[0]
    return pytest.approx({move: chance for move, chance in enumerate(first) if chance})


FANG = {"name": "fang", "p_back": 0.8}
FIGURE_2 = {
    "a": ("... ^@v ...", {N: 1}),
    "b": (".^. .@. ...", {W: 0.25, E: 0.25, STAY: 0.5}),
    "c": (".^. v@. ...", {E: 0.5, STAY: 0.5}),
    "d": (".^. .@v ...", {W: 0.5, STAY: 0.5}),
    "e": (".v. .@. ...", {W: 0.1, E: 0.4, STAY: 0.5}),
    "f": (".v. ^@. ...", {E: 0.5, STAY: 0.5}),
    "g": (".v. .@^ ...", {W: 0.1, STAY: 0.9}),
    "h, meeting": (".v. ^@v ...", {S: 0.8, STAY: 0.2}),
    "h, following": (".^. ^@v ...", {S: 0.8, STAY: 0.2}),
    "h, between walls": (".v. #@# ...", {S: 0.8, STAY: 0.2}),
    "boxed in": (".v. ^@v .^.", {STAY: 1}),
    "facing a wall": (".#. .@. ...", {W: 0.25, E: 0.25, STAY: 0.5}),
}


@pytest.mark.parametrize(("picture", "expected"), FIGURE_2.values(), ids=FIGURE_2)
def test_fang_situations(picture, expected):
    assert chances(drawn(picture, "north", FANG)) == expected
    mirrored = " ".join(row[::-1] for row in picture.split())
    swapped = {{E: W, W: E}.get(move, move): chance for move, chance in expected.items()}
    assert chances(drawn(mirrored, "north", FANG | {"keep": "left"})) == swapped


def test_fang_sides_are_the_walkers_own():
    assert chances(drawn("... .@. .^.", "south", FANG)) == {W: 0.4, E: 0.1, STAY: 0.5}
    assert chances(drawn("... .@< ...", "east", FANG)) == {S: 0.4, N: 0.1, STAY: 0.5}


def test_fang_rests_after_a_back_step_and_counts_only_forward_moves():
    sim, rows = pedgym.Simulation(drawn("@ .", "north", FANG | {"p_back": 1})), []
    for _ in range(6):
        sim.step()
        rows.append(sim.positions[0, 1])
    assert rows == [1, 1, 0, 1, 1, 0]
    assert sim.run(0).mean_speed == pytest.approx(2 / 6)


THREES = {"name": "blue-adler", "speeds": [3], "shares": [1]}
LANES = {
    "1, 2: both sides taken": (">.... @>... >....", {STAY: 1}),
    "1: someone two lanes over": (">.... ..... @>...", {STAY: 1}),
    "1: a wall two lanes over is nobody": ("##### ..... @>...", {N: 1}),
    "3: the own lane is best": ("..>.. @..>. .>...", {STAY: 1}),
    "3: the right lane is best": ("..>.. @>... ...>.", {S: 1}),
    "4a": ("..... @.... .....", {STAY: 0.8, N: 0.1, S: 0.1}),
    "4a: gaps count up to the top speed": ("...... @...>. .....>", {STAY: 0.8, N: 0.1, S: 0.1}),
    "4b": ("..... @>... .....", {N: 0.5, S: 0.5}),
    "4c": (".>... @.... .....", {STAY: 0.5, S: 0.5}),
}


@pytest.mark.parametrize(("picture", "expected"), LANES.values(), ids=LANES)
def test_blue_adler_lane_rules(picture, expected):
    assert chances(drawn(picture, "east", THREES)) == expected


def test_blue_adler_look_ahead_and_tie_splits_can_be_set():
    assert chances(drawn("...... @...>. .....>", "east", THREES | {"look_ahead": 9})) == {N: 1}
    rule = THREES | {"right_of_two": 0.9, "stay_of_two": 0.7}
    assert chances(drawn("... @>. ...", "east", rule)) == {N: 0.1, S: 0.9}
    assert chances(drawn(".>. @.. ...", "east", rule)) == {STAY: 0.7, S: 0.3}


def test_blue_adler_advances_in_parallel_by_the_gap_left_after_lane_changes():
    sim = pedgym.Simulation(drawn("@..>.>....", "east", THREES, wrap="x"))
    sim.step()
    assert sim.positions[:, 0].tolist() == [2, 4, 8]
    sim.step()
    assert sim.positions[:, 0].tolist() == [3, 7, 1]
    right = 1
    world = steered(drawn("..>..... @.......", "east", THREES), [STAY, STAY], [STAY, STAY])
    assert world.positions.tolist() == [[6, 1], [7, 0]]
    world = steered(drawn("..>..... @.......", "east", THREES), [STAY, right])
    assert world.positions.tolist() == [[1, 1], [5, 1]]


def test_blue_adler_leaves_by_an_exit_in_mid_stride():
    result = pedgym.Simulation(drawn("@.A...", "east", THREES)).run()
    assert (result.steps, result.evacuated, result.mean_speed) == (1, 1, 2)


def test_blue_adler_speed_classes():
    rows = ["." * 5, "#" * 5] * 2000
    source = scenario(rows, at(*[(0, y) for y in range(0, 4000, 2)], heading="east"))
    speeds = after_one_step(source | {"rule": {"name": "blue-adler"}}, 2)[..., 0]
    for speed, share in ((2, 0.05), (3, 0.9), (4, 0.05)):
        assert_share(speeds == speed, share)


def test_blue_adler_rules_a_and_b():
    source = drawn("@....>.>", "east", THREES | {"slow_down": 0.3})
    places = after_one_step(source, 2000)[..., 0]
    assert_share(places[:, 0] == 2, 0.3)
    assert_share(places[:, 0] == 3, 0.7)
    assert (places[:, 1] == 6).all()  # a speed of 1 is not reduced
    source = drawn("@" + "." * 20, "east", THREES | {"limit_acceleration": True})
    assert pedgym.Simulation(source).run(4).history["progress"].tolist() == [1, 2, 3, 3]


ANTS = {"name": "ant-trail", "evaporation": 0}


def test_an_ant_hops_with_q_onto_scent_and_with_small_q_elsewhere():
    source = drawn("@>...", "east", ANTS)
    source["groups"] = [at((0, 0), (1, 0), heading="east")]
    np.testing.assert_allclose(pedgym.Simulation(source).probabilities()[:, E], [0, 0.25])
    ahead = 1
    np.testing.assert_allclose(steered(source, [STAY, ahead]).probabilities()[:, E], [0.75, 0.25])


def test_pheromone_evaporates_only_where_no_ant_is():
    rule = ANTS | {"p_plain": 1, "evaporation": 0.3}
    source = scenario(
        ["." * 4000], at(*[(x, 0) for x in range(0, 4000, 2)], heading="east"), rule=rule
    )
    sim = pedgym.Simulation(source)
    sim.step()
    assert sim.trace[0, 0, 1::2].all()
    assert_share(sim.trace[0, 0, ::2] == 0, 0.3)


@pytest.mark.parametrize(
    ("base", "changes", "reason"),
    [
        ("room", {"rule": "fang"}, "needs a heading"),
        ("room", {"rule": "blue-adler"}, "needs a heading"),
        ("room", {"rule": "ant-trail"}, "needs a heading"),
        ("counterflow", {"rule": "blue-adler"}, "one-way"),
        ("counterflow", {"rule": "ant-trail"}, "cannot pass"),
        ("walkway", {"neighbourhood": "moore"}, "no diagonal"),
        ("walkway", {"groups.0.speed": 0.3}, "speed classes"),
        ("lanes", {"neighbourhood": "von-neumann"}, "nine moves"),
        ("preferences-room", {"neighbourhood": "von-neumann"}, "nine moves"),
    ],
)
def test_a_rule_that_does_not_fit_is_refused_with_the_reason(base, changes, reason):
    with pytest.raises(pedgym.ScenarioError, match=f"does not fit.*{reason}"):
        pedgym.load_scenario(base, changes)


@pytest.mark.parametrize(
    ("heading", "dx", "dy"), [("east", 1, 0), ("west", -1, 0), ("north", 0, -1), ("south", 0, 1)]
)
@pytest.mark.parametrize("start", range(0, 20, 3))
def test_blue_adler_counts_a_long_gap_across_the_seam(heading, dx, dy, start):
    def cell(distance):
        return (start + distance * dx) % 20 * abs(dx), (start + distance * dy) % 20 * abs(dy)

    rows, wrap = (["." * 20], "x") if dx else (["."] * 20, "y")
    rule = {"name": "blue-adler", "speeds": [11], "shares": [1]}
    sim = pedgym.Simulation(
        scenario(rows, at(cell(0), cell(6), heading=heading), rule=rule, wrap=wrap)
    )
    sim.step()  # the first has a gap of 5; the second of 13, and its top speed is 11
    assert list(map(tuple, sim.positions.tolist())) == [cell(5), cell(17)]


@pytest.mark.parametrize("heading", ["north", "east", "south", "west"])
@pytest.mark.parametrize("wrap", ["none", "x", "y", "xy"])
def test_blue_adlers_short_cuts_change_no_run(heading, wrap):
    group = {"density": 0.3, "heading": heading}
    source = scenario(
        ["......"] * 3 + ["..#..."] * 2, group, rule={"name": "blue-adler"}, wrap=wrap
    )
    quick, full = pedgym.Simulation(source), pedgym.Simulation(source)
    assert quick._map.rule.is_plain
    full._map.rule = full._map.rule._replace(is_plain=False, wraps_sideways=True)
    for _ in range(40):
        assert quick.run(1) == full.run(1)
        assert quick.positions.tolist() == full.positions.tolist()
