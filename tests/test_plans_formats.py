"""The readers, and `pedgym import`."""

import json
import re
import subprocess
import sys

import ezdxf
import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from pedgym import load_scenario
from pedgym.cli import app, importing
from pedgym.errors import PedgymError, ScenarioError
from pedgym.formats.plans import LayerError, PlanError, ScaleError, import_plan, list_layers

ROOM = "POLYGON ((0 0, 2 0, 2 1.2, 0 1.2, 0 0))"
EMPTY = ("#######", "#.....#", "#.....#", "#.....#", "#######")
FURNISHED = ("#######", "#aa...#", "#aa#..#", "#....A#", "#######")
MOVINGAI = "type octile\nheight 2\nwidth 4\nmap\n.G@T\nS..W\n"


def write(tmp_path, name, content):
    (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def rectangle(space, left, bottom, right, top, layer="0", per_metre=1):
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)]) * per_metre
    return space.add_lwpolyline(corners.tolist(), close=True, dxfattribs={"layer": layer})


def saved(document, tmp_path, **options):
    document.saveas(path := tmp_path / "plan.dxf", **options)
    return path


def room_picture():
    """2 × 1.2 m inside at 0.1 m a pixel, with a block in the top left corner."""
    pixels = np.zeros((14, 22), np.uint8)
    pixels[1:-1, 1:-1] = 255
    pixels[:5, :5] = 0
    return pixels


@pytest.mark.parametrize(
    "content",
    [
        ROOM,
        f"GEOMETRYCOLLECTION ({ROOM})\r\n".encode("utf-16"),
        f"\ufeffSRID=25832;{ROOM.lower()}",
        "POLYGON Z ((0 0 3, 2 0 3, 2 1.2 3, 0 1.2 3, 0 0 3))",
        "POLYGON ((0 0, 1 0, 1 1.2, 0 1.2, 0 0))\nPOLYGON ((1 0, 2 0, 2 1.2, 1 1.2, 1 0))",
        "LINESTRING (0 0, 2 0, 2 1.2, 0 1.2, 0 0)",
        f"Hall (ground floor)\n{ROOM}\n// in metres",
    ],
)
def test_wkt(tmp_path, content):
    scenario, reports = import_plan(write(tmp_path, "hall.wkt", content))
    assert (scenario.name, scenario.map, scenario.origin) == ("hall", EMPTY, (-0.4, -0.4))
    assert not reports


def test_a_slit_with_no_width_in_an_outline_is_a_wall(tmp_path):
    outline = [(0, 0), (0.9, 0), (0.9, 0.8), (0.9, 0), (2, 0), (2, 1.2), (0, 1.2), (0, 0)]
    text = f"POLYGON (({', '.join(f'{x} {y}' for x, y in outline)}))"
    document = ezdxf.new(units=6)
    document.modelspace().add_lwpolyline(outline, dxfattribs={"layer": "walkablearea"})
    for path in (write(tmp_path, "plan.wkt", text), saved(document, tmp_path)):
        assert [row.count(".") for row in import_plan(path).scenario.map] == [0, 5, 4, 4, 0]


def test_wkt_with_exits_and_starts(tmp_path):
    parts = [
        f"{ROOM[:-1]}, (0.9 0.5, 1.1 0.5, 1.1 0.7, 0.9 0.7, 0.9 0.5))",
        "POLYGON ((1.6 0, 2 0, 2 0.4, 1.6 0.4, 1.6 0))",
        "POLYGON ((0 0.4, 0.8 0.4, 0.8 1.2, 0 1.2, 0 0.4))",
    ]
    text = f"GEOMETRYCOLLECTION ({', '.join(f'GEOMETRYCOLLECTION ({part})' for part in parts)})"
    assert import_plan(write(tmp_path, "plan.wkt", text)).scenario.map == FURNISHED


