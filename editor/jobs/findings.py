"""The job that checks a document, with the code of `pedgym check`, and marks what it finds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario import Problem, find_problems
from pedgym.scenario.json_text import KeyPath
from pedgym.scenario.plan import Plan

from ..model.document import NOBODY, Cell, Document, in_order
from ..model.forms import sentence
from ..model.shapes import Box, Shape

WARNING_MARK, ERROR_MARK = 1, 2
_MOST_SHOWN_PEOPLE = 200_000


@dataclass(frozen=True, eq=False)
class MapFinding:
    """A `Problem`, with its cells as a shape."""

    stops_run: bool
    path: KeyPath
    message: str
    shape: Shape | None = None

    @property
    def cell(self) -> Cell | None:
        """Where its pin goes: the first of its cells."""
        if self.shape is None:
            return None
        return self.shape.box.x + int(self.shape.mask[0].argmax()), self.shape.box.y

    def holds(self, then: Document, now: Document) -> bool:
        """Whether its cells are as they were when it was made."""
        if self.shape is None:
            return True
        part = self.shape.box.slices
        return then.tiles.shape == now.tiles.shape and np.array_equal(
            then.tiles[part], now.tiles[part]
        )


@dataclass(frozen=True, eq=False)
class Checkup:
    findings: tuple[MapFinding, ...] = ()
    marks: Array | None = None  # by row and column
    counts: tuple[int, ...] = ()  # the people of each group at the start
    crowd: Array | None = None  # where those placed by chance might stand: x, y, group

    @property
    def can_run(self) -> bool:
        return not any(finding.stops_run for finding in self.findings)


def check(document: Document) -> Iterator[Checkup | None]:
    scenario = document.to_scenario()
    problems = find_problems(scenario)
    yield None  # a newer document may be waiting
    plan = Plan(scenario)
    findings = tuple(_finding(problem, plan) for problem in problems)
    counts = tuple(map(plan.count, scenario.groups))
    yield Checkup(findings, _marks(findings, document), counts, _sample_crowd(plan, document))


def _finding(problem: Problem, plan: Plan) -> MapFinding:
    cells, (first, *rest) = problem.cells, problem.path
    if not len(cells) and first == "groups" and rest:  # the group's patch stands for it
        start = plan.scenario.groups[int(rest[0])].start
        cells = np.argwhere(plan.cells_of(start or ""))[:, ::-1]
    shape = shape_of(cells, plan.tiles)
    return MapFinding(
        problem.severity != "warning", problem.path, _in_editors_words(problem, plan), shape
    )


def _in_editors_words(problem: Problem, plan: Plan) -> str:
    """The remedy for an empty map is the only one that a mouse cannot follow."""
    if problem.severity == "unfinished":
        return "Nobody is there. Paint a Crowd or a Person, or give a group a count."
    if problem.path[0] == "groups" and len(problem.path) > 1 and len(plan.scenario.groups) > 1:
        index = int(problem.path[1])
        return f"{plan.scenario.groups[index].name or f'Group {index}'}: {problem.message}"
    return sentence(problem.message)


def shape_of(cells: Array, tiles: Array) -> Shape | None:
    """Some cells, as x and y. Those beyond the map count as on its edge."""
    if not len(cells):
        return None
    x, y = cells.clip(0, np.subtract(tiles.shape[::-1], 1)).T
    box = Box.spanning((int(x.min()), int(y.min())), (int(x.max()), int(y.max())))
    mask = np.zeros((box.height, box.width), bool)
    mask[y - box.y, x - box.x] = True
    return Shape(box, mask)


def _marks(findings: tuple[MapFinding, ...], document: Document) -> Array | None:
    marks = np.zeros(document.tiles.shape, np.uint8)
    for finding in reversed(findings):  # errors come first, and so end up on top
        if finding.shape:
            mark = ERROR_MARK if finding.stops_run else WARNING_MARK
            marks[finding.shape.box.slices][finding.shape.mask] = mark
    return marks if marks.any() else None


def _sample_crowd(plan: Plan, document: Document) -> Array:
    """Each cell has a fixed rank, so that an edit elsewhere leaves the picture as it was."""
    is_free, crowd = np.ones(plan.tiles.size, bool), [NOBODY]
    x, y, _ = document.people.T
    is_free[(y * document.width + x)[(x < document.width) & (y < document.height)]] = False
    room = _MOST_SHOWN_PEOPLE
    for index in plan.placing_order():
        group = plan.scenario.groups[index]
        if group.positions is not None or not (count := min(plan.count(group), room)):
            continue
        cells = np.flatnonzero(plan.start_cells(group).ravel() & is_free)
        if count < len(cells):
            cells = cells[np.argpartition(_ranks(cells), count)[:count]]
        is_free[cells], room = False, room - len(cells)
        y, x = np.divmod(cells, document.width)
        crowd.append(np.stack([x, y, np.full(len(cells), index)], axis=1))
    return in_order(*crowd)


def _ranks(cells: Array) -> Array:
    ranks = cells.astype(np.uint32) + np.uint32(1)
    for _ in range(3):
        ranks *= np.uint32(0x9E3779B1)
        ranks ^= ranks >> np.uint32(15)
    return ranks
