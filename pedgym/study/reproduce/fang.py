"""Fang, Yang and Fan 2003: the density at which counterflow jams."""

from collections.abc import Sequence

import numpy as np

from pedgym.draw.charts import Chart, Panel, Series
from pedgym.engine.state import Floats
from pedgym.scenario import Scenario, load_scenario
from pedgym.sim.simulation import Simulation
from pedgym.study.reproduce.claims import (
    Claim,
    Estimate,
    Experiment,
    Finding,
    Paper,
    curve,
    falls,
    listed,
    rises,
)
from pedgym.study.reproduce.lab import Lab

P_BACK = (0, 0.5, 0.8, 1)
PUBLISHED = (0.167, 0.225, 0.325, 0.425)
PUBLISHED_ERROR = 0.005
CLOSE = (0.025, 0.025, 0.05, 0.025)  # the paper calls the transition at high p_back unclear
JAMMED_BELOW = 0.9

_SCAN = [k / 20 for k in range(1, 13)]
_BEYOND = [0.7, 0.85]


def corridor(size: int, p_back: float, density: float, steps: int = 15_000) -> Scenario:
    changes = {
        "map": [f"#{'.' * size}#"] * size,
        "rule.p_back": p_back,
        "groups.*.density": density / 2,
        "max_steps": steps,
    }
    return load_scenario("fang-corridor", changes)


def late_speed(sim: Simulation) -> float | None:
    """The mean speed over the last third of the steps."""
    lap, warmup = sim.scenario.height, sim.max_steps * 2 // 3
    while sim.steps + 10 * lap < warmup:
        # After a lap in which everyone went ahead, all stand where they stood, and no draw
        # mattered. So it goes on for ever, and the remaining steps can be spared.
        last_lap = sim.run(10 * lap).history[-lap:]
        if (last_lap["progress"] == last_lap["present"]).all():
            return 1.0
    return sim.run().mean_speed_after(warmup)


def crossing(densities: Sequence[float], jammed: Floats) -> float:
    """The density at which the share of jammed runs passes one half, or the grid's nearer end."""
    shares = np.sort(jammed)  # the true share only rises
    ends = [np.interp(0.5 + tilt, shares, densities) for tilt in (-1e-9, 1e-9)]
    return float(np.mean(ends))


def critical_density(densities: Sequence[float], speeds: Floats) -> Estimate:
    """From speeds by density and run. The interval is a bootstrap's, and at least half a step."""
    runs, jammed = speeds.shape[1], np.mean(speeds < JAMMED_BELOW, axis=1)
    resampled = np.random.default_rng(0).binomial(runs, jammed, (1000, len(jammed))) / runs
    low, high = np.percentile([crossing(densities, shares) for shares in resampled], [2.5, 97.5])
    margin = max(high - low, densities[1] - densities[0]) / 2
    return Estimate(crossing(densities, jammed), float(margin))


def _locate(lab: Lab, size: int, p_back: float, scanned: Floats, steps: int) -> Estimate:
    """Run a fine grid about the scan's crossing, and widen it until it holds its own."""
    gap, runs = 0.9 / max(size, 30), lab.runs(12)
    centre = crossing(_SCAN, np.mean(scanned[: len(_SCAN)] < JAMMED_BELOW, axis=1))
    speeds: dict[float, Floats] = {}
    wanted = [centre - gap, centre, centre + gap]
    while wanted := [density for density in wanted if 0.01 < density < 0.99]:
        scenarios = [corridor(size, p_back, density, steps) for density in wanted]
        speeds.update(zip(wanted, lab.measure(late_speed, scenarios, runs), strict=True))
        low, high = min(speeds), max(speeds)
        wanted = [low - gap] if np.mean(speeds[low] < JAMMED_BELOW) > 0.25 else []
        wanted += [high + gap] if np.mean(speeds[high] < JAMMED_BELOW) < 0.75 else []
    return critical_density(sorted(speeds), np.array([speeds[d] for d in sorted(speeds)]))


