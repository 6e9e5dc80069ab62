"""The whole editor with its background processes, fed events in an unseen window."""

import json
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from PIL import Image

from editor_user import User, key_event
from pedgym import PedgymError, Simulation, load_scenario, lower_bound
from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.draw.map.labels import label
from pedgym.editor.app import starting_file
from pedgym.editor.jobs.estimate import JAM_UNIT, Estimate
from pedgym.editor.jobs.plan_job import ImportOptions, read_plan
from pedgym.editor.jobs.run_jobs import estimates
from pedgym.editor.model.autosave import Autosave, leftovers
from pedgym.editor.model.document import Document
from pedgym.editor.model.open_file import OpenFile
from pedgym.editor.model.resizing import place_of
from pedgym.editor.ui.commands import COMMANDS, command_for
from pedgym.editor.ui.dialogs.file_actions import offer_recovery
from pedgym.editor.ui.map.backdrop_view import BackdropView
from pedgym.editor.ui.panels.summary import change_in_words
from pedgym.editor.ui.state import Tab
from pedgym.measures import evacuation_curve
from pedgym.rules import RULES
from pedgym.runs.many import run_many
from pedgym.runs.trials import Trial
from pedgym.scenario import find_problems
from pedgym.study.improve import improve

HALL = {
    "version": 1,
    "map": ["#" * 20, *["#aaaa" + "." * 14 + "#"] * 4, "#" * 18 + "A#"],
    "groups": [{"count": 6, "start": "a"}],
}


