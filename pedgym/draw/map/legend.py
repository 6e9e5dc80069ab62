"""The legend under a map."""

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.areas import area_icon
from pedgym.draw.map.labels import label
from pedgym.draw.map.overlays import group_name
from pedgym.draw.map.people import sprite
from pedgym.draw.map.signs import sign_picture
from pedgym.draw.map.tiles import closed_cell
from pedgym.draw.scene import thickest_smoke
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan
from pedgym.scenario.timing import delay_bounds

ICON = 14
_MOST_LINES = 3

Entry = tuple[pygame.Surface | None, pygame.Surface]  # an icon and its words


def legend_entries(scenario: Scenario) -> list[Entry]:
    """The building first, so that a long list of groups does not push it out."""
    entries = [*_building(scenario), *(_exits if scenario.has_goals else _groups)(scenario)]
    hollow = ["unhappy"] * (scenario.rule.traits.has_moods and bool(scenario.groups))
    hollow += ["not started"] * any(delay_bounds(group.delay)[1] for group in scenario.groups)
    if hollow:
        icon = sprite(ICON, theme.MUTED, scenario.groups[0].heading, hollow=True)
        entries.append((icon, " or ".join(hollow)))
    return [(icon, label(words, 13, room=200)) for icon, words in entries]


def _building(scenario: Scenario) -> list[tuple[pygame.Surface, str]]:
    entries, ways_up = [], [area.stairs for area in Plan(scenario).areas.values()]
    if any(event.close for event in scenario.events):
        entries.append((closed_cell(ICON), "closed"))
    if thickest := thickest_smoke(scenario):
        entries.append((_square(theme.SMOKE), f"smoke, up to {thickest:g}/m"))
    if any(ways_up):
        entries.append((area_icon(ICON, next(filter(None, ways_up))), "stairs, the way up"))
    if scenario.stairways:
        entries.append((_square(theme.DOORWAY), "doorway to a stairway"))
    if None in ways_up:
        entries.append((area_icon(ICON, None), "slow floor"))
    if scenario.signs:
        shown = sign_picture(12, Plan(scenario).signed_exits[:1], 0)
        for picture, words in (shown, "sign"), (sign_picture(17, "", None), "blank sign"):
            entries.append((picture.subsurface(picture.get_bounding_rect()), words))
    return entries


def _square(colour: theme.Colour) -> pygame.Surface:
    icon = pygame.Surface((ICON, ICON), depth=32)
    icon.fill(colour)
    return icon


def _groups(scenario: Scenario) -> list[tuple[pygame.Surface, str]]:
    return [
        (sprite(ICON, theme.group_colour(index), group.heading), group_name(scenario, index))
        for index, group in enumerate(scenario.groups)
        if len(scenario.groups) > 1 or group.name
    ]


def _exits(scenario: Scenario) -> list[tuple[pygame.Surface, str]]:
    plan = Plan(scenario)
    colours = {f"to {letter}": theme.exit_colour(letter) for letter in plan.signed_exits}
    if plan.has_doors or any(group.heading for group in scenario.groups):
        colours["to no exit"] = theme.NO_EXIT
    return [(sprite(ICON, colour, None), words) for words, colour in colours.items()]


def legend_lines(entries: list[Entry], width: int) -> list[list[Entry]]:
    """The legend broken into lines. What does not fit is counted."""
    lines: list[list[Entry]] = []
    for index, entry in enumerate(entries):
        if not lines or sum(map(_width, [*lines[-1], entry])) > width + 16:
            if len(lines) == _MOST_LINES:
                more = f"+ {len(entries) - index + 1} more"
                lines[-1][-1] = None, label(more, 13, theme.MUTED)
                break
            lines.append([])
        lines[-1].append(entry)
    return lines


def draw_legend_line(surface: pygame.Surface, line: list[Entry], x: int, y: int) -> int:
    """Returns where it ends."""
    for icon, words in line:
        if icon:
            surface.blit(icon, icon.get_rect(midleft=(x, y)))
        surface.blit(words, words.get_rect(midleft=(x + (icon.width + 5 if icon else 0), y)))
        x += _width((icon, words))
    return x


def _width(entry: Entry) -> int:
    icon, words = entry
    return (icon.width if icon else ICON) + 5 + words.width + 16