@pytest.mark.parametrize(
    ("unit", "per_metre", "fmt"), [(6, 1, "asc"), (4, 1000, "bin"), (2, 1 / 0.3048, "asc")]
)
def test_dxf_with_jupedsims_layers(tmp_path, unit, per_metre, fmt):
    document = ezdxf.new(units=unit)
    space = document.modelspace()
    rectangle(space, 0, 0, 2, 1.2, "walkablearea", per_metre)
    rectangle(space, 1.6, 0, 2, 0.4, "jps-exits", per_metre)
    rectangle(space, 0, 0.4, 0.8, 1.2, "JPS-Distributions-1", per_metre)
    rectangle(space, 0, 0, 900, 0.6, "notes", per_metre)
    space.add_circle((per_metre, 0.6 * per_metre), 0.15 * per_metre, {"layer": "jps-obstacles"})
    scenario, reports = import_plan(saved(document, tmp_path, fmt=fmt), people=4)
    assert scenario.map == FURNISHED
    assert [report.message.split(". ")[0] for report in reports] == ['Layers left out: "notes"']
    assert scenario.to_dict()["groups"] == [{"count": 4, "start": "a"}]


def test_other_dxf_layers_are_asked_for_and_blocks_unpacked(tmp_path):
    document = ezdxf.new(units=6)
    rectangle(document.blocks.new("room"), 0, 0, 1, 0.6)
    space = document.modelspace()
    space.add_blockref("room", (10, 20), {"layer": "Wände", "xscale": 2, "yscale": 2})
    hatch = space.add_hatch(dxfattribs={"layer": "Desks"})
    hatch.paths.add_polyline_path([(10, 20), (11.2, 20), (11.2, 20.8), (10, 20.8)])
    path = saved(document, tmp_path)
    assert list_layers(path) == [("Desks", 1, "ignore"), ("Wände", 1, "ignore")]
    with pytest.raises(LayerError, match='"Desks", "Wände"'):
        import_plan(path)
    with pytest.raises(LayerError, match='no layer "Wand"'):
        import_plan(path, layers={"Wand": "walls"})
    scenario, _ = import_plan(path, layers={"wände": "walls"})
    assert (scenario.map, scenario.origin) == (EMPTY, (9.6, 19.6))
    scenario, reports = import_plan(path, layers={"Wände": "walls", "Desks": "walls"})
    assert scenario.map[1:-1] == ("#.....#", "####..#", "####..#") and not reports


def test_a_dxf_file_may_have_been_through_a_text_editor(tmp_path):
    document = ezdxf.new(units=6)
    rectangle(document.modelspace(), 0, 0, 2, 1.2)
    text = saved(document, tmp_path).read_text(encoding="utf-8").replace("\n", "  \r\n")
    assert import_plan(write(tmp_path, "plan.dxf", text.encode("utf-16"))).scenario.map == EMPTY


def test_a_wide_polyline_is_a_thick_wall(tmp_path):
    document = ezdxf.new(units=6)
    rectangle(document.modelspace(), -0.4, -0.4, 2.4, 1.6).dxf.const_width = 0.8
    assert import_plan(saved(document, tmp_path)).scenario.map == EMPTY


@pytest.mark.parametrize(
    ("version", "unit"), [("R2010", 0), ("R12", 6), ("R2010", 4), ("R2010", 7)]
)
def test_a_missing_or_absurd_dxf_unit_is_not_guessed(tmp_path, version, unit):
    document = ezdxf.new(version, units=unit)
    document.modelspace().add_polyline2d([(0, 0), (2, 0), (2, 1.2), (0, 1.2)], close=True)
    with pytest.raises(ScaleError, match="--scale"):
        import_plan(path := saved(document, tmp_path))
    assert import_plan(path, scale=1).scenario.map == EMPTY


@pytest.mark.parametrize(("inner", "cause"), [(-1, "over 200,000"), (0, "contains itself")])
def test_blocks_that_never_end_are_refused(tmp_path, inner, cause):
    document = ezdxf.new(units=6)
    rectangle(document.blocks.new("b0"), 0, 0, 2, 2)
    for level in range(1, 12):
        block = document.blocks.new(f"b{level}")
        for _ in range(10):
            block.add_blockref(f"b{level + inner}", (0, 0))
    document.modelspace().add_blockref("b11", (0, 0))
    with pytest.raises(PlanError, match=cause):
        import_plan(saved(document, tmp_path))


