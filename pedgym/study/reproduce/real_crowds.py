"""`calibrated` beside measurements of real crowds. See docs/explanations/real-crowds.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pedgym.draw.charts import Chart, Panel, Series
from pedgym.engine.state import Floats
from pedgym.scenario import Scenario, load_scenario
from pedgym.study.reproduce.claims import Claim, Estimate, Experiment, Finding, Paper, curve, listed
from pedgym.study.reproduce.claims import numbers as as_text
from pedgym.study.reproduce.corners import CORNER, corner_flow, flow, other_bends
from pedgym.study.reproduce.corridors import corridor_speed
from pedgym.study.reproduce.lab import Lab, varied

CELL_METRES = 0.4

# People a second by a door's width in metres, as tabulated in JuPedSim 0.8.4's validation data.
DOOR_FLOWS = {
    "Kretz et al. 2006": {0.4: 0.89, 0.6: 1.12, 0.8: 1.42, 1.0: 1.85, 1.2: 2.14},
    "Seyfried et al. 2009": {0.8: 1.29, 1.0: 1.90, 1.2: 2.36},
}
WIDE_DOOR_FLOW = 2.0  # people per metre and second, roughly
BOTTLENECK_FLOW = 1.15  # doi:10.34735/ped.2018.1, run 040_c_56_h-

NARROW, WIDE = (1, 2, 3), (4, 5, 8, 12)  # cells
STEPS = 0.25, 0.2, 0.15, 0.1  # seconds
DENSITIES = (0.5, 1, 1.5, 2, 3, 4, 5, 6)  # people per m²


@dataclass(frozen=True)
class DoorRoom:
    """A crowd in a square room, with a door in the middle of one wall. Lengths are in cells."""

    door: int
    thickness: int = 1  # of the door's wall
    beyond: int = 0  # from the doorway to an exit as wide as the room; 0: the doorway is the exit
    turns: int = 0  # quarter turns of the map
    spare: int = 16  # by how much the room is wider than the door
    crowd: float = 1.0  # times 60 people and 30 more for each cell of the door

    def scenario(self, changes: Mapping[str, Any] | None = None) -> Scenario:
        side = self.door + self.spare
        tiles = np.full((1 + side + self.thickness + self.beyond, side + 2), "#")
        tiles[1 : side + 1, 1:-1] = "a"
        tiles[side + 1 :, 1 + self.spare // 2 :][:, : self.door] = "."
        tiles[side + 1 + self.thickness :, 1:-1] = "."
        tiles[-1, tiles[-1] == "."] = "A"
        rows = ["".join(row) for row in np.rot90(tiles, self.turns)]
        group = {"count": round(self.crowd * (60 + 30 * self.door)), "start": "a"}
        data = {"version": 1, "map": rows, "groups": [group], "rule": {"name": "calibrated"}}
        return load_scenario(data, changes)


DRAWINGS: dict[str, dict[str, Any]] = {
    "a thin wall": {},
    "a corridor of 2.8 m": {"thickness": 7, "turns": 1},
    "a hall of 20 m": {"spare": 44, "crowd": 1.5, "turns": 2},
    # The fit has not seen these.
    "a wall of 0.8 m": {"thickness": 2, "turns": 3},
    "the exit 2 m beyond the door": {"beyond": 5},
    "a third of the crowd": {"spare": 8, "crowd": 1 / 3},
    "three times the crowd": {"spare": 30, "crowd": 3},
}
FITTED_DRAWINGS = tuple(DRAWINGS)[:3]


def bottleneck(changes: Mapping[str, Any] | None = None) -> Scenario:
    return load_scenario("bottleneck", {"rule": "calibrated", **(changes or {})})


def narrow_errors(flows: Sequence[float] | Floats) -> Floats:
    """From the flows at NARROW, the relative error at each measurement. Half cells interpolate."""
    widths, measured = np.array([pair for row in DOOR_FLOWS.values() for pair in row.items()]).T
    return np.interp(widths / CELL_METRES, NARROW, flows) / measured - 1


def wide_errors(flows: Sequence[float] | Floats) -> Floats:
    return np.divide(flows, WIDE) / (CELL_METRES * WIDE_DOOR_FLOW) - 1


def door_flow(lab: Lab) -> Finding:
    flows = {}
    for name, drawing in DRAWINGS.items():
        rooms = [DoorRoom(door, **drawing).scenario() for door in NARROW + WIDE]
        flows[name] = lab.estimate(flow, rooms, lab.runs(10))
    (gate,) = lab.estimate(flow, [bottleneck()], lab.runs(30))
    gate_claim = Claim(
        "Flow through the gate of the Jülich bottleneck experiment",
        f"{BOTTLENECK_FLOW} people/s",
        gate.show(2),
        "Within 15 %",
        gate.is_near(BOTTLENECK_FLOW, share=0.15),
        kind="fitted",
    )
    return Finding(
        "A square room 6.4 m wider than its door holds 60 people and 30 more for each cell of the "
        "door, unless the row says otherwise. Flow is (N − 1) / (last − first to leave), over 10 "
        "runs (30 for the scenario `bottleneck`). Widths of 0.6 and 1 m are interpolated between "
        "whole cells. The defaults of `calibrated` were fitted to the gate and to the first three "
        "drawings of a door. The other four drawings meet the same measurements, so they count as "
        "fitted too.",
        [gate_claim, *(claim for pair in flows.items() for claim in _door_claims(*pair))],
        [_door_chart(flows)],
    )


def _door_claims(drawing: str, flows: list[Estimate]) -> list[Claim]:
    narrow, wide = flows[: len(NARROW)], flows[len(NARROW) :]
    error = float(np.abs(narrow_errors([e.mean for e in narrow])).mean())
    wide_error = float(np.abs(wide_errors([e.mean for e in wide])).mean())
    per_metre = [e.times(1 / (CELL_METRES * w)) for e, w in zip(wide, WIDE, strict=True)]
    return [
        Claim(
            f"Doors of 0.4, 0.8 and 1.2 m, with {drawing}",
            "0.89; 1.29–1.42; 2.14–2.36 people/s",
            f"{listed(narrow, 2)}, off by {100 * error:.0f} %",
            "Within 15 % on average, over the eight measurements",
            error <= 0.15,
            kind="fitted",
        ),
        Claim(
            f"Doors of 1.6, 2, 3.2 and 4.8 m, with {drawing}",
            "about 2 people/(m s)",
            f"{listed(per_metre, 2)}, off by {100 * wide_error:.0f} %",
            "Within 15 % on average",
            wide_error <= 0.15,
            kind="fitted",
        ),
    ]


def _door_chart(flows: dict[str, list[Estimate]]) -> Chart:
    widths = [CELL_METRES * cells for cells in NARROW + WIDE]
    shown = [curve(name, widths, flows[name]) for name in FITTED_DRAWINGS]
    measured = [
        Series(name, list(row), list(row.values()), style="crosses", colour=3 + k)
        for k, (name, row) in enumerate(DOOR_FLOWS.items())
    ]
    narrow = [curve(name, widths[:3], flows[name][:3]) for name in FITTED_DRAWINGS]
    ends = [1.2, 5.0]
    line = Series("2 people/(m s)", ends, [WIDE_DOOR_FLOW * w for w in ends], None, "theory", 6)
    labels = "Width of the door (m)", "Flow (people/s)"
    return Chart(
        "Door flow under calibrated, beside measurements",
        [
            Panel(*labels, [*narrow, *measured], "Narrow doors", y_range=(0, None)),
            Panel(*labels, [*shown, *measured, line], "All doors", y_range=(0, None)),
        ],
    )


def step_length(lab: Lab) -> Finding:
    sources = {
        "a door of 0.4 m": DoorRoom(1).scenario(),
        "a door of 1.2 m": DoorRoom(3).scenario(),
        "a door of 3.2 m": DoorRoom(8).scenario(),
        "the corner": CORNER.scenario(),
        "`rimea-12`": load_scenario("rimea-12"),
        "`concourse`, without its events": load_scenario("concourse", {"events": None}),
    }
    claims = []
    for name, source in sources.items():
        steps = lab.times(varied(source, "step_seconds", STEPS), lab.runs(20))
        times = [estimate.times(step) for estimate, step in zip(steps, STEPS, strict=True)]
        means = [time.mean for time in times]
        claims.append(
            Claim(
                f"Time through {name}, with steps of {as_text(STEPS)} s",
                "the same",
                f"{listed(times, 1)} s",
                "The longest is within 8 % of the shortest",
                max(means) <= 1.08 * min(means),
                kind="verification",
            )
        )
    return Finding(
        "The rooms of `door-flow` and `corner-flow`, and two scenarios; 20 runs each.", claims, []
    )


def weidmann(density: Any) -> Floats:
    """Speed in m/s at a density in people per m²."""
    return 1.34 * (1 - np.exp(-1.913 * (1 / np.asarray(density) - 1 / 5.4))).clip(0)


def corridor_speeds(lab: Lab, densities: Sequence[float] = DENSITIES) -> list[Estimate]:
    """In m/s, in the periodic corridor of RiMEA's case 4."""
    shares = [density * CELL_METRES**2 for density in densities]
    corridors = [load_scenario("rimea-4", {"groups.0.density": share}) for share in shares]
    speeds = lab.speeds(corridors, lab.runs(10), warmup=120)
    return [e.times(CELL_METRES / corridors[0].step_seconds) for e in speeds]


