"""Under `calibrated`, a crowd uses the width that is there, whatever it knows of distant queues."""

import numpy as np
import pytest
from scipy.signal import convolve2d

import pedgym
from pedgym.study.reproduce import corners
from pedgym.study.reproduce.lab import Lab
from pedgym.study.reproduce.rimea import tracks
from support import STAY, at, scenario

NO_QUEUES = {"rule": {"name": "calibrated", "k_q": 0}}


@pytest.mark.parametrize(
    ("passage", "measured"),
    [
        (corners.CORNER, 1.46),
        (corners.Passage(4, "E20"), 1.6),
        (corners.Passage(6, "E20"), 1.6),
        (corners.Passage(8, "E12 N15", turns=1), 1.46),
        (corners.Passage(4, "E12 S20", from_both_sides=True), 1.46),
    ],
    ids=["corner", "narrow", "straight", "wide corner", "T"],
)
def test_saturated_flow_is_as_measured_at_either_k_q(passage, measured):
    flows = Lab().measure(corners.flow, passage.scenarios(), 3).mean(axis=1) / passage.metres
    assert flows == pytest.approx([measured] * 2, rel=0.15)


def test_every_lane_behind_a_corner_is_used():
    source = corners.CORNER.scenario({"rule.k_q": 0})
    cells = tracks(pedgym.Simulation(source))
    is_behind = (cells >= (source.width - 7, 19)).all(axis=2)  # from 1.2 m past the inner corner
    x = cells[is_behind.argmax(axis=0), np.arange(cells.shape[1]), 0]
    lanes = np.unique(x, return_counts=True)[1]
    assert len(lanes) == 6 and lanes.min() > 0.5 * lanes.mean()


def test_the_pressure_of_a_block_of_people_worked_by_hand():
    """One who stands in the block sees it in the static plane, on the cells that lead on."""
    block = [(x, y) for x in range(12, 21) for y in range(13, 21) if (x, y) != (15, 15)]
    people = at((15, 15), *block)
    env = pedgym.ArrayEnv(scenario(["." * 35 + "A"] * 35, people, **NO_QUEUES), radius=4)
    env.reset(seed=0)
    seen = env.step([[STAY] * 72]).observations[0, 0]
    density = np.zeros((35, 36))
    density[tuple(np.transpose(people["positions"]))[::-1]] = 0.2 / 4  # one of a second's steps
    for hop in (3, 3, 1, 1, 1, 1):
        stencil = np.zeros((2 * hop + 1, 2 * hop + 1))
        stencil[hop, ::hop] = stencil[::hop, hop] = 0.2
        density = convolve2d(density, stencil, "same")
    pressure = 150 * np.maximum(density - 0.025, 0)
    ahead = np.arange(-4, 5)
    eased = ahead + pressure[15, 15] - pressure[11:20, 11:20]
    expected = np.where(ahead > 0, np.maximum(eased, ahead / 4), ahead)
    assert (expected < ahead).any() and (expected > ahead).any()
    assert 8 * env.format.split(seen)[0][4] == pytest.approx(expected, abs=1e-4)


def test_whoever_has_stood_for_a_second_sees_the_plain_way_again():
    """So does a network that was trained without pressure, and that it would keep standing."""
    block = [(x, y) for x in range(3, 9) for y in range(6)]
    env = pedgym.ArrayEnv(scenario(["." * 20 + "A"] * 6, at((2, 2), *block), **NO_QUEUES), radius=2)
    env.reset(seed=0)
    seen = [env.step([[STAY] * 37]).observations[0, 0] for _ in range(5)]
    ahead = [4 * env.format.split(one)[0][4, 2, 3] for one in seen]
    assert max(ahead[:3]) < 0.9 and ahead[3:] == [1, 1]


def test_pressure_reaches_across_a_seam():
    def seen(shift):
        block = [(x, (y + shift) % 40) for x in range(5, 10) for y in range(4)]
        people = at((4, (shift - 1) % 40), *block, delay=[9, 9])
        source = scenario(["." * 20 + "A"] * 40, people, **NO_QUEUES)
        env = pedgym.ArrayEnv(source | {"wrap": "y"})
        env.reset(seed=0)
        last = [env.step([[STAY] * 21]) for _ in range(5)][-1]
        radius = env.format.radius
        return env.format.split(last.observations[0, 0])[0][4, radius - 1 : radius + 2, radius + 1]

    assert (np.diff(seen(20)) <= 0).all() and seen(20)[0] > seen(20)[2]
    assert (np.diff(seen(0)) <= 0).all() and seen(0)[0] > seen(0)[2]


@pytest.mark.parametrize("y", [0, 4, 9, 15])
def test_the_pressure_of_a_crowd_that_never_leaves_keeps_nobody_from_the_exit_behind_it(y):
    """It stands behind a gap in the wall, which is the only way. The walker comes at a slant."""
    rows = ["." * 16 + ("." if row == 8 else "#") + "." * 8 + "A" for row in range(17)]
    cells = [(x, row) for x in range(17, 24) for row in range(17) if abs(row - 8) > 1]
    groups = at((0, y), delay=[20, 20]), at(*cells, delay=[999, 999])
    sim = pedgym.Simulation(scenario(rows, *groups, **NO_QUEUES, passing=None))
    for seed in range(5):
        sim.reset(seed)
        assert sim.run(4 * (20 + 15)).evacuated == 1  # the way is 11 m at most


def test_at_a_k_q_of_0_a_queue_at_a_distant_door_turns_nobody_away():
    rows = ["A" + "a" * 8 + "." * 42 + "B", *["#" + "a" * 8 + "." * 42 + "#"] * 8]

    def last_leaves_by(k_q):
        groups = {"count": 60, "start": "a"}, at((23, 4), delay=[12, 12])
        sim = pedgym.Simulation(scenario(rows, *groups, rule={"name": "calibrated", "k_q": k_q}))
        x, y = tracks(sim)[-1, -1]
        return rows[y][x]

    assert (last_leaves_by(0), last_leaves_by(1)) == ("A", "B")
