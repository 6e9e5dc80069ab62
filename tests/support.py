"""Scenarios, strategies and small tools that many tests share."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from warm_up import SCENARIO_OF as SCENARIO_OF

import pedgym
from pedgym.runs.followers import EVERYONE
from pedgym.runs.trials import Trial
from pedgym.scenario import find_problems

ROOT = Path(__file__).parents[1]

# Written out again here, so that the tests do not take the engine's word for it.
STAY, N, E, S, W, NE, SE, SW, NW = range(9)
STEPS = [(0, 0), (0, -1), (1, 0), (0, 1), (-1, 0), (1, -1), (1, 1), (-1, 1), (-1, -1)]


def scenario(rows, *groups, **fields):
    rows = rows.split() if isinstance(rows, str) else rows
    return {"version": 1, "map": rows, "groups": list(groups), **fields}


def at(*cells, **fields):
    return {"positions": [list(cell) for cell in cells], **fields}


def square_room(side, door=1):
    left = (side + 2 - door) // 2
    top = "#" * left + "A" * door + "#" * (side + 2 - left - door)
    return [top, *["#" + "." * side + "#"] * side, "#" * (side + 2)]


def after_one_step(source, runs):
    """The positions, by run and person, after the first step of many seeds. Nobody may leave."""
    sim, seen = pedgym.Simulation(source), []
    for seed in range(runs):
        sim.reset(seed)
        sim.step()
        seen.append(sim.positions)
    return np.array(seen)


def assert_share(hits, chance):
    """The share of true values is within four standard errors of `chance`."""
    hits = np.asarray(hits)
    assert abs(hits.mean() - chance) <= 4 * np.sqrt(chance * (1 - chance) / hits.size) + 1e-12


def steered(source, *rounds):
    """The world after everyone has made the given actions, a list for each step."""
    env = pedgym.ArrayEnv(source)
    env.reset(seed=0)
    for actions in rounds:
        env.step([actions])
    return env.world()


def command(*arguments, cwd=None, **options):
    return subprocess.run(
        [sys.executable, "-m", "pedgym", *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        timeout=300,
        **options,
    )


def printed(*arguments):
    """What the command prints when it runs in this process, which saves starting another."""
    from typer.testing import CliRunner

    from pedgym.cli import app

    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@st.composite
def maps(draw, tiles=".......##", exits="AB", longest=9):
    width, height = draw(st.integers(1, longest)), draw(st.integers(2, longest))
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    cells = generator.choice(list(tiles), width * height)
    cells[generator.permutation(cells.size)[: len(exits)]] = list(exits)[: cells.size]
    return ["".join(row) for row in cells.reshape(height, width)]


_PARAMETERS = {
    "kirchner": {
        "k_s": [0, 1, 3, 500],
        "k_d": [0, 0, 1, -2],
        "inertia": [0, 0, 1.5],
        "decay": [0, 0.3],
    },
    "burstedde-basic": {"sigma_t": [0, 0.5]},
    "burstedde-discrete": {"slope": [0.5, 1, 2.3], "beta": [1, 10], "decay": [0, 0.3]},
    "burstedde-continuous": {"b_2": [0, 0.15], "to_deposit": [1, 3], "threshold": [0.1, 0.5]},
    "fang": {"p_back": [0, 0.5, 1], "keep": ["left", "right"]},
    "blue-adler": {
        "slow_down": [0, 0.5],
        "limit_acceleration": [False, True],
        "look_ahead": [None, 6],
    },
    "ant-trail": {"evaporation": [0, 0.2]},
    "calibrated": {"k_d": [0, 1], "k_q": [0, 1], "hesitation": [0, 0.65]},
}
_HEADINGS = ["north", "east", "south", "west"]


@st.composite
def scenarios(draw, rule):
    """Small scenarios that can run, using every feature that the rule allows."""

    def one(*choices):
        return draw(st.sampled_from(choices))

    shared_heading = one(*_HEADINGS)
    groups = []
    for _ in range(draw(st.integers(1, 3))):
        group = {
            "density": one(0.1, 0.2, 0.3),
            "exits": one("A", "B", "AB"),
            "inflow": one(0, 0, 0.05),
        }
        if rule in ("blue-adler", "ant-trail"):
            group |= {"heading": shared_heading, "exits": one("", "A")}
        elif rule == "fang" or one(False, False, True):
            group |= {"heading": one(*_HEADINGS), "exits": one("", "A")}
        if one(False, False, True):
            group |= {"delay": [0, 2]} | ({} if rule == "blue-adler" else {"speed": [0.4, 1.0]})
        groups.append(group)
    fields = {
        "rule": {"name": rule, **{key: one(*values) for key, values in _PARAMETERS[rule].items()}},
        "friction": one(0, 0.5),
        "time_gap": one(0, 0, 0.45),
        "wrap": one("none", "none", "x", "y", "xy"),
        "max_steps": 25,
    }
    if rule == "kirchner":
        fields["neighbourhood"] = one("von-neumann", "moore")
    made = pedgym.load_scenario(scenario(draw(maps()), *groups, **fields), check=False)
    assume(all(problem.severity == "warning" for problem in find_problems(made)))
    return made


def run_seeds(scenario, spec, seeds, followers=EVERYONE, **options):
    return list(Trial(scenario, policy=spec, followers=followers, **options).runs(seeds))
