"""Line icons on a grid of 20 × 20."""

import math
from functools import cache

from PIL import Image, ImageDraw

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import from_image

_FINE = 4  # drawn this much too large and shrunk, which smooths them


def _arc(x: float, y: float, radius: float, start: float = 0, end: float = 360) -> str:
    angles = (math.radians(start + (end - start) * k / 24) for k in range(25))
    return " ".join(f"{x + radius * math.cos(a)},{y + radius * math.sin(a)}" for a in angles)


# Strokes are parted by |. One that starts with * is filled.
_ICONS = {
    "blank": "",
    "room": "8,16.5 3,16.5 3,3.5 17,3.5 17,16.5 13,16.5",
    "brush": "3,17 4,12.5 13.5,3 17,6.5 7.5,16 3,17|11.5,5.5 14.5,8.5",
    "line": "4,16 16,4|*2,14 6,14 6,18 2,18|*14,2 18,2 18,6 14,6",
    "rectangle": "*3,4.5 17,4.5 17,15.5 3,15.5",
    "fill": f"6,2.5 14,10 8,16 2.5,10.5 8.5,5|*3,10.5 13.5,10.5 8,16|*{_arc(16.5, 15.5, 1.9)}",
    "eraser": "6.5,16.5 2.5,12.5 11.5,3.5 17,9 9.5,16.5|6.5,16.5 17,16.5|6.5,8.5 12,14",
    "picker": "3,17 4,13.5 11,6.5|13.5,9 6.5,16 3,17|9.5,4.5 15.5,10.5|*11,6 15,2 18,5 14,9",
    "select": "3,6 3,3 6,3|14,3 17,3 17,6|17,14 17,17 14,17|6,17 3,17 3,14|9,3 11,3|9,17 11,17"
    "|3,9 3,11|17,9 17,11",
    "pan": "10,2 10,18|2,10 18,10|8,4 10,2 12,4|8,16 10,18 12,16|4,8 2,10 4,12|16,8 18,10 16,12",
    "undo": f"7,4 3,8 7,12|3,8 {_arc(12.5, 12, 4, -90, 90)} 9,16",
    "redo": f"13,4 17,8 13,12|17,8 {_arc(7.5, 12, 4, 270, 90)} 11,16",
    "play": "*5.5,3.5 16.5,10 5.5,16.5",
    "pause": "*5,4 8.5,4 8.5,16 5,16|*11.5,4 15,4 15,16 11.5,16",
    "step": "*4,4.5 12.5,10 4,15.5|*13.5,4.5 16,4.5 16,15.5 13.5,15.5",
    "reset": "*16,4.5 7.5,10 16,15.5|*4,4.5 6.5,4.5 6.5,15.5 4,15.5",
    "flip-x": "10,2 10,18|*7.5,5 7.5,15 2,15|12.5,5.5 12.5,14.5 17.5,14.5 12.5,5.5",
    "flip-y": "2,10 18,10|*5,7.5 15,7.5 15,2|5.5,12.5 14.5,12.5 14.5,17.5 5.5,12.5",
    "clockwise": f"{_arc(10, 10.5, 6, 20, 320)} 16,8|16.5,3.5 16.5,8 12,8",
    "copy": "7,7 17,7 17,17 7,17 7,7|3,13 3,3 13,3",
    "crop": "5.5,2 5.5,14.5 18,14.5|2,5.5 14.5,5.5 14.5,18",
    "delete": "3.5,5.5 16.5,5.5|5.5,5.5 6,17 14,17 14.5,5.5|8,5.5 8,3 12,3 12,5.5",
    "plus": "10,5 10,15|5,10 15,10",
    "minus": "5,10 15,10",
    "close": "6.5,6.5 13.5,13.5|13.5,6.5 6.5,13.5",
    "left": "12,6 8,10 12,14",
    "right": "8,6 12,10 8,14",
    "down": "6,8 10,12 14,8",
    "up": "10,16 10,4|5,9 10,4 15,9",
    "tick": "4.5,10.5 8.5,14.5 15.5,6",
    "fit": "3,7 3,3 7,3|13,3 17,3 17,7|17,13 17,17 13,17|7,17 3,17 3,13",
    "folder": "*2,4 8,4 10,6 18,6 18,16 2,16",
    "file": "5,2.5 11.5,2.5 15.5,6.5 15.5,17.5 5,17.5 5,2.5|11,3 11,7 15,7",
    "new-folder": "2,4 8,4 10,6 18,6 18,16 2,16 2,4|10,8.5 10,13.5|7.5,11 12.5,11",
    "more": "|".join(f"*{_arc(x, 10, 1.6)}" for x in (4, 10, 16)),
    "keep": "*7,2.5 13,2.5 12.5,8.5 15.5,12 4.5,12 7.5,8.5|10,12 10,17.5",
    "seed": f"3,3 17,3 17,17 3,17 3,3|*{_arc(7, 7, 1.5)}|*{_arc(10, 10, 1.5)}|*{_arc(13, 13, 1.5)}",
    "sign": "*2,5 13.5,5 18.5,10 13.5,15 2,15",
    "stairs": "2.5,17 2.5,12.5 7.5,12.5 7.5,8 12.5,8 12.5,3.5 17.5,3.5 17.5,17 2.5,17",
    "stairway": "3,2.5 17,2.5 17,17.5 3,17.5 3,2.5|7,14 7,6|5,8 7,6 9,8|13,6 13,14"
    "|11,12 13,14 15,12",
    "slow": "2.5,2.5 17.5,2.5 17.5,17.5 2.5,17.5 2.5,2.5|3,10 10,3|3,17 17,3|10,17 17,10",
    "smoke": f"*{_arc(6, 12, 4)}|*{_arc(10.5, 8.5, 5)}|*{_arc(14.5, 12.5, 3.5)}"
    "|*6,12 14,12 14,16 6,16",
    "door": "*4,2.5 16,2.5 16,17.5 4,17.5 4,11.5 13,11.5 13,8.5 7,8.5 7,11.5 4,11.5",
    "opens": "5,17 5,3 15,3 15,17|*5,3 10.5,5.5 10.5,19 5,17",
    "home": "2.5,10 10,3 17.5,10|5,8.5 5,16.5 15,16.5 15,8.5",
}


@cache
def icon(name: str, colour: theme.Colour, size: int = 18) -> pygame.Surface:
    """Do not alter it."""
    image = Image.new("RGBA", (size * _FINE, size * _FINE), (*colour, 0))
    pen, scale = ImageDraw.Draw(image), size * _FINE / 20
    radius = 0.8 * scale
    for stroke in _ICONS[name].split("|"):
        pairs = (point.split(",") for point in stroke.lstrip("*").split())
        points = [(float(x) * scale, float(y) * scale) for x, y in pairs]
        if stroke.startswith("*"):
            pen.polygon(points, colour)
            continue
        pen.line(points, colour, round(2 * radius))
        for x, y in points:
            pen.ellipse((x - radius, y - radius, x + radius - 1, y + radius - 1), colour)
    return from_image(image.reduce(_FINE))
