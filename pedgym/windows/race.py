"""A round of `pedgym play`: the user against the rule, as one pedestrian on the same seed."""

import numpy as np

from pedgym.draw.text import clock
from pedgym.engine.moves import DX, DY, HEADINGS, STAY, TURN_BACK
from pedgym.engine.state import Array
from pedgym.envs.single import PedestrianEnv
from pedgym.scenario.places import shortest_moves
from pedgym.scenario.plan import Plan
from pedgym.sim.simulation import Simulation
from pedgym.sim.snapshots import Snapshot
from pedgym.windows.scores import Score

CORRIDOR_STEPS = 60  # the length of a round for a pedestrian without an exit

_MOVES = {(int(dx), int(dy)): move for move, (dx, dy) in enumerate(zip(DX, DY, strict=True))}


class Race:
    """With an exit the quicker one wins; without, the one who gets further along the heading."""

    def __init__(self, env: PedestrianEnv, seed: int) -> None:
        self.scenario, self.seed, self._env = env.scenario, seed, env
        env.reset(seed=seed)
        self.now = self._start = env.array_env.world().snapshot()
        self.before: Snapshot | None = None
        (row,) = np.flatnonzero(self.now.present.learners)
        self._id = int(self.now.present.ids[row])
        group = self.scenario.groups[self.now.present.groups[row]]
        self.heading, self.exits = group.heading, Plan(self.scenario).exits_of(group)
        self._forward = HEADINGS[group.heading] if group.heading else STAY
        self._last_step = env.array_env.max_steps
        if not self.exits:
            self._last_step = min(self._last_step, self.now.step + CORRIDOR_STEPS)
        self._cells = 0  # gained along the heading
        # At the end: the user's and the rule's.
        self.scores: tuple[Score, Score] | None = None

    @property
    def allowed_seconds(self) -> float:
        return (self._last_step - self._start.step) * self.scenario.step_seconds

    @property
    def moves(self) -> tuple[int, ...]:
        """The move behind each action, as the walker sees it."""
        return self._env.array_env.format.moves

    def step(self, dx: int, dy: int) -> None:
        """Try a step in a direction on the screen. One that the world does not offer is a wait."""
        move = int(TURN_BACK[self._forward, _MOVES[dx, dy]])
        self._env.step(self.moves.index(move if move in self.moves else STAY))
        self.before, self.now = self.now, self._env.array_env.world().snapshot()
        self._cells += self._gain(self.before, self.now)
        if self._is_over(self.now, self._env.array_env.world().finished):
            self.scores = self._score(self.now, self._cells), self._rules_score()

    def _rules_score(self) -> Score:
        sim, cells = Simulation(self.scenario, self.seed), 0
        sim.run(self._start.step)
        now = sim.snapshot()
        while not self._is_over(now, sim.finished):
            sim.step()
            before, now = now, sim.snapshot()
            cells += self._gain(before, now)
        return self._score(now, cells)

    def _is_over(self, snapshot: Snapshot, has_ended: bool) -> bool:
        """A run also ends when all who are left are trapped."""
        return self._id in snapshot.departed.ids or snapshot.step >= self._last_step or has_ended

    def _score(self, end: Snapshot, cells: int) -> Score:
        if not self.exits:
            return Score(cells, max(cells, 0), f"{cells * self.scenario.cell_size:,.1f} m")
        steps = end.step - self._start.step
        if self._id not in end.departed.ids:
            return Score(-np.inf, steps, f"not out after {clock(self.scenario, steps)}")
        return Score(-steps, steps, clock(self.scenario, steps))

    def _gain(self, before: Snapshot, now: Snapshot) -> int:
        if self.exits:
            return 0
        dx, dy = shortest_moves(self.scenario, self._position(now) - self._position(before))
        return round(dx * DX[self._forward] + dy * DY[self._forward])

    def _position(self, snapshot: Snapshot) -> Array:
        return snapshot.present.cells[np.searchsorted(snapshot.present.ids, self._id)]
