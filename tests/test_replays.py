"""Stored runs that every later version must repeat exactly.

`make replays` renews them. That is right only for a corrected fault or a new rule: any other
change to a run needs new environment ids.
"""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from released import BUILDING

import pedgym
from support import at, scenario

FOLDER = Path(__file__).parent / "data" / "replays"
SEED, STEPS = 7, 40

ROOM = "####A##### #........# #..##....# #........B #....#...# #........# ##########"
TWO_EXITS = {"count": 9, "exits": "A"}, {"count": 7, "inflow": 0.005}
CORRIDOR = ["." * 14] * 5
TWO_WAY = {"count": 12, "heading": "east"}, {"count": 12, "heading": "west"}
SCENARIOS = {
    "kirchner": scenario(ROOM, *TWO_EXITS, friction=0.4),
    "kirchner-herding": scenario(
        ROOM, *TWO_EXITS, neighbourhood="moore", rule={"k_s": 1, "k_d": 1, "inertia": 0.5}
    ),
    "burstedde-basic": scenario(ROOM, *TWO_EXITS, rule={"name": "burstedde-basic"}),
    "burstedde-discrete": scenario(ROOM, *TWO_EXITS, rule={"name": "burstedde-discrete"}),
    "burstedde-continuous": scenario(
        CORRIDOR, *TWO_WAY, wrap="x", rule={"name": "burstedde-continuous"}
    ),
    "calibrated": scenario(ROOM, {"count": 30, "delay": [0, 2]}, rule={"name": "calibrated"}),
    "fang": scenario(CORRIDOR, *TWO_WAY, wrap="x", rule={"name": "fang"}),
    "blue-adler": scenario(
        CORRIDOR, TWO_WAY[0], wrap="x", rule={"name": "blue-adler", "slow_down": 0.2}
    ),
    "ant-trail": scenario(
        ["." * 40], TWO_WAY[0], wrap="x", rule={"name": "ant-trail", "evaporation": 0.1}
    ),
    "doors": scenario(ROOM, {"count": 16}, events=[BUILDING["events"][1] | {"close": "AB"}]),
    "smoke": scenario(
        BUILDING["map"],
        {"count": 12, "speed": [0.8, 1.3]},
        events=[{"smoke": "k", "spread": 1, "rise": 2}, {"smoke": "s", "at": [1, 2], "rise": 1}],
    ),
    "stairs": scenario(
        BUILDING["map"],
        {"count": 12, "exits": "B"},
        neighbourhood="moore",
        areas={"s": {"stairs": "north"}, "a": {"speed": 0.5}},
    ),
    "passing": scenario(
        ["A......B"],
        at((1, 0), (2, 0), (3, 0), exits="B"),
        at((5, 0), (6, 0), exits="A"),
        passing=0.6,
    ),
    "signs": BUILDING,
    "guide-quickest": BUILDING,
    "guide-trained": BUILDING,
}
# The trained one is the guide `learned` of release 0.2.0, and the stored file of its format.
GUIDES = {"guide-quickest": "quickest", "guide-trained": str(FOLDER.parent / "guide-v1.npz")}


def trajectory(source, seed, steps, guide=None):
    """A line of `id:x,y` for the start and for each step, and what events and signs have done."""
    sim = pedgym.simulate(source, seed=seed, guide=guide)
    lines = []
    for _ in range(steps + 1):
        words = [f"{i}:{x},{y}" for i, (x, y) in zip(sim.ids, sim.positions, strict=True)]
        if sim.events:
            words += [f"closed:{sim.closed}", f"exposure:{sim.exposure:.4f}"]
        if sim.shown:
            words.append("shown:" + "".join(letter or "-" for letter in sim.shown))
        lines.append(" ".join(words))
        sim.step()
    return lines


def guides_table(source, seed):
    """A line for each sign and exit, once the signs have turned people and a door has closed."""
    env = gym.make("PedCA-Guidance-v0", scenario=source)
    env.reset(seed=seed)
    table = [env.step(np.array(action))[0] for action in ([2, 3, 0, 1], [2, 0, 1, 1])][-1]
    return [" ".join(f"{value:.5g}" for value in row) for rows in table for row in rows]


def stored(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_stored_run_repeats_exactly(name):
    run = stored(name)
    steps = len(run["trajectory"]) - 1
    assert trajectory(run["scenario"], run["seed"], steps, GUIDES.get(name)) == run["trajectory"]


def test_a_guide_sees_the_stored_table():
    run = stored("guide-table")
    assert guides_table(run["scenario"], run["seed"]) == run["table"]


def store(name, source, **found):
    replay = {"scenario": source, "seed": SEED, **found}
    (FOLDER / f"{name}.json").write_text(json.dumps(replay, indent=1) + "\n")


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, source in SCENARIOS.items():
        store(name, source, trajectory=trajectory(source, SEED, STEPS, GUIDES.get(name)))
    store("guide-table", BUILDING, table=guides_table(BUILDING, SEED))
