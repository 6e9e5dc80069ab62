"""The maps that episodes draw from, prepared."""

from collections.abc import Callable

from pedgym.scenario import Scenario
from pedgym.scenario.choice import ScenarioChoice
from pedgym.scenario.plan import hazards_of
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.tuples import packed

_REMEMBERED_MAPS = 64  # of those that a function has made, in case it repeats itself


class MapPool:
    """The maps of a `ScenarioChoice`. Each is prepared when it is first needed."""

    def __init__(self, choice: ScenarioChoice, prepare: Callable[[Scenario], PreparedMap]) -> None:
        self.choice, self.prepare = choice, prepare
        self.hazards: list[str] = []  # what `hazards_of` gives for any map prepared so far
        self._listed: dict[int, PreparedMap] = {}
        self._made: dict[Scenario, PreparedMap] = {}
        self.first = self._at(0)
        self.only = self.first if choice.is_single else None

    @property
    def maps(self) -> list[PreparedMap]:
        """All that are listed, or one example of a function's."""
        return [self._at(index) for index in range(len(self.choice.scenarios))]

    def draw(self, seed: int) -> PreparedMap:
        """The map of the episode with that seed."""
        if self.choice.maker is None:
            return self._at(self.choice.index_for(seed))
        scenario = self.choice.made_for(seed)
        self._made[scenario] = made = self._made.pop(scenario, None) or self._prepared(scenario)
        if len(self._made) > _REMEMBERED_MAPS:
            del self._made[next(iter(self._made))]
        return made

    def pack(self) -> None:
        """Prepare all maps now, and lay their arrays side by side. Forget a function's."""
        maps, self._made = self.maps, {}
        if len(maps) > 1:
            parts = tuple((one.rule, one.layout, *one.inputs.values()) for one in maps)
            for one, (rule, layout, *inputs) in zip(maps, packed(parts), strict=True):
                one.rule, one.layout = rule, layout
                one.supply(**dict(zip(one.inputs, inputs, strict=True)))

    def _at(self, index: int) -> PreparedMap:
        if index not in self._listed:
            self._listed[index] = self._prepared(self.choice.scenarios[index])
        return self._listed[index]

    def _prepared(self, scenario: Scenario) -> PreparedMap:
        self.hazards += [key for key in hazards_of(scenario) if key not in self.hazards]
        return self.prepare(scenario)
