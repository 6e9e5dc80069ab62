"""Verification cases for counterflow, stairs, closing exits and smoke, under `calibrated`.

The set-ups follow the paraphrases of JuPedSim's web community. None of the guidelines states a
tolerance, so those are ours.
"""

from functools import partial
from typing import Any

import numpy as np

from pedgym.engine.state import Floats
from pedgym.scenario import Scenario, load_scenario
from pedgym.sim.simulation import Simulation
from pedgym.study.reproduce.claims import (
    Claim,
    Experiment,
    Finding,
    Kind,
    Paper,
    listed,
    numbers,
    rises,
)
from pedgym.study.reproduce.corners import flow
from pedgym.study.reproduce.estimate import Estimate
from pedgym.study.reproduce.lab import Lab
from pedgym.study.reproduce.rimea import RUNS, peak_densities, seconds

STAIR_SPEEDS = {"up": 0.50, "down": 0.65}  # m/s: Fruin, ages 30 to 50
STAIR_FLOWS = {"up": 0.88, "down": 1.1}  # people/(m s): IMO MSC.1/Circ.1238, table 1.2
EXTINCTIONS = 0.5, 1, 3, 7.5, 10  # 1/m
OPPOSING = 0, 10, 50, 100
_JAMMED_FROM = 3.5  # people per m²: the corridor experiments all but stand there


