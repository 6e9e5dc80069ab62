"""The grid maps of the MovingAI pathfinding benchmarks."""

import re

from pedgym.engine.state import Array
from pedgym.formats.plans.drawing import PlanError
from pedgym.formats.plans.readers.text_grid import to_tiles

_HEADER = re.compile(r"\s*type\s+\w+((?:\s+(?:height|width)\s+\d{1,9}){2})\s+map\b", re.I)
# Ground and swamp can be walked on. Trees, water and what is out of bounds cannot.
_TILES = {".": ".", "G": ".", "S": ".", "@": "#", "O": "#", "T": "#", "W": "#"}


def read_movingai(text: str) -> Array:
    header = _HEADER.match(text)
    words = header[1].lower().split() if header else []
    size = dict(zip(words[::2], map(int, words[1::2]), strict=True))
    if not header or len(size) < 2:
        raise PlanError('a MovingAI map starts with the lines "type", "height", "width" and "map".')
    lines = enumerate(text[header.end() :].split("\n"), header[0].count("\n") + 1)
    rows = {number: line.strip() for number, line in lines if line.strip()}
    if len(rows) != size["height"]:
        raise PlanError(
            f"it has {len(rows):,} rows, but its header says {size['height']:,}. Copy it again."
        )
    for number, row in rows.items():
        if len(row) != size["width"]:
            raise PlanError(
                f"line {number} has {len(row):,} cells, but the header says {size['width']:,}. "
                "Copy the file again."
            )
    return to_tiles(rows, _TILES, "Use . G S for ground, and @ O T W for obstacles.")
