"""An area whose content may be taller than it is."""

from dataclasses import dataclass

from pedgym.draw.backend import pygame

_GRIP = 11  # pixels at the right edge that drag the bar


@dataclass
class Scroll:
    """Set `height` to that of the content while drawing it, from `top` downwards."""

    area: pygame.Rect
    offset: int = 0
    height: int = 0

    @property
    def top(self) -> int:
        return self.area.top - self.offset

    def move(self, pixels: float) -> None:
        self.offset = round(min(max(self.offset + pixels, 0), max(self.height - self.area.h, 0)))

    def reveal(self, rect: pygame.Rect) -> None:
        self.height = max(self.height, rect.bottom - self.top)  # it may be drawn for the first time
        self.move(min(rect.top - 8 - self.area.top, max(rect.bottom + 8 - self.area.bottom, 0)))

    @property
    def thumb(self) -> pygame.Rect | None:
        area = self.area
        if self.height <= area.height:
            return None
        length = max(area.height**2 // self.height, 24)
        top = area.top + (area.height - length) * self.offset // (self.height - area.height)
        return pygame.Rect(area.right - 8, top + 2, 5, length - 4)

    def grab(self, pixel: tuple[int, int]) -> bool:
        """Whether a press is on the bar. One beside the thumb brings the thumb there."""
        area, thumb = self.area, self.thumb
        if not (thumb and area.collidepoint(pixel) and pixel[0] >= area.right - _GRIP):
            return False
        if not thumb.top <= pixel[1] <= thumb.bottom:
            self.drag(pixel[1] - thumb.centery)
        return True

    def drag(self, pixels: int) -> None:
        self.move(pixels * self.height / self.area.height)
