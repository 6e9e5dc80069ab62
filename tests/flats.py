"""A picture of a flat, drawn as an estate agent would: swings, windows, furniture, lettering."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

SIDE = 16  # metres of paper. The flat is 10 × 7 m inside, with its corner at CORNER.
CORNER = (3, 4.5)
ROOMS = [(2, 2), (2, 5.5), (5, 3.5), (8, 1.5), (8, 5.5)]
ENTRANCE = (5, -0.15)


def on_paper(point, angle=0):
    """Where a point of the flat lies in the picture's metres."""
    middle = complex(SIDE, SIDE) / 2
    place = middle + (complex(*point) + complex(*CORNER) - middle) * np.exp(1j * np.radians(angle))
    return place.real, place.imag


def flat(scale, angle=0, *, ink=0, panes=3, hollow=False, tint=None, swing=True, glass=False):
    fine = scale / 3
    image = Image.new("RGB", (round(SIDE / scale) * 3,) * 2, "white")
    draw, pen = ImageDraw.Draw(image), max(round(0.018 / fine), 2)

    def pixels(points):
        return [
            (x / fine, image.height - y / fine) for x, y in (on_paper(p, angle) for p in points)
        ]

    def box(left, bottom, right, top, fill=None):
        corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
        if fill is None:
            return line(*corners, corners[0])
        draw.polygon(pixels(corners), fill=fill)

    def line(*points):
        draw.line(pixels(points), fill=(40, 40, 40), width=pen)

    def door(x, y, radius, start, stop):
        turns = np.radians(np.linspace(start, stop, 30))
        line((x, y), *zip(x + radius * np.cos(turns), y + radius * np.sin(turns), strict=True))

    wall, ground = (ink,) * 3, tint or "white"
    box(-0.3, -0.3, 10.3, 7.3, wall)
    box(0, 0, 10, 7, ground)
    for x in (3.9, 6.1):
        box(x - 0.06, 0, x + 0.06, 7, wall)
        for y in (1, 5):
            box(x - 0.07, y, x + 0.07, y + 0.9, ground)
            door(x, y, 0.9, 180 * (x < 5), 90)
    line((3.9, 1), (3.9, 1.9))  # a threshold
    box(0, 3.44, 3.9, 3.56, wall)
    box(6.1, 3.42, 10, 3.58, None if hollow else wall)
    box(4.5, -0.31, 5.5, 0.01, "white")
    if swing:
        door(4.5, 0, 1, 90, 0)
    for left, right, y in ((1, 2.4, -0.3), (7, 8, -0.3), (1, 2.8, 7), (4.5, 5.5, 7)):
        box(left, y - 0.01, right, y + 0.31, "white")
        if not panes:
            box(left, y, right, y + 0.3, (190, 225, 250))
            continue
        for height in np.linspace(y, y + 0.3, panes) if panes > 1 else [y + 0.15]:
            line((left, height), (right, height))
    if glass:
        box(9.99, 3.58, 10.31, 7.31, "white")
        box(6.5, 6.99, 10.31, 7.31, "white")
        line((10.15, 3.58), (10.15, 7.15), (6.5, 7.15))
    box(0.1, 4.2, 2.1, 5.8)  # a bed, a table, and a dimension line
    box(7.6, 0.9, 9.2, 1.8)
    line((-0.3, -0.5), (-0.3, -1.2), (10.3, -1.2), (10.3, -0.5))
    font = ImageFont.load_default(0.32 / fine)
    for text, place in (("Living 13.4", (0.6, 2.6)), ("HALL", (4.5, 3.7)), ("10.60", (4.6, -1.3))):
        draw.text(pixels([place])[0], text, font=font, fill="black")
    return image.reduce(3)