def speed_density(lab: Lab) -> Finding:
    speeds, theirs = corridor_speeds(lab), weidmann(DENSITIES)
    flows = [e.times(density) for e, density in zip(speeds, DENSITIES, strict=True)]
    fine = np.linspace(0.1, 6, 60)
    peak, their_peak = max(flows, key=lambda e: e.mean), float((fine * weidmann(fine)).max())

    def panel(label: str, ours: list[Estimate], line: Floats) -> Panel:
        theory = Series("Weidmann", fine.tolist(), line.tolist(), style="theory", colour=6)
        return Panel("Density (people/m²)", label, [curve("calibrated", DENSITIES, ours), theory])

    return Finding(
        "The scenario `rimea-4`, a periodic corridor of 20 × 4 m, for 90 s of which the last 60 "
        "are measured; 10 runs at each density. The rule was not fitted to this curve.",
        [
            Claim(
                f"Speed at {as_text(DENSITIES)} people/m²",
                f"{as_text(theirs.round(2).tolist())} m/s (Weidmann)",
                listed(speeds, 2),
                "Each within 0.15 m/s",
                all(e.is_near(v, by=0.15) for e, v in zip(speeds, theirs.tolist(), strict=True)),
                kind="unfitted",
            ),
            Claim(
                "The corridor's greatest flow",
                f"{their_peak:.2f} people/(m s) (Weidmann)",
                peak.show(2),
                "Within 15 %",
                peak.is_near(their_peak, share=0.15),
                kind="unfitted",
            ),
        ],
        [
            Chart(
                "Speed and flow against density, beside Weidmann's curve",
                [
                    panel("Speed (m/s)", speeds, weidmann(fine)),
                    panel("Flow (people/(m s))", flows, fine * weidmann(fine)),
                ],
            )
        ],
    )


PAPER = Paper(
    "real-crowds",
    "Measurements of real crowds",
    [
        Experiment("door-flow", "Flow through doors of 0.4 to 4.8 m under calibrated", door_flow),
        Experiment("corridor-speed", "Speed in corridors under calibrated", corridor_speed),
        Experiment(
            "corner-flow", "Flow round a corner and straight on under calibrated", corner_flow
        ),
        Experiment(
            "other-bends", "Flow through other bends and junctions under calibrated", other_bends
        ),
        Experiment("step-length", "The same times at any step under calibrated", step_length),
        Experiment("speed-density", "Speed against density under calibrated", speed_density),
    ],
)
