"""A comparison's unit of work, and what it measures of each run."""

from dataclasses import dataclass
from typing import Any

from pedgym.policies.crowd import Followers, Run, run_seeds
from pedgym.policies.scores import followers_inside, own_steps, speed
from pedgym.scenario import Scenario
from pedgym.scenario.plan import is_evacuation
from pedgym.study.bound.matching import Bounds

Row = dict[str, Any]

JAM_SPEED = 0.1  # cells a step, over the last tenth of a run


@dataclass(frozen=True)
class Job:
    """Some seeds under one policy. It pickles, and its rows depend on nothing else."""

    scenario: Scenario
    spec: str | None  # None asks for the lower bounds
    seeds: range
    followers: Followers
    warmup: int

    def run(self) -> list[Row]:
        if self.spec is None:
            bounds = Bounds(self.scenario)
            return [{"seed": seed, "bound": bounds.at(seed).steps} for seed in self.seeds]
        measure = self._evacuation if is_evacuation(self.scenario) else self._corridor
        return [
            {"seed": run.seed, "people": run.people, "followers": run.followers, **measure(run)}
            for run in run_seeds(self.scenario, self.spec, self.seeds, self.followers)
        ]

    def _evacuation(self, run: Run) -> Row:
        return {
            "finished": run.finished,
            "evacuated": int(run.log["left"].sum()),
            "steps": len(run.log),
            "conflicts": run.conflicts,
            "own_finished": not followers_inside(run),
            "own_steps": own_steps(run),
        }

    def _corridor(self, run: Run) -> Row:
        scenario, log = self.scenario, run.log[self.warmup :]
        floor_cells = sum(len(row) - row.count("#") for row in scenario.map)
        per_cell_and_step = float(log["progress"].sum()) / (floor_cells * len(log))
        ending = run.log[-max(len(run.log) // 10, 1) :]
        is_slow = speed(ending) < JAM_SPEED * _slowest_pace(scenario)
        return {
            "speed": speed(log),
            "flow": per_cell_and_step / (scenario.cell_size * scenario.step_seconds),
            "jammed": bool(is_slow and ending["present"].any()),
            "conflicts": run.conflicts,
            "own_speed": speed(run.followers_log[self.warmup :]),
        }


def _slowest_pace(scenario: Scenario) -> float:
    """In cells a step, so that a slow crowd is not taken for a jammed one."""
    speeds = [g.speed[0] if isinstance(g.speed, tuple) else g.speed for g in scenario.groups]
    paces = [metres * scenario.step_seconds / scenario.cell_size for metres in speeds if metres]
    return min([1.0, *paces])
