"""Watching a simulation as it runs."""

from pedgym.simulation import Simulation
from pedgym.view.tracks import LiveTrack
from pedgym.view.windows.display import require_display
from pedgym.view.windows.viewer import Viewer, starting_speed

_REMEDY = "Without one, write a picture with --gif FILE."


def watch(sim: Simulation, *, steps: int | None = None) -> None:
    """Show the run, or that many more steps of it, until the user closes the window.

    The trace can be shown if the simulation was made with `keep_trace=True`.
    """
    require_display(_REMEDY)
    track = LiveTrack(sim, steps)
    Viewer([track], starting_speed(track.expected_seconds())).run(_REMEDY)
