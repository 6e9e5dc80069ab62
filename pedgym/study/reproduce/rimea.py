"""The ten verification cases of the RiMEA guideline that fit one floor, under `calibrated`.

Set-ups and criteria follow JuPedSim's and Vadere's versions. Each probe judges by the positions
that any user can read, and by nothing inside the engine.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.measures import snapshots
from pedgym.scenario import load_scenario
from pedgym.scenario.plan import Plan
from pedgym.sim.simulation import Simulation
from pedgym.study.reproduce.claims import Claim, Estimate, Experiment, Finding, Paper, listed, rises
from pedgym.study.reproduce.lab import Lab, varied
from pedgym.study.reproduce.real_crowds import corridor_speeds

RUNS = 10
FITTED = 11, 12, 15  # constants of `calibrated` were chosen on these, so they test nothing
JAMMED_FROM = 4  # people per m²: congestion, as the IMO's guidelines for evacuation define it


def tracks(sim: Simulation) -> Array:
    """Run to the end. The cells (x, y) by step and id; those who have left stay on their exit."""
    cells, frames = sim.positions, []
    for frame in snapshots(sim):
        for people in (frame.present, frame.departed):
            cells[people.ids] = people.positions
        frames.append(cells.copy())
    return np.array(frames)


def seconds(sim: Simulation) -> float:
    """Until everyone is out; inf if that never happens."""
    result = sim.run()
    return result.seconds if result.finished else np.inf


def lateness(sim: Simulation) -> Floats:
    """By person: the seconds from its delay's end to the end of its first move."""
    due = [(sim.scenario.groups[g].delay or (0, 0))[0] for g in sim.groups]
    cells = tracks(sim)
    return (cells != cells[0]).any(axis=2).argmax(axis=0) * sim.scenario.step_seconds - due


def wall_crossings(sim: Simulation) -> tuple[int, int]:
    """The moves that jump, enter a wall or cut its corner, and the people who got out."""
    cells, walls = tracks(sim), Plan(sim.scenario).walls
    (x, y), (next_x, next_y) = cells[:-1].T, cells[1:].T
    jumps = np.maximum(abs(next_x - x), abs(next_y - y)) > 1
    wrong = jumps | walls[next_y, next_x] | walls[y, next_x] | walls[next_y, x]
    return int(wrong.sum()), sim.run().evacuated


def speed_errors(sim: Simulation) -> Floats:
    """By person: the distance gained northward over the time taken, relative to its speed."""
    assigned = np.array([sim.scenario.groups[g].speed for g in sim.groups])
    y = tracks(sim)[:, :, 1]
    metres = (y[0] - y[-1]) * sim.scenario.cell_size
    return metres / (y.argmin(axis=0) * sim.scenario.step_seconds) / assigned - 1


def own_exits(sim: Simulation) -> int:
    """How many left through their group's exit."""
    scenario, groups = sim.scenario, sim.groups
    ends = [scenario.map[y][x] for x, y in tracks(sim)[-1]]
    return sum(end == scenario.groups[g].exits for end, g in zip(ends, groups, strict=True))


def exit_counts(sim: Simulation) -> list[int]:
    return list(sim.run().exits.values())


def peak_densities(centres: list[tuple[int, int]], sim: Simulation) -> Floats:
    """For squares of 5 × 5 cells: the highest mean density over 10 s, in people per m²."""
    inside = (abs(tracks(sim)[:, :, None] - np.array(centres)) <= 2).all(axis=3)
    window = round(10 / sim.scenario.step_seconds)
    means = np.lib.stride_tricks.sliding_window_view(inside.sum(axis=1), window, 0).mean(axis=2)
    return means.max(axis=0) / (5 * sim.scenario.cell_size) ** 2


def _measure(lab: Lab, probe: Callable[[Simulation], object], case: int) -> Floats:
    return lab.measure(probe, [load_scenario(f"rimea-{case}")], lab.runs(RUNS))[0]


def _span(values: Floats, digits: int) -> str:
    return " to ".join(dict.fromkeys(f"{end:.{digits}f}" for end in (values.min(), values.max())))


def walking_speed(lab: Lab) -> Claim:
    times = _measure(lab, seconds, 1)
    holds = bool(times.min() >= 26 and times.max() <= 34)
    return Claim("Time for 40 m", "26 to 34 s", f"{_span(times, 2)} s", "In every run", holds)


def speed_falls(lab: Lab) -> Claim:
    speeds = corridor_speeds(lab, (0.5, 1, 2, 3, 4, 5, 6))
    return Claim(
        "Speed at 0.5, 1, 2, 3, 4, 5 and 6 people/m²",
        "falls",
        f"{listed(speeds, 3)} m/s",
        "Each is below the one before",
        rises(speeds[::-1]),
    )


