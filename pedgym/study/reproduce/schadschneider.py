"""Schadschneider, Kirchner and Nishinari 2003: the ant trail, and evacuations with friction."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from pedgym.draw.charts import Chart, Panel, Series
from pedgym.measures import evacuation_curve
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
from pedgym.study.reproduce.lab import Lab, mean_speed, varied

_TIME, _WIDTH = "Evacuation time (steps)", "Door width (m)"


def room(people: int, *, side: int = 61, door: int = 1, **fields: Any) -> Scenario:
    """A square floor with a door in the middle of one wall. `fields` include the rule's."""
    world = {key: fields.pop(key) for key in list(fields) if key in Scenario.model_fields}
    rows = [("A" * door).center(side + 2, "#"), *[f"#{'.' * side}#"] * side, "#" * (side + 2)]
    data = {"version": 1, "map": rows, "groups": [{"count": people}], "max_steps": 100_000}
    return load_scenario({**data, **world, "rule": fields})


def exact_speed(hop: float, density: Any) -> Any:
    """The exclusion process with parallel update."""
    return (1 - np.sqrt(1 - 4 * hop * density * (1 - density))) / (2 * density)


def ant_trail(lab: Lab) -> Finding:
    densities = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.7, 0.9]

    def speeds(evaporation: float, runs: int, steps: int) -> list[Estimate]:
        steps = lab.size(steps, 200)
        fixed = {"rule.evaporation": evaporation, "max_steps": steps}
        scenarios = varied("ant-trail", "groups.0.density", densities, fixed)
        return lab.speeds(scenarios, lab.runs(runs), warmup=steps // 2)

    claims, lines, fine = [], [], np.linspace(0.01, 0.99, 99)
    for evaporation, hop, name in ((0, 0.75, "Q"), (1, 0.25, "q")):
        ours = speeds(evaporation, 3, 8_000)
        misses = np.array([e.mean for e in ours]) - exact_speed(hop, np.array(densities))
        worst = int(np.abs(misses).argmax())
        claims.append(
            Claim(
                f"At f = {evaporation} the speed is that of plain hopping with p = {name}",
                "(1 − √(1 − 4pρ(1 − ρ))) / 2ρ",
                f"Largest miss {abs(misses[worst]):.4f} ± {ours[worst].margin:.4f}",
                "Within 0.005 at all 11 densities",
                bool(abs(misses[worst]) <= 0.005),
            )
        )
        exact = exact_speed(hop, fine).tolist()
        lines += [
            curve(f"f = {evaporation}", densities, ours, style="points", colour=evaporation),
            Series("exact" * evaporation, fine.tolist(), exact, style="theory", colour=6),
        ]
    between = speeds(0.0005, 5, 20_000)
    lines.insert(1, curve("f = 0.0005", densities, between, colour=2))
    sample = [between[densities.index(density)] for density in (0.05, 0.3)]
    torn = load_scenario("ant-trail", {"groups.0.density": 0.2, "max_steps": lab.size(20_000, 200)})
    by_run = np.sort(lab.measure(partial(mean_speed, lab.size(18_000, 100)), [torn], 24)[0])
    claims += [
        Claim(
            "In between, speed first rises with density",
            "not monotonic",
            f"{listed(sample, 3)} at densities 0.05 and 0.3",
            "The second is above the first",
            sample[0].is_below(sample[1]),
        ),
    ]
    panel = Panel("Density (share of cells)", "Speed (cells/step)", lines, y_range=(0, None))
    return Finding(
        "The scenario `ant-trail`, a ring of 1,000 cells with Q = 0.75 and q = 0.25. The limits "
        "take 3 runs of 8,000 steps, and f = 0.0005 takes 5 of 20,000; the second half is "
        "measured. The paper defines the model and leaves these results to the works it cites. "
        "At density 0.2 the ants either stay spread out and fast, or gather into one slow cluster: "
        f"of 24 more runs, {(by_run < 0.5).sum()} ended slower than 0.5 (over the last 2,000 "
        "steps), and the fastest had "
        f"{by_run[-1]:.2f}. The figure's point there depends on its five seeds.",
        claims,
        [Chart("Ants walk faster in company", [panel])],
    )


def regimes(lab: Lab) -> Finding:
    people, side = lab.size((1116, 61), (20, 9))
    traces = list(product((0.1, 0.3), (0.05, 0.3, 0.7), (0, 1)))  # diffusion, decay, inertia
    tried = list(product(traces, (0.4, 1)))

    def weak(trace: tuple[float, ...], k_d: float, k_s: float = 0.4) -> Scenario:
        diffusion, decay, inertia = trace
        return room(
            people, side=side, k_s=k_s, k_d=k_d, diffusion=diffusion, decay=decay, inertia=inertia
        )

    # Inertia changes the time by itself, so each setting is scored against its own k_d = 0.
    alone = lab.times([weak((0, 0, inertia), 0) for inertia in (0, 1)], lab.runs(8))
    screened = lab.times([weak(*setting) for setting in tried], lab.runs(3))
    ratios = [t.mean / alone[trace[2]].mean for t, (trace, _) in zip(screened, tried, strict=True)]
    trace, best = tried[int(np.argmin(ratios))]
    without, herding = lab.times([weak(trace, 0), weak(trace, best)], lab.runs(30))

    couplings, usual = [0, 0.4, 1, 2, 4], (0.3, 0.3, 0)
    found, default, ordered = (
        lab.times([weak(each, k_d, k_s) for k_d in couplings], lab.runs(4))
        for each, k_s in ((trace, 0.4), (usual, 0.4), (usual, 10))
    )
    setting = "diffusion {}, decay {}, inertia {}".format(*trace)
    claims = [
        Claim(
            "Ordered regime: with strong k_s and no herding, only the door limits the flow",
            "clogging at the door",
            f"{ordered[0].show()} steps at k_s 10; the door needs {2 * people - 1:,}",
            "Within 2 % of what the door needs",
            ordered[0].is_near(2 * people - 1, share=0.02),
        ),
        Claim(
            "Disordered regime: strong herding with weak k_s is slow",
            "stated",
            f"{default[-1].show()} at k_d 4; {default[0].show()} at k_d 0",
            "The first is above the second",
            default[0].is_below(default[-1]),
        ),
        Claim(
            "Optimal regime: some herding shortens the evacuation",
            "a minimum between the two",
            f"{herding.show()} at k_d {best}; {without.show()} at 0; {found[-1].show()} at 4 "
            f"({setting})",
            "The first is below both others, on fresh seeds",
            herding.is_below(without) and herding.is_below(found[-1]),
        ),
    ]
    lines = [
        curve("k_s 0.4, default trace", couplings, default),
        curve("k_s 0.4, the grid's best trace", couplings, found),
        curve("k_s 10, default trace", couplings, ordered),
    ]
    by_setting = dict(zip(tried, ratios, strict=True))
    search = [
        Series(
            f"k_d {k_d}, inertia {inertia}",
            [0.05, 0.3, 0.7],
            [
                min(by_setting[(d, decay, inertia), k_d] for d in (0.1, 0.3))
                for decay in (0.05, 0.3, 0.7)
            ],
            colour=3 + place,
        )
        for place, (k_d, inertia) in enumerate(product((0.4, 1), (0, 1)))
    ]
    return Finding(
        "1,116 people leave a 61 × 61 floor by a one-cell door, with no friction; 4 runs a point. "
        "The paper gives no parameters for the optimal regime. Ours are the best of a grid at k_s "
        "0.4: diffusion 0.1 and 0.3, decay 0.05, 0.3 and 0.7, inertia 0 and 1, and k_d 0.4 and 1, "
        "with 3 runs each. That setting and its k_d = 0 get 30 fresh runs each. Herding changes "
        f"the time there by {100 * (herding.mean / without.mean - 1):+.1f} %.",
        claims,
        [
            Chart(
                "Following others",
                [
                    Panel("Coupling to the trace, k_d", _TIME, lines, "The regimes", log_y=True),
                    Panel(
                        "Decay",
                        "Time over that without herding",
                        search,
                        "The grid (the better diffusion of the two)",
                    ),
                ],
            )
        ],
    )


def faster_is_slower(lab: Lab) -> Finding:
    people, side = lab.size((1116, 61), (20, 9))
    couplings, frictions = [0.5, 0.7, 1, 1.5, 2, 3, 5, 10], [0, 0.3, 0.6, 0.9]
    grid = list(product(frictions, couplings))
    scenarios = [room(people, side=side, k_s=k_s, friction=friction) for friction, k_s in grid]
    times = dict(zip(grid, lab.times(scenarios, lab.runs(6)), strict=True))
    rows = {friction: [times[friction, k_s] for k_s in couplings] for friction in frictions}
    best = min(couplings, key=lambda k_s: times[0.9, k_s].mean)
    claims = [
        Claim(
            "Friction lengthens the evacuation",
            "monotonic",
            f"{listed([times[f, 3] for f in frictions])} at friction 0, 0.3, 0.6, 0.9 (k_s 3)",
            "Each step rises",
            rises([times[friction, 3] for friction in frictions]),
        ),
        Claim(
            "Without friction, a stronger k_s is never slower",
            "monotonic",
            f"{listed([times[0, k_s] for k_s in (0.5, 1, 3, 10)])} at k_s 0.5, 1, 3, 10",
            "The last of 8 is below the first, and no step rises",
            falls(rows[0]),
        ),
        Claim(
            "With strong friction, faster is slower",
            "minimum at k_s ≈ 1",
            f"Minimum {times[0.9, best].show()} at k_s {best}; {rows[0.9][-1].show()} at 10",
            "At friction 0.9 the minimum is at 0.7 to 1.5, and below both ends",
            0.7 <= best <= 1.5 and all(times[0.9, best].is_below(rows[0.9][k]) for k in (0, -1)),
        ),
    ]
    lines = [curve(f"friction {friction}", couplings, row) for friction, row in rows.items()]
    panel = Panel("Coupling to the static field, k_s", _TIME, lines, log_x=True)
    return Finding(
        "1,116 people (density 0.3) leave a 61 × 61 floor by a one-cell door, with k_d = 0; 6 runs "
        "a point.",
        claims,
        [Chart("Faster is slower (Fig. 8)", [panel])],
    )


def competition(lab: Lab) -> Finding:
    doors, runs = [1, 2, 3, 4, 5, 7, 9, 11], lab.runs(100)
    calm, pushing, frictionless = (
        lab.times([room(116, door=door, k_s=k_s, friction=friction) for door in doors], runs)
        for k_s, friction in ((1, 0), (10, 0.6), (10, 0))
    )
    claims = [
        Claim(
            "Competing is slower at a narrow door, and faster at a wide one",
            "crossing at about 0.7 m in aircraft trials",
            f"At 0.4 m {pushing[0].show()} against {calm[0].show()} for cooperating; "
            f"at 0.8 m {pushing[1].show()} against {calm[1].show()}",
            "Above at 0.4 m, and below at every width from 0.8 m",
            calm[0].is_below(pushing[0]) and all(map(Estimate.is_below, pushing[1:], calm[1:])),
        ),
        Claim(
            "Without friction the curves do not cross",
            "stated",
            f"At 0.4 m {frictionless[0].show()} against {calm[0].show()}",
            "Below cooperating at every width",
            all(map(Estimate.is_below, frictionless, calm)),
        ),
    ]
    metres = [0.4 * door for door in doors]
    lines = [
        curve("cooperating: k_s 1, no friction", metres, calm),
        curve("competing: k_s 10, friction 0.6", metres, pushing),
        curve("k_s 10, no friction", metres, frictionless),
    ]
    return Finding(
        "116 people leave a 61 × 61 floor; 100 runs a point. The time is that of the last person, "
        "where the aircraft trials timed the 30th.",
        claims,
        [
            Chart(
                "Competition against cooperation (Fig. 9)",
                [Panel(_WIDTH, _TIME, lines, y_range=(0, None))],
            )
        ],
    )


def flow_while_crowded(sim: Simulation) -> float:
    """People a second, from when a tenth has left until half have."""
    seconds, out = evacuation_curve(sim.run())
    first, last = np.searchsorted(out, [out[-1] / 10, out[-1] / 2])
    return float((out[last] - out[first]) / (seconds[last] - seconds[first]))


def door_flow(lab: Lab) -> Finding:
    doors, people = [1, 2, 3, 5, 7, 11], lab.size(1116, 60)

    def flows(time_gap: float) -> list[Estimate]:
        scenarios = [room(people, door=door, k_s=10, time_gap=time_gap) for door in doors]
        pairs = zip(doors, lab.times(scenarios, lab.runs(8)), strict=True)
        found = [(people / (0.4 * door * 0.3 * time.mean), time) for door, time in pairs]
        return [Estimate(flow, flow * t.margin / t.mean, t.cut_off) for flow, t in found]

    published, gapped = flows(0), flows(0.6)
    rooms = [room(people, door=door, k_s=10, time_gap=0.6) for door in (1, 5, 11)]
    crowded = lab.measure(flow_while_crowded, rooms, lab.runs(8)) / [[0.4], [2.0], [4.4]]
    spans = {
        "while the room is crowded": [Estimate.of(runs) for runs in crowded],
        "over the whole run": [gapped[doors.index(door)] for door in (1, 5, 11)],
    }
    claims = [
        Claim(
            f"Flow through 0.4, 2 and 4.4 m with a time gap of 0.6 s, {span}",
            "about 2 people/(m s) in real crowds",
            listed(found, 2),
            "Each within 15 %",
            all(e.is_near(2, share=0.15) for e in found),
            kind="fitted",
        )
        for span, found in spans.items()
    ]
    metres = [0.4 * door for door in doors]
    lines = [curve("as published", metres, published), curve("time gap 0.6 s", metres, gapped)]
    return Finding(
        f"This is not in the paper. Its rule passes {published[0].mean:.1f} people per metre and "
        "second through one cell, and pedgym's `time_gap` of 0.6 s is chosen to bring that down to "
        "the flow of real crowds. 1,116 people leave a 61 × 61 floor at k_s 10; 8 runs a point. "
        "The room counts as crowded from when a tenth of them have left until half have. The "
        "figure shows the whole run.",
        claims,
        [
            Chart(
                "Flow through a door",
                [Panel(_WIDTH, "Flow (people/m/s)", lines, y_range=(0, None))],
            )
        ],
    )


PAPER = Paper(
    "schadschneider",
    "Schadschneider, Kirchner and Nishinari 2003",
    [
        Experiment("ant-trail", "The ant trail's limits and its rising speed", ant_trail),
        Experiment("regimes", "The ordered, disordered and optimal regimes", regimes),
        Experiment("faster-is-slower", "Friction and haste (Fig. 8)", faster_is_slower),
        Experiment("competition", "Competing and cooperating, by door width (Fig. 9)", competition),
        Experiment("time-gap", "The flow through a door, with a time gap", door_flow),
    ],
)