@pytest.mark.parametrize("kind", ["grey", "palette", "transparent", "16-bit", "turned"])
def test_pictures(tmp_path, kind):
    pixels, exif = room_picture(), Image.Exif()
    if kind == "transparent":
        pixels = np.dstack([0 * pixels] * 3 + [255 - pixels])
    elif kind == "16-bit":
        pixels = pixels.astype(np.uint16) * 200 + 9000
    elif kind == "turned":
        pixels, exif[0x0112] = pixels[::-1, ::-1], 3
    image = Image.fromarray(pixels)
    (image.convert("P") if kind == "palette" else image).save(tmp_path / "a.png", exif=exif)
    with pytest.raises(ScaleError, match="metres per pixel"):
        import_plan(tmp_path / "a.png")
    scenario, _ = import_plan(tmp_path / "a.png", scale=0.1)
    assert scenario.map == ("#######", "##....#", *EMPTY[2:])
    assert scenario.origin == pytest.approx((-0.3, -0.3))


def test_oversized_and_damaged_pictures_are_refused(tmp_path):
    Image.new("1", (9000, 9000)).save(tmp_path / "huge.png")
    noise = np.random.default_rng(0).random((2500, 2500)) > 0.5
    Image.fromarray(noise).save(tmp_path / "noise.png")
    write(tmp_path, "cut.png", (tmp_path / "noise.png").read_bytes()[:5000])
    for name, cause in (("huge", "64 million"), ("noise", "too much detail"), ("cut", "damaged")):
        with pytest.raises(PlanError, match=cause):
            import_plan(tmp_path / f"{name}.png", scale=0.05)


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (MOVINGAI, ("..##", "...#")),
        ("\n".join(FURNISHED), FURNISHED),
        ("1 1 1\n1 0 0\n\n", ("###", "#..")),
        ("1.0,1E+00,1.000e+00\r\n1,0,0\r\n", ("###", "#..")),
        ("#;#;#\n#;;A\n", ("###", "#.A")),
        ("#;#;#\n;;\n\n;#;A\n;;\n", ("###", "...", "##A")),
        ("#\t#\t#\n\t\t\n#\t\t#", ("###", "...", "#.#")),
        ("###\n\n# #\n###", ("###", "...", "#.#", "###")),
        ("###\r\r\n# A\r\r\n###", ("###", "#.A", "###")),
        ("111\n100", ("###", "#..")),
        ("```\n１,1\n1,0\n```", ("##", "#.")),
        ("abcdef\n......\n##A###", ("abcdef", "......", "##A###")),  # rows, though like words
        ("# abc #\n#     A\n##xyz##", ("#.abc.#", "#.....A", "##xyz##")),
        ("  +- +\n  |  ++\n  +---+", ("##.##", "#..##", "#####")),
        ("####\n#.A\n####", ("####", "#.A#", "####")),
    ],
)
def test_grids(tmp_path, content, rows):
    assert import_plan(write(tmp_path, "grid.txt", content)).scenario.map == rows


TITLES = [
    "Ground floor",
    "Office",  # as wide as the grid, and all of its letters are tiles
    "B2",
    '"Floor 1, east wing",,,\n,,,',
    "# Exported: 2024-01-05\n# Scale: 0.4 m",
    "### Hall ###",
    "Level B\n=======\n",
    "一階",
    "# = wall, . = floor",
]


@pytest.mark.parametrize("title", TITLES)
@pytest.mark.parametrize("separator", ["", ",", ";", " ", "\t"])
def test_text_above_or_below_a_grid_is_skipped_and_named(tmp_path, title, separator):
    rows = ("######", "#aa..A", "#....#", "######")
    grid = "\n".join(map(separator.join, rows))
    for text, line in ((f"{title}\n{grid}", 1), (f"{grid}\n\n{title}\n", 6)):
        scenario, (report,) = import_plan(write(tmp_path, "grid.csv", text))
        assert scenario.map == rows and f"skipped: line {line} " in report.message


@pytest.mark.parametrize("head", [",A,B,C", ",0,1,2", ",1,2,3"])
def test_the_labels_of_a_tables_rows_and_columns_are_no_tiles(tmp_path, head):
    text = f"{head}\n0,1,1,1\n1,1,0,A\n2,1,1,1"
    scenario, reports = import_plan(write(tmp_path, "grid.csv", text))
    assert scenario.map == ("###", "#.A", "###") and len(reports) == 2


