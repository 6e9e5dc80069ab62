"""Which overlay is switched on for a run, and its values at the moment."""

from typing import Literal

from pedgym.draw.map.overlays import Overlay, field_overlay, time_overlay, trace_overlay
from pedgym.draw.seekable import SeekableRun
from pedgym.scenario.plan import Plan

Kind = Literal["field", "trace", "time"]


class OverlaySource:
    """An overlay is a kind and an index: of the exit set for a field, of the group for a trace."""

    def __init__(self, run: SeekableRun) -> None:
        self._run = run
        self._exit_sets = [exits for exits in Plan(run.scenario).exit_sets if exits]
        self._shown: tuple[Kind, int, int] | None = None  # with the step
        self._overlay: Overlay | None = None
        self._trace_top = 0.0

    def count(self, kind: Kind) -> int:
        """How many overlays of a kind there are."""
        trace = self._run.moment()[0].trace
        traces = 0 if trace is None else len(trace)
        return {"field": len(self._exit_sets), "trace": traces, "time": 1}[kind]

    def why_missing(self, kind: Kind) -> str:
        rule = self._run.scenario.rule
        if kind == "field":
            return "No static field: everyone here walks along a heading"
        if rule.traits.has_trace:
            return "This run kept no trace: it needs keep_trace=True"
        return f"The rule {rule.name} leaves no trace"

    def overlay(self, kind: Kind | None, index: int) -> Overlay | None:
        if kind is None or index >= self.count(kind):
            return None
        scenario, snapshot = self._run.scenario, self._run.moment()[0]
        wanted = kind, index, 0 if kind == "field" else snapshot.step
        if wanted != self._shown:
            if kind == "field":
                self._overlay = field_overlay(scenario, self._exit_sets[index])
            elif kind == "time":
                self._overlay = time_overlay(scenario, self._run.visits())
            elif snapshot.trace is not None:
                self._overlay = trace_overlay(scenario, snapshot.trace, index, self._trace_top)
                if snapshot.trace[index].any():  # the scale only grows, so it does not flicker
                    self._trace_top = self._overlay.top
            self._shown = wanted
        return self._overlay
