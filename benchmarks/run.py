"""Measures pedgym beside its peers, and writes the performance page. `make bench` calls this."""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from pedgym.files import write_text

HERE = Path(__file__).resolve().parent

Call = tuple[Any, ...]  # a script, one of its functions, and the arguments

# The work, its unit, our call, and the other's name and call.
RACES: list[tuple[str, str, Call, str, Call]] = [
    (
        "`large-room` to the end",
        "updates",
        ("ours", "updates", "large-room"),
        "FloorFieldModel",
        ("peers", "floor_field"),
    ),
    (
        "The same room under `calibrated`",
        "person-seconds",
        ("ours", "person_seconds"),
        "JuPedSim",
        ("peers", "jupedsim"),
    ),
    ("One environment", "steps", ("ours", "single_env"), "MiniGrid", ("peers", "minigrid")),
    ("`make_vec`, 1,024 worlds", "steps", ("ours", "vector_env"), "EnvPool", ("peers", "env_pool")),
    (
        "The same, with walkers who follow the rule",
        "steps",
        ("ours", "vector_env_by_rule"),
        "EnvPool",
        ("peers", "env_pool"),
    ),
    (
        "PettingZoo's dicts, 500 agents",
        "agent-steps",
        ("ours", "dict_env"),
        "MAgent2",
        ("peers", "magent"),
    ),
    (
        "`ArrayEnv`, 16 worlds × 500 agents",
        "agent-steps",
        ("ours", "array_env"),
        "MAgent2",
        ("peers", "magent"),
    ),
]

# Each of the other published rules, with its paper's scenario.
RULES = {
    "burstedde-basic": "preferences-corridor",
    "burstedde-discrete": "boson-room",
    "burstedde-continuous": "lanes",
    "fang": "fang-corridor",
    "blue-adler": "walkway",
    "ant-trail": "ant-trail",
}

METHOD = """\
- A figure is a median over rounds, and its range is their least and greatest. Things that are
  compared take turns within a round, and a ratio is the median of the rounds' own ratios.
- Everything runs on one thread and is timed by the wall clock, unless its section says otherwise.
  Resets are timed. Setting up and compiling are not.
- On a shared machine a rate can swing by a factor of two. Ratios are steadier.
- An update is one pedestrian in one step.
"""


