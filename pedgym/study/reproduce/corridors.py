"""Speeds in corridors under `calibrated`, beside the experiments of Forschungszentrum Jülich."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pedgym.draw.charts import Chart, Panel, Series
from pedgym.engine.state import Floats
from pedgym.scenario import Scenario, load_scenario
from pedgym.sim.simulation import Simulation
from pedgym.study.reproduce.claims import Claim, Finding, curve, listed, numbers
from pedgym.study.reproduce.lab import Lab

_LENGTH, _CELL_METRES = 60, 0.4  # cells: 24 m
_FROM_SECONDS, _TO_SECONDS = 40, 100


@dataclass(frozen=True)
class Corridor:
    """A periodic corridor, and the speeds in m/s that were measured in one like it."""

    title: str
    width: int  # cells
    headings: tuple[str, ...]
    measured: Mapping[float, float]  # by people per m², or per m in single file

    @property
    def unit(self) -> str:
        return "people/m" if self.width == 1 else "people/m²"

    def scenarios(self, changes: Mapping[str, Any] | None = None) -> list[Scenario]:
        size = _LENGTH * _CELL_METRES * (1 if self.width == 1 else self.width * _CELL_METRES)
        data = {"version": 1, "map": ["." * _LENGTH] * self.width, "wrap": "x"}
        fields = {**data, "rule": {"name": "calibrated"}}

        def groups(density: float) -> list[dict[str, Any]]:
            count = round(density * size / len(self.headings))
            return [{"count": count, "heading": heading} for heading in self.headings]

        return [load_scenario({**fields, "groups": groups(d)}, changes) for d in self.measured]

    def errors(self, speeds: Any) -> Floats:
        return np.divide(speeds, list(self.measured.values())) - 1


# Means as tabulated in JuPedSim's validation data.
ONE_WAY = Corridor(
    "One way, 3.2 m wide",
    8,
    ("east",),
    {0.4: 1.47, 0.66: 1.45, 1.19: 1.2, 1.47: 1.16, 1.8: 0.98}
    | {2.38: 0.55, 2.56: 0.43, 2.79: 0.33, 3.36: 0.18},
)
TWO_WAYS = Corridor(
    "Two ways, 3.6 m wide",
    9,
    ("east", "west"),
    {0.45: 1.52, 0.67: 1.31, 0.99: 1.18, 1.61: 0.85, 2.25: 0.56, 2.56: 0.52},
)
SINGLE_FILE = Corridor(
    "Single file",
    1,
    ("east",),
    {0.58: 1.17, 0.77: 0.93, 1.03: 0.58, 1.2: 0.48, 1.53: 0.23, 1.95: 0.14},
)
CORRIDORS = ONE_WAY, TWO_WAYS, SINGLE_FILE


def speed(sim: Simulation) -> float:
    """In m/s, once the crowd has settled."""
    first, last = (round(sim.scenario.in_steps(time)) for time in (_FROM_SECONDS, _TO_SECONDS))
    cells = sim.run(last).mean_speed_after(first) or 0
    return cells * sim.scenario.cell_size / sim.scenario.step_seconds


def corridor_speed(lab: Lab) -> Finding:
    claims, panels = [], []
    for corridor in CORRIDORS:
        ours = lab.estimate(speed, corridor.scenarios(), lab.runs(10))
        densities, theirs = list(corridor.measured), list(corridor.measured.values())
        error = float(np.abs(corridor.errors([e.mean for e in ours])).mean())
        claims.append(
            Claim(
                f"{corridor.title}: speed at {numbers(densities)} {corridor.unit}",
                f"{numbers(theirs)} m/s",
                f"{listed(ours, 2)}, off by {100 * error:.0f} %",
                "Within 15 % on average",
                error <= 0.15,
                kind="fitted",
            )
        )
        crosses = Series("measured", densities, theirs, style="crosses", colour=3)
        series = [curve("calibrated", densities, ours), crosses]
        labels = f"Density ({corridor.unit})", "Speed (m/s)"
        panels.append(Panel(*labels, series, corridor.title, y_range=(0, 1.6)))
    return Finding(
        f"Periodic corridors of 24 m, measured from {_FROM_SECONDS} to {_TO_SECONDS} s; 10 runs at "
        "each density. The measurements are those of Forschungszentrum Jülich, as tabulated in "
        "JuPedSim's validation data. Their one-way corridor was 3 m wide.",
        claims,
        [Chart("Speed in corridors under calibrated, beside measurements", panels)],
    )
