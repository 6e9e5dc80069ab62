"""DXF files as CAD programs leave them."""

from itertools import pairwise

import ezdxf
import numpy as np
import pytest
from ezdxf.xclip import XClip

from pedgym.formats.plans import LayerError, PlanError, import_plan, list_layers

RING = [(0, 0), (4, 0), (4, 2.4), (0, 2.4), (0, 0)]


def room(layer="shell", version="R2010"):
    document = ezdxf.new(version, units=6)
    document.modelspace().add_lwpolyline(RING, dxfattribs={"layer": layer})
    return document, document.modelspace()


def imported(document, folder, **options):
    document.saveas(folder / "a.dxf")
    return import_plan(folder / "a.dxf", **options)


def blocked_rows(scenario):
    """The rows of the room, from the bottom, that have wall in them."""
    return [y for y, row in enumerate(scenario.map[-2:0:-1]) if "#" in row[1:-1]]


def partition(document, layer="0", **attributes):
    block = document.blocks.new("partition")
    block.add_line((0, 0), (0, 1.6), {"layer": layer, **attributes})
    return block.name


@pytest.mark.parametrize(
    ("hiding", "on_insert", "inner_layer", "is_shown"),
    [
        ("freeze", True, "shell", False),
        ("freeze", True, "0", False),
        ("freeze", False, "old", False),
        ("off", True, "0", False),
        ("off", True, "shell", True),
        ("off", False, "old", False),
    ],
)
def test_hidden_layers(tmp_path, hiding, on_insert, inner_layer, is_shown):
    document, space = room()
    getattr(document.layers.add("Old"), hiding)()
    document.blocks.new("outer").add_blockref(partition(document, inner_layer), (2.1, 0))
    space.add_blockref("outer", (0, 0), {"layer": "OLD" if on_insert else "shell"})
    scenario, reports = imported(document, tmp_path)
    assert bool(blocked_rows(scenario)) == is_shown
    if not is_shown:
        assert '"Old" (hidden)' in reports[0].message
        assert blocked_rows(imported(document, tmp_path, layers={"old": "walls"}).scenario)


@pytest.mark.parametrize("where", ["line", "insert"])
def test_invisible_entities(tmp_path, where):
    document, space = room()
    name = partition(document, invisible=int(where == "line"))
    space.add_blockref(name, (2.1, 0), {"layer": "shell", "invisible": int(where == "insert")})
    assert not blocked_rows(imported(document, tmp_path).scenario)


@pytest.mark.parametrize(
    ("kind", "rows"),
    [("plain", [0, 1]), ("nested", [4, 5]), ("inverted", [2, 3]), ("disabled", [0, 1, 2, 3])],
)
def test_clipped_blocks(tmp_path, kind, rows):
    document, space = room()
    home = document.blocks.new("outer") if kind == "nested" else space
    clip = XClip(home.add_blockref(partition(document), (2.1, 0), {"layer": "shell"}))
    clip.set_block_clipping_path([(-1, -1), (1, 0.8)])
    if kind == "nested":
        space.add_blockref("outer", (6.3, 2.4), {"rotation": 180, "xscale": 2})
    elif kind == "inverted":
        clip.invert_clipping_path([(-9, -9), (9, 9)], ignore_acad_compatibility=True)
    elif kind == "disabled":
        clip.disable_clipping()
    assert blocked_rows(imported(document, tmp_path).scenario) == rows


def test_a_drawing_that_is_only_referred_to_is_named(tmp_path):
    document, space = room()
    document.add_xref_def("storey-2.dwg", "storey")
    space.add_blockref("storey", (0, 0))
    assert "storey-2.dwg" in imported(document, tmp_path).reports[0].message


@pytest.mark.parametrize(
    ("name", "page", "stored"),
    [
        ("墙", "ANSI_936", "墙".encode("gbk")),  # which happens to be UTF-8 too
        ("墙体", "ANSI_936", "墙体".encode()),
        ("外壁の表", "ANSI_932", "外壁の表".encode("cp932")),
        ("벽", "ansi_949", "벽".encode("cp949")),
        ("Стены", "ANSI_1251", "Стены".encode("cp1251")),
        ("Wände", "DOS850", "Wände".encode("cp850")),
        ("Ściany", "ANSI_1252", rb"\U+015Aciany"),
        ("壁", "ANSI_1252", rb"\M+195C7"),
    ],
)
def test_layer_names_in_any_language(tmp_path, name, page, stored):
    document, space = room("NAME", "R2000")
    document.layers.add("NAME")
    space.add_line((1, 0), (1, 2), {"layer": "x"})
    document.saveas(path := tmp_path / "a.dxf")
    path.write_bytes(
        path.read_bytes().replace(b"NAME\n", stored + b"\n").replace(b"ANSI_1252", page.encode())
    )
    assert {layer.name for layer in list_layers(path)} == {name, "x"}
    assert not blocked_rows(import_plan(path, layers={name.upper(): "walls"}).scenario)


