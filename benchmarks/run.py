"""Measures pedgym beside its peers, and writes the performance page. `make bench` calls this."""

import argparse
import json
import math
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

# The work, its unit, our call, the other's name and call, and the ratio that we aim for.
RACES: list[tuple[str, str, Call, str, Call, float | None]] = [
    (
        "`large-room` to the end, one core, k_d = 0",
        "updates",
        ("ours", "updates", "large-room", {}),
        "FloorFieldModel",
        ("peers", "floor_field", 0),
        1000,
    ),
    (
        "The same, k_d = 1",
        "updates",
        ("ours", "updates", "large-room", {"rule.k_d": 1}),
        "FloorFieldModel",
        ("peers", "floor_field", 1),
        400,
    ),
    (
        "One environment through `gym.make`",
        "steps",
        ("ours", "single_env"),
        "MiniGrid",
        ("peers", "minigrid"),
        10,
    ),
    (
        "`make_vec`, 1,024 worlds",
        "steps",
        ("ours", "vector_env"),
        "MiniGrid",
        ("peers", "minigrid"),
        150,
    ),
    (
        "PettingZoo's dicts, 500 agents",
        "agent-steps",
        ("ours", "dict_env"),
        "MAgent2",
        ("peers", "magent"),
        3,
    ),
    (
        "`ArrayEnv`, 16 worlds × 500 agents",
        "agent-steps",
        ("ours", "array_env"),
        "MAgent2",
        ("peers", "magent"),
        20,
    ),
    (
        "`large-room`, one core",
        "person-seconds",
        ("ours", "person_seconds"),
        "JuPedSim",
        ("peers", "jupedsim"),
        None,
    ),
]

SLOW_PEERS = {"FloorFieldModel", "JuPedSim"}
SECONDS_BETWEEN_CORE_ROUNDS = 15

# A rule, its paper's scenario, and the millions of updates a second that we aim for.
RULES = [
    ("kirchner", "large-room", 20),
    ("burstedde-basic", "preferences-corridor", 20),
    ("burstedde-discrete", "boson-room", 20),
    ("burstedde-continuous", "lanes", 8),
    ("fang", "fang-corridor", 20),
    ("blue-adler", "walkway", 20),
    ("ant-trail", "ant-trail", 8),
]

METHOD = """\
- Every figure is a median by the wall clock, over rounds in fresh processes: {rounds} for large
  crowds, FloorFieldModel and JuPedSim, nine times as many for the rules, and three times as many
  where no number is given. In each round those that are compared take turns, and a ratio is the
  median of the rounds' own ratios. Only the large crowds run one size after another, so their ratio
  is one of medians. Resets are timed; setting up and compiling are not, unless noted.
- On a shared machine, repeats of one figure can differ by half. Ratios to other packages are
  steadier than rates and times, which follow the processor.
- An update is one pedestrian in one step. Environments get random actions, and `room` unless noted.
- FloorFieldModel runs the same room with its database writes off. MiniGrid is
  `MiniGrid-Empty-16x16-v0`. MAgent2 is `battle_v4` at map size 80. Their observations differ from
  ours, so those rows compare what a trainer waits for, not equal work.
- JuPedSim runs its collision-free speed model. That is a finer model, continuous in space and with
  30 times as many steps a second, so its row shows the price of that detail.
"""


