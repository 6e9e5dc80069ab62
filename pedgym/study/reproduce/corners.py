"""Saturated flow round corners under `calibrated`, beside the experiments at Jülich."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pedgym.engine.state import Floats
from pedgym.measures import snapshots
from pedgym.scenario import Scenario, load_scenario
from pedgym.sim.simulation import Simulation
from pedgym.study.reproduce.claims import Claim, Finding, Kind, listed
from pedgym.study.reproduce.estimate import Estimate
from pedgym.study.reproduce.lab import Lab, varied

# People per metre and second, as tabulated in JuPedSim's validation data.
CORNER_FLOW, _CORNER_TEXT = 1.46, "1.40 to 1.52 people/(m s)"  # 2.4 m wide
STRAIGHT_FLOW = 1.6  # 1.8 m wide
K_Q = 0, 1

_CELL_METRES = 0.4
_ROOM, _PEOPLE_PER_LANE = 26, 45  # cells
_DIRECTIONS = {"E": (1, 0), "S": (0, 1), "W": (-1, 0), "N": (0, -1)}


def flow(sim: Simulation) -> float:
    """(N − 1) / (last − first to leave), in people a second."""
    result = sim.run()
    steps = np.flatnonzero(result.history["left"])
    return (result.evacuated - 1) / float((steps[-1] - steps[0]) * sim.scenario.step_seconds)


@dataclass(frozen=True)
class Passage:
    """A corridor that leads east from a full room, and ends in an exit. Lengths are in cells."""

    width: int
    legs: str  # each a direction and the length of its middle line, as in "E18 S18"
    from_both_sides: bool = False  # a second room faces the first, so the first bend is a T
    turns: int = 0  # quarter turns of the map
    is_mirrored: bool = False

    def scenario(self, changes: Mapping[str, Any] | None = None) -> Scenario:
        width, legs = self.width, [(leg[0], int(leg[1:])) for leg in self.legs.split()]
        reach = _ROOM + width + 2 * sum(length for _, length in legs)
        tiles = np.full((2 * reach, 2 * reach), "#")
        x = y = reach  # the corner of a square as wide as the corridor, which moves along it
        beside = slice(y - (_ROOM - width) // 2, y + width + (_ROOM - width) // 2)
        if self.from_both_sides:
            far = x + 2 * legs[0][1] + width
            tiles[y : y + width, x:far], tiles[beside, far : far + _ROOM] = ".", "a"
        for direction, length in legs:
            dx, dy = _DIRECTIONS[direction]
            for _ in range(length):
                tiles[y : y + width, x : x + width] = "."
                x, y = x + dx, y + dy
        end = tiles[y : y + width, x : x + width]
        end[end == "#"] = "A"
        tiles[beside, reach - _ROOM : reach] = "a"
        rows, columns = np.nonzero(tiles != "#")
        tiles = tiles[rows.min() - 1 : rows.max() + 2, columns.min() - 1 : columns.max() + 2]
        tiles = np.rot90(tiles[::-1] if self.is_mirrored else tiles, self.turns)
        group = {"count": _PEOPLE_PER_LANE * width, "start": "a"}
        data = {"version": 1, "map": ["".join(row) for row in tiles], "groups": [group]}
        return load_scenario({**data, "rule": {"name": "calibrated"}}, changes)

    def scenarios(self, changes: Mapping[str, Any] | None = None) -> list[Scenario]:
        """One for each of K_Q."""
        return [self.scenario({**(changes or {}), "rule.k_q": k_q}) for k_q in K_Q]

    @property
    def metres(self) -> float:
        return self.width * _CELL_METRES


CORNER = Passage(6, "E12 S15")
STRAIGHT = Passage(4, "E20"), Passage(5, "E20")  # on either side of 1.8 m
# The constants of the pressure were chosen with these in view.
SEEN = {
    "a right angle of 1.2 m": Passage(3, "E12 S15"),
    "a right angle of 4 m": Passage(10, "E12 S15"),
    "a U-turn of 1.2 m, round a wall of 0.4 m": Passage(3, "E25 S4 W15"),
    "a U-turn of 2.4 m, round a wall of 0.4 m": Passage(6, "E25 S7 W15"),
    "a T of 2.4 m, in which two crowds merge": Passage(6, "E12 S20", from_both_sides=True),
}
UNSEEN = {
    "the right angle of 2.4 m, mirrored": replace(CORNER, is_mirrored=True),
    "the same, turned by 90°": replace(CORNER, is_mirrored=True, turns=1),
    "a right angle of 0.8 m": Passage(2, "E12 S15", turns=3),
    "a right angle of 1.6 m": Passage(4, "E12 S15", turns=2),
    "a right angle of 3.2 m": Passage(8, "E12 S15", turns=1),
    "a right angle of 2 m, after 20 m of corridor": Passage(5, "E50 N15"),
    "two opposite right angles of 2 m, 4 m apart": Passage(5, "E12 S10 E15"),
    "a U-turn of 2 m, round a block of 2 m": Passage(5, "E25 S10 W15", turns=1),
    "a T of 1.6 m": Passage(4, "E12 S20", from_both_sides=True, turns=1),
}


def _claim(
    lab: Lab, text: str, passages: tuple[Passage, ...], measured: float, kind: Kind
) -> Claim:
    runs = [lab.measure(flow, one.scenarios(), lab.runs(10)) / one.metres for one in passages]
    ours = [Estimate.of(values) for values in np.mean(runs, axis=0)]
    return Claim(
        f"Flow through {text}",
        _CORNER_TEXT if measured == CORNER_FLOW else f"about {measured} people/(m s)",
        listed(ours, 2),
        f"Both within 15 % of {measured}",
        all(estimate.is_near(measured, share=0.15) for estimate in ours),
        kind=kind,
    )


def corner_flow(lab: Lab) -> Finding:
    return Finding(
        f"A room with {_PEOPLE_PER_LANE} people for each cell of a corridor's width empties "
        "through it. Flow is (N − 1) / (last − first to leave) for each metre of width, with "
        "`k_q` 0 and then 1; 10 runs each. The measurements are those of Forschungszentrum Jülich, "
        "as tabulated in JuPedSim's validation data. For 1.8 m we take the mean of 1.6 and 2 m.",
        [
            _claim(lab, "a right angle of 2.4 m", (CORNER,), CORNER_FLOW, "fitted"),
            _claim(lab, "a straight corridor of 1.8 m", STRAIGHT, STRAIGHT_FLOW, "fitted"),
        ],
        [],
    )


def stair_shares(sim: Simulation) -> Floats:
    """In `concourse`: the shares who step onto each quarter of the main stair, 16 cells wide."""
    entered: dict[int, int] = {}
    for frame in snapshots(sim):
        for person, (x, y) in zip(frame.present.ids, frame.present.positions, strict=True):
            if sim.scenario.map[y][x] == "s":
                entered.setdefault(person, x)
    columns = np.array(list(entered.values())) - sim.scenario.map[2].index("s")
    return np.bincount(columns // 4, minlength=4) / len(columns)


def _stair_claim(lab: Lab) -> Claim:
    stations = varied("concourse", "rule.k_q", K_Q, {"events": None, "groups.*.exits": "A"})
    shares = 100 * lab.measure(stair_shares, stations, lab.runs(10)).mean(axis=1)
    return Claim(
        "Use of each quarter of the main stair of `concourse`, when all leave that way",
        "no measurement; an even use is 25 %",
        "; ".join(", ".join(f"{share:.0f}" for share in row) + " %" for row in shares),
        "Each between 20 and 30 %",
        bool(abs(shares - 25).max() <= 5),
        kind="unfitted",
    )


def other_bends(lab: Lab) -> Finding:
    kinds: dict[Kind, dict[str, Passage]] = {"fitted": SEEN, "unfitted": UNSEEN}
    bends = [
        _claim(lab, text, (passage,), CORNER_FLOW, kind)
        for kind, passages in kinds.items()
        for text, passage in passages.items()
    ]
    return Finding(
        "As in `corner-flow`. We have no measurements of these bends, so the yardstick for all is "
        "the right angle of 2.4 m. The first five were in view when the constants of spreading "
        "were chosen, and so count as fitted.",
        [*bends, _stair_claim(lab)],
        [],
    )
