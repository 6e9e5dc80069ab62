"""Watching a simulation as it runs."""

from collections.abc import Mapping

from pedgym.draw.display import require_display
from pedgym.draw.seekable import LiveRun
from pedgym.measures import evacuation_curve
from pedgym.sim.simulation import Simulation
from pedgym.windows.timeline import Curve, Timeline
from pedgym.windows.viewer import Viewer, starting_speed

_REMEDY = "Without one, write a picture with --gif FILE."


def watch(sim: Simulation, *, steps: int | None = None, floor: int | None = None) -> None:
    """Show the run, or that many more steps of it, until the user closes the window.

    The trace can be shown if the simulation was made with `keep_trace=True`. With a `floor`, the
    window starts on that one alone.
    """
    require_display(_REMEDY)
    run = LiveRun(sim, steps)
    Viewer([run], starting_speed(run.expected_seconds()), floor).run(_REMEDY)


def watch_together(sims: Mapping[str, Simulation]) -> None:
    """Show fresh runs side by side, by title, above their evacuation curves."""
    require_display(_REMEDY)
    curves = []
    for title, sim in sims.items():  # the curves need each run to its end, once
        curves.append(Curve(title, sim.scenario.step_seconds, evacuation_curve(sim.run())[1]))
        sim.reset(sim.seed)
    runs = [LiveRun(sim, None, title) for title, sim in sims.items()]
    timeline = Timeline(curves)
    Viewer(runs, starting_speed(timeline.end_seconds), timeline=timeline).run(_REMEDY)
