"""Those who are not learners, following a policy in place of the scenario's rule."""

from typing import Any

import numpy as np

from pedgym.engine.moves import TURN
from pedgym.engine.state import NOT_A_LEARNER, Array, State, record, world_at
from pedgym.jit import has_row, kernel, read_row
from pedgym.policies.driver import Driver
from pedgym.policies.specs import PolicySource, as_spec, radius_for, rule_of, user_code
from pedgym.runs.loading import load_policy
from pedgym.stepping.observation import observe
from pedgym.stepping.walker_step import STEERED
from pedgym.stepping.walkers import Stepper

_OTHER = record(id="i8", place="i8", heading="i8")  # `place` is its index in `people`


class Others:
    """Before each step, it shows the policy what they see and notes the moves that they wish.

    They meet the same luck as in `compare`, and as under the rule.
    """

    def __init__(self, source: PolicySource, env: Stepper) -> None:
        spec = as_spec(source)
        for scenario in env.deck.choice.scenarios:
            rule_of(spec, scenario)  # raises where a rule does not fit
        options: dict[str, Any] = {"radius": radius_for(spec, env.scenario)}
        if user := user_code(
            spec
        ):  # it sees what the learners see, unless it asks for something else
            options["radius"] = options["radius"] or env.format.radius
            options["smoke"] = env.format.smoke if user.smoke is None else user.smoke
            options["observation"] = "planes" if env.format.planes else "flat"
        self._driver = Driver(load_policy(spec, Stepper(env.scenario, **options), seed=0))
        self.format = self._driver.policy.format

    def __call__(self, env: Stepper, is_going: Array) -> None:
        state, form = env.batch.state, self.format
        counts = (state.clock["present"] - env.books.episodes["active"]) * is_going
        if not (total := int(counts.sum())):
            return
        found, starts = np.zeros(total, _OTHER), np.append(0, counts.cumsum())
        rows = np.empty((total, form.size), np.float32)
        masks = np.empty((total, len(form.moves)), np.int8)
        env.batch.call(observe_others, env.threads, starts, found, rows, masks)
        worlds, headings = np.repeat(np.arange(env.worlds), counts), found["heading"]
        actions = self._driver.actions(state.clock, worlds, found["id"], headings, rows, masks)
        state.people["wish"][worlds, found["place"]] = TURN[headings, np.take(form.moves, actions)]
        state.people["slot"][worlds, found["place"]] = STEERED


@kernel
def observe_others(
    parts: Any,
    shelf: Any,
    state: State,
    first: int,
    end: int,
    starts: Array,
    found: Array,
    rows: Array,
    masks: Array,
) -> None:
    """World w fills the rows from `starts[w]` up to the next world's."""
    for w in range(first, end):
        if not has_row(shelf, w):
            continue
        taken, arrays, index, scratch = read_row(parts, state, shelf, w, first)
        _, layout, sight = taken
        world, k = world_at(layout, arrays, index, scratch), starts[w]
        for place in range(world.clock.present):
            person = world.people[place]
            if person.slot <= NOT_A_LEARNER and k < starts[w + 1]:
                found[k].id, found[k].place = person.id, place
                found[k].heading = layout.groups[person.group].heading
                observe(sight, world, person, rows[k], masks[k])
                k += 1
