"""The engine's arrays for floors and stairways."""

import numpy as np

from pedgym.engine.cells import bordered, cell_at
from pedgym.engine.state import LINK, ON_A_STAIRWAY, Array, Storeys
from pedgym.scenario.plan import Plan
from pedgym.scenario.sheet import ABOVE

# SFPE's greatest flow down a stair in people/(m s), and the width that a crowd leaves unused.
STAIR_FLOW, UNUSED_WIDTH = 1.01, 0.3
_UP_TO_DOWN = 0.8  # IMO's flows are 0.88 and 1.1


def build_storeys(plan: Plan, doors: Array) -> Storeys:
    """`doors` has the letters that close each cell of the engine's grid, as a set."""
    scenario, sheet = plan.scenario, plan.sheet
    links = np.zeros(len(sheet.links), LINK)
    for end in ("origin", "target"):
        y, x = np.divmod(sheet.links[end], scenario.width)
        links[end] = cell_at(scenario.width, x, y)
    links["move"], links["end"] = sheet.links["move"], sheet.links["end"]
    links["letters"] = doors[links["target"]]
    floors = np.where(sheet.heights % 1, ON_A_STAIRWAY, sheet.heights).astype(np.uint8)
    floor = bordered(floors, ON_A_STAIRWAY).ravel()
    if scenario.rule.traits.is_fitted:  # whole lanes are made to pass what the true width does
        for letter, lanes in {strip.letter: strip.lanes for strip in sheet.strips}.items():
            flow = STAIR_FLOW * (scenario.stairways[letter].width - UNUSED_WIDTH)
            own = sheet.links["stairway"] == ord(letter)
            own &= floor[links["target"]] == ON_A_STAIRWAY
            # Whoever comes onto the lower end of a strip is on the way up.
            flows = flow * np.where(links["end"][own] == ABOVE, _UP_TO_DOWN, 1)
            links["headway"][own] = lanes / flows / scenario.step_seconds
    first_link = np.searchsorted(links["origin"], np.arange(len(floor) + 1)).astype(np.int32)
    count = len(sheet.floors) if scenario.floors else 0
    return Storeys(count, floor, links, first_link, np.unique(links["origin"]))
