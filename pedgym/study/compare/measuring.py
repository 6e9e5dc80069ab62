"""What a comparison measures of each run."""

from pedgym.runs.followers import Run
from pedgym.runs.many import Job
from pedgym.runs.pool import borrowed
from pedgym.runs.scores import followers_inside, own_steps, speed
from pedgym.runs.trials import Row, Trial
from pedgym.scenario import Scenario
from pedgym.scenario.plan import is_evacuation
from pedgym.study.bound.matching import Bounds

JAM_SPEED = 0.1  # cells a step, over the last tenth of a run

_ABOUT_LEAVING = ("finished", "evacuated", "steps", "seconds", "exits")


def bounds(job: Job) -> list[int | None]:
    """The lower bound in steps for each seed."""
    with borrowed(job.idle, lambda: Bounds(job.trial.scenario)) as found:
        return [found.at(seed).steps for seed in job.seeds]


def scored_rows(job: Job) -> list[Row]:
    """The trial's rows, with what tells policies apart."""
    trial = job.trial
    score = _evacuation if is_evacuation(trial.scenario) else _corridor
    return [score(trial, run) | {"followers": run.followers} for run in job.runs()]


def _evacuation(trial: Trial, run: Run) -> Row:
    own = {"own_finished": not followers_inside(run), "own_steps": own_steps(run)}
    return trial.row(run.result) | own


def _corridor(trial: Trial, run: Run) -> Row:
    scenario, whole = trial.scenario, run.log
    log, ending = whole[trial.warmup :], whole[-max(len(whole) // 10, 1) :]
    floor_cells = sum(len(row) - row.count("#") for row in scenario.map)
    per_cell_and_step = float(log["progress"].sum()) / (floor_cells * len(log))
    is_slow = speed(ending) < JAM_SPEED * _slowest_pace(scenario)
    return {
        **{key: value for key, value in trial.row(run.result).items() if key not in _ABOUT_LEAVING},
        "speed": speed(log),
        "flow": per_cell_and_step / (scenario.cell_size * scenario.step_seconds),
        "jammed": bool(is_slow and ending["present"].any()),
        "own_speed": speed(run.followers_log[trial.warmup :]),
    }


def _slowest_pace(scenario: Scenario) -> float:
    """In cells a step, so that a slow crowd is not taken for a jammed one."""
    speeds = [g.speed[0] if isinstance(g.speed, tuple) else g.speed for g in scenario.groups]
    paces = [metres * scenario.step_seconds / scenario.cell_size for metres in speeds if metres]
    return min([1.0, *paces])