@pytest.fixture(scope="module")
def shared_user(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SDL_VIDEODRIVER", "dummy")
        pygame.quit()
        user = User(tmp_path_factory.mktemp("autosave"))
        yield user
        user.editor.close()
        pygame.quit()


@pytest.fixture
def user(shared_user, tmp_path):
    editor = shared_user.editor
    editor.ui.blur(keep=False)
    editor.dialog = editor.menu = None
    editor.folder, editor.wants_to_quit, editor.tab = tmp_path, False, "Groups"
    editor.tools.choose_tool("room")
    editor.playback.speed, editor.view.shows_grid = 2, True
    shared_user.open(HALL)
    return shared_user


def test_every_key_leads_to_its_command(user):
    for name, command in COMMANDS.items():
        for key in command.keys.split():
            assert command_for(key_event(key)) == ("escape" if name == "reset" else name)


def test_every_command_works_in_the_smallest_window(user):
    small = pygame.Surface((900, 560))
    for command in COMMANDS.values():
        user.editor.tools.select_all()
        command.run(user.editor)
        user.editor.tick(0)
        user.app.draw(small, 0)
        assert all(small.get_rect().contains(p) for p in user.editor.ui.places.values() if p)
        assert user.editor.dialog is None or any(
            key[0] == "choice" for key in user.editor.ui.places
        )
        user.editor.dialog = None
    user.editor.playback.speed, user.editor.tools.letters = 2, {"exit": "A", "crowd": "a"}


def test_zoom_keeps_the_cell_under_the_pointer(user):
    pixel, scale = user.pixel((15, 2)), user.editor.camera.scale
    wheel = pygame.Event(pygame.MOUSEWHEEL, precise_x=0, precise_y=3)
    user.send(pygame.Event(pygame.MOUSEMOTION, pos=pixel), wheel)
    assert user.editor.camera.scale > 1.9 * scale
    assert user.editor.camera.cell_at(pixel) == (15, 2)


def test_space_pans_when_held_and_draws_nothing(user):
    left = user.editor.camera.left
    user.send(key_event("space"))
    user.drag_pixels((500, 300), (560, 300))
    user.send(key_event("space", pygame.KEYUP))
    assert user.editor.camera.left == left + 60
    assert not (user.editor.file.is_modified or user.editor.playback.has_begun)


def test_a_click_on_a_menu_or_dialog_does_not_reach_the_map(user):
    user.click("Edit")
    user.drag((10, 2), (12, 3))
    user.keys("F1")
    user.drag((10, 2), (12, 3))
    assert not user.editor.file.is_modified


def test_settings_are_typed_picked_and_undone(user):
    start = user.editor.document
    user.fill_in((("groups", 0, "delay"), 0), "2", then="Tab")
    user.send(pygame.Event(pygame.TEXTINPUT, text="8"))
    user.click("World")
    user.fill_in((("time_gap",), 0), "0.6")
    user.click("Rule")
    user.pick(("rule", "name"), "burstedde-discrete")
    fields = user.editor.document.fields
    assert fields["groups"][0]["delay"] == [2, 8]
    assert (fields["time_gap"], fields["rule"]) == (0.6, {"name": "burstedde-discrete"})
    user.keys(*["ctrl+z"] * 4)
    assert user.editor.document == start


@pytest.mark.parametrize("text", ["<b>a</b> &amp; %{x} $y$", "pygame-gui.Cancel", "東京 é"])
def test_users_text_stays_text(user, text):
    user.click("World")
    for field in ("name", "description"):
        user.fill_in(((field,), 0), text, then="Tab")
        user.click(((field,), 0))
        assert user.editor.ui.typed(((field,), 0)) == text
        user.click("World")
        assert user.editor.document.fields[field] == text


def test_the_checks_are_those_of_pedgym_check_and_a_click_goes_there(user):
    rows = ["A" + "." * 199, *["." * 200] * 96, "." * 197 + "###", "." * 197 + "#q#", "#" * 200]
    data = {"version": 1, "map": rows, "groups": [{"positions": [[198, 98]]}]}
    user.open(data)
    user.settle()
    problems = find_problems(load_scenario(data, check=False))
    assert [f.message.lower() for f in user.editor.findings] == [
        p.message.lower() for p in problems
    ]
    assert np.argwhere(user.editor.analysis.report.marks).tolist() == [[98, 198]]
    user.click(("finding", 1))
    assert user.editor.camera.cell_at(user.editor.camera.viewport.center) == (198, 98)
    user.keys("space")
    assert not user.editor.playback.has_begun
    assert "cannot run yet" in user.editor.notice[0]


def test_the_estimate_is_that_of_real_runs_and_shows_what_a_door_gains(user):
    analysis = user.editor.analysis
    user.settle()
    assert analysis.estimate.values == tuple(Simulation(HALL, k).run().seconds for k in range(40))
    far = analysis.estimate
    user.keys("s")
    user.drag((18, 5), (5, 5))
    user.settle()
    change, is_clear = analysis.estimate.change_from(analysis.previous)
    assert analysis.previous == far
    assert change == pytest.approx(np.mean(analysis.estimate.values) - np.mean(far.values))
    assert change < -2 and is_clear


def test_cut_off_and_endless_runs_give_no_evacuation_time():
    *_, cut_off = estimates(Document.of(load_scenario(HALL | {"max_steps": 3})))
    assert (cut_off.known, cut_off.basis[:8]) == ([], "40 of 40")
    ring = {"map": ["." * 9], "wrap": "x", "groups": [{"count": 1, "heading": "east"}]}
    *_, endless = estimates(Document.of(load_scenario(HALL | ring, {"rule.k_s": 50})))
    assert (endless.is_endless, endless.mean) == (True, "1.33 m/s")  # 0.4 m in 0.3 s
    assert Estimate(False, (1, 3, 2)).change_from(Estimate(False, (2, 1, 2)))[1] is False


def test_stepping_and_playing_show_the_real_run(user):
    playback, sim = user.editor.playback, Simulation(HALL, 0)
    user.keys("n", "n", "n")
    user.wait(lambda: playback.frame and "step 3," in playback.frame.status)
    sim.run(3)
    assert playback.drawn.positions.tolist() == sim.positions.tolist()
    user.pick("overlay", "Time spent")
    playback.speed = 64
    user.keys("space")
    user.wait(lambda: playback.frame.is_over)
    assert playback.frame.seconds == pytest.approx(sim.run().seconds)
    assert playback.overlay.values.sum() == sim.run().updates
    user.keys("Esc")
    assert playback.drawn is None


def test_the_editor_outlives_its_background_process(user):
    user.settle()
    user.editor.runner._connection.process.kill()
    user.wait(lambda: user.editor.runner._connection is None)
    user.keys("n")
    user.wait(lambda: user.editor.playback.frame)
    assert "step 1," in user.editor.playback.frame.status


@pytest.mark.parametrize("rule", RULES)
def test_each_rules_form_is_drawn_to_its_end(user, rule):
    editor = user.editor
    editor.file.record(editor.document.with_settings({"rule": rule}), "rule")
    editor.tab = "Rule"
    user.app.draw(pygame.Surface((1280, 3000)), 0)  # without a tick, which would compile it
    keys = [key[0] if isinstance(key[0], tuple) else key for key in editor.ui.places]
    assert {key[1] for key in keys if key[0] == "rule"} == set(RULES[rule].model_fields)


def test_another_cell_size_offers_to_keep_the_building(user):
    user.click("World")
    for choice, width in (("Cancel", 20), ("Keep the cells", 20), ("Keep its size", 40)):
        user.fill_in((("cell_size",), 0), "0.2")
        user.answer(choice)
        document = user.editor.document
        assert (document.width, document.model.cell_size) == (
            width,
            0.4 if choice == "Cancel" else 0.2,
        )
        user.keys("ctrl+z")
        assert not user.editor.file.is_modified


def test_exits_are_chosen_by_clicking_and_shown_on_the_map(user):
    user.keys("3")
    user.click((0, 2))
    user.wait(lambda: user.editor.analysis.is_checked)

    def is_ringed(cell):
        rect = user.editor.camera.rect_of(*cell)
        return user.window.get_surface().get_at((rect.centerx, rect.top - 4)) == theme.group_colour(
            0
        )

    assert is_ringed((0, 2)) and is_ringed((18, 5))
    user.click((("groups", 0, "exits"), "A"))
    assert user.editor.document.groups[0]["exits"] == "B"
    assert is_ringed((0, 2)) and not is_ringed((18, 5))
    user.click("click exits")
    user.wait(lambda: user.editor.analysis.is_checked)
    user.click((18, 5))
    assert "exits" not in user.editor.document.groups[0]


def test_the_curve_and_the_exits_are_those_of_real_runs():
    *_, found = estimates(Document.of(load_scenario(HALL)))
    runs = [Simulation(HALL, k).run() for k in range(40)]
    assert found.exits == {"A": 6} and found.curve.seconds[-1] == pytest.approx(max(found.values))
    out = [np.interp(found.curve.seconds[80], *evacuation_curve(run)) for run in runs]
    assert found.curve.low[80] < found.curve.mean[80] == pytest.approx(np.mean(out))


def test_jams_are_in_people_per_square_metre_of_floor():
    rows = ["#######", "#aaa..A", "#aaa..#", "#######"]
    groups = [{"count": 6, "start": "a", "delay": [9, 9]}]
    *_, found = estimates(Document.of(load_scenario(HALL | {"map": rows, "groups": groups})))
    jams = found.jams * JAM_UNIT
    assert jams[1, 1] == pytest.approx(1 / 0.16) and jams[0, 0] == 0  # every cell round it is taken
    assert jams[1, 3] == pytest.approx(4 / (6 * 0.16), abs=0.3)


def test_a_locked_crowd_is_a_finding_with_its_place_and_remedy(user):
    groups = [{"positions": [[1, 0]], "exits": "B"}, {"positions": [[6, 0]], "exits": "A"}]
    fields = {"groups": groups, "rule": {"k_s": 50}, "max_steps": 300}
    user.open({"version": 1, "map": ["A......B"], **fields})
    user.settle()
    (finding,) = user.editor.findings
    assert finding.message.startswith("In 40 of 40 runs the crowd locks")
    assert finding.shape.box == (3, 0, 2, 1)
    user.click(("finding", 0))
    user.fill_in((("passing",), 0), "1")
    user.settle()
    assert user.editor.findings == () and len(user.editor.analysis.estimate.known) == 40


def test_trapped_people_give_no_time_but_a_finding():
    *_, found = estimates(Document.of(load_scenario(HALL | {"events": [{"close": "A", "at": 1}]})))
    assert found.known == [] and "no way out, up to 6" in found.findings[0].message


def test_an_imported_picture_lies_on_its_walls_when_the_grid_is_turned(tmp_path):
    plan = np.zeros((120, 240), np.uint8)
    plan[10:110, 10:230] = 255
    plan[10:70, 50:90] = 0  # a block, so that no flip or turn looks the same
    Image.fromarray(plan).rotate(20, expand=True).save(tmp_path / "plan.png")
    (outcome,) = read_plan(tmp_path / "plan.png", ImportOptions(0.05, min_wall=0))
    document, view = outcome.document, BackdropView()
    assert document.model.rotation == pytest.approx(20, abs=1)
    surface = pygame.Surface((document.width * 8, document.height * 8), depth=32)
    view.follow(backdrop := replace(document.backdrop, opacity=1))
    view.draw(surface, Camera(surface.get_rect(), 8), backdrop, place_of(document, backdrop))
    is_light = pygame.surfarray.array_red(surface)[4::8, 4::8].T > 128
    inner = np.s_[2:-2, 2:-2]
    assert (is_light == (document.tiles == ord(".")))[inner].mean() > 0.95


def test_a_policy_is_estimated_and_played_beside_the_rule_and_the_bound(user):
    analysis, playback = user.editor.analysis, user.editor.playback
    user.pick("policy", "learned")
    user.settle()
    trial = Trial(load_scenario(HALL), policy="learned")
    assert analysis.estimate.values == tuple(row["seconds"] for row in run_many(trial, range(40)))
    assert analysis.by_the_rule.values == tuple(
        Simulation(HALL, k).run().seconds for k in range(40)
    )
    user.wait(lambda: analysis.bound and not analysis.is_bound_pending)
    seconds, seeds = analysis.bound
    assert seconds == pytest.approx(0.3 * np.mean([lower_bound(HALL, k) for k in range(seeds)]))
    user.click("seed")
    rail = user.editor.ui.places["time"]
    for x in (rail.centerx, rail.left + 60):  # forwards, then back
        user.drag_pixels((x, rail.centery))
        user.wait(lambda: playback.frame and playback.frame.seconds == playback.seconds)
        sim = trial.simulation(1)
        sim.run(round(playback.seconds / 0.3))
        assert sim.steps > 0 and playback.drawn.positions.tolist() == sim.positions.tolist()


def test_a_guide_is_estimated_and_its_signs_are_played(user):
    hall = HALL | {"map": [*HALL["map"][:-1], "#" * 16 + "B#A#"]}
    user.open(hall)
    user.pick("guide", "quickest")
    user.settle()
    trial = Trial(load_scenario(hall), guide="quickest")
    assert user.editor.analysis.estimate.values == tuple(
        row["seconds"] for row in run_many(trial, range(40))
    )
    user.keys("n")
    user.wait(lambda: user.editor.playback.frame)
    sim = trial.simulation(0)
    sim.step()
    shown = tuple(sign.shows for sign in user.editor.playback.frame.scene.signs)
    assert shown and shown == sim.snapshot().shown and not user.editor.document.signs


def test_a_baseline_outlasts_edits_and_a_search_is_one_step_of_undo(user):
    editor = user.editor
    user.wait(lambda: editor.analysis.can_run)
    user.keys("p")
    start = editor.document
    user.keys("d", "Return", "Esc")
    assert editor.search.state is None and editor.document is start
    user.click("Results")
    user.settle()
    user.click(("best place", "A"))
    user.wait(lambda: editor.document is not start)
    found = improve(HALL, move="A", runs=100)
    assert editor.document.scenario.map == found.scenario.map != start.scenario.map
    assert editor.search.state.result.after == found.after and len(editor.search.state.gains) > 30
    user.drag((10, 1), (10, 2))
    user.settle()
    baseline = editor.analysis.baseline
    assert baseline.values == tuple(Simulation(HALL, k).run().seconds for k in range(40))
    assert change_in_words(editor.analysis.estimate, baseline)[0].startswith("−")
    assert editor.search.state is None
    user.keys("ctrl+z", "ctrl+z")
    assert editor.document == start


def test_an_event_is_on_the_slider_and_a_click_opens_its_form(user):
    user.keys("9")
    user.drag((10, 1), (11, 2))
    user.click("World")
    user.click(("moment", 0))
    user.fill_in((("events", 0, "at"), 0), "3")
    assert user.editor.document.events == [{"smoke": "z", "at": 3}]
    user.click(("remove", ("events", 0)))
    assert not user.editor.file.is_modified


def test_closing_with_changes_asks_and_can_save(user, tmp_path):
    user.drag((8, 1), (8, 2))
    user.send(pygame.Event(pygame.QUIT))
    user.answer("Cancel")
    assert not user.editor.wants_to_quit
    user.send(pygame.Event(pygame.QUIT))
    user.answer("Save")
    user.fill_in(("dialog", "Name"), "nowhere/flat")
    assert not (user.editor.wants_to_quit or (tmp_path / "nowhere").exists())
    user.answer("Create it")
    assert user.editor.wants_to_quit
    assert load_scenario(tmp_path / "nowhere" / "flat.json").map[1][8] == "#"


def test_a_failed_save_as_keeps_the_cursor_and_a_folder_can_be_made(user, tmp_path):
    (tmp_path / "taken").write_text("")
    user.keys("ctrl+shift+s")
    user.fill_in(("dialog", "Name"), "taken/flat")
    assert user.editor.dialog.error and user.editor.ui.typed(("dialog", "Name")) == "taken/flat"
    user.click("new folder")
    user.fill_in(("dialog", "Folder"), "plans")
    user.fill_in(("dialog", "Name"), "flat")
    assert user.editor.file.path == tmp_path / "plans" / "flat.json"


def test_saving_over_anothers_change_asks(user, tmp_path):
    path = tmp_path / "hall.json"
    path.write_text(json.dumps(HALL))
    user.drop(path)
    user.drag((8, 1), (8, 2))
    path.write_text("theirs")
    user.keys("ctrl+s", "Esc")
    assert path.read_text() == "theirs"
    user.keys("ctrl+s")
    user.answer("Overwrite")
    assert OpenFile.open(path).document == user.editor.document


@pytest.mark.parametrize("name", ["bad.json", "bad.png", "bad"])
def test_an_unreadable_file_leaves_the_work_alone(user, tmp_path, name):
    user.drag((8, 1), (8, 2))
    file = user.editor.file
    (tmp_path / name).write_bytes(b"{\x00\xff")
    user.drop(tmp_path / name)
    if name.endswith("png"):
        user.answer("Draw over it")
    assert name in user.editor.dialog.text
    assert user.editor.file is file and file.is_modified


def test_a_leftover_is_recovered(user, tmp_path):
    crashed = Autosave(tmp_path)
    crashed.keep(OpenFile(OpenFile.open("room").document, "lost", is_unsaved=True))
    crashed.close()
    offer_recovery(user.editor, leftovers(tmp_path), list)
    user.keys("Return")
    assert (user.editor.file.name, user.editor.file.is_modified) == ("lost", True)
    assert user.editor.autosave.path.exists()
    assert leftovers(tmp_path) == []


def test_a_picture_is_scaled_by_a_known_length_and_stays_put(user, tmp_path):
    picture = Image.new("RGB", (200, 60), "white")
    picture.paste("red", (100, 0, 200, 60))
    picture.save(tmp_path / "plan.png")
    user.drop(tmp_path / "plan.png")
    user.answer("Draw over it")
    user.drag((0, 2), (10, 2))  # half of the picture
    user.fill_in(("dialog", "Length"), "3")
    assert user.editor.document.backdrop.width == pytest.approx(6, rel=0.01)
    user.keys("ctrl+r")
    user.click("Add wall, or crop")
    user.fill_in(("dialog", "Left"), "5")

    def are_red(*cells):
        colours = [user.window.get_surface().get_at(user.pixel(cell)) for cell in cells]
        return [colour.r > colour.g + 60 for colour in colours]

    # From 3 m to 6 m, and 5 cells further right. The last cell is wall.
    assert are_red((11, 3), (13, 3), (19, 3), (20, 3), (13, 5)) == [False, True, True, False, True]
    user.keys("x")
    assert are_red((13, 3), (11, 3), (5, 3), (4, 3)) == [False, True, True, False]
    user.keys("z")
    assert are_red((2, 13), (2, 11), (2, 5), (2, 4), (5, 11)) == [False, True, True, False, False]
    user.keys("y")
    assert are_red((2, 11), (2, 13), (2, 19), (2, 20)) == [False, True, True, False]
    user.keys("ctrl+z", "ctrl+z", "ctrl+z")
    user.keys("ctrl+s", "Return", "ctrl+n", "Return")
    assert "plan" not in (tmp_path / "untitled.json").read_text()
    assert user.editor.document.backdrop is None
    user.drop(tmp_path / "untitled.json")
    assert user.editor.document.backdrop.width == pytest.approx(6, rel=0.01)


def test_the_pictures_tab_fits_the_smallest_window_and_goes_with_the_picture(user, tmp_path):
    Image.new("RGB", (20, 6)).save(tmp_path / "plan.png")
    user.drop(tmp_path / "plan.png")
    user.answer("Draw over it")
    user.app.draw(pygame.Surface((900, 560)), 0)
    assert all(user.editor.ui.places[tab].width > label(tab, 13).width for tab in get_args(Tab))
    user.keys("ctrl+z")
    assert user.editor.tab == "Results" and "Picture" not in user.editor.ui.places


def test_export_writes_the_whole_map(user, tmp_path):
    user.keys("+", "+", "ctrl+e", "Return")
    pixels = np.asarray(Image.open(tmp_path / "untitled.png").convert("RGB"))
    rows, columns = np.nonzero((pixels == theme.WALL).all(axis=2))
    assert (np.ptp(columns) + 1) / (np.ptp(rows) + 1) == pytest.approx(20 / 6, rel=0.01)


def test_import_takes_its_scale_from_a_known_length_and_marks_a_closed_passage(user, tmp_path):
    plan = np.zeros((100, 200), np.uint8)
    plan[4:96, 4:98] = plan[4:96, 102:196] = 255
    plan[20:40, 98:102] = plan[70:74, 98:102] = 255  # a door of 1 m, and a slit of 0.2 m
    Image.fromarray(plan).save(tmp_path / "plan.png")
    user.drop(tmp_path / "plan.png")
    user.answer("Import")
    user.await_import()
    preview = user.editor.ui.places["preview"].inflate(-24, 0)  # the picture fills its width
    user.drag_pixels(preview.midleft, preview.center)
    user.fill_in(("dialog", "Length"), "5")
    assert float(user.editor.dialog.texts["Scale"]) == pytest.approx(0.05, rel=0.01)
    user.fill_in(("dialog", "Scale"), "0.05")
    user.await_import()
    assert user.editor.document.width == 20  # it is only a preview so far
    user.answer("Import")
    assert user.editor.document.backdrop.width == pytest.approx(10)
    document, note = user.editor.document, user.editor.import_notes[0]
    assert "closes the passage" in note.message and user.editor.file.is_modified
    (x, y), (left, bottom) = note.cell, document.model.origin
    place = left + 0.4 * (x + 0.5), bottom + 0.4 * (document.height - y - 0.5)
    assert place == pytest.approx((5, 1.4), abs=0.4)
    user.keys("e")
    user.click(note.cell)  # which opens the passage
    assert note not in user.editor.findings


def test_import_shows_a_drawings_layers(user, tmp_path):
    ezdxf = pytest.importorskip("ezdxf")
    drawing = ezdxf.new(units=6)
    for layer, side in (("shell", 8), ("carpet", 2)):
        corners = [(0, 0), (side, 0), (side, side), (0, side)]
        drawing.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})
    drawing.saveas(tmp_path / "plan.dxf")
    user.drop(tmp_path / "plan.dxf")
    user.await_import()
    user.pick(("layer", 0), "ignore")
    user.pick(("layer", 1), "walls")
    user.await_import()
    user.answer("Import")
    assert np.count_nonzero(user.editor.document.tiles == ord(".")) == 20 * 20


