"""Buildings with several floors, under `calibrated`: stairways, landings, and RiMEA's cases.

RiMEA's set-ups follow the descriptions of JuPedSim's tests. The plans are our own drawings.
"""

from functools import partial
from typing import Any

import numpy as np

from pedgym.engine.state import Floats
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.arrays.storeys import STAIR_FLOW, UNUSED_WIDTH
from pedgym.sim.simulation import Simulation
from pedgym.study.reproduce.claims import (
    Claim,
    Experiment,
    Finding,
    Paper,
    falls,
    listed,
    numbers,
    rises,
)
from pedgym.study.reproduce.corners import flow
from pedgym.study.reproduce.lab import Lab
from pedgym.study.reproduce.rimea import RUNS, seconds

WIDTHS = 0.9, 1.2, 1.4, 2.0, 3.0  # m
SPEEDS = 0.5, 0.75, 1.0, 1.34  # m/s


def room(doorway: int, exit_cells: int = 0) -> list[str]:
    """Of 8 × 8 m, with a doorway "s" of some cells in its east wall, and an exit in the west."""
    tiles = np.full((22, 22), "#")
    tiles[1:-1, 1:-1] = "."
    tiles[11 - doorway // 2 :][:doorway, -1] = "s"
    tiles[11 - exit_cells // 2 :][:exit_cells, 0] = "A"
    return ["".join(row) for row in tiles]


def _building(maps: list[list[str]], groups: Any, **stairways: Any) -> Scenario:
    floors = [{"map": rows} for rows in maps]
    data = {"version": 3, "floors": floors, "stairways": stairways, "groups": groups}
    return load_scenario(data | {"rule": {"name": "calibrated"}})


def full_stairway(width: float, floors: int = 1, people: int = 150) -> Scenario:
    """So many people on each of some floors above the exit. Doorways are as wide as the stair."""
    cells = max(round(width / 0.4), 2)
    groups = [{"count": people, "floor": floor + 1} for floor in range(floors)]
    return _building([room(cells, 10), *[room(cells)] * floors], groups, s={"width": width})


def stairway_flow(lab: Lab) -> Finding:
    flows = lab.estimate(flow, [full_stairway(width) for width in WIDTHS], lab.runs(RUNS))
    due = [STAIR_FLOW * (width - UNUSED_WIDTH) for width in WIDTHS]
    claim = Claim(
        f"Flow down stairways {numbers(WIDTHS)} m wide",
        f"{numbers([round(one, 2) for one in due])} people/s (SFPE)",
        listed(flows, 2),
        "Each within 15 %",
        all(ours.is_near(one, share=0.15) for ours, one in zip(flows, due, strict=True)),
        kind="fitted",
    )
    method = (
        "150 people go down one storey. A landing lets people on no faster than SFPE's formula "
        f"says, so this shows only that a crowd reaches that flow. {RUNS} runs of each."
    )
    return Finding(method, [claim], [])


def share_of_the_floor(sim: Simulation) -> float:
    """Among the second to the fourth fifty who leave: both streams queue while they merge."""
    groups: list[int] = []
    while len(groups) < 200 and not sim.done:
        sim.step()
        groups += sim.snapshot().departed.groups.tolist()
    return float(np.mean(np.equal(groups[50:200], 0)))


def merging(lab: Lab) -> Finding:
    landings = [full_stairway(width, floors=2) for width in (1.2, 2.0)]
    shares = [one.times(100) for one in lab.estimate(share_of_the_floor, landings, lab.runs(RUNS))]
    claim = Claim(
        "The floor's share at a landing, on stairways 1.2 and 2 m wide",
        "50 to 60 % (Boyce, Purser and Shields 2009)",
        f"{listed(shares)} %",
        "From 40 to 60 %",
        all(share.is_near(50, by=10) for share in shares),
        kind="verification",
    )
    method = (
        "150 people on each of two floors share a stairway. A free cell of a landing goes to the "
        f"floor or to the stair with equal chance, so an even share is built in. {RUNS} runs."
    )
    return Finding(method, [claim], [])


def _rimea_8_floor(is_ground: bool) -> list[str]:
    """22 × 14 m: two corridors between four rows of rooms, joined in the middle."""
    tiles = np.full((35, 55), "#")
    for top in (1, 18):
        tiles[top + 6 : top + 10, 1:-1] = "."
        for column, left in enumerate((1, 6, 11, 16, 21, 30, 35, 40, 45, 50)):
            for y, door in ((top, top + 5), (top + 11, top + 10)):
                if not (column == 5 and y in (1, 29)):  # where the stair and the lobby lie
                    tiles[y : y + 5, left : left + 4], tiles[door, left + 1 : left + 3] = "r", "."
    tiles[7:28, 26:29], tiles[1:7, 26:34], tiles[0, 27:32] = ".", ".", "s"
    if is_ground:
        tiles[28:34, 26:34], tiles[34, 27:32] = ".", "A"
    return ["".join(row) for row in tiles]


def three_storeys(lab: Lab) -> Finding:
    maps = [_rimea_8_floor(True), *[_rimea_8_floor(False)] * 2]
    groups = [{"count": n, "start": "r", "floor": k} for k, n in enumerate((144, 152, 152))]
    house = _building(maps, groups, s={"width": 2.0, "rise": 4.0})
    by_speed = [load_scenario(house, {"groups.*.speed": speed}) for speed in SPEEDS]
    by_delay = [load_scenario(house, {"groups.*.delay": [0, most]}) for most in (0, 120, 240)]
    speeds, delays = (lab.estimate(seconds, each, lab.runs(RUNS)) for each in (by_speed, by_delay))
    claim = partial(Claim, published="to be reported", kind="verification")
    claims = [
        claim(
            f"Time at free speeds of {numbers(SPEEDS)} m/s",
            ours=f"{listed(speeds)} s",
            criterion="It falls",
            holds=falls(speeds),
        ),
        claim(
            "Time with start delays of up to 0; 120; 240 s",
            ours=f"{listed(delays)} s",
            criterion="The last is above the first",
            holds=rises(delays[::2]),
        ),
    ]
    method = (
        "Three storeys of 22 × 14 m, 4 m apart, with 144, 152 and 152 people anywhere in 38 small "
        f"rooms each. One stairway and one exit, each 2 m wide. {RUNS} runs of each variant."
    )
    return Finding(method, claims, [])


def _share_over_the_stairs(sim: Simulation) -> Floats:
    climbed: set[int] = set()
    while not sim.done:
        climbed |= set(sim.ids[sim.floors > 0].tolist())
        sim.step()
    return np.array(100 * len(climbed) / sim.people)


def detour(cells: int) -> Scenario:
    """A bridge of 6 m over a wall, or a level way round it that is `cells` long each way."""
    ground = np.full((cells + 7, 19), "#")
    ground[1:-1, 1:6], ground[1:-1, 13:18], ground[-6:-1, 1:18] = ".", ".", "."
    ground[1:6, 1:4], ground[1:6, 6], ground[1:6, 12], ground[1:6, 18] = "a", "s", "t", "A"
    bridge = ["#" * 17, *["s" + "." * 15 + "t"] * 5, "#" * 17]
    maps = [["".join(row) for row in ground], bridge]
    return _building(maps, [{"count": 10, "start": "a"}], s={"width": 2.0}, t={"width": 2.0})


def choice_of_way(lab: Lab) -> Finding:
    ways = [detour(50), detour(110)]
    near, far = lab.estimate(_share_over_the_stairs, ways, lab.runs(RUNS))
    claim = Claim(
        "People who take the stairs, where the level way is about 42 m long, and 90 m",
        "to be reported",
        f"{listed([near, far])} %",
        "Most take the quicker way: the level one, and then the stairs",
        near.mean < 50 < far.mean,
        kind="verification",
    )
    method = (
        "Ten people have a way of 32 m up one stairway and down another, which takes 46 s, and a "
        f"longer one on the level. {RUNS} runs of each variant."
    )
    return Finding(method, [claim], [])


PAPER = Paper(
    "floors",
    "Stairways and buildings with several floors",
    [
        Experiment("stairway-flow", "The flow down a full stairway", stairway_flow),
        Experiment("landing", "Merging at a landing", merging),
        Experiment("rimea-8", "RiMEA case 8: three storeys", three_storeys),
        Experiment("rimea-14", "RiMEA case 14: over the stairs, or round them", choice_of_way),
    ],
)