def _in_a_row(*parts: tuple[str, int, int], groups: Any, **fields: Any) -> Scenario:
    """Rectangles of (letter, length, width) in cells, from west to east on one axis."""
    height = max(width for *_, width in parts)
    blocks = [np.full((height, length), "#") for _, length, _ in parts]
    for block, (letter, _, width) in zip(blocks, parts, strict=True):
        block[(height - width) // 2 :][:width] = letter
    rows = ["".join(row) for row in np.hstack(blocks)]
    data = {"version": 2, "map": rows, "groups": groups, "rule": {"name": "calibrated"}}
    return load_scenario({**data, **fields})


def _stair(way: str) -> dict[str, Any]:
    """For people who walk east."""
    return {"s": {"stairs": "east" if way == "up" else "west"}}


def _verified(
    method: str, *claims: tuple[str, str, str, str, bool], kind: Kind = "verification"
) -> Finding:
    checks = [Claim(*claim[:4], bool(claim[4]), kind) for claim in claims]
    return Finding(f"{method} {RUNS} runs of each variant.", checks, [])


def counterflow(lab: Lab) -> Finding:
    parts = ("A", 1, 25), ("a", 25, 25), (".", 25, 5), ("b", 25, 25), ("B", 1, 25)
    ours = {"count": 100, "start": "a", "exits": "B"}
    rooms = [
        _in_a_row(*parts, groups=[ours, {"count": count, "start": "b", "exits": "A"}])
        for count in OPPOSING
    ]
    times = lab.estimate(seconds, rooms, lab.runs(RUNS))
    return _verified(
        "Two rooms of 10 × 10 m, joined by a corridor of 10 × 2 m. Each crowd starts anywhere in "
        "its room, and leaves at the far wall of the other.",
        (
            f"Time of 100 people against {numbers(OPPOSING)}",
            "grows with the opposing crowd",
            f"{listed(times, 1)} s",
            "Each is above the one before",
            rises(times),
        ),
    )


def lone_climber(way: str, lab: Lab) -> Finding:
    parts = (".", 1, 5), ("s", 25, 5), ("A", 1, 5)
    stair = _in_a_row(*parts, groups=[{"positions": [[0, 2]]}], areas=_stair(way))
    (time,), due = lab.estimate(seconds, [stair], lab.runs(RUNS)), 10 / STAIR_SPEEDS[way]
    return _verified(
        f"One person walks {way} a stair 2 m wide and 10 m long.",
        (
            f"Time {way} the stair",
            f"{due:.1f} s, at {STAIR_SPEEDS[way]} m/s",
            f"{time.show(2)} s",
            "Within 5 %",
            time.is_near(due, share=0.05),
        ),
    )


def crowd_on_stairs(lab: Lab) -> Finding:
    parts = ("a", 25, 25), (".", 12, 5), ("s", 13, 5), (".", 5, 5), ("A", 1, 5)
    crowd = [{"count": 100, "start": "a"}]
    stairs = [_in_a_row(*parts, groups=crowd, areas=_stair(way)) for way in ("down", "up")]
    times = lab.estimate(seconds, stairs, lab.runs(RUNS))
    found = _verified(
        "100 people leave a room of 10 × 10 m through a corridor 2 m wide, with a stair of 5.2 m "
        "in it. Flow is (N − 1) / (last − first to leave), for each metre of width. How a "
        "stair adds to the slowing in a crowd was chosen with these flows in view.",
        (
            "Time down the stair, and up",
            "down is faster",
            f"{listed(times, 1)} s",
            "The second is above the first",
            rises(times),
        ),
    )
    flows = [e.times(1 / 2) for e in lab.estimate(flow, stairs, lab.runs(RUNS))]
    capacities = [
        Claim(
            f"Greatest flow {way} a stair",
            f"{STAIR_FLOWS[way]} people/(m s) (IMO)",
            ours.show(2),
            "Within 15 %",
            ours.is_near(STAIR_FLOWS[way], share=0.15),
            kind="fitted",
        )
        for way, ours in zip(("down", "up"), flows, strict=True)
    ]
    return Finding(found.method, [*found.claims, *capacities], [])


def jams_before_a_stair(lab: Lab) -> Finding:
    parts = ("a", 20, 15), (".", 30, 5), ("s", 8, 5), (".", 5, 5), ("A", 1, 5)
    crowd = [{"count": 150, "start": "a"}]
    climbs = [_in_a_row(*parts, groups=crowd, areas=areas) for areas in (_stair("up"), {})]
    probe = partial(peak_densities, [(17, 7), (47, 7)])
    (door, stair), (_, level) = lab.measure(probe, climbs, lab.runs(RUNS)).transpose(0, 2, 1)
    shown = [Estimate.of(values) for values in (door, stair, level)]
    return _verified(
        "150 people leave a room of 8 × 6 m through a corridor of 12 × 2 m that ends in a stair "
        "up. Density is the highest mean over 10 s in 2 × 2 m. Constants of `calibrated` were "
        "chosen on this test, so it counts as fitted.",
        (
            "Density before the room's door",
            "a jam",
            f"{shown[0].show(1)} people/m²",
            f"Above {_JAMMED_FROM}, where the measured corridors all but stand",
            shown[0].mean > _JAMMED_FROM,
        ),
        (
            "Density before the stair, and there with no stair",
            "a jam",
            f"{listed(shown[1:], 1)} people/m²",
            "At least half as dense again as with no stair",
            shown[1].mean > 1.5 * shown[2].mean,
        ),
        kind="fitted",
    )


def _use_of_exits(sim: Simulation) -> Floats:
    """Through the first exit up to 1 s and after it, and how many did not get out."""
    early = sim.run(int(sim.scenario.in_steps(1))).exits["A"]
    result = sim.run()
    return np.array([early, result.exits["A"] - early, result.people - result.evacuated])


def closing_exit(lab: Lab) -> Finding:
    parts = ("A", 1, 3), (".", 38, 25), ("B", 1, 3)
    room = _in_a_row(*parts, groups=[{"count": 100}], events=[{"close": "A", "at": 1}])
    early, late, inside = lab.measure(_use_of_exits, [room], lab.runs(RUNS))[0].sum(axis=0)
    return _verified(
        "100 people in a room of 10 × 15.2 m, with a 1.2 m exit at each end. One closes at 1 s.",
        (
            "People through the exit after it has closed",
            "none",
            f"{late:.0f} ({early:.0f} before), with {inside:.0f} left inside",
            "None, and everyone gets out",
            not (late or inside),
        ),
    )


def walking_in_smoke(lab: Lab) -> Finding:
    walker = [{"positions": [[0, 2]], "speed": 1.25}]
    halls = [
        _in_a_row(
            ("k", 250, 5),
            ("A", 1, 5),
            groups=walker,
            events=[{"smoke": "k", "extinction": extinction, "rise": 0}],
        )
        for extinction in EXTINCTIONS
    ]
    times = lab.estimate(seconds, halls, lab.runs(RUNS))
    due = [100 / (1.25 * max(0.1, 1 - 0.081 * extinction)) for extinction in EXTINCTIONS]
    return _verified(
        "One person at 1.25 m/s in a corridor of 100 × 2 m that is full of smoke.",
        (
            f"Time at an extinction of {numbers(EXTINCTIONS)} per metre",
            f"{numbers([round(time, 1) for time in due])} s, by the formula",
            f"{listed(times, 1)} s",
            "Each within 2 %",
            all(time.is_near(ideal, share=0.02) for time, ideal in zip(times, due, strict=True)),
        ),
    )


PAPER = Paper(
    "buildings",
    "Verification cases for counterflow, stairs, doors and smoke",
    [
        Experiment("imo-8", "IMO test 8: counterflow between two rooms", counterflow),
        Experiment("rimea-2", "RiMEA case 2: speed up a stair", partial(lone_climber, "up")),
        Experiment("rimea-3", "RiMEA case 3: speed down a stair", partial(lone_climber, "down")),
        Experiment("rimea-13", "RiMEA case 13: a crowd on a stair", crowd_on_stairs),
        Experiment("imo-11", "IMO test 11: jams at a door and a stair", jams_before_a_stair),
        Experiment("nist-4.1", "NIST test 4.1: an exit closes", closing_exit),
        Experiment("nist-2.5", "NIST test 2.5: speed in smoke", walking_in_smoke),
    ],
)