@pytest.mark.parametrize("letter", "WXwx")
@pytest.mark.parametrize("separator", ["", ","])
def test_a_letter_that_runs_round_a_grid_is_its_wall(tmp_path, letter, separator):
    rows = ["?????", "?   ?", "? # E", "?   ?", "?????"]
    rows[0] = letter.swapcase() * 5
    text = "\n".join(separator.join(row.replace("?", letter)) for row in rows)
    scenario, reports = import_plan(write(tmp_path, "grid.csv", text))
    assert scenario.map == ("#####", "#...#", "#.#.E", "#...#", "#####")
    assert f"{letter} was read as wall" in reports[0].message and "1 of E" in reports[1].message


def test_a_grid_loses_its_sealed_floor_and_takes_exits_in_metres(tmp_path):
    path = write(tmp_path, "grid.txt", "..#...\n..#...\n")
    scenario, (report,) = import_plan(path, exits=[(0.1, 0.7)])
    assert scenario.map == ("A.####", "..####")
    assert sorted(report.cells.tolist()) == [[x, y] for x in (3, 4, 5) for y in (0, 1)]


def test_a_grid_with_a_scale_keeps_its_size_in_metres(tmp_path):
    scenario, _ = import_plan(write(tmp_path, "grid.txt", "a#\n.B"), scale=0.8)
    assert scenario.map[1:-1] == ("#aa###", "#aa###", "#..BB#", "#..BB#")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.wkt", ROOM[:-9], "damaged"),
        ("a.wkt", "", "no geometry"),
        ("a.wkt", "POLYGON ((0 0, 9 0, nan 9, 0 0))", "finite"),
        ("a.wkt", "GEOMETRYCOLLECTION (" * 100_000, "nested"),
        ("a.wkt", "POLYGON ((0 0, 50000 0, 0 30000, 0 0))", "50,000 × 30,000 m"),
        ("a.wkt", "POLYGON ((7 51, 7.001 51, 7 51.001, 7 51))", "too small"),
        ("a.wkt", "POLYGON ((0 0, 9 0, 9 0.1, 0 0))", "no cell of it is floor"),
        ("a.wkt", "LINESTRING (0 0, 9 0)", "enclose no floor"),
        ("a.dxf", "0\nSECTION\n2\nENTITIES\n0\nLINE\n10\n", "damaged"),
        ("a.dxf", "", "empty"),
        ("a.dwg", "AC1027", "as DXF"),
        ("a.png", "text", "damaged"),
        ("a.map", MOVINGAI[:-5], "1 rows"),
        ("a.map", MOVINGAI.replace("S..", "S."), "line 6 has 3 cells"),
        ("a.map", MOVINGAI.replace("S", "?"), "line 6, column 1"),
        ("a.txt", "###\n#?#", "line 2, column 2"),
        ("a.csv", "Hall\n1,1,wall,1\n1,0,0,1", "line 2: 'wall' is not one tile"),
        ("a.csv", "-1,-1,-1\n1,1,1\n1,0,1", "line 1: '-1'.*Tiled"),
        ("a.txt", "XXX\nX.X", "X would be an exit"),
        ("a.txt", "BBBB\nB..E\nBBBB", "B would be an exit"),
        ("a.txt", "....\n.WW.\n...A", "W would be an exit"),
        ("a.txt", "WWWWW\nWFFFE\nWFFFW\nWWWWW", "most of its floor is F"),
        ("a.txt", "." * 5000, "4,096"),
        ("a.txt", "\n \n", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_are_named_with_the_cause(tmp_path, name, content, cause):
    with pytest.raises(PlanError, match=f"{name}: .*{cause}"):
        import_plan(write(tmp_path, name, content))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scale": 0}, "scale cannot be"),
        ({"scale": float("nan")}, "scale cannot be"),
        ({"exits": [(1, 2, 3)]}, "no place"),
        ({"exits": [(30, 0)]}, r"nearest at \(1.8, 0.2\) m"),
        ({"min_wall": -1}, "cannot be -1"),
        ({"min_wall": 0.1}, "only a drawn picture"),
        ({"people": 3}, "--exit"),
        ({"people": 15, "exits": [(0, 0)]}, "at most 14"),
        ({"layers": {"0": "walls"}}, "only a DXF"),
    ],
)
def test_bad_options(tmp_path, options, cause):
    with pytest.raises(PedgymError, match=cause):
        import_plan(write(tmp_path, "a.wkt", ROOM), **options)