@pytest.mark.parametrize(("name", "is_evident"), [("Walls", True), ("A-WALL", True), ("0", False)])
def test_obstacles_do_not_stand_in_for_the_walls(tmp_path, name, is_evident):
    document, space = room(name)
    space.add_lwpolyline(np.array(RING) / 3 + 0.8, dxfattribs={"layer": "Obstacles"})
    space.add_circle((3, 1), 0.5, {"layer": "Plants"})
    if not is_evident:
        with pytest.raises(LayerError, match="which layers hold the walls"):
            imported(document, tmp_path)
    layers = {} if is_evident else {name: "walls"}
    scenario, reports = imported(document, tmp_path, layers=layers)
    assert (scenario.width, blocked_rows(scenario)) == (12, [2, 3])
    assert 'left out: "Plants"' in reports[0].message
    with pytest.raises(PlanError, match=r'(?s)no exit.*12 × 8 cells.*left out: "Plants"'):
        imported(document, tmp_path, layers=layers, people=3)


@pytest.mark.parametrize("how", ["short", "crossing", "lines", "three sides"])
@pytest.mark.parametrize("layer", ["distributions", "exits", "walkablearea", "obstacles"])
def test_outlines_that_do_not_quite_close(tmp_path, layer, how):
    ring = [(0.4, 0.4), (2, 0.4), (2, 2), (0.4, 2), (0.4, 0.4)]
    drawn = {
        "whole": [ring],
        "short": [[*ring[:-1], (0.4, 0.405)]],
        "crossing": [[(0.39, 0.4), *ring[1:-1], (0.4, 0.39)]],
        "lines": [[a, np.add(b, 0.003)] for a, b in pairwise(ring)],
        "three sides": [ring[:-1]],
    }

    def convert(lines):
        document, space = room("walls")
        for line in lines:
            space.add_lwpolyline(line, dxfattribs={"layer": f"jps-{layer}"})
        return imported(document, tmp_path)

    scenario, reports = convert(drawn[how])
    if (layer, how) == ("obstacles", "three sides"):  # a partition, with floor within it
        assert "".join(scenario.map).count(".") > 60 - 16
        return
    assert scenario.map == convert(drawn["whole"]).scenario.map
    assert any("open by 1.60 m" in r.message for r in reports) == (how == "three sides")


@pytest.mark.parametrize("start", [b"  0\r\nSECTION\r\n", b"AutoCAD Binary DXF\r\n\x1a\0"])
def test_too_many_entities_are_refused_unparsed(tmp_path, monkeypatch, start):
    monkeypatch.delattr(ezdxf, "read")
    monkeypatch.delattr(ezdxf, "readfile")
    line = b"\0\0LINE\0\x08\0a\0" if b"Binary" in start else b"  0\r\nLINE\r\n  8\r\na\r\n"
    (tmp_path / "a.dxf").write_bytes(start + line * 200_001)
    with pytest.raises(PlanError, match="over 200,000 entities"):
        import_plan(tmp_path / "a.dxf")


@pytest.mark.parametrize("how", ["outline", "lines", "hatch", "hidden"])
def test_floor_on_a_layer_that_is_left_out_is_reported_with_its_area(tmp_path, how):
    document, space = room("WALLS")
    space.add_line((2.1, 0), (2.1, 1.6), {"layer": "WALLS"})
    space.add_circle((1, 1), 0.9, {"layer": "Tables"})
    hall, on = [(0, 0), (4, 0), (4, 32.4), (0, 32.4), (0, 0)], {"layer": "Main hall"}
    if how == "hatch":
        space.add_hatch(dxfattribs=on).paths.add_polyline_path(hall)
    for line in pairwise(hall) if how == "lines" else [hall] * (how != "hatch"):
        space.add_lwpolyline(line, dxfattribs=on)
    if how == "hidden":
        document.layers.add("Main hall").off()
    scenario, (loss, _) = imported(document, tmp_path)
    assert loss.kind == "layer" and loss.size == pytest.approx(4 * 30) and scenario.height == 8
    assert '120 m² on "Main hall"' in loss.message and "'Main hall=floor'" in loss.message
    with pytest.raises(PlanError, match=r"no free floor(?s:.*)120 m² on"):
        imported(document, tmp_path, exits=[(2, 32.4)])
    options = {"layers": {"Main hall": "floor"}, "exits": [(2, 32.4)]}
    scenario, reports = imported(document, tmp_path, **options)
    assert scenario.height > 81 and [r.kind for r in reports] == ["sealed", "drawing"]


def test_a_layer_named_walls_holds_them_unless_another_is_chosen(tmp_path):
    document, space = room("shell")
    space.add_lwpolyline(np.array(RING) / 2, dxfattribs={"layer": "WALLS"})
    assert imported(document, tmp_path).scenario.width == 5 + 2
    assert [layer.role for layer in list_layers(tmp_path / "a.dxf")] == ["walls", "ignore"]
    assert not blocked_rows(imported(document, tmp_path, layers={"shell": "walls"}).scenario)
