"""Measures pedgym beside its peers, and writes the performance page. `make bench` calls this."""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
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

RATES_AGAINST = {
    "`room`": ("updates", "room"),
    "`large-room`": ("updates", "large-room"),
    "`concourse`": ("updates", "concourse"),
    "`concourse` with `k_q` 1": ("updates", "concourse", {"rule.k_q": 1}),
    "One environment": ("single_env",),
    "`make_vec`": ("vector_env",),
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
        self.peers, self.rounds, self.scratch = str(Path(peers_python).absolute()), rounds, scratch
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

    def call(self, script: str, function: str, *arguments: Any, **variables: str) -> Any:
        command = [
            self.peers if script == "peers" else sys.executable,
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
            "The first two environments run `room` with a walker who follows the rule, so the "
            "crowd is still there, as it is for a trained policy. Finding its actions is not "
            "timed. The last two run `large-room` with 500 agents. They and the other packages get "
            "random actions. MiniGrid and EnvPool, which is written in C++, run "
            "`MiniGrid-Empty-16x16-v0`. MAgent2 runs `battle_v4` at map size 80. Their "
            "observations differ from ours, so these rows compare what a trainer waits for, and "
            "not equal work."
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
            f"\nThere are {3 * self.rounds} rounds of whole runs. Under `quickest` people walk "
            "more and queue less, and a walker's update costs more than that of someone who stands."
        )

    def sizes(self) -> Iterator[str]:
        columns = "People", "Cells", "Set-up (s)", "Peak memory (MB)", "ns an update", "Range"
        yield from heading("Large crowds", *columns)
        sides = 200, 632, 2000
        turns = [[self.call("waits", "open_hall", n) for n in sides] for _ in range(self.rounds)]
        for side, runs in zip(sides, zip(*turns, strict=True), strict=True):
            sizes = (figure(median(run[key] for run in runs)) for key in ("set_up", "megabytes"))
            times = spread([run["ns"] for run in runs])
            yield row(f"{side**2 // 4:,}", f"{side:,} × {side:,}", *sizes, *times)
        seconds, extremes = spread(self.repeated("waits", "static_field", 2000))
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
            "steps that start at different times. It takes turns with 8 of those maps, each "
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
        yield from heading("The planner", "A plan for", "Median seconds", "Slowest map")
        sets = {
            name: [f"{name}-{k}" for k in range(30)] for name in ("generated-test", "crossing-test")
        }
        for name, maps in (sets | {"hall": ["hall"]}).items():
            seconds = self.call("waits", "plans", maps)
            yield row(f"`{name}`", figure(median(seconds)), figure(max(seconds)) * (len(maps) > 1))
        yield "\nEach map is planned once, by CPU time."

    def bounds(self) -> Iterator[str]:
        yield from heading("The lower bound", "People", "Seconds", "Against a run", "Range")
        for people in (2_000, 20_000):
            turns = [self.call("waits", "bound", people, seed) for seed in range(self.rounds)]
            yield row(f"{people:,}", figure(median(turn[0] for turn in turns)), *ratios(turns))
        yield "\nThe hall is a quarter full and has 26 exits. The times are CPU time for one seed."

    def guides(self) -> Iterator[str]:
        yield from heading("Guidance", "Work", "Seconds", "Against", "Ratio", "Range")
        guides = "quickest", None
        runs = [[self.call("waits", "stadium", one) for one in guides] for _ in range(self.rounds)]
        for work, other, turns in (
            ("A stadium under `quickest`", "No guide", [[one[0] for one in pair] for pair in runs]),
            ("A new map of `venue`", "An episode on it", self.repeated("waits", "venues")),
        ):
            yield row(work, figure(median(turn[0] for turn in turns)), other, *ratios(turns))
        rate, extremes = spread(self.call("ours", "guidance_env", self.rounds))
        yield (
            "\nThe stadium has 20,000 people under `calibrated`, and 26 exits of which one closes. "
            f"Its set-up is timed, and with the guide it takes {figure(runs[0][0][1])} MB. The "
            "venues are 24 episodes of `PedCA-Guidance-v1` with `pool=0`, under `quickest`. These "
            f"are CPU times. From its usual pool, `make_vec` makes {rate} steps a second "
            f"({extremes}) with blank signs. Each moves a whole crowd for six seconds."
        )

    def start_up(self) -> Iterator[str]:
        yield from heading("Compiling", "From launch to", "Seconds at first", "Seconds later")
        for work, function in (
            ("An environment's first step", "first_step"),
            ("The end of three commands", "first_commands"),
        ):
            cache = self.empty_cache()
            yield row(work, *(figure(self.launch(function, **cache)) for _ in range(2)))
        yield (
            "\nThere is one round. At first the cache is empty. The commands are `pedgym run "
            "room`, the same with `--policy learned:room`, and `pedgym run concourse --guide "
            "quickest`."
        )

    def empty_cache(self) -> dict[str, str]:
        return {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=self.scratch)}

    def launch(self, function: str, **variables: str) -> float:
        return self.call("waits", function, time.time(), **variables)

    def against(self, checkout: Path) -> Iterator[str]:
        """Our time as a share of that of another checkout, which uses the same libraries."""
        yield from heading(f"Against {checkout}", "Work", "Share of its time", "Range")
        sides = [{"PYTHONPATH": str(path.resolve())} for path in (HERE.parent, checkout)]
        works: dict[str, Callable[..., float]] = {
            "Three commands, compiling": lambda **side: self.launch(
                "first_commands", **side, **self.empty_cache()
            ),
            "`lower_bound` for 2,000": lambda **side: self.call("waits", "bound", 2000, 0, **side)[
                0
            ],
        }
        for work, call in RATES_AGAINST.items():
            works[work] = lambda call=call, **side: 1 / self.call("ours", *call, **side)
        for work, seconds in works.items():
            yield row(
                work, *ratios([[seconds(**side) for side in sides] for _ in range(self.rounds)])
            )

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
        "bounds",
        "guides",
        "start_up",
        "cores",
        "method",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable, help="the Python that has the peers")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=parts, nargs="+", help="print these parts, write no page")
    parser.add_argument("--against", type=Path, help="only compare with this other checkout")
    options = parser.parse_args()
    chosen = [part for part in parts if part in (options.only or parts)]
    lines = [
        "# Performance\n",
        "`make bench` measures all of this and writes this page. It needs the machine to itself.",
        "`python benchmarks/run.py --only PART` prints one part, and `--help` names them.",
        "`--against FOLDER` compares a change with another checkout.",
    ]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.peers, options.rounds, scratch)
        if options.against:
            for line in bench.against(options.against):
                print(line, flush=True)
            return
        for part in chosen:
            for line in getattr(bench, part)():
                print(line, flush=True)
                lines.append(line)
    if not options.only:
        write_text(HERE.parent / "docs/explanations/performance.md", "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
