"""What an import shows: its folded reports, and its picture."""

import json

import ezdxf
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image, ImageDraw
from typer.testing import CliRunner

from pedgym import PedgymError
from pedgym.cli import app
from pedgym.draw.plan_preview import draw_preview, preview_plan
from pedgym.formats.plans import PlanError, Report, fold_reports, import_plan
from pedgym.formats.plans.grid import gridding
from pedgym.formats.plans.importer import PlanImport, run_floors
from pedgym.scenario.places import turned


def command(*arguments):
    return CliRunner().invoke(app, ["import", *map(str, arguments)], catch_exceptions=False).stdout


def colours_at(job, places):
    """The name of the colour that the preview has at each place, given in the plan's metres."""
    run_floors([job])
    figure = draw_preview(job)
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels, names = np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int), []
    known = {
        "white": (255, 255, 255),
        "blue": (204, 232, 248),
        "red": (241, 175, 176),
        "green": (13, 141, 98),
        "orange": (231, 132, 13),
        "purple": (192, 38, 211),
        "black": (10, 12, 16),
    }
    for x, y in figure.axes[0].transData.transform(places).astype(int):
        near = pixels[y - 1 : y + 2, x - 1 : x + 2].reshape(-1, 1, 3)
        miss = np.abs(near - list(known.values())).sum(axis=2)
        names.append("purple" if miss[:, 5].min() < 120 else list(known)[miss[4].argmin()])
    return names


def house(folder, angle=0):
    """At 0.02 m a pixel: a room with a door and a table, and a sealed room to its right."""
    draw = ImageDraw.Draw(image := Image.new("L", (700, 700), 255))
    draw.rectangle((100, 200, 600, 500), outline=0, width=20)
    draw.rectangle((450, 200, 465, 500), 0)
    draw.rectangle((200, 475, 260, 505), 255)
    draw.rectangle((200, 280, 300, 340), outline=0, width=2)
    image.rotate(angle, Image.BICUBIC, fillcolor=255).save(folder / "house.png")
    return folder / "house.png"


@pytest.mark.parametrize("angle", [0, 30])
def test_the_map_lies_on_its_picture(tmp_path, angle):
    places = [(7.3, 6.3), (10.6, 7.3), (4.6, 4.2), (5.1, 8.38), (7.3, 9.8), (7.3, 3.2)]
    places = turned(np.subtract(places, 7), angle) + 7
    job = PlanImport(house(tmp_path, angle), scale=0.02)
    assert colours_at(job, places) == ["blue", "red", "orange", "purple", "black", "white"]
    job.exits = [places[2]]
    assert colours_at(job, places)[2] == "green"


def test_layers_that_are_left_out_are_drawn_with_the_floor_that_they_enclose(tmp_path):
    document = ezdxf.new(units=4)
    for layer, right in (("walls", 6000), ("floor", 15000)):
        corners = np.array([(0, 0), (right, 0), (right, 6000), (0, 6000)]) - 50_000
        document.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})
    document.saveas(tmp_path / "a.dxf")
    places = np.array([(3.3, 3.3), (11.3, 3.3), (15, 3.3)]) - 50
    assert colours_at(PlanImport(tmp_path / "a.dxf"), places) == ["blue", "red", "purple"]


def test_a_robots_map_lies_at_its_origin_and_is_never_drawn_over(tmp_path):
    pixels = np.full((80, 120), 205, np.uint8)
    pixels[10:70, 10:110], pixels[20:35, 20:35] = 254, 0
    Image.fromarray(pixels).save(image := tmp_path / "scan.png")
    (path := tmp_path / "a.yaml").write_text(
        "{image: scan.png, resolution: 0.1, origin: [-3, 5, 1]}"
    )
    places = turned([(2.75, 5.25), (2.75, 2.5)], np.degrees(1)) + np.array([-3, 5])
    assert colours_at(PlanImport(path), places) == ["black", "blue"]
    for plan in (path, image):
        with pytest.raises(PedgymError, match="the plan itself"):
            preview_plan(plan, image, scale=0.1)
    assert np.array_equal(Image.open(image), pixels)


def test_the_command_previews_without_a_scenario_and_when_it_fails(tmp_path):
    plan, picture = house(tmp_path), tmp_path / "look.png"
    assert "exits: A (guessed)" in command(plan, "--scale", 0.02, "--preview", picture)
    first = picture.read_bytes()
    options = "--scale", 0.02, "-o", tmp_path / "a.json"
    with pytest.raises(PlanError, match=r"no free floor(?s:.*)look.png shows"):
        command(plan, *options, "--preview", picture, "--exit", "30,30")
    assert picture.read_bytes() != first and sorted(tmp_path.iterdir()) == [plan, picture]
    assert json.loads(command(plan, *options, "--json"))["guessed_exits"] == "A"


def test_like_reports_are_joined_and_the_weightiest_come_first():
    def lost(kind, words, size):
        return Report(kind, f"{words} {size} m² at ({size}, -1.0) m.", np.ones((1, 2), int), size)

    reports = [Report("turned", "Turned."), lost("sealed", "Sealed", 2), Report("closed", "Shut.")]
    reports += [lost("cut-off", "Cut", size) for size in (4, 9, 5)] + [lost("layer", "Left", 12)]
    folded = fold_reports(reports)
    assert [report.kind for report in folded] == ["cut-off", "layer", "closed", "sealed", "turned"]
    assert str(folded[0]) == "Cut 9 m² at (9, -1.0) m. And 2 more like it, 18.0 m² in all."
    assert len(folded[0].cells) == 3


def test_a_noisy_slanted_map_takes_few_lines_and_loses_no_report(tmp_path, monkeypatch):
    monkeypatch.setattr(gridding, "_EFFORT", 0)  # one position of the grid has reports enough
    draw = ImageDraw.Draw(image := Image.new("L", (400, 400), 205))
    draw.rectangle((70, 70, 330, 330), 254)
    for x, y in np.random.default_rng(0).integers(70, 330, (250, 2)).tolist():
        draw.ellipse((x, y, x + 4, y + 4), 0)
    image.rotate(28, fillcolor=205).save(path := tmp_path / "a.pgm")
    count = len(import_plan(path, scale=0.05).reports)
    options = path, "--scale", 0.05, "-o", tmp_path / "a.json", "--force"
    assert count > 50 and len(command(*options).splitlines()) < 14
    printed = json.loads(command(*options, "--json"))
    assert len(printed["reports"]) == count and len(printed["summary"]) < 8
