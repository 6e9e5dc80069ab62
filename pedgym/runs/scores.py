"""What a run is judged by: time where the crowd leaves, and speed where it keeps walking."""

from pedgym.engine.state import Array
from pedgym.runs.followers import Run


def speed(log: Array) -> float:
    """Cells gained per person and step, less those lost. 0 if nobody was there."""
    return float(log["progress"].sum()) / max(int(log["present"].sum()), 1)


def own_steps(run: Run) -> float:
    """The mean of the followers' own times. It is too low unless all of them have left."""
    return int(run.followers_log["present"].sum()) / run.followers


def followers_inside(run: Run) -> int:
    return run.followers - int(run.followers_log["left"].sum())
