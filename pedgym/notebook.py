"""What a notebook shows: pictures, animations and data frames. None needs a display."""

import base64
import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from html import escape
from typing import Any

from pedgym.arguments import whole_number
from pedgym.errors import PedgymError, ScenarioError
from pedgym.extras import require
from pedgym.files import atomic, written_by
from pedgym.policies.specs import Policies, named_specs
from pedgym.runs.loading import simulate
from pedgym.runs.trials import Row, flat, row_of
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.sim.simulation import Result, Simulation
from pedgym.sim.snapshots import Snapshot, empty_snapshot
from pedgym.study.compare.csv_file import run_rows
from pedgym.study.sweep.results import Sweep

_ROOM = (860, 520)  # pixels: it fits a notebook's column


@dataclass(frozen=True)
class Animation:
    """What `animate` returns. A notebook plays it in the cell, and keeps it when saved.

    Attributes:
        gif: The bytes of the GIF.
        title: The names of the runs that it shows.
    """

    gif: bytes = field(repr=False)
    title: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the GIF to the file `path`."""
        with atomic(path) as scratch:
            scratch.write_bytes(self.gif)

    def _repr_html_(self) -> str:
        source = f"data:image/gif;base64,{base64.b64encode(self.gif).decode()}"
        return f'<img src="{source}" alt="{escape(self.title)}" style="max-width:100%">'


def animate(
    scenario: ScenarioSource | Simulation = "room",
    policies: Policies | None = None,
    *,
    seed: int | None = None,
    steps: int | None = None,
    floor: int | None = None,
) -> Animation:
    """Draw a run as an animated GIF, and return it as an `Animation`. It needs no display.

    Args:
        scenario: A bundled name, a path, a dict or a `Scenario`. Or a `Simulation`, which is shown
            from its start under its own policy and seed, and is left as it is.
        policies: As for `compare`. They are shown side by side from the same start. Default: the
            scenario's rule.
        seed: Default: 0, or the simulation's.
        steps: Stop after this many. Default: at the end of the run.
        floor: Show this floor alone. Default: all, side by side.
    """
    from pedgym.draw.gif import write_gif

    steps = None if steps is None else whole_number(steps, "steps", 1)
    if isinstance(scenario, Simulation):
        if policies is not None:
            raise PedgymError("a Simulation has its policy already. Give its scenario instead.")
        sims = {scenario.scenario.name: (sim := copy.deepcopy(scenario))}
        sim.reset(sim.seed if seed is None else seed)
    else:
        loaded = load_scenario(scenario)
        specs = {loaded.name: "rule"} if policies is None else named_specs(policies)
        first = 0 if seed is None else seed
        sims = {name: simulate(loaded, spec, first) for name, spec in specs.items()}
    write = partial(write_gif, [*sims.values()], steps=steps, titles=[*sims], floor=floor)
    return Animation(written_by(write, "gif"), ", ".join(sims))


def to_frame(results: Any) -> Any:
    """A pandas `DataFrame` with a row for each run, and the columns of the CSV files.

    `results` is what `compare` or `sweep` returned, a `Result` or a list of them, or the parsed
    `--json` of `run` or `compare`. A run that was cut off has no `seconds`. It needs pandas.
    """
    rows = _rows(results)
    frame = require("pandas", "notebook").DataFrame(rows)
    return frame.astype({key: float for key in frame if frame[key].isna().all()})


def picture(shown: Scenario | Simulation) -> bytes:
    """As PNG: a simulation as it stands, or a scenario at the start of seed 0."""
    from pedgym.draw.backend import pygame
    from pedgym.draw.map.labels import as_png
    from pedgym.draw.map.panel import WorldPanel

    scenario = shown if isinstance(shown, Scenario) else shown.scenario
    panel = WorldPanel(scenario, scenario.name)
    surface = pygame.Surface(panel.natural_size(*_ROOM), depth=32)
    snapshot = _start_of(shown) if isinstance(shown, Scenario) else shown.snapshot()
    panel.draw(surface, surface.get_rect(), snapshot)
    return as_png(surface)


def _start_of(scenario: Scenario) -> Snapshot:
    try:
        return Simulation(load_scenario(scenario)).snapshot()
    except ScenarioError:  # its map is still worth seeing
        return empty_snapshot()


def _rows(results: Any) -> list[Row]:
    if isinstance(results, Sweep):
        return results.rows()
    if isinstance(results, Mapping) and {"scenarios", "overall"} <= results.keys():
        return run_rows(dict(results))
    if isinstance(results, Mapping) and {"runs", "summary"} <= results.keys():
        rows = results["runs"]
    else:
        listed = list(results) if isinstance(results, Iterable) else [results]
        if isinstance(results, str | Mapping) or not all(isinstance(r, Result) for r in listed):
            raise PedgymError(
                "to_frame takes what compare or sweep returned, or the results of runs, "
                f"not {results!r:.80}."
            )
        rows = map(row_of, listed)
    return [flat(row) | ({} if row["finished"] else {"seconds": None}) for row in rows]
