"""The job that checks a document, with the code of `pedgym check`, and marks what it finds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from pedgym.draw.scene import DrawnSign, drawn_signs
from pedgym.engine.state import Array
from pedgym.formats.plans.reports import without_particulars
from pedgym.scenario import Problem, Scenario, find_problems
from pedgym.scenario.boxes import Box, boxes_around
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import sign_zones
from pedgym.scenario.text.json_text import KeyPath
from pedgym.sim.simulation import Result

from ..model.document import MOST_PIECES, NOBODY, WALL, Cell, Document, in_order
from ..model.layers import is_floor
from ..model.shapes import Shape
from ..model.words import sentence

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
class CheckReport:
    findings: tuple[MapFinding, ...] = ()
    marks: Array | None = None  # by row and column
    counts: tuple[int, ...] = ()  # the people of each group at the start
    crowd: Array | None = None  # where those placed by chance might stand: x, y, group
    exits: dict[str, list[Box]] = field(default_factory=dict)  # the pieces of each
    parts: dict[str, list[Box]] = field(default_factory=dict)  # likewise, of areas and events
    signs: tuple[DrawnSign, ...] = ()
    floors: tuple[Box, ...] = ()  # on the sheet, on which all of these lie
    zones: Array | None = None  # by row and column: the sign that governs it, or −1

    @property
    def can_run(self) -> bool:
        return not any(finding.stops_run for finding in self.findings)

    def floor_at(self, cell: Cell) -> int | None:
        """None for a cell between the floors."""
        return next((k for k, floor in enumerate(self.floors) if floor.holds(cell)), None)

    def corner_of(self, floor: int) -> Cell:
        """(0, 0) for a floor that was not there yet."""
        return self.floors[floor][:2] if floor < len(self.floors) else (0, 0)


def check(document: Document) -> Iterator[CheckReport | None]:
    scenario = document.scenario
    problems = find_problems(scenario)
    yield None  # a newer document may be waiting
    plan = Plan(scenario)
    findings = (*(_finding(problem, plan) for problem in problems), *_open_edge(plan))
    counts, crowd = tuple(map(plan.count, scenario.groups)), _sample_crowd(plan)
    named = "".join(
        [*scenario.areas, *scenario.stairways, *(event.letters for event in scenario.events)]
    )
    pieces = _pieces(plan, plan.exit_letters), _pieces(plan, named)
    report = CheckReport(findings, _marks(findings, plan), counts, crowd, *pieces)
    report = replace(report, floors=tuple(Box(*floor[1:]) for floor in plan.sheet.floors))
    if report.can_run and scenario.signs:
        signs = drawn_signs(scenario, tuple(sign.shows or "" for sign in scenario.signs))
        report = replace(report, signs=signs, zones=sign_zones(scenario).astype(np.int16))
    yield report


@lru_cache(maxsize=4)
def grouped(findings: tuple[MapFinding, ...]) -> list[list[MapFinding]]:
    """Findings that differ only in places, letters and numbers, together."""
    kinds: dict[object, list[MapFinding]] = {}
    for finding in findings:
        kind = finding.stops_run, without_particulars(finding.message)
        kinds.setdefault(kind, []).append(finding)
    return list(kinds.values())


def in_words(alike: Sequence[MapFinding], shown: MapFinding | None = None) -> str:
    """One of some like findings, and how many there are."""
    if len(alike) == 1:
        return alike[0].message
    if shown and shown in alike:
        return f"{alike.index(shown) + 1} of {len(alike)}: {shown.message}"
    return f"{len(alike)} like this: {alike[0].message}"


def why_not_out(scenario: Scenario, results: Sequence[Result]) -> tuple[MapFinding, ...]:
    """What kept people inside in some runs, with the remedy."""
    left = [result for result in results if result.evacuated < result.people]
    locked = [result for result in left if len(result.stuck_at)]
    trapped = [result for result in left if result.trapped]
    slow = [result for result in left if not (len(result.stuck_at) or result.trapped)]
    findings = []

    def share(some: list[Result]) -> str:
        return f"In {len(some)} of {len(results)} runs"

    if locked:
        cells = np.ceil(locked[0].stuck_at).astype(int)
        cells = scenario.sheet.place(cells) if scenario.floors else cells
        remedy = "Widen the way there, or send the groups different ways."
        if scenario.passing is None:
            remedy = 'Set "Squeeze past after" under World to 1 s, or widen the way there.'
        message = (
            f"{share(locked)} the crowd locks for good, with seed {locked[0].seed} at "
            f"{scenario.sheet.describe(cells[0])}. {remedy}"
        )
        shape = shape_of(cells, Plan(scenario).tiles)
        findings.append(MapFinding(False, ("passing",), message, shape))
    if trapped:
        message = (
            f"{share(trapped)} closed doors leave people with no way out, up to "
            f"{max(result.trapped for result in trapped):,}. Open a door again, or add an exit."
        )
        findings.append(MapFinding(False, ("events",), message))
    if slow:
        message = (
            f"{share(slow)} people were still on their way after {slow[0].seconds:,.0f} s. "
            'Raise "Stop after" under World.'
        )
        findings.append(MapFinding(False, ("max_steps",), message))
    return tuple(findings)


def _open_edge(plan: Plan) -> Iterator[MapFinding]:
    """A gap in walls that otherwise run round the map, as cropping leaves one."""
    is_edge, (wrap_x, wrap_y) = np.zeros_like(plan.walls), plan.scenario.wraps
    for floor in plan.sheet.floors:
        is_edge[floor.slices][:, [0, -1]] = not wrap_x
        is_edge[floor.slices][[0, -1]] |= not wrap_y
    tiles = plan.tiles[is_edge]
    ways = "".join(g.start or "" for g in plan.scenario.groups if g.has_newcomers)
    is_open = is_floor(tiles) & ~plan.cells_of(ways + "".join(plan.scenario.stairways))[is_edge]
    if 0 < is_open.sum() < np.count_nonzero(tiles == WALL):
        cells = np.argwhere(is_edge)[is_open, ::-1]
        message = (
            f"The outer wall has a gap at {plan.sheet.describe(cells[0])}, which is no way out. "
            "Paint an exit or a wall there."
        )
        yield MapFinding(False, ("map",), message, shape_of(cells, plan.tiles))


def _pieces(plan: Plan, letters: str) -> dict[str, list[Box]]:
    known = sorted(set(letters) & set(plan.exit_letters + plan.patch_letters))
    return {letter: boxes_around(plan.cells_of(letter))[:MOST_PIECES] for letter in known}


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


def _marks(findings: tuple[MapFinding, ...], plan: Plan) -> Array | None:
    marks = np.zeros(plan.tiles.shape, np.uint8)
    for finding in reversed(findings):  # errors come first, and so end up on top
        if finding.shape:
            mark = ERROR_MARK if finding.stops_run else WARNING_MARK
            marks[finding.shape.box.slices][finding.shape.mask] = mark
    return marks if marks.any() else None


def _sample_crowd(plan: Plan) -> Array:
    """Each cell has a fixed rank, so that an edit elsewhere leaves the picture as it was."""
    is_free, crowd = np.ones(plan.tiles.size, bool), [NOBODY]
    height, width = plan.tiles.shape
    for x, y in (plan.positions(group).T for group in plan.scenario.groups if group.positions):
        is_free[(y * width + x)[(x < width) & (y < height)]] = False
    room = _MOST_SHOWN_PEOPLE
    for index in plan.placing_order():
        group = plan.scenario.groups[index]
        if group.positions is not None or not (count := min(plan.count(group), room)):
            continue
        cells = np.flatnonzero(plan.start_cells(group).ravel() & is_free)
        if count < len(cells):
            cells = cells[np.argpartition(_ranks(cells), count)[:count]]
        is_free[cells], room = False, room - len(cells)
        y, x = np.divmod(cells, width)
        crowd.append(np.stack([x, y, np.full(len(cells), index)], axis=1))
    return in_order(*crowd)


def _ranks(cells: Array) -> Array:
    ranks = cells.astype(np.uint32) + np.uint32(1)
    for _ in range(3):
        ranks *= np.uint32(0x9E3779B1)
        ranks ^= ranks >> np.uint32(15)
    return ranks
