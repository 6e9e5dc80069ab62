"""Opening a DXF file: its size, its encoding, its unit and the names in it."""

import codecs
import io
import json
import logging
import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from pedgym.extras import require
from pedgym.files import decode, plain_lines
from pedgym.formats.plans.drawing import PlanError, ScaleError

MAX_ENTITIES = 200_000
MAX_CORNERS = 1_000_000
_BINARY = b"AutoCAD Binary DXF"
_FIRST_IN_UTF_8 = b"AC1021"  # AutoCAD 2007
_CODE_PAGES = {"macintosh": "mac_roman", "big5": "cp950", "ksc5601": "cp949", "gb2312": "gbk"}
_COMMON = rb"(?:LINE|LWPOLYLINE|POLYLINE|ARC|CIRCLE|ELLIPSE|SPLINE|INSERT|TEXT|MTEXT|POINT|3DFACE)"

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def open_dxf(path: Path, data: bytes) -> Any:
    is_binary = data.startswith(_BINARY)
    text = "" if is_binary else _text(data)
    _check_size(data if is_binary else text.encode(errors="replace"), is_binary)
    ezdxf = require("ezdxf", "plans")
    if not (is_binary or text.strip()):
        raise PlanError("the file is empty. Export it again.")
    try:
        if is_binary:
            return ezdxf.readfile(path)
        lines = text.strip().split("\n")
        return ezdxf.read(io.StringIO("".join(f"{line.rstrip()}\n" for line in lines)))
    except Exception as error:  # the parser meets damage with errors of many kinds
        cause = " ".join(str(error)[:200].split()).rstrip(".") or "it ends too early"
        raise PlanError(f"the DXF file is damaged ({cause}). Export it again.") from None


def too_large(limit: int = MAX_ENTITIES, what: str = "entities") -> PlanError:
    return PlanError(f"it has over {limit:,} {what}. Export only the walls.")


def _check_size(data: bytes, is_binary: bool) -> None:
    """Count before parsing, which takes a second for every ten thousand entities."""
    start, end = (rb"\0", rb"\0") if is_binary else (rb"0 *\n", rb" *\n")
    if len(re.findall(start + _COMMON + end, data)) > MAX_ENTITIES:
        raise too_large()
    if len(re.findall(start + rb"(?:VERTEX|HATCH|SOLID|ATTRIB)" + end, data)) > 2 * MAX_ENTITIES:
        raise too_large()
    if not is_binary and sum(data.count(b"\n%s10\n" % pad) for pad in (b"", b" ")) > MAX_CORNERS:
        raise too_large(MAX_CORNERS, "corners")


def _text(data: bytes) -> str:
    """Files from before 2007 are in the code page of their header, unless saved anew since."""
    declared = re.search(rb"\$DWGCODEPAGE\s+3\s+([\w-]+)", data[:20_000])
    if data.isascii() or not declared or json.detect_encoding(data) != "utf-8":
        return decode(data)
    page, version = _codec(declared[1].decode()), re.search(rb"AC10\d\d", data[:20_000])
    with suppress(UnicodeError):
        text = data.decode()
        # Two bytes of an East Asian code page can happen to be UTF-8, but of a foreign letter.
        is_wide = len("日".encode(page, errors="replace")) > 1
        if is_wide and not (version and version[0] >= _FIRST_IN_UTF_8):
            text.encode(page)
        return plain_lines(text)
    return plain_lines(data.decode(page, errors="replace"))


def _codec(declared: str) -> str:
    name = re.sub(r"^(ansi_?|dos)", "cp", declared.lower())
    try:
        b"a".decode(page := codecs.lookup(_CODE_PAGES.get(name, name)).name)
    except (LookupError, UnicodeError):
        return "cp1252"
    return page


def plain_name(name: str) -> str:
    r"""A name as CAD shows it: with \U+ and \M+ escapes undone, and nothing unprintable."""
    from ezdxf.lldxf.encoding import decode_mif_to_unicode

    name = re.sub(r"\\[Uu]\+([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), name)
    name = decode_mif_to_unicode(name).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return re.sub(r"[\0-\x1f\x7f-\x9f]", "\ufffd", unicodedata.normalize("NFC", name))


def unit_of(document: Any) -> tuple[float, str]:
    """The metres in the unit that the header names, and its name."""
    from ezdxf import units

    code = document.header.get("$INSUNITS", 0) if document.loaded_dxfversion > "AC1009" else 0
    if code in range(1, len(units.METER_FACTOR)) and (per_metre := units.METER_FACTOR[code]):
        metres = {1: 0.0254, 2: 0.3048}.get(code, 1 / per_metre)  # the table rounds inch and foot
        return metres, units.unit_name(code).lower().replace("meter", "metre")
    raise ScaleError(
        "its header names no unit. Give the metres per unit: --scale 1 for metres, "
        "--scale 0.001 for millimetres."
    )