class Bench:
    def __init__(self, peers_python: str, rounds: int, scratch: str) -> None:
        self.pythons = {"ours": sys.executable, "peers": str(Path(peers_python).absolute())}
        self.rounds, self.scratch = rounds, scratch
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

    def call(self, script: str, function: str, *arguments: Any, **variables: str) -> Any:
        command = [
            self.pythons[script],
            HERE / f"{script}.py",
            function,
            *map(json.dumps, arguments),
        ]
        done = subprocess.run(
            command, capture_output=True, text=True, cwd=self.scratch, env=os.environ | variables
        )
        if done.returncode:
            sys.exit(f"{script}.{function} failed:\n{done.stderr}")
        return json.loads(done.stdout.splitlines()[-1])

    def repeated(self, *call: Any) -> list[Any]:
        return [self.call(*call) for _ in range(self.rounds)]

    def races(self) -> Iterator[str]:
        columns = "Work", "Unit, a second", "pedgym", "Other", "Its rate", "Ratio", "Range"
        yield from heading("Beside other packages", *columns)
        for work, unit, ours, other, theirs in RACES:
            turns = [(self.call(*ours), self.call(*theirs)) for _ in range(self.rounds)]
            we, they = (figure(median(side)) for side in zip(*turns, strict=True))
            yield row(work, unit, we, other, they, *ratios(turns))
        yield (
            f"\nThere are {self.rounds} rounds, each side in a fresh process. FloorFieldModel runs "
            "the same room to its end, with its database writes off. The others run for two "
            "seconds. JuPedSim runs its collision-free speed model, which is continuous in space "
            "and makes 25 times as many steps, so its row shows the price of that detail.\n\n"
            "Environments get random actions. Ours run `room`, where a random walker soon is "
            "alone, or `large-room` with 500 agents. MiniGrid and EnvPool, which is written in "
            "C++, run `MiniGrid-Empty-16x16-v0`. MAgent2 runs `battle_v4` at map size 80. Their "
            "observations differ from ours, so these rows compare what a trainer waits for, and "
            "not equal work. With walkers who follow the rule the crowd is still there, as it is "
            "for a trained policy. Finding their actions is not timed."
        )

    def rules(self) -> Iterator[str]:
        columns = "Rule", "Scenario", "Million updates a second", "Range"
        yield from heading("The other published rules", *columns)
        turns = self.call("ours", "rules", list(RULES.values()), 3 * self.rounds)
        for (rule, name), rates in zip(RULES.items(), zip(*turns, strict=True), strict=True):
            yield row(f"`{rule}`", f"`{name}`", *spread([rate / 1e6 for rate in rates]))
        yield f"\nThere are {len(turns)} rounds of whole runs."

    def costs(self) -> Iterator[str]:
        yield from heading("What features cost", "With", "Against", "Cost for each update", "Range")
        for work, baseline, turns in self.call("ours", "costs", 3 * self.rounds):
            yield row(work, baseline, *ratios(turns))
        yield (
            f"\nThere are {3 * self.rounds} rounds of whole runs. Under `none` the run is the "
            "unguided one. Under `quickest` people also walk more and queue less, and a walker's "
            "update costs more than that of someone who stands; the run has fewer updates in all."
        )

    def sizes(self) -> Iterator[str]:
        columns = "People", "Cells", "Set-up (s)", "Peak memory (MB)", "ns an update", "Range"
        yield from heading("Large crowds", *columns)
        sides = 200, 632, 2000
        turns = [[self.call("ours", "open_hall", n) for n in sides] for _ in range(self.rounds)]
        for side, runs in zip(sides, zip(*turns, strict=True), strict=True):
            sizes = (figure(median(run[key] for run in runs)) for key in ("set_up", "megabytes"))
            times = spread([run["ns"] for run in runs])
            yield row(f"{side**2 // 4:,}", f"{side:,} × {side:,}", *sizes, *times)
        seconds, extremes = spread(self.repeated("ours", "static_field", 2000))
        yield (
            "\nA quarter of the cells are taken, and all walk freely for 25 steps towards an exit "
            "as wide as the wall. With one exit cell and 1 % pillars instead, the static field of "
            f"the largest map takes {seconds} s ({extremes})."
        )

    def maps(self) -> Iterator[str]:
        yield from heading(
            "Different maps in one batch", "Work", "Share of one map's rate", "Range"
        )
        for work, is_crowd in (
            ("`make_vec`, 1,024 worlds", False),
            ("`ArrayEnv`, 64 crowds", True),
        ):
            yield row(work, *ratios(self.repeated("ours", "varied_maps", is_crowd)))
        yield (
            "\nThe batch draws from the prepared maps of `generated`, with episodes of at most 100 "
            "steps that start at different times. It takes turns with 32 of those maps, each "
            "filling a batch of its own. The rates are updates by CPU time."
        )

    def network(self) -> Iterator[str]:
        yield from heading(
            "A bundled network", "Work", "Its decision (µs)", "The step (µs)", "Ratio", "Range"
        )
        turns = self.repeated("ours", "decisions")
        times = (figure(median(side)) for side in zip(*turns, strict=True))
        yield row("`learned` in `room`, 128 worlds", *times, *ratios(turns))
        yield (
            "\nThe decision turns all observations of an `ArrayEnv` step into actions. Both are by "
            "CPU time."
        )

    def plans(self) -> Iterator[str]:
        yield from heading("The planner", "A plan for", "Median seconds", "Range", "Slowest map")
        sets = {
            name: [f"{name}-{k}" for k in range(30)] for name in ("generated-test", "crossing-test")
        }
        for name, maps in (sets | {"hall": ["hall"]}).items():
            turns = self.repeated("ours", "plans", maps)
            slowest = figure(median(map(max, turns))) * (len(maps) > 1)
            yield row(f"`{name}`", *spread([median(turn) for turn in turns]), slowest)
        yield (
            "\nEach map is planned from one start, by CPU time. "
            f"The number of rounds is {self.rounds}."
        )

    def events(self) -> Iterator[str]:
        columns = "Rule", "ns an update", "Without", "Ratio", "Range"
        yield from heading("Smoke and a closing exit", *columns)
        for rule in ("kirchner", "calibrated"):
            pairs = [pair for turn in self.repeated("ours", "events", rule) for pair in turn]
            costs = (figure(median(side)) for side in zip(*pairs, strict=True))
            yield row(f"`{rule}`", *costs, *ratios(pairs))
        yield (
            "\nWhole runs of `concourse`, with its events and without, take turns on each of 40 "
            "seeds, by CPU time. Under `kirchner` its stairs are plain floor, so that the run "
            "without events uses nothing of format 2."
        )

    def start_up(self) -> Iterator[str]:
        title = "From launch to an environment's first step"
        yield from heading(title, "Compiled code", "Seconds", "Range")
        for label, is_cold in (("In the cache", False), ("Not yet made", True)):
            times = []
            for _ in range(self.rounds):
                cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=self.scratch)} if is_cold else {}
                times.append(self.call("ours", "first_step", time.time(), **cache))
            yield row(label, *spread(times))

    def cores(self) -> Iterator[str]:
        yield from heading("Many runs of `large-room`", "On", "Against one core", "Range")
        one, two, apart = zip(*self.repeated("ours", "many_runs"), strict=True)
        for label, rates in (("Two threads", two), ("Two separate processes", apart)):
            yield row(label, *ratios(list(zip(rates, one, strict=True))))
        yield (
            "\nIn a round, each gets three turns of 100 runs, set-up included. The separate "
            "processes share nothing, and show what the second core gave."
        )

    def method(self) -> Iterator[str]:
        versions = self.call("ours", "versions") | self.call("peers", "versions")
        yield "\n## Method\n"
        yield (
            f"- {processor()}, {versions.pop('cores')} cores, {platform.system()}, Python "
            f"{platform.python_version()}; {', '.join(map(' '.join, versions.items()))}."
        )
        yield METHOD.rstrip()