def back_step(lab: Lab) -> Finding:
    sizes, steps = lab.size((20, 40, 60), (8, 10, 12)), lab.size(15_000, 600)
    densities, scans, critical = _SCAN + _BEYOND, {}, {}
    for size in sizes:
        grid, runs = (densities, 2) if size == sizes[-1] else (_SCAN, 1)
        for p_back in P_BACK:
            scenarios = [corridor(size, p_back, density, steps) for density in grid]
            scans[size, p_back] = lab.measure(late_speed, scenarios, runs)
            critical[size, p_back] = _locate(lab, size, p_back, scans[size, p_back], steps)
    speeds = np.array([scans[sizes[-1], p_back] for p_back in P_BACK])
    by_size = {size: [critical[size, p_back] for p_back in P_BACK] for size in sizes}
    return Finding(
        "The scenario `fang-corridor`, W cells wide and long, for 15,000 steps of which the last "
        "5,000 are measured. The curves are means of 2 runs. The critical density is where half "
        "the runs have a speed below 0.9: a scan finds it roughly, and 12 fresh runs at each "
        "density of a fine grid (steps of 0.015 at W = 60) place it, with a bootstrap interval. "
        "The paper calls the transition unclear at high p_back, and does not define it.",
        [*_phases(speeds, densities), *_transitions(by_size)],
        [_diagram(speeds.mean(axis=2), densities, sizes[-1]), _sizes_chart(by_size)],
    )


def _phases(speeds: Floats, densities: list[float]) -> list[Claim]:
    free = speeds[:, : densities.index(0.1) + 1]
    without, with_back = speeds[:2, densities.index(0.3) : densities.index(0.5) + 1]
    return [
        Claim(
            "At low density everyone moves freely",
            "speed 1",
            f"{free.min():.3f} in the slowest of {free.size} runs, at densities up to 0.1",
            "Above 0.99 in every run",
            bool(free.min() > 0.99),
        ),
        Claim(
            "A jam stops everyone, unless people step back",
            "speed 0 at p_back 0; above 0 at 0.5",
            listed([Estimate.of(without.ravel()), Estimate.of(with_back.ravel())], 3)
            + " at densities 0.3 to 0.5",
            "Every run below 0.001; every run above it",
            bool(without.max() < 0.001 < with_back.min()),
        ),
    ]


def _transitions(by_size: dict[int, list[Estimate]]) -> list[Claim]:
    ours = by_size[max(by_size)]
    claims = [
        Claim(
            f"Critical density at p_back {p_back:g}, W = 60",
            f"{PUBLISHED[k]} ± {PUBLISHED_ERROR}",
            ours[k].show(3),
            f"Within the paper's error; close within {CLOSE[k]}",
            ours[k].is_near(PUBLISHED[k], by=PUBLISHED_ERROR),
            is_close=ours[k].is_near(PUBLISHED[k], by=CLOSE[k]),
        )
        for k, p_back in enumerate(P_BACK)
    ]
    by_p_back = list(zip(*by_size.values(), strict=True))
    return [
        *claims,
        Claim(
            "The critical density rises with p_back",
            "Fig. 6",
            "As above",
            "Each step rises",
            rises(ours),
        ),
        *(
            Claim(
                f"It falls with the system's size at p_back {p_back:g}",
                "Fig. 6",
                f"{listed(column, 3)} at W = {', '.join(map(str, by_size))}",
                "The last is below the first, and no step rises",
                falls(column),
            )
            for p_back, column in zip(P_BACK, by_p_back, strict=True)
        ),
    ]


def _diagram(speeds: Floats, densities: list[float], size: int) -> Chart:
    def lines(values: Floats) -> list[Series]:
        pairs = zip(P_BACK, values.tolist(), strict=True)
        return [Series(f"p_back = {p_back:g}", densities, row) for p_back, row in pairs]

    flows = speeds * densities * size  # N v / W people pass the joined ends in a step
    return Chart(
        "Counterflow with a back step (Fig. 4)",
        [
            Panel("Density (share of cells)", "Speed (cells/step)", lines(speeds)),
            Panel("Density (share of cells)", "Flow (people/step)", lines(flows)),
        ],
    )


def _sizes_chart(by_size: dict[int, list[Estimate]]) -> Chart:
    lines = [curve(f"W = {size}", P_BACK, found) for size, found in by_size.items()]
    lines.append(Series("the paper, W = 60", P_BACK, PUBLISHED, style="crosses", colour=6))
    panel = Panel("Chance of a back step, p_back", "Critical density", lines)
    return Chart("Critical density and system size (Fig. 6)", [panel])


PAPER = Paper(
    "fang",
    "Fang, Yang and Fan 2003",
    [Experiment("back-step", "Speed, flow and critical densities (Figs. 4, 6)", back_step)],
)