def test_a_layer_named_walls_is_previewed_at_once(tmp_path):
    ezdxf = pytest.importorskip("ezdxf")
    drawing = ezdxf.new(units=6)
    drawing.modelspace().add_lwpolyline([(3, 0), (8, 0), (8, 8), (0, 8), (0, 0), (2, 0)])
    drawing.modelspace()[0].dxf.layer = "WALLS"
    drawing.modelspace().add_circle((4, 4), 1, {"layer": "FURNITURE"})
    drawing.saveas(tmp_path / "plan.dxf")
    (outcome,) = read_plan(tmp_path / "plan.dxf", ImportOptions())
    assert np.count_nonzero(outcome.document.tiles == ord(".")) == 20 * 20
    assert "guessed" in outcome.notes[0].message and "--" not in outcome.notes[0].message


def test_the_command_refuses_what_it_cannot_open(tmp_path):
    assert starting_file(str(tmp_path / "new.json"))[0].path == tmp_path / "new.json"
    with pytest.raises(PedgymError, match='Did you mean "room"'):
        starting_file("rooom")
    with pytest.raises(PedgymError, match="no folder"):
        starting_file(str(tmp_path / "missing" / "new.json"))


def test_the_planner_walks_in_the_estimate_and_in_play(user):
    room = {
        "version": 1,
        "map": ["##A##", *["....."] * 4],
        "groups": [{"count": 8}],
        "friction": 0.9,
    }
    editor = user.editor
    user.open(room)
    user.keys(*"wwww")
    try:
        user.settle()
        assert editor.analysis.estimate.values[0] == pytest.approx(0.3 * lower_bound(room))
        user.keys("space")
        user.wait(lambda: editor.playback.frame and editor.playback.frame.seconds > 0.6)
    finally:
        user.keys("w")


