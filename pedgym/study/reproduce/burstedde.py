"""Burstedde, Klauck, Schadschneider and Zittartz 2001: bosons in a room, and counterflow."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pedgym import measures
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
)
from pedgym.study.reproduce.lab import Lab, varied

DECAYS = [0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1]
TABLE_1 = {"rule.b_1": 0.15, "rule.b_2": 0.15}

_WATCHED_STEPS = 300  # a profile is taken over a run's last steps
_QUEUE = slice(24, 30), slice(7, 16)  # x and y of the cells before the obstacle
_DOOR_X = 15


def boson_decay(lab: Lab) -> Finding:
    def times(j_s: float, slope: float, decays: Sequence[float], runs: int) -> list[Estimate]:
        fixed = {"rule.j_s": j_s, "rule.slope": slope, "max_steps": lab.size(50_000, 1_000)}
        return lab.times(varied("boson-room", "rule.decay", decays, fixed), lab.runs(runs))

    strong = times(2, 0.5, DECAYS, 100)
    weak = {slope: times(0.5, slope, DECAYS, 30) for slope in (0.5, 0.6, 0.75, 1)}
    best = min(DECAYS[1:-1], key=lambda decay: weak[0.5][DECAYS.index(decay)].mean)
    first, middle, last = times(0.5, 0.5, (DECAYS[0], best, DECAYS[-1]), 100)
    sample = [strong[DECAYS.index(decay)] for decay in (0.1, 0.2, 0.4, 1)]
    claims = [
        Claim(
            "With J_s = 2, a longer-lived trace slows the evacuation",
            "Fig. 4",
            f"{listed(sample)} steps at decay 0.1, 0.2, 0.4, 1",
            "The last of 8 is below the first, and no step rises",
            falls(strong),
        ),
        Claim(
            "With J_s = ½, the best decay lies in between",
            "Fig. 5",
            f"{listed([first, middle, last])} at decay 0.1, {best}, 1",
            "The second is below both others, on fresh seeds",
            middle.is_below(first) and middle.is_below(last),
        ),
    ]
    slopes = [curve(f"slope {slope}", DECAYS, found) for slope, found in weak.items()]
    axes = "Decay of the dynamic bosons, α", "Evacuation time (steps)"
    panels = [
        Panel(*axes, [curve("", DECAYS, strong)], "J_s = 2 (Fig. 4)", y_range=(0, None)),
        Panel(*axes, slopes, "J_s = ½ (Fig. 5)", log_y=True),
    ]
    return Finding(
        "The scenario `boson-room`, with J_d = J_0 = 1, β = 10 and a limit of 50,000 steps; 100 "
        "runs a point. The paper gives no slope for the static field. The verdicts use the default "
        "of half a boson per cell, and the figure shows how much Fig. 5's minimum depends on it "
        "(30 runs a point, from which the best decay is picked).",
        claims,
        [Chart("Evacuation time against the decay of the trace", panels)],
    )


def _order(sim: Simulation) -> float:
    sim.run()
    return measures.lane_order(sim.snapshot(), scenario=sim.scenario)


def _positions(sim: Simulation) -> Floats:
    """A map of the end of a run: 1 + the group on each occupied cell."""
    sim.run()
    cells = np.zeros((sim.scenario.width, sim.scenario.height))
    cells[tuple(sim.positions.T)] = sim.groups + 1
    return cells


def _profiles(sim: Simulation) -> Floats:
    """The velocity across the corridor, at half and at a quarter of its length."""
    sim.run(sim.max_steps - _WATCHED_STEPS)
    frames, scenario = list(measures.snapshots(sim)), sim.scenario
    return np.array(
        [
            measures.velocity_profile(frames, scenario=scenario, section=(x - 5, x + 5))[1:-1]
            for x in (scenario.width // 2, scenario.width // 4)
        ]
    )


def _order_and_jam(sim: Simulation) -> tuple[float, bool]:
    """Stops at a jam, which in an open corridor only grows."""
    while not sim.done and measures.time_to_jam(sim.run(200)) is None:
        pass
    is_jammed = measures.time_to_jam(sim.run(0)) is not None
    return measures.lane_order(sim.snapshot(), scenario=sim.scenario), is_jammed


def _map(title: str, cells: Floats, labels: Sequence[str] = ("eastward", "westward")) -> Panel:
    places = [np.nonzero(cells == group + 1) for group in range(len(labels))]
    dots = [Series("", x.tolist(), y.tolist(), style="points") for x, y in places]
    return Panel("", "", dots, title, is_map=True)


def _profile(title: str, velocities: Floats) -> Panel:
    values = [None if np.isnan(v) else v for v in velocities.tolist()]
    line = Series("", list(range(1, len(values) + 1)), values)
    return Panel("Row", "Velocity eastward (m/s)", [line], title, y_range=(-1.4, 1.4))


def lanes(lab: Lab) -> Finding:
    steps, couplings = lab.size(2_000, 400), [0, 0.15, 1, 2, 3, 5]

    def corridor(name: str, changes: dict[str, Any] | None = None) -> Scenario:
        return load_scenario(name, {"max_steps": steps, **(changes or {})})

    orders = lab.measure(
        _order, [corridor("lanes", {"rule.b_1": b}) for b in couplings], lab.runs(16)
    )
    by_b_1 = [Estimate.of(runs) for runs in orders]
    no_field, table, *_, default = by_b_1
    still = {"velocity": 1, "sigma_v": 0, "sigma_t": 0}
    attempts: dict[str, dict[str, Any]] = {
        "ten times as long": {"max_steps": 10 * steps},
        "a corridor 15 cells wide": {"map": ["#" * 200, *["." * 200] * 15, "#" * 200]},
        "density 0.17": {"groups.*.density": 0.085},
        "no fluctuations when happy": {"rule.happy": still},
        "a threshold of 0.1": {"rule.threshold": 0.1},
        "a threshold of 1": {"rule.threshold": 1},
    }
    tried = lab.estimate(
        _order, [corridor("lanes", {**TABLE_1, **a}) for a in attempts.values()], lab.runs(3)
    )
    outcomes = ", ".join(f"{name} ({e.mean:.2f})" for name, e in zip(attempts, tried, strict=True))

    periodic, opened = corridor("lanes"), corridor("lanes-open")
    twin = corridor("lanes", {"rule": opened.to_dict()["rule"]})
    settings = [opened, twin, corridor("lanes-open", {"rule": {"name": opened.rule.name}})]
    runs = lab.runs(12)
    ends, twins, usual = lab.measure(_order_and_jam, settings, runs)
    open_order, twin_order = Estimate.of(ends[:, 0]), Estimate.of(twins[:, 0])
    claims = [
        Claim(
            "Lanes form in a periodic corridor (b_1 = 5)",
            "Figs. 6, 7",
            f"Lane order {default.show(2)}; {no_field.show(2)} with no field",
            "Lane order above 0.5",
            default.mean > 0.5,
        ),
        Claim(
            "They form with Table 1's b_1 = 0.15",
            "Table 1",
            f"Lane order {table.show(2)}; at most {max(e.mean for e in tried):.2f} in the variants",
            "Lane order above 0.5 there or in any variant",
            any(found.mean > 0.5 for found in (table, *tried)),
        ),
        Claim(
            "Lanes form in an open corridor at an entry rate of 0.04 (b_1 = 10, b_2 = 0.015)",
            "Figs. 8, 9",
            f"Lane order {open_order.show(2)}; {ends[:, 1].sum():.0f} of {runs} runs jam",
            "Lane order above 0.5",
            open_order.mean > 0.5,
        ),
        Claim(
            "They form better in the periodic corridor than in the open one",
            "far better",
            f"{twin_order.show(2)} against {open_order.show(2)}, with the same rule",
            "The first is above the second",
            open_order.is_below(twin_order),
        ),
    ]
    # Lanes lie elsewhere in every run, so the pictures show single runs.
    drawn = lab.measure(_positions, [periodic, corridor("lanes", TABLE_1), opened], 5)
    maps = [sorted(runs, key=np.count_nonzero)[2] for runs in drawn]
    titles = "Periodic, b_1 = 5", "Periodic, Table 1's b_1 = 0.15", "Open, b_1 = 10, b_2 = 0.015"
    (closed, _), (half, quarter) = lab.measure(_profiles, [periodic, opened], 1)[:, 0]
    panels = [
        Panel(
            "Pull of the field, b_1",
            "Lane order",
            [curve("", couplings, by_b_1)],
            "Periodic, density 0.1",
        ),
        _profile("Periodic (Fig. 7)", closed),
        _profile("Open, at half the length (Fig. 8)", half),
        _profile("Open, at a quarter of the length (Fig. 9)", quarter),
    ]
    return Finding(
        "The scenarios `lanes` (density 0.1, 16 runs a point) and `lanes-open` (12 runs), 200 × 25 "
        "cells, after 2,000 steps. Lane order is 1 for pure rows and about 0.05 for a random mix. "
        f"At b_1 = 5 single runs give {orders[-1].min():.2f} to {orders[-1].max():.2f}. "
        "The paper gives neither the moods' matrices nor the threshold, and b_1 = 5 and the open "
        "corridor's values are ours, chosen so that lanes form. The variants of Table 1's values "
        f"have 3 runs each, and the lane order in brackets: {outcomes}. The "
        "field lies between 0 and 1, so b_1 = 0.15 can change the odds of a move by 16 % at most. "
        "The open corridor needs brisker walkers than Table 1's b_2 = 0.15 leaves: with that and "
        f"b_1 = 5, {usual[:, 1].sum():.0f} of {runs} runs jam. The profiles are single runs, over "
        "10 columns and the last 300 steps. Each map is the middle one of five runs by how many "
        "people it holds.",
        claims,
        [
            Chart(
                "Counterflow after 2,000 steps",
                list(map(_map, titles, maps)),
                "Blue heads east, and orange west.",
            ),
            Chart("Lane order and velocity profiles", panels),
        ],
    )


def _occupancy(sim: Simulation) -> Floats:
    """For each column, the share of the cells in line with the obstacle that are occupied."""
    sim.run(sim.max_steps // 4)
    cells, looks = np.zeros((sim.scenario.width, sim.scenario.height)), 0
    while not sim.done:
        sim.run(10)
        cells[tuple(sim.positions.T)] += 1
        looks += 1
    return cells[:, _QUEUE[1]].mean(axis=1) / looks


def moods(lab: Lab) -> Finding:
    settings = {
        "b_1 = 0.15, b_2 = 0": {},
        "Table 1: b_1 = b_2 = 0.15": TABLE_1,
    }
    claims, panels, steps = [], [], lab.size(2_000, 200)
    for title, changes in settings.items():
        pair = varied("obstacle", "rule.to_unhappy", (3, 10**6), {**changes, "max_steps": steps})
        found = lab.measure(_occupancy, pair, lab.runs(16))
        moody, stoic = (Estimate.of(runs[:, _QUEUE[0]].mean(axis=1)) for runs in found)
        claims.append(
            Claim(
                f"Moods ease the jam at an obstacle ({title})",
                "significantly",
                f"{moody.show(2)} of the cells before it are taken; {stoic.show(2)} without moods",
                "The first is below the second",
                moody.is_below(stoic),
            )
        )
        lines = [
            Series(label, list(range(-30, 30)), runs.mean(axis=0).tolist(), style="line")
            for label, runs in zip(("with moods", "always happy"), found, strict=True)
        ]
        axes = "Cells from the obstacle, eastward", "Share of cells occupied"
        panels.append(Panel(*axes, lines, title, y_range=(0, 1.05)))
    return Finding(
        "The scenario `obstacle`: a one-way stream at density 0.15 meets a wall of 9 cells. The "
        "jam is the occupancy of the 6 × 9 cells before it, over the last 1,500 of 2,000 steps; 16 "
        "runs each.",
        claims,
        [Chart("The queue in line with an obstacle", panels)],
    )


def _door(sim: Simulation) -> measures.DoorTraffic:
    frames = measures.snapshots(sim)
    return measures.direction_changes(frames, scenario=sim.scenario, x=_DOOR_X, margin=2)


def _changes(sim: Simulation) -> tuple[int, float]:
    door = _door(sim)
    return door.changes, door.changes_by_chance


def _net_passages(sim: Simulation) -> Floats:
    door = _door(sim)
    return np.cumsum(np.bincount(door.steps, door.directions, sim.max_steps + 1))


def oscillation(lab: Lab) -> Finding:
    scenario = load_scenario("door-counterflow", {"max_steps": lab.size(2_000, 200)})
    ((changes, by_chance),) = lab.measure(_changes, [scenario], lab.runs(20)).transpose(0, 2, 1)
    ours, chance = Estimate.of(changes), Estimate.of(by_chance)
    claims = [
        Claim(
            "The flow through a door keeps changing direction",
            "observed",
            f"{ours.show(1)} changes in a run, and {changes.min():.0f} at the least",
            "At least 2 in every run",
            bool(changes.min() >= 2),
        ),
        Claim(
            "Once someone is through, others follow the same way",
            "observed",
            f"{ours.show(1)} changes; {chance.show(1)} if the same passages came in random order",
            "The first is below the second",
            ours.is_below(chance),
        ),
    ]
    (net,) = lab.measure(_net_passages, [scenario], 1)[0]
    line = Series("", list(range(len(net))), net.tolist(), style="line")
    panel = Panel("Step", "Passages eastward, less those westward", [line], "One run")
    return Finding(
        "The paper reports it and gives no set-up. The scenario `door-counterflow` has 20 people "
        "each way and a one-cell door, with b_1 = 2 and b_2 = 0.05; 20 runs of 2,000 steps. That "
        "set-up is ours, chosen to show the effect, and the verdicts say nothing of wider doors.",
        claims,
        [Chart("Taking turns at a door", [panel])],
    )


PAPER = Paper(
    "burstedde",
    "Burstedde, Klauck, Schadschneider and Zittartz 2001",
    [
        Experiment("boson-decay", "Evacuation time against decay (Figs. 4, 5)", boson_decay),
        Experiment("lanes", "Lanes and velocity profiles, periodic and open (Figs. 7–9)", lanes),
        Experiment("moods", "Moods and the jam at an obstacle", moods),
        Experiment("oscillation", "Oscillation at a door", oscillation),
    ],
)
