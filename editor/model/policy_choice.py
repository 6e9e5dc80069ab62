"""Who walks and who guides. It is the editor's choice, and no part of the scenario."""

from dataclasses import dataclass
from pathlib import Path

from pedgym.runs.loading import guided, settled
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario

WALKERS = {
    None: "Everyone follows the scenario's rule.",
    "give-way": "People let a neighbour go first, and do not fight for a cell.",
    "greedy": "People always take the step that gains most.",
    "learned": "A trained network that comes with pedgym.",
    "planner": "One plan for everyone, near the best possible. It thinks before the first step.",
}
GUIDES = {
    None: "Signs show what the scenario says.",
    "quickest": "Signs send people the quickest way, given the queues, the smoke and closed doors.",
    "planned": "The best fixed signs. They are searched anew after each edit, which takes a while.",
    "learned": "A trained network sets the signs.",
}


@dataclass(frozen=True)
class PolicyChoice:
    """Specs as on the command line."""

    policy: str | None = None
    guide: str | None = None

    @property
    def in_words(self) -> str:
        """Empty for the rule with no guide."""
        specs = {"walk": self.policy, "guide": self.guide}
        return ", ".join(f"{role}: {Path(spec).name}" for role, spec in specs.items() if spec)

    def trial(self, scenario: Scenario) -> Trial:
        return guided(Trial(scenario, policy=settled(self.policy, scenario)), self.guide)


BY_THE_RULE = PolicyChoice()
