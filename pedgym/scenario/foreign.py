"""Telling the files of other programs apart, so that an error can name them and say what to do."""

import re
from typing import NamedTuple

from pedgym.files import decode

_HEAD = 2**18  # bytes that are looked at, at each end: JSON has its keys in any order
_EXPORT = "Export the plan as DXF or PNG"


class Foreign(NamedTuple):
    """`remedy` says how to get a file that `pedgym import` reads. It is empty if this is one."""

    name: str
    remedy: str = ""


DXF, PICTURE, ROS = Foreign("a DXF drawing"), Foreign("a picture"), Foreign("a ROS map")
WKT, MOVINGAI = Foreign("WKT geometry"), Foreign("a MovingAI map")
_GIS = (
    "Project it to metres and save it as DXF or WKT, for example with QGIS or "
    "`ogr2ogr -f DXF -t_srs EPSG:… plan.dxf FILE`"
)
_TILED = Foreign(
    "a Tiled map",
    "In Tiled, hide all but the walls and choose Export As Image. Give that picture a scale",
)
_BY_START = (
    (rb"AutoCAD Binary DXF", DXF),
    (rb"AC10\d\d(?![\r\n]+ *9)", Foreign("a DWG drawing", "Save it as DXF in a CAD program")),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|II\*\0|MM\0\*|RIFF.{4}WEBP|P[1-6]\s+[#\d]",
     PICTURE),
    (rb"%PDF-", Foreign("a PDF document", "Export the plan as DXF, or its page as PNG")),
    (rb"\0\0\x27\x0a", Foreign("an ESRI shapefile", _GIS)),
    (rb"SQLite format 3\0.{52}GP", Foreign("a GeoPackage", _GIS)),
    (rb"PK\x03\x04.*(xl/workbook|xl/worksheets|opendocument\.spreadsheet)",
     Foreign("a spreadsheet", "Save the sheet as CSV")),
    (rb"\xd0\xcf\x11\xe0", Foreign("a Revit, Visio or old Office file", f"{_EXPORT}, or as CSV")),
)  # fmt: skip
# Every pattern of an entry must be found in the text.
_BY_TEXT = (
    ((r"\A\s*+(999\n.*\n\s*)*+0 *\nSECTION\b",), DXF),
    (
        (r'(?i)\A\s*+"?(SRID=\d+;)?\s*(MULTI)?(POLYGON|LINESTRING|GEOMETRYCOLLECTION)\b',),
        WKT,
    ),
    ((r"(?i)\A\s*+type\s+\w+\s+(height|width)\s",), MOVINGAI),
    ((r"\A\s*+ISO-10303-21",), Foreign("an IFC or STEP model", "Export one storey as DXF")),
    ((r"\A\s*+<", r"<(map|tileset)\b[^>]*\btile(width|dversion)="), _TILED),
    ((r"\A\s*+<", r"<svg\b"), Foreign("an SVG drawing", _EXPORT)),
    ((r"\A\s*+<", r"<(kml|osm|gml:\w+)\b"), Foreign("a geographic map in XML", _GIS)),
    (
        (r"\A\s*+<", r"<geometry\b", r"<subroom\b"),
        Foreign("a geometry of JuPedSim before version 1", "Write its walkable area as WKT"),
    ),
    ((r"\A\s*+<[?!a-zA-Z]",), Foreign("an XML document", _EXPORT)),
    # Its exports as JSON, JavaScript and Lua
    ((r"\A\s*+(\{|\(function|return\s*\{)", r'(?m)("|^\s*)tile(width|sets|dversion)"?\s*[:=]'),
     _TILED),
    (
        (r"\A\s*+\{", r'"(topography|attributesSimulation|processWriters)"\s*:'),
        Foreign(
            "a Vadere scenario",
            "Write the topography's bounds as a WKT polygon with the obstacles as its holes, "
            "or save a picture of the obstacles as PNG",
        ),
    ),
    ((r"\A\s*+\{", r'"type"\s*:\s*"Topology"'), Foreign("TopoJSON", _GIS)),
    (
        (r"\A\s*+[{\[]", r'"type"\s*:\s*"(Feature|Geometry|Multi|Polygon|LineString|Point)\w*"'),
        Foreign("GeoJSON", _GIS),
    ),
    ((r"(?m)^ *image *:", r"(?m)^ *resolution *:"), ROS),
    ((r"\A\s*+([#.01@*+|=█\w,; \t-]{3,}+(\n++|\Z)){3}", r"###|#[,;]#|[01][,; ]?1[,; ]?1|W[,;]?W"),
     Foreign("a text grid")),
)  # fmt: skip


def identify(data: bytes) -> Foreign | None:
    """The format of a file that is known to be no scenario, going by its content alone."""
    for start, found in _BY_START:
        if re.match(start, data[:_HEAD], re.S):
            return found
    text = decode(data[:_HEAD] + data[max(_HEAD, (len(data) - _HEAD) // 4 * 4) :])
    for patterns, found in _BY_TEXT:
        if all(re.search(pattern, text) for pattern in patterns):
            return found
    return None
