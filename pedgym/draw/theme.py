"""The colours of every picture."""

import colorsys

Colour = tuple[int, int, int]

WHITE = (255, 255, 255)
BACKGROUND = (236, 239, 243)
BAR = (222, 227, 234)
FLOOR = (255, 254, 251)
GRID = (241, 241, 240)
WALL = (55, 64, 80)
EXIT = (24, 150, 88)
INK = (28, 34, 45)
MUTED = (98, 108, 124)
AGENT = (255, 214, 10)
PURPLE = (94, 60, 153)
ALERT = (196, 58, 20)
CLOSED = (200, 30, 30)
SMOKE = (172, 164, 158)
STAIRS = (218, 226, 240)
SLOW = (248, 234, 196)
DOORWAY = (176, 160, 232)  # of a stairway
NO_EXIT = (90, 90, 90)  # of people who head for none, where the others have their exits' colours

# Okabe and Ito's palette. Its green comes late because exits are green, and its black is a grey
# because walls are dark.
_OKABE_ITO = (
    (0, 114, 178),
    (213, 94, 0),
    (204, 121, 167),
    (86, 180, 233),
    (230, 159, 0),
    (0, 158, 115),
    (240, 228, 66),
    (120, 120, 120),
)
# For exits, without the red of closed doors, the grey of smoke and the yellow of the agent.
_EXITS = (*(_OKABE_ITO[k] for k in (0, 4, 5, 2, 3)), PURPLE, (140, 86, 40), (150, 165, 30))
_GOLDEN_TURN = 0.381966


def mix(first: Colour, second: Colour, share: float) -> Colour:
    """`first` with that share of `second`."""
    red, green, blue = (round(a + (b - a) * share) for a, b in zip(first, second, strict=True))
    return red, green, blue


def shaded(colour: Colour, shade: Colour) -> Colour:
    """Their product: white leaves a colour as it is."""
    red, green, blue = (round(a * b / 255) for a, b in zip(colour, shade, strict=True))
    return red, green, blue


def group_colour(index: int) -> Colour:
    """The first eight suit colour-blind eyes. Later ones spread round the hues, in three shades."""
    if index < len(_OKABE_ITO):
        return _OKABE_ITO[index]
    shade = (0.36, 0.64, 0.5)[index % 3]
    red, green, blue = colorsys.hls_to_rgb(index * _GOLDEN_TURN % 1, shade, 0.6)
    return round(255 * red), round(255 * green), round(255 * blue)


def exit_colour(letter: str) -> Colour:
    """Where there are signs: of an exit, of the signs that show it, and of those who head there."""
    index = ord(letter) - ord("A")
    return _EXITS[index] if index < len(_EXITS) else group_colour(index)


def ink_on(colour: Colour) -> Colour:
    """For letters that are legible on it."""
    red, green, blue = colour
    return INK if 0.3 * red + 0.59 * green + 0.11 * blue > 140 else WHITE


def patch_colour(letter: str) -> Colour:
    """The pale tint of a named patch of floor."""
    return mix(FLOOR, group_colour(ord(letter) - ord("a")), 0.22)
