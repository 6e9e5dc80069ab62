"""Blue and Adler 1998: the fundamental diagram of a one-way walkway, in the paper's feet."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pedgym.draw.charts import Chart, Panel, Series
from pedgym.study.reproduce.claims import Claim, Estimate, Experiment, Finding, Paper, curve, listed
from pedgym.study.reproduce.lab import Lab, varied

CELL_FEET = 1.5
FEET_A_MINUTE = CELL_FEET * 60  # one cell a step
OCCUPANCIES = [k / 20 for k in range(1, 20)]
UP_TO_HALF = OCCUPANCIES[:10]  # beyond it there is no room for speed classes to matter
UNLIMITED_AT = (0.1, 0.2, 0.3, 0.4, 0.5, 0.7)

_DENSITY, _SPEED, _FLOW = "Density (people/ft²)", "Speed (ft/min)", "Flow (people/min/ft)"


@dataclass(frozen=True)
class Diagram:
    density: list[float]
    speed: list[Estimate]
    flow: list[Estimate]

    @property
    def peak(self) -> int:
        return int(np.argmax([flow.mean for flow in self.flow]))

    @property
    def capacity(self) -> Estimate:
        return self.flow[self.peak]


def diagram(lab: Lab, occupancies: Sequence[float], runs: int, steps: int, **rule: Any) -> Diagram:
    steps = lab.size(steps, 220)
    fixed = {"max_steps": steps, **{f"rule.{key}": value for key, value in rule.items()}}
    scenarios = varied("walkway", "groups.0.density", occupancies, fixed)
    cells = lab.speeds(scenarios, lab.runs(runs), warmup=steps // 11)
    speed = [v.times(FEET_A_MINUTE) for v in cells]
    density = [occupancy / CELL_FEET**2 for occupancy in occupancies]
    flow = [v.times(d) for v, d in zip(speed, density, strict=True)]
    return Diagram(density, speed, flow)


def bell(density: Any) -> Any:
    """The paper's curve, whose minus sign on 270 is a misprint."""
    return 270 * np.exp(-24.5 * np.square(density))


def walkway(lab: Lab) -> Finding:
    ours = diagram(lab, OCCUPANCIES, runs=5, steps=11_000)
    unlimited = diagram(lab, UNLIMITED_AT, runs=40, steps=5_500, look_ahead=39)
    speeds = np.array([speed.mean for speed in ours.speed])
    misses = speeds - bell(ours.density)
    explained = 1 - np.sum(misses**2) / np.sum((speeds - speeds.mean()) ** 2)
    unlimited_miss = np.abs([v.mean for v in unlimited.speed] - bell(unlimited.density)).max()
    claims = [
        Claim(
            "Capacity (people/min/ft)",
            "24.5",
            f"{ours.capacity.show(2)} at {ours.density[ours.peak]:.3f} people/ft²",
            "Within 3 %",
            ours.capacity.is_near(24.5, share=0.03),
        ),
        Claim(
            "Speed follows a bell curve in the density D",
            "270 exp(−24.5 D²) ft/min",
            f"R² = {explained:.3f}; largest miss {np.abs(misses).max():.0f} ft/min",
            "R² of 0.98 or more, with the look-ahead chosen for this curve",
            bool(explained >= 0.98),
        ),
    ]
    speed, flow = _panels({"pedgym": ours, "unlimited gaps": unlimited}, ours.density)
    space = Series("", [1 / d for d in ours.density], [f.mean for f in ours.flow])
    by_space = Panel("Space (ft²/person)", _FLOW, [space], y_range=(0, None))
    return Finding(
        "The scenario `walkway` at occupancies 0.05 to 0.95: 5 runs of 11,000 steps each, less the "
        "first 1,000. When lanes are compared, a gap counts up to the walker's top speed. The "
        "paper does not say so: we chose that look-ahead because it fits the paper's curve. With "
        "unlimited gaps (40 runs of 5,500 steps at six occupancies) the largest miss is "
        f"{unlimited_miss:.0f} ft/min.",
        claims,
        [Chart("The walkway's fundamental diagram", [speed, flow, by_space])],
    )