class Bench:
    def __init__(self, peers_python: str, rounds: int, scratch: str, has_cores: bool) -> None:
        self.pythons = {"ours": sys.executable, "peers": str(Path(peers_python).absolute())}
        self.rounds, self.scratch = rounds, scratch
        self.core_rounds: list[list[float]] = []
        self.cores_due = 0 if has_cores else math.inf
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

    def each_round(self, factor: int = 1) -> Iterator[None]:
        """Counts off rounds, and now and then fits one for `cores` in between."""
        for _ in range(factor * self.rounds):
            if time.monotonic() >= self.cores_due:
                self.time_cores()
            yield

    def time_cores(self) -> None:
        self.core_rounds.append(self.call("ours", "many_runs"))
        self.cores_due = time.monotonic() + SECONDS_BETWEEN_CORE_ROUNDS

    def repeated(self, *call: Any) -> list[Any]:
        return [self.call(*call) for _ in self.each_round()]

    def races(self) -> Iterator[str]:
        yield from heading(
            "Beside other packages",
            "Work",
            "Unit, a second",
            "pedgym",
            "Other",
            "Its rate",
            "Ratio",
            "Range",
            "Aim",
        )
        for work, unit, ours, other, theirs, aim in RACES:
            rounds = self.each_round(1 if other in SLOW_PEERS else 3)
            turns = [(self.call(*ours), self.call(*theirs)) for _ in rounds]
            we, they = (median(side) for side in zip(*turns, strict=True))
            ratios = [one / another for one, another in turns]
            yield row(work, unit, figure(we), other, figure(they), *against(ratios, aim))

    def cores(self) -> Iterator[str]:
        yield from heading(
            "Many runs of `large-room`", "On", "Runs a second", "Ratio to one core", "Range", "Aim"
        )
        while len(self.core_rounds) < 9 * self.rounds:
            self.time_cores()
        one, two, apart = zip(*self.core_rounds, strict=True)
        yield row("One core", figure(median(one)), "", "", "")
        for label, rates, aim in (("Two cores", two, 1.8), ("Two separate processes", apart, None)):
            ratios = [rate / alone for rate, alone in zip(rates, one, strict=True)]
            yield row(label, figure(median(rates)), *against(ratios, aim))
        yield (
            f"\nIn each of {len(one)} rounds, every row gets three turns of 100 runs, set-up "
            "included. On a shared host the second core can give far less for minutes on end, so "
            "these rounds are spread among all the others. The separate processes share nothing, "
            "and show what the second core gave."
        )

    def rules(self) -> Iterator[str]:
        yield from heading(
            "Each rule, on one core", "Rule", "Scenario", "Million updates a second", "Range", "Aim"
        )
        turns = [
            [self.call("ours", "updates", name, {}) / 1e6 for _, name, _ in RULES]
            for _ in self.each_round(9)
        ]
        for (rule, name, aim), rates in zip(RULES, zip(*turns, strict=True), strict=True):
            yield row(
                f"`{rule}`", f"`{name}`", *spread(rates), f"{aim} {met(median(rates) >= aim)}"
            )

    def sizes(self) -> Iterator[str]:
        yield from heading(
            "Large crowds",
            "People",
            "Cells",
            "k_d",
            "Set-up (s)",
            "ns an update",
            "Peak memory (MB)",
        )
        found = {}
        for k_d, side in ((k_d, side) for k_d in (0, 1) for side in (200, 632, 2000)):
            runs = self.repeated("ours", "open_hall", side, k_d)
            found[k_d, side] = {key: median(run[key] for run in runs) for key in runs[0]}
            figures = map(figure, found[k_d, side].values())
            yield row(f"{side**2 // 4:,}", f"{side:,} × {side:,}", str(k_d), *figures)
        ratio, megabytes = found[0, 2000]["ns"] / found[0, 200]["ns"], found[0, 2000]["megabytes"]
        seconds = median(self.repeated("ours", "static_field", 2000))
        yield (
            "\nA quarter of the cells are taken, and all walk freely for 25 steps towards an exit "
            "as wide as the wall. With k_d = 0, an update among a million people costs "
            f"{ratio:.2f} times one among 10,000 "
            f"(aim: at most 2.5, {met(ratio <= 2.5)}; under 1 GB, {met(megabytes < 1000)}). "
            "The static field of 2,000 × 2,000 cells with one exit cell and 1 % pillars takes "
            f"{seconds:.1f} s (aim: under 10, {met(seconds < 10)})."
        )

    def maps(self) -> Iterator[str]:
        yield from heading(
            "Different maps in one batch",
            "Work",
            "Updates a second",
            "With one map",
            "Ratio",
            "Range",
            "Aim",
        )
        for work, is_crowd in (
            ("`make_vec`, 1,024 worlds", False),
            ("`ArrayEnv`, 64 crowds", True),
        ):
            turns = self.repeated("ours", "varied_maps", is_crowd)
            rates = (figure(median(side)) for side in zip(*turns, strict=True))
            yield row(work, *rates, *against([mixed / one for mixed, one in turns], 0.6))
        yield (
            "\nThe batch draws from the 256 prepared maps of `generated`, with episodes of at most "
            "100 steps that start at different times. "
            "It takes turns with 32 of those maps, each filling a batch of its own that "
            "has only the slots it needs. These rates are by CPU time, on one thread. "
            "`python benchmarks/run.py --only maps` measures them alone."
        )

    def network(self) -> Iterator[str]:
        yield from heading(
            "A bundled network", "Work", "Its decision (µs)", "The step (µs)", "Ratio", "Range"
        )
        turns = self.repeated("ours", "decisions")
        times = (figure(median(side)) for side in zip(*turns, strict=True))
        ratio, extremes = spread([decision / step for decision, step in turns])
        yield row("`learned` in `room`, 128 worlds", *times, f"{ratio} ×", extremes)
        yield (
            "\nThe decision turns all observations of an `ArrayEnv` step into actions. Both are by "
            "CPU time, on one thread. `python benchmarks/run.py --only network` runs just this."
        )

    def start_up(self) -> Iterator[str]:
        yield from heading(
            "From launch to an environment's first step", "Compiled code", "Seconds", "Range", "Aim"
        )
        for label, aim in (("In the cache", 1.5), ("Not yet made", 20)):
            times = []
            for _ in self.each_round(3):
                cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=self.scratch)} if aim == 20 else {}
                times.append(self.call("ours", "first_step", time.time(), **cache))
            yield row(label, *spread(times), f"under {aim} {met(median(times) < aim)}")

    def method(self) -> Iterator[str]:
        versions = self.call("ours", "versions") | self.call("peers", "versions")
        yield "\n## Method\n"
        yield (
            f"- {processor()}, {versions.pop('cores')} cores, {platform.system()}, Python "
            f"{platform.python_version()}; {', '.join(map(' '.join, versions.items()))}."
        )
        yield METHOD.format(rounds=self.rounds).rstrip()


def heading(title: str, *columns: str) -> list[str]:
    return [f"\n## {title}\n", row(*columns), row(*["---"] * len(columns))]


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def spread(values: Sequence[float]) -> tuple[str, str]:
    return figure(median(values)), f"{figure(min(values))} to {figure(max(values))}"


def against(ratios: Sequence[float], aim: float | None) -> tuple[str, str, str]:
    ratio, extremes = spread(ratios)
    return f"{ratio} ×", extremes, f"{aim:,} × {met(median(ratios) >= aim)}" if aim else ""


def met(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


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
    parts = ["races", "rules", "sizes", "maps", "network", "start_up", "cores", "method"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable, help="the Python that has the peers")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=parts, nargs="+", help="print these parts, write no page")
    options = parser.parse_args()
    chosen = [part for part in parts if part in (options.only or parts)]
    lines = ["# Performance\n", "`make bench` measures all of this and writes this page."]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.peers, options.rounds, scratch, "cores" in chosen)
        bench.call("ours", "first_step", time.time())  # fills the cache
        for part in chosen:
            for line in getattr(bench, part)():
                print(line, flush=True)
                lines.append(line)
    if not options.only:
        write_text(HERE.parent / "docs" / "performance.md", "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