def test_variants_are_named_measured_and_opened(user):
    editor = user.editor
    user.wait(lambda: editor.analysis.can_run)
    user.keys("p", "s")
    user.drag((18, 5), (5, 5))
    moved = editor.document.scenario
    user.click(("open variant", 0))
    user.answer("Keep it")
    user.fill_in((("variant", 1)), "Near exit")
    user.settle()
    assert [variant.name for variant in editor.document.variants] == ["Baseline", "Near exit"]
    assert editor.document.to_dict()["map"] == HALL["map"]
    assert editor.analysis.variants[1].estimate.values == tuple(
        Simulation(moved, k).run().seconds for k in range(40)
    )
    user.pick(("variant menu", 0), "Delete it")
    user.settle()
    assert editor.analysis.baseline.values[0] == Simulation(moved, 0).run().seconds


def test_the_typed_name_decides_what_is_exported(user, tmp_path):
    user.keys("ctrl+e")
    user.fill_in(("dialog", "Name"), "r")
    user.keys("ctrl+e")
    user.editor.dialog.texts["Name"] = "r.jpg"
    user.editor.ui.blur(keep=False)
    user.answer("Export")
    assert ".jpg file cannot be written" in user.editor.dialog.error
    user.editor.dialog.texts["Name"] = "r.gif"
    user.editor.ui.blur(keep=False)
    user.answer("Export")
    user.wait(lambda: not user.editor.exporter.is_busy("export"))
    assert {path.name: Image.open(path).format for path in tmp_path.iterdir()} == {
        "r.png": "PNG",
        "r.gif": "GIF",
    }