def speed_mixes(lab: Lab) -> Finding:
    mixes = {
        f"{percent} % at 3 cells a step": diagram(
            lab,
            UP_TO_HALF,
            runs=12,
            steps=2_200,
            shares=[(100 - percent) / 200, percent / 100, (100 - percent) / 200],
        )
        for percent in (90, 80, 75, 50)
    }
    most, *_, half = mixes.values()
    loss = 100 * (1 - half.capacity.mean / most.capacity.mean)
    loss_margin = 100 * np.hypot(half.capacity.margin, most.capacity.margin) / most.capacity.mean
    far_sighted = [
        diagram(lab, UP_TO_HALF[4:], 12, 2_200, shares=shares, look_ahead=39).capacity.mean
        for shares in ([0.05, 0.9, 0.05], [0.25, 0.5, 0.25])
    ]
    spreads = np.ptp([[speed.mean for speed in mix.speed] for mix in mixes.values()], axis=0)
    is_dense = np.array(most.density) >= 0.2
    dense, sparse = spreads[is_dense].max(), spreads[~is_dense].max()
    claims = [
        Claim(
            "Capacity falls from the 90 % mix to the 50 % mix",
            "by 5 %",
            f"by {loss:.1f} ± {loss_margin:.1f} %; the four capacities: "
            + listed([mix.capacity for mix in mixes.values()], 1),
            "By 2.5 to 7.5 %",
            bool(2.5 <= loss <= 7.5),
        ),
        Claim(
            "From 0.2 people/ft² on, the mixes lie closer together",
            "stated",
            f"Speeds at most {dense:.1f} ft/min apart, against {sparse:.1f} at lower density",
            "Less than half as far apart",
            bool(dense < sparse / 2),
        ),
    ]
    return Finding(
        "The rest of the walkers are split evenly between 2 and 4 cells a step. Occupancies 0.05 "
        "to 0.5, with 12 runs of 2,200 steps each, less the first 200. With unlimited gaps the "
        f"capacity goes from {far_sighted[0]:.1f} to {far_sighted[1]:.1f}.",
        claims,
        [Chart("Other mixes of speeds", _panels(mixes, most.density))],
    )


def rules_a_and_b(lab: Lab) -> Finding:
    variants: dict[str, dict[str, Any]] = {
        "rules 1 to 5": {},
        "with A": {"slow_down": 0.5},
        "with B": {"limit_acceleration": True},
        "with A and B": {"slow_down": 0.5, "limit_acceleration": True},
    }
    found = {
        label: diagram(lab, OCCUPANCIES[:14], runs=5, steps=2_200, **rule)
        for label, rule in variants.items()
    }
    base, *others = (each.capacity for each in found.values())
    claims = [
        Claim(
            f"The cars' {rules} no closer to the Highway Capacity Manual's 25 people/min/ft",
            "less useful or unnecessary",
            f"Capacity {capacity.show(2)}, against {base.show(2)} without",
            "The capacity is not above that without, which is below 25",
            not base.is_below(capacity) and base.mean < 25,
        )
        for rules, capacity in zip(
            ("rule A (random slowing) comes", "rule B (slow starts) comes", "rules A and B come"),
            others,
            strict=True,
        )
    ]
    return Finding(
        "The paper gives no chance for rule A, so it is the 0.5 of the model for cars. Occupancies "
        "0.05 to 0.7, with 5 runs of 2,200 steps each, less the first 200.",
        claims,
        [Chart("Rules borrowed from road traffic", _panels(found, found["with A"].density))],
    )


def _panels(diagrams: dict[str, Diagram], density: Sequence[float]) -> list[Panel]:
    x, label = np.linspace(0, max(density), 60), "the paper's bell curve"
    speeds = [curve(name, each.density, each.speed) for name, each in diagrams.items()]
    flows = [curve(name, each.density, each.flow) for name, each in diagrams.items()]
    speeds.append(Series(label, x.tolist(), bell(x).tolist(), style="theory", colour=6))
    flows.append(Series(label, x.tolist(), (x * bell(x)).tolist(), style="theory", colour=6))
    return [
        Panel(_DENSITY, _SPEED, speeds, y_range=(0, None)),
        Panel(_DENSITY, _FLOW, flows, y_range=(0, None)),
    ]


PAPER = Paper(
    "blue-adler",
    "Blue and Adler 1998",
    [
        Experiment("walkway", "The fundamental diagram and its capacity (Figs. 1, 2)", walkway),
        Experiment("speed-mixes", "More fast and slow walkers", speed_mixes),
        Experiment("rules-a-b", "Random slowing and slow starts (Figs. 3, 4)", rules_a_and_b),
    ],
)
