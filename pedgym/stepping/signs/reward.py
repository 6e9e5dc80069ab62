"""What a guide earns, in each version of the environment, and when its episode is over."""

from pedgym.engine.state import Array, Record, record
from pedgym.jit import inline, kernel
from pedgym.stepping.records import SKIP, START, STEP

# Of a world's episode.
TALLY = record(
    decisions="i8",
    until="i8",  # the step of the next decision
    between="i8",  # steps
    max_steps="i8",
    unguided="f8",  # the steps that the map takes with blank signs. 0 in version 0
    step_seconds="f8",
    cost="f8",  # so far
    step="i8",  # this and the next two: the clock at the last decision
    updates="i8",
    exposure="f8",
)

# In version 1 a step costs 1, and up to this much more for the crowd and again for its smoke.
_SIDE_COST = 0.25


@kernel
def account(
    clocks: Array,
    episodes: Array,
    slots: Array,
    tallies: Array,
    going: Array,
    starting: Array,
    max_decisions: int,
    restarts: bool,
) -> None:
    """Pay the worlds that have gone on to a decision, and see which have ended."""
    for w in range(len(clocks)):
        clock, episode, slot, tally = clocks[w], episodes[w], slots[w, 0], tallies[w]
        slot.reward, slot.terminated, slot.truncated = 0.0, False, False
        if going[w]:
            is_late = clock.step >= tally.max_steps and not clock.finished
            if tally.unguided:
                cost, unit = _cost_of_time(clock, tally, is_late), tally.unguided
            else:
                cost = clock.updates * tally.step_seconds + clock.exposure
                unit = float(max(clock.people, 1))
            slot.reward, tally.cost = (tally.cost - cost) / unit, cost
            tally.step, tally.updates, tally.exposure = clock.step, clock.updates, clock.exposure
            tally.decisions += 1
            slot.terminated = clock.finished
            slot.truncated = is_late or tally.decisions >= max_decisions
        episode.ended = slot.terminated or slot.truncated
        if going[w] or starting[w]:
            tally.until, slot.active = min(clock.step + tally.between, tally.max_steps), True
            episode.order = STEP if not episode.ended else START if restarts else SKIP


@inline
def _cost_of_time(clock: Record, tally: Record, is_late: bool) -> float:
    """The episode's cost so far, in steps.

    No step costs more than a known amount. So an end with one more person inside can be made to
    cost more than any time and smoke could.
    """
    steps, people = max(clock.step - tally.step, 1), max(clock.people, 1)
    inside = (clock.updates - tally.updates) / (steps * people)
    smoke = (clock.exposure - tally.exposure) / (steps * tally.step_seconds * people)
    cost = tally.cost + steps * (1 + _SIDE_COST * (inside + smoke / (1 + smoke)))
    left = max(clock.people - clock.evacuated, int(is_late))
    if left and (is_late or clock.finished):
        worst = (1 + 2 * _SIDE_COST) * tally.max_steps
        return worst + (worst * left + cost) / people
    return cost
