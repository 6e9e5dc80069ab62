"""A run in which the crowd follows the rule, and a guide sets the signs."""

from pedgym.engine.state import Array
from pedgym.policies.guides.base import Guide
from pedgym.policies.guides.signals import Signals
from pedgym.scenario import Scenario
from pedgym.sim.simulation import Simulation


class GuidedRun(Simulation):
    def __init__(
        self, scenario: Scenario, guide: Guide, interval: float, seed: int | None, keep_trace: bool
    ) -> None:
        super().__init__(scenario, seed, keep_trace=keep_trace)
        self._guide, self._signals = guide, Signals(self._worlds, interval)

    def _advance(self, log: Array) -> None:
        interval, done, first = self._signals.steps, 0, self.steps
        while done < len(log) and not self.finished:
            since = (first + done) % interval
            if not since:
                self._signals.consult(self._guide, [0])
            super()._advance(log[done : done + interval - since])
            done += interval - since
