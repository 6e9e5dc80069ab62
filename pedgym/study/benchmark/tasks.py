"""The tasks, and the runs that ship with each: the reference's, and the baselines'."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.errors import PedgymError, suggest
from pedgym.files import write_text
from pedgym.scenario.families import members_of

VERSION = 1  # other maps, seeds or reference times would make a new one
SEEDS = range(1000, 1020)
STORED = Path(__file__).parent / "stored"


@dataclass(frozen=True, eq=False)
class Method:
    """A row of the table. Its arrays are by training seed, map and seed."""

    name: str
    sees: str  # "locally" or "centrally"
    training_steps: int | None  # of each training seed. None: not known
    steps: Floats  # inf where a run was cut off
    trapped: Array


@dataclass(frozen=True)
class Task:
    name: str
    test_set: str
    reference: str  # whose stored times a score is measured by
    rival: str  # the strongest hand-written baseline that sees locally, or no guide
    seeds: range = SEEDS
    is_for_guides: bool = False

    @property
    def maps(self) -> tuple[str, ...]:
        return members_of(self.test_set) or ()

    def stored(self) -> dict[str, Method]:
        """The reference and the baselines, by name."""
        return {one.name: one for one in map(_read, sorted((STORED / self.name).glob("*.json")))}

    def store(self, method: Method) -> None:
        """Add a baseline, or renew it. The reference's times are frozen."""
        path = STORED / self.name / f"{method.name.replace(':', '-')}.json"
        if method.name == self.reference and path.exists():
            raise PedgymError(f"{method.name} is the reference of version {VERSION}, and stays.")
        data = {"version": VERSION, **vars(method)}
        data["steps"] = np.where(np.isfinite(method.steps), method.steps, 0).astype(int).tolist()
        data["trapped"] = method.trapped.tolist() if method.trapped.any() else 0
        write_text(path, json.dumps(data, separators=(",", ":")).replace("],[", "],\n[") + "\n")


TASKS = {
    task.name: task
    for task in (
        Task("doors", "generated-test", reference="planner", rival="give-way"),
        Task("crossing", "crossing-test", reference="planner", rival="keep-right"),
        Task("guidance", "venue-test", "quickest", "none", SEEDS[:5], is_for_guides=True),
    )
}


def task_named(name: Any) -> Task:
    if not isinstance(name, str) or name not in TASKS:
        raise PedgymError(f'the benchmark has no task "{name}". {suggest(str(name), TASKS)}')
    return TASKS[name]


def _read(path: Path) -> Method:
    """In the file, 0 steps stand for a run that was cut off."""
    data = json.loads(path.read_text("utf-8"))
    steps = np.where(data["steps"], data["steps"], np.inf)
    trapped = np.broadcast_to(data["trapped"], steps.shape)
    return Method(data["name"], data["sees"], data["training_steps"], steps, trapped)
