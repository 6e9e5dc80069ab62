"""One run's picture: title and status, the map, and below it the legend, scale and colour key."""

from collections.abc import Sequence

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import clipped
from pedgym.draw.map.labels import label, write
from pedgym.draw.map.legend import ICON, draw_legend_line, legend_entries, legend_lines
from pedgym.draw.map.map_view import MARGIN, MapView
from pedgym.draw.map.motion import drawn_people
from pedgym.draw.map.overlays import Overlay, draw_key, round_up
from pedgym.draw.map.people import sprite
from pedgym.draw.scene import scene_of
from pedgym.draw.text import clock
from pedgym.scenario import Scenario
from pedgym.sim.snapshots import Snapshot

HEADER = 56
_LINE = 22
_FOOT = 10
_NARROWEST = 400


class WorldPanel:
    def __init__(
        self,
        scenario: Scenario,
        title: str | None = None,
        agent: str = "agent",
        floor: int | None = None,
        has_legend: bool = True,
    ) -> None:
        self.scenario = scenario
        self.title = scenario.name if title is None else title
        self.view = MapView(scenario, floor)
        self._agent = agent  # what the legend calls a marked person
        self._entries = legend_entries(scenario) if has_legend else []

    def natural_size(self, most_x: int, most_y: int) -> tuple[int, int]:
        """An even size, within those limits, that the map fills well."""
        width = most_x
        for _ in range(2):  # a narrower panel may need another line of legend
            trim = HEADER + self._footer_height(width) + 2 * MARGIN
            map_x, map_y = self.view.extent(most_x - 2 * MARGIN, most_y - trim)
            width = max(map_x + 2 * MARGIN, min(_NARROWEST, most_x))
        height = map_y + HEADER + self._footer_height(width) + 2 * MARGIN
        return width + width % 2, height + height % 2

    def draw(
        self,
        surface: pygame.Surface,
        area: pygame.Rect,
        snapshot: Snapshot,
        before: Snapshot | None = None,
        share: float = 1.0,
        overlay: Overlay | None = None,
    ) -> None:
        """Draw `snapshot`, or the moment at that share of the step from `before` to it."""
        footer = self._footer_height(area.width)
        room = max(area.height - HEADER - footer, 1)
        self.view.place(pygame.Rect(area.left, area.top + HEADER, area.width, room))
        drawn = drawn_people(self.scenario, snapshot, before, share)
        inner = area.inflate(-2 * MARGIN, 0)
        last_line = pygame.Rect(inner.left, area.bottom - _FOOT - _LINE, inner.width, _LINE)
        with clipped(surface, area):
            surface.fill(theme.BACKGROUND, area)
            self.view.draw(surface, drawn, overlay, scene_of(self.scenario, snapshot))
            self._draw_header(surface, inner, snapshot)
            for k, line in enumerate(legend_lines(self._entries, inner.width)):
                y = area.bottom - footer + k * _LINE + _LINE // 2
                draw_legend_line(surface, line, inner.left, y)
            x = self._draw_scale(surface, last_line) + 20
            if drawn.marked.any():
                name = self._agent if drawn.marked.sum() <= 2 else "learners"
                entry = sprite(ICON, theme.AGENT, None), label(name, 13)
                x = draw_legend_line(surface, [entry], x, last_line.centery)
            if overlay:
                draw_key(surface, overlay, pygame.Rect(x, last_line.top, inner.right - x, _LINE))

    def _footer_height(self, width: int) -> int:
        return _FOOT + _LINE * (1 + len(legend_lines(self._entries, width - 2 * MARGIN)))

    def _draw_header(self, surface: pygame.Surface, inner: pygame.Rect, snapshot: Snapshot) -> None:
        first, second, inside = inner.top + 24, inner.top + 46, len(snapshot.present.ids)
        is_empty = snapshot.evacuated and not inside
        colour, seconds = theme.EXIT if is_empty else theme.INK, clock(self.scenario, snapshot.step)
        time = write(surface, seconds, 18, colour, "bold", midright=(inner.right, first))
        room = time.left - inner.left - 16
        write(surface, self.title, 18, theme.INK, "bold", room, midleft=(inner.left, first))
        out = f"{snapshot.evacuated:,} out"
        counts = f"{inside:,} inside" + f"  ·  {out}" * bool(snapshot.evacuated)
        counts = f"all {out}" if is_empty else counts
        end = write(surface, counts, 13, theme.MUTED, midleft=(inner.left, second)).right
        if snapshot.trapped:
            trapped = f"{snapshot.trapped:,} trapped"
            write(surface, trapped, 13, theme.CLOSED, "bold", midleft=(end + 14, second))
        write(surface, f"step {snapshot.step:,}", 13, theme.MUTED, midright=(inner.right, second))

    def _draw_scale(self, surface: pygame.Surface, line: pygame.Rect) -> int:
        pixels_per_metre = self.view.cameras[0].scale / self.scenario.cell_size
        metres = round_up(max(28, min(pixels_per_metre, 100)) / pixels_per_metre)
        left, right, y = line.left, line.left + round(metres * pixels_per_metre), line.centery
        corners = [(left, y - 3), (left, y + 3), (right, y + 3), (right, y - 3)]
        pygame.draw.lines(surface, theme.MUTED, False, corners)
        return write(surface, f"{metres:,g} m", 13, theme.MUTED, midleft=(right + 7, y)).right


def side_by_side(panels: Sequence[WorldPanel], most_x: int, most_y: int) -> tuple[int, int, int]:
    """The columns of the grid in which the maps come out largest, and the size of that grid."""

    def layout(columns: int) -> tuple[float, int, int, int]:
        rows = -(-len(panels) // columns)
        room = max(most_x // columns, 300), max(most_y // rows, 240)
        sizes = [panel.natural_size(*room) for panel in panels]
        width, height = max(size[0] for size in sizes), max(size[1] for size in sizes)
        trim = HEADER + panels[0]._footer_height(width) + 2 * MARGIN
        drawn = panels[0].view.extent(width - 2 * MARGIN, max(height - trim, 1))
        overflow = max(1, columns * width / most_x, rows * height / most_y)
        return drawn[0] * drawn[1] / overflow**4, columns, columns * width, rows * height

    return max(layout(columns) for columns in range(1, len(panels) + 1))[1:]


def grid_of(area: pygame.Rect, count: int, columns: int) -> list[pygame.Rect]:
    """`area` divided for some panels."""
    width, height = area.width // columns, area.height // -(-count // columns)
    corners = [(k % columns * width, k // columns * height) for k in range(count)]
    return [pygame.Rect(area.left + x, area.top + y, width, height) for x, y in corners]
