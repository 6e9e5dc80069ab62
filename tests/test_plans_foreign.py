"""Files that are something else than the command expects."""

import io
import json
import zipfile

import pytest

from pedgym import load_scenario
from pedgym.errors import ScenarioError
from pedgym.formats.plans import PlanError, import_plan

SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [5, 0], [5, 5], [0, 0]]]}
TILED = {"version": "1.10", "type": "map", "tilewidth": 16, "layers": [{"data": [1, 0]}]}
VADERE = {"name": "a", "release": "3.0", "scenario": {"topography": {"obstacles": []}}}


def zipped(member):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(member, "")
    return data.getvalue()


OTHERS = [
    ("a.geojson", json.dumps(SQUARE), "GeoJSON.*ogr2ogr"),
    ("a.json", json.dumps({"features": [{"type": "Feature", "geometry": SQUARE}]}), "GeoJSON"),
    ("a.tmj", json.dumps(TILED, indent=1), "Tiled map.*Export As Image"),
    ("a.tmx", '<?xml version="1.0"?>\n<map version="1.9" tilewidth="16"></map>', "Tiled map"),
    ("a.json", json.dumps({"layers": [{"data": [1] * 200_000}], "tilewidth": 16}), "Tiled map"),
    ("a.lua", 'return {\n  version = "1.5",\n  tilewidth = 16\n}', "Tiled map"),
    ("a.js", '(function(name,data){})("a",\n{ "tilewidth":16 })', "Tiled map"),
    ("a.scenario", json.dumps(VADERE).encode("utf-16"), "Vadere.*WKT"),
    ("a.xml", "<geometry><rooms><room><subroom/></room></rooms></geometry>", "JuPedSim"),
    ("a.svg", '<svg xmlns="x"></svg>', "SVG.*DXF"),
    ("a.dxf", b"AC1032\0\0\0\0", "DWG.*as DXF"),
    ("a.png", b"%PDF-1.7\n\xe2\xe3", "PDF"),
    ("a.ifc", "ISO-10303-21;\nHEADER;", "IFC"),
    ("a.xlsx", zipped("xl/workbook.xml"), "spreadsheet.*CSV"),
]
PLANS = [
    ("a.dxf", "999\nnote\n  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "DXF drawing"),
    ("a.wkt", "POLYGON ((0 0, 5 0, 5 5, 0 0))", "WKT"),
    ("a.png", b"\x89PNG\r\n\x1a\n\0\0", "picture"),
    ("a.yaml", "image: a.pgm\nresolution: 0.05\n", "ROS map"),
    ("a.map", "type octile\nheight 1\nwidth 1\nmap\n.\n", "MovingAI"),
    ("a.txt", "#####\n#...A\n#####\n", "text grid"),
    ("a.csv", "1,1,1\n1,0,1\n1,1,1", "text grid"),
]


def write(tmp_path, name, content):
    (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(("name", "content", "cause"), OTHERS + PLANS, ids=lambda v: str(v)[:12])
def test_a_plan_given_as_a_scenario_is_named(tmp_path, name, content, cause):
    with pytest.raises(ScenarioError, match=f"this is .*{cause}.*pedgym import"):
        load_scenario(write(tmp_path, name, content))


@pytest.mark.parametrize(("name", "content", "cause"), OTHERS, ids=lambda v: str(v)[:12])
def test_a_format_that_cannot_be_imported_is_named(tmp_path, name, content, cause):
    with pytest.raises(PlanError, match=f"this is .*{cause}"):
        import_plan(write(tmp_path, name, content))


def test_a_scenario_given_as_a_plan_is_named(tmp_path):
    with pytest.raises(PlanError, match="a scenario already"):
        import_plan(write(tmp_path, "a.json", scenario_named("a", "utf-8")))
    with pytest.raises(PlanError, match="a scenario already"):
        import_plan(write(tmp_path, "a.txt", b"// mine\n" + scenario_named("a", "utf-8")))


def scenario_named(name, encoding):
    data = {"version": 1, "name": name, "map": ["A."], "groups": [{"count": 1}]}
    return json.dumps(data, ensure_ascii=False, indent=1).encode(encoding)


@pytest.mark.parametrize(
    ("name", "encoding", "guess"),
    [("避難の表示", "cp932", "Shift-JIS"), ("表", "cp932", "Shift-JIS"), ("成功", "cp950", "Big5")],
)
def test_an_encoding_that_breaks_json_is_named_as_the_cause(tmp_path, name, encoding, guess):
    with pytest.raises(ScenarioError, match=f"line 3 is not in UTF-8.*{guess}.*Save the file as"):
        load_scenario(write(tmp_path, "a.json", scenario_named(name, encoding)))


@pytest.mark.parametrize(
    ("name", "encoding"), [("教室です", "cp932"), ("疏散", "gbk"), ("Аудитория", "cp1251")]
)
def test_an_encoding_that_garbles_a_name_is_warned_of(tmp_path, name, encoding):
    with pytest.warns(UnicodeWarning, match="not in UTF-8"):
        assert load_scenario(write(tmp_path, "a.json", scenario_named(name, encoding))).width == 2


def test_a_stray_byte_does_not_garble_the_rest_of_a_name(tmp_path):
    content = scenario_named("Größe ? café", "utf-8").replace(b"?", b"\xe9")
    with pytest.warns(UnicodeWarning, match="not in UTF-8"):
        assert load_scenario(write(tmp_path, "a.json", content)).name == "Größe \ufffd café"


@pytest.mark.filterwarnings("error")
def test_western_text_loads_quietly_and_its_slips_are_not_blamed_on_the_encoding(tmp_path):
    content = scenario_named(name := "Größe – “café”, ação", "cp1252")
    assert load_scenario(write(tmp_path, "a.json", content)).name == name
    with pytest.raises(ScenarioError, match="not valid JSON"):
        load_scenario(write(tmp_path, "a.json", content[:-1]))