def test_menus_follow_the_keyboard(user):
    user.keys("F10", "Right", "Right", "Up", "Up", "Up", "Return")
    assert user.editor.menu is None and not user.editor.view.shows_grid
    user.keys("F10", "Left", "Left", "Left", "g", "Return")
    assert user.editor.view.shows_grid
    user.click("policy")
    user.keys("Down", "Return")
    assert user.editor.policies.policy == "give-way"


def test_presets_arrivals_and_a_log_normal_delay_are_set_in_the_form(user):
    user.pick("presets", "Visitors")
    user.fill_in((("groups", 0, "delay", "max"), 0), "120")
    user.fill_in((("groups", 0, "arrivals", "count"), 0), "7")
    assert user.editor.document.groups == [
        HALL["groups"][0]
        | {"knows": "A", "sight": 15, "delay": {"lognormal": [3.44, 0.94], "max": 120}}
        | {"arrivals": {"count": 7, "at": [0, 60]}}
    ]
    user.fill_in((("groups", 0, "arrivals", "count"), 0), " ")
    user.editor.ui.scrolls["Groups"].offset = 0
    user.send(pygame.Event(pygame.WINDOWEXPOSED))
    user.pick("presets", "All-knowing")
    assert user.editor.document.groups == HALL["groups"]