def command(*arguments, results=None):
    words = ["import", *map(str, arguments)]
    return CliRunner().invoke(app, words, input=results, catch_exceptions=False)


def test_the_command_writes_a_scenario_and_replaces_none_unasked(tmp_path):
    plan, output = write(tmp_path, "a.wkt", ROOM), tmp_path / "a.json"
    options = "--exit", "-0.1,0,-0.1,0.8", "--people", 5, "--set", "friction=0.5", "--json"
    printed = json.loads(command(plan, "--output", output, *options).stdout)
    assert (printed["exits"], printed["people"], printed["floor_area"]) == ("A", 5, 2.72)
    with pytest.raises(PedgymError, match="--force"):
        command(plan, "--output", output)
    with pytest.raises(PedgymError, match="the plan itself"):
        command(plan, "--output", plan, "--force")
    scenario = load_scenario(output)
    assert scenario.map[1:-1] == ("##.....#", "#A.....#", "#A.....#")
    assert scenario.friction == 0.5
    printed = command(plan, "--output", output, "--force").stdout
    assert "--exit and --people" in printed and "--set rule=calibrated" in printed
    assert load_scenario(output).map == EMPTY


@pytest.mark.parametrize("kind", ["dxf", "wkt", "png"])
def test_a_wrong_unit_is_named_as_the_likely_cause(tmp_path, kind):
    """Each is 20 × 12 m, and is read ten times too small."""
    rectangle((document := ezdxf.new(units=4)).modelspace(), 0, 0, 20, 12, per_metre=100)
    Image.fromarray(room_picture()).save(tmp_path / "a.png")
    path, scale, unit = {
        "dxf": (saved(document, tmp_path), None, "in millimetres, as its header says"),
        "wkt": (write(tmp_path, "a.wkt", ROOM), None, "in metres"),
        "png": (tmp_path / "a.png", 0.1, "at 0.1 m a pixel"),
    }[kind]
    with pytest.raises(ScenarioError, match=f"unit is likely wrong.*--scale(?s:.*)read {unit}"):
        import_plan(path, scale=scale, exits=[(1, 0.1)], people=100)
    with pytest.raises(PlanError, match=f"no free floor(?s:.*)read {unit}.*--scale"):
        import_plan(path, scale=scale, exits=[(20, 6)])
    printed = command(path, "-o", tmp_path / "a.json", *["--scale", scale] * bool(scale)).stdout
    assert re.match(f"The plan is 2.* m, read {unit}.*--scale", printed)


def test_a_start_patch_that_is_too_small_is_not_blamed_on_the_unit(tmp_path):
    with pytest.raises(ScenarioError, match="do not fit") as caught:
        import_plan(write(tmp_path, "a.txt", "\n".join(FURNISHED)), people=5)
    assert "likely" not in str(caught.value)


def test_a_terminal_is_asked_for_the_scale(tmp_path, monkeypatch):
    Image.fromarray(room_picture()).save(plan := tmp_path / "a.png")
    with pytest.raises(ScaleError):
        command(plan, "-o", tmp_path / "a.json")
    monkeypatch.setattr(importing, "_is_interactive", lambda: True)
    command(plan, "-o", tmp_path / "a.json", results="1000\n0.1\n")
    assert load_scenario(tmp_path / "a.json").width == 7


def test_only_wkt_and_dxf_need_the_extra(tmp_path):
    Image.fromarray(room_picture()).save(tmp_path / "a.png")
    for name, content in (("a.map", MOVINGAI), ("a.wkt", ROOM), ("a.dxf", "")):
        write(tmp_path, name, content)
    script = """
import sys
sys.modules["shapely"] = sys.modules["ezdxf"] = None
import pedgym.formats.trajectories
from pedgym.formats.plans import import_plan
for name in ("a.png", "a.map", "a.wkt", "a.dxf"):
    try:
        print(import_plan(f"{sys.argv[1]}/{name}", scale=0.4).scenario.name)
    except ImportError as error:
        print('"plans" extra' in str(error))
"""
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True)
    assert printed.split() == ["a", "a", "True", "True"]
