"""Who walks and who guides. It is the editor's choice, and no part of the scenario."""

from dataclasses import dataclass

from pedgym.loading import settled
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario

WALKERS = {
    None: "Everyone follows the scenario's rule.",
    "give-way": "People let a neighbour go first, and do not fight for a cell.",
    "greedy": "People always take the step that gains most.",
    "learned": "A trained network that comes with pedgym.",
}


@dataclass(frozen=True)
class Crew:
    """Specs as on the command line."""

    policy: str | None = None

    def trial(self, scenario: Scenario) -> Trial:
        return Trial(scenario, policy=settled(self.policy, scenario))


BY_THE_RULE = Crew()