def start_delays(lab: Lab) -> Claim:
    late = _measure(lab, lateness, 5)
    return Claim(
        "The first move, after a delay of 10 to 100 s",
        "on time",
        f"ends {_span(late, 2)} s after the delay",
        "After the delay and within 1 s of it, for everyone in every run",
        bool(late.min() > 0 and late.max() <= 1),
    )


def corner(lab: Lab) -> Claim:
    crossings, out = _measure(lab, wall_crossings, 6).T
    return Claim(
        "Moves through a wall or over its corner",
        "none",
        f"{crossings.sum():.0f}, with at least {out.min():.0f} of 20 people out",
        "None, and everyone gets out",
        bool(not crossings.any() and out.min() == 20),
    )


def assigned_speeds(lab: Lab) -> Claim:
    errors = _measure(lab, speed_errors, 7)
    return Claim(
        "Walked speeds, beside those assigned",
        "they match",
        f"off by {_span(100 * errors, 1)} %, and by {100 * errors.mean():.1f} % on average",
        "Within 10 %, for everyone in every run",
        bool(abs(errors).max() <= 0.1),
    )


def closed_exits(lab: Lab) -> Claim:
    rooms = varied("rimea-9", "groups.0.exits", ("ABCD", "CD"))
    four, two = lab.estimate(seconds, rooms, lab.runs(RUNS))
    return Claim(
        "Time through two exits, over that through four",
        "1.5 to 2.5",
        f"{two.mean / four.mean:.2f} ({two.show()} s over {four.show()} s)",
        "The ratio of the means",
        1.5 <= two.mean / four.mean <= 2.5,
    )


def assigned_exits(lab: Lab) -> Claim:
    own = _measure(lab, own_exits, 10).min()
    text = "People who leave by their room's exit"
    return Claim(text, "all 23", f"at least {own:.0f}", "In every run", bool(own == 23))


def exit_choice(lab: Lab) -> Claim:
    near, far = _measure(lab, exit_counts, 11).T
    return Claim(
        "People through the near exit and the far one",
        "the near one is preferred, and some divert",
        listed([Estimate.of(near), Estimate.of(far)]),
        "More take the near one and at least a tenth the far one, in every run",
        bool((near > far).all() and far.min() >= 100),
    )


def two_bottlenecks(lab: Lab) -> Claim:
    link, door = _measure(lab, partial(peak_densities, [(23, 13), (61, 13)]), 12).T
    return Claim(
        "Highest density over 10 s, in 2 × 2 m before the link and before the exit",
        "a jam at the link only",
        f"{_span(link, 1)}; {_span(door, 1)} people/m²",
        f"Above {JAMMED_FROM}, the IMO's mark of congestion, and below it; in every run",
        bool(door.max() < JAMMED_FROM < link.min()),
    )


def crowd_at_a_corner(lab: Lab) -> Claim:
    alone = [{f"groups.{g}.count": 0 for g in range(3) if g != own} for own in range(3)]
    corridors = [load_scenario("rimea-15", changes) for changes in alone]
    times = lab.estimate(seconds, corridors, lab.runs(RUNS))
    return Claim(
        "Time along the short way, round the corner and along the long way",
        "the corner's lies between",
        f"{listed(times, 1)} s",
        "Each is above the one before",
        rises(times),
    )


CASES = {
    1: ("walking speed in a corridor", walking_speed),
    4: ("speed against density", speed_falls),
    5: ("start delays", start_delays),
    6: ("going round a corner", corner),
    7: ("assigned speeds", assigned_speeds),
    9: ("closing half the exits", closed_exits),
    10: ("assigned exits", assigned_exits),
    11: ("choosing an exit", exit_choice),
    12: ("two bottlenecks in a row", two_bottlenecks),
    15: ("a large crowd at a corner", crowd_at_a_corner),
}


def _run_case(case: int, lab: Lab) -> Finding:
    method = f"The scenario `rimea-{case}`, whose description states its rounding to cells."
    if case in FITTED:
        method += " Constants of `calibrated` were chosen on this case, so it counts as fitted."
    claim = replace(CASES[case][1](lab), kind="fitted" if case in FITTED else "verification")
    return Finding(f"{method} {RUNS} runs of each variant.", [claim], [])


PAPER = Paper(
    "rimea",
    "RiMEA's verification cases",
    [
        Experiment(f"rimea-{case}", f"Case {case}: {title}", partial(_run_case, case))
        for case, (title, _) in CASES.items()
    ],
)