def heading(title: str, *columns: str) -> list[str]:
    return [f"\n## {title}\n", row(*columns), row(*["---"] * len(columns))]


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def spread(values: Sequence[float]) -> tuple[str, str]:
    return figure(median(values)), f"{figure(min(values))} to {figure(max(values))}"


def ratios(turns: Sequence[Sequence[float]]) -> tuple[str, str]:
    ratio, extremes = spread([one / other for one, other in turns])
    return f"{ratio} ×", extremes


def figure(value: float) -> str:
    """Three significant digits."""
    if value >= 1e6:
        return f"{figure(value / 1e6)} M"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def main() -> None:
    parts = [
        "races",
        "rules",
        "costs",
        "sizes",
        "maps",
        "network",
        "plans",
        "events",
        "start_up",
        "cores",
        "method",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable, help="the Python that has the peers")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=parts, nargs="+", help="print these parts, write no page")
    options = parser.parse_args()
    chosen = [part for part in parts if part in (options.only or parts)]
    lines = [
        "# Performance\n",
        "`make bench` measures all of this and writes this page. It needs the machine to itself.",
        "`python benchmarks/run.py --only PART` prints one part, and `--help` names them.",
    ]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.peers, options.rounds, scratch)
        bench.call("ours", "first_step", time.time())  # fills the cache
        for part in chosen:
            for line in getattr(bench, part)():
                print(line, flush=True)
                lines.append(line)
    if not options.only:
        write_text(HERE.parent / "docs" / "explanations/performance.md", "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
