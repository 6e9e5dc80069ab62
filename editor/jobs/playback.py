"""Playing the document in place. The run lives in the worker, which sends what to draw."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from pedgym.draw.map.motion import DrawnPeople, drawn_people
from pedgym.draw.map.overlay_source import Kind, OverlaySource
from pedgym.draw.map.overlays import Overlay, group_name
from pedgym.draw.scene import Scene, scene_of
from pedgym.draw.seekable import WORK_SECONDS, LiveRun
from pedgym.draw.text import status
from pedgym.errors import PedgymError

from ..model.document import Document
from ..model.policy_choice import PolicyChoice
from .worker import Failure, Worker

SPEEDS = (0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 128)
_MOST_LEAD_SECONDS = 0.25  # of real time by which the clock may be ahead of the last frame

OverlayKey = tuple[Kind | Literal["jams"], int]
JAMS: OverlayKey = ("jams", 0)  # it comes from the estimate, and not from the run that is played


@dataclass(frozen=True, eq=False)
class Frame:
    seconds: float
    is_over: bool
    inside: int
    status: str
    drawn: DrawnPeople
    scene: Scene
    overlay: Overlay | None
    keeps_overlay: bool = False  # it is the last frame's, and was not sent again
    remark: str = ""  # why the wanted overlay is missing


def overlays(document: Document) -> dict[OverlayKey | None, str]:
    """The overlays that a document has, with their names. `OverlaySource` numbers them alike."""
    model, exits = document.model, document.exits
    found: dict[OverlayKey | None, str] = {None: "No overlay", JAMS: "Jams"}
    seekers = (group for group in model.groups if group.heading is None)
    sets = (exits if g.exits is None else "".join(sorted(set(g.exits))) for g in seekers)
    for index, letters in enumerate(dict.fromkeys(filter(None, sets))):
        found["field", index] = f"Distance to {', '.join(letters)}"
    for index in range(len(model.groups) * model.rule.traits.has_trace):
        found["trace", index] = "Trace" + f" of {group_name(model, index)}" * (
            len(model.groups) > 1
        )
    return found | {("time", 0): "Time spent"}


class Playback:
    """Asks for one frame at a time. Until a run has begun, frames only bring the overlay."""

    def __init__(self, runner: Worker) -> None:
        self.speed: float = 2
        self.seed = 0
        self.layer: OverlayKey | None = JAMS
        self.frame: Frame | None = None
        self.overlay: Overlay | None = None
        self.is_playing = self.has_begun = False
        self.remark = ""  # for the user, who takes it away
        self._runner = runner
        self._document: Document | None = None
        self._policies = PolicyChoice()
        self._is_loaded = False  # whether the worker has the document
        self._seconds = 0.0
        self._asked: tuple[float, OverlayKey | None] | None = None

    @property
    def drawn(self) -> DrawnPeople | None:
        return self.frame.drawn if self.frame and self.has_begun else None

    @property
    def is_waiting(self) -> bool:
        return self.has_begun and self.frame is None

    @property
    def seconds(self) -> float:
        """The time that is shown, or is about to be."""
        return self._seconds

    def seek(self, seconds: float) -> None:
        """Pause at the step that is nearest to a time."""
        assert self._document
        self.is_playing, self.has_begun = False, True
        self._go_to(round(seconds / self._document.model.step_seconds))

    def change_seed(self, steps: int = 1) -> None:
        self.seed = max(self.seed + steps, 0)
        self._start_again()

    def toggle(self) -> None:
        if self.frame and self.frame.is_over:
            self.reset()
        self.is_playing, self.has_begun = not self.is_playing, True
        if not self.is_playing:  # with everyone on a cell
            self._go_to(math.ceil(self._steps()))

    def step(self) -> None:
        if not (self.frame and self.frame.is_over):
            self.is_playing, self.has_begun = False, True
            self._go_to(math.floor(self._steps()) + 1)

    def reset(self) -> None:
        self._runner.cancel("frame")
        self.is_playing = self.has_begun = False
        self.frame, self._seconds, self._asked = None, 0.0, None

    def forget(self) -> None:
        """Another file has been opened."""
        self.reset()
        self.show(JAMS)
        self.seed, self._document = 0, None

    def change_speed(self, steps: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + steps, 0), len(SPEEDS) - 1)]

    def show(self, layer: OverlayKey | None) -> None:
        self.layer, self.overlay = layer, None

    def follow(self, document: Document, policies: PolicyChoice) -> None:
        """A run that is playing starts again with the edit."""
        before, self._document = self._document, document
        if policies != self._policies or not document.runs_as(before):
            self._policies = policies
            self._start_again()
            # The first field stays through the moment in which an exit is redrawn.
            if self.layer and self.layer not in (("field", 0), *overlays(document)):
                self.show(None)
            if self.overlay and (
                document.is_building or self.overlay.values.shape != document.tiles.shape
            ):
                self.overlay = None

    def tick(self, elapsed: float) -> None:
        """Call only while the document can run."""
        if self.is_playing and self.frame:
            lead = _MOST_LEAD_SECONDS * self.speed
            self._seconds = min(self._seconds + elapsed * self.speed, self.frame.seconds + lead)
        wanted = self._seconds, self._runs_layer
        is_needed = (self.has_begun or self._runs_layer) and wanted != self._asked
        if is_needed and not self._runner.is_busy("frame"):
            setup = None if self._is_loaded else (self._document, self._policies, self.seed)
            is_fresh = self.frame is None or self.overlay is None
            self._asked = wanted
            self._runner.submit("frame", self._on_frame, frame_at, setup, *wanted, is_fresh)

    @property
    def _runs_layer(self) -> OverlayKey | None:
        return None if self.layer == JAMS else self.layer

    def _start_again(self) -> None:
        was_playing = self.is_playing
        self.reset()
        self.is_playing = self.has_begun = was_playing
        self._is_loaded = False

    def _on_frame(self, frame: Frame | Failure) -> None:
        self._is_loaded = isinstance(frame, Frame)
        if isinstance(frame, Failure):
            self.reset()
            self.show(JAMS if self.layer == JAMS else None)
            self.remark = frame.message
            return
        self.frame = frame
        if self._asked and self._asked[1] == self._runs_layer:
            self.overlay = self.overlay if frame.keeps_overlay else frame.overlay
            if frame.remark:
                self.layer, self.remark = None, frame.remark
        if frame.is_over and self._seconds >= frame.seconds:  # and the slider has not gone back
            self.is_playing, self._seconds = False, frame.seconds
        elif self._asked and frame.seconds < self._asked[0] and not self.is_playing:
            self._asked = None  # the worker ran out of time on the way there

    def _steps(self) -> float:
        assert self._document
        return round(self._seconds / self._document.model.step_seconds, 6)

    def _go_to(self, step: int) -> None:
        assert self._document
        self._seconds = step * self._document.model.step_seconds


class _PlayedRun:
    """The worker's side. It is the run that `pedgym run` makes with that seed."""

    current: "_PlayedRun | None" = None

    def __init__(self, document: Document, policies: PolicyChoice, seed: int) -> None:
        sim = policies.trial(document.scenario).simulation(seed, keep_trace=True)
        self.run = LiveRun(sim, None)
        self.layers = OverlaySource(self.run)
        self.seconds = 0.0
        self.sent: Overlay | None = None

    def frame(self, seconds: float, layer: tuple[Kind, int] | None, is_fresh: bool) -> Frame:
        run = self.run
        seconds = min(seconds, run.end_seconds)
        self.seconds = run.seek(seconds, time.monotonic() + WORK_SECONDS)
        overlay = self.layers.overlay(*layer) if layer else None
        keeps, self.sent = overlay is self.sent and not is_fresh, overlay
        return Frame(
            self.seconds,
            self.seconds >= run.end_seconds - 1e-9,
            len(run.moment()[0].present.ids),
            status(run.scenario, run.moment()[0]),
            drawn_people(run.scenario, *run.moment()),
            scene_of(run.scenario, run.moment()[0]),
            None if keeps else overlay,
            keeps,
            self.layers.why_missing(layer[0]) if layer and not overlay else "",
        )


def frame_at(
    setup: tuple[Document, PolicyChoice, int] | None,
    seconds: float,
    layer: tuple[Kind, int] | None,
    is_fresh: bool,
) -> Iterator[Frame]:
    """The job. Without a setup it goes on with the last one."""
    if setup is not None:
        _PlayedRun.current = None  # first, to free its memory
        _PlayedRun.current = _PlayedRun(*setup)
    if _PlayedRun.current is None:
        raise PedgymError("The background process has started anew. Press Play again.")
    yield _PlayedRun.current.frame(seconds, layer, is_fresh)
