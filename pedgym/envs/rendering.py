"""The render modes that all environments share."""

from typing import TYPE_CHECKING, Any

from pedgym.engine.state import Array
from pedgym.errors import PedgymError, suggest
from pedgym.sim.view import WorldView

if TYPE_CHECKING:
    from pedgym.draw.screen import Screen

METADATA: dict[str, Any] = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 10}


class Display:
    """Shows a world in one mode. It imports pygame when first used, and a copy starts unopened."""

    def __init__(self, mode: str | None) -> None:
        if mode not in (None, *METADATA["render_modes"]):
            remedy = suggest(mode, METADATA["render_modes"])
            raise PedgymError(f"there is no render mode {mode!r}. {remedy}")
        self.mode = mode
        self._screen: Screen | None = None

    def show(self, world: WorldView, fps: float) -> Array | str | None:
        if self.mode is None:
            return None
        if self.mode == "ansi":
            from pedgym.draw.text import render_text

            return render_text(world.scenario, world.snapshot())
        if self._screen is None:
            from pedgym.draw.screen import Screen

            self._screen = Screen(world.scenario, self.mode, fps=fps)
        self._screen.follow(world.scenario, fps)
        return self._screen.show(world.snapshot())

    def close(self) -> None:
        if self._screen is not None:
            self._screen.close()
            self._screen = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_screen": None}