def test_a_chosen_sign_shows_the_floor_that_it_governs(user):
    user.open(HALL | {"signs": [{"at": [6, 1]}, {"at": [16, 1]}]})
    user.editor.show_part(("signs", 1))
    user.wait(lambda: user.editor.analysis.is_checked)
    colours = [user.window.get_surface().get_at(user.pixel((x, 3))) for x in (10, 12)]
    assert [colour.g > colour.r + 30 for colour in colours] == [False, True]


def test_floors_are_added_joined_shown_and_played(user):
    editor, surface = user.editor, user.window.get_surface()
    user.keys("ctrl+d", "F2")
    user.fill_in(("dialog", "Repeat"), "2")
    user.keys("k")
    user.drag((6, 0), (7, 0))
    user.answer("Put it there")
    user.settle()
    scenario, sheet = editor.document.scenario, editor.document.scenario.sheet
    assert editor.findings == () and sheet.floors_with("z") == [0, 1, 2]
    assert editor.analysis.estimate.values[0] == Simulation(scenario, 0).run().seconds
    user.keys("p", "PgUp", "n")
    user.wait(lambda: editor.playback.frame)
    sim = Simulation(scenario, 0)
    sim.step()

    def people_on(cells):
        colours = (surface.get_at(user.pixel((int(x), int(y))))[:3] for x, y in cells)
        return sum(colour == theme.group_colour(0) for colour in colours)

    assert people_on(np.ndindex(20, 6)) == people_on(sim.positions[sim.floors == 2]) > 0
    user.keys("a")
    assert people_on(sim.cells) == 6
    user.click((sheet.floors[1].x + 9, sheet.floors[1].y + 2))
    assert (editor.tools.floor, editor.view.shows_all) == (1, False)
    assert editor.document.scenario == scenario


def test_a_plan_is_imported_as_the_floor_above(user, tmp_path):
    plan = np.zeros((60, 100), np.uint8)
    plan[4:56, 4:96] = 255
    Image.fromarray(plan).save(tmp_path / "plan.png")
    user.pick("Floors", "Import a plan as the floor above…")
    user.fill_in(("dialog", "Name"), "plan.png")
    user.fill_in(("dialog", "Scale"), "0.1")
    user.await_import()
    user.answer("Import")
    ground, above = user.editor.document.to_dict()["floors"]
    assert ground["map"] == HALL["map"] and user.editor.tools.floor == 1
    assert "".join(above["map"]).count(".") == 13 * 23
