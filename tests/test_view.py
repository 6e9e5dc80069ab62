"""Drawing, judged by the pixels."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pedgym
from pedgym import PedgymError, Simulation, load_scenario
from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.draw.map.motion import DrawnPeople, drawn_people
from pedgym.draw.map.overlays import draw_overlay, field_overlay, time_overlay
from pedgym.draw.map.panel import WorldPanel
from pedgym.draw.map.people import draw_people
from pedgym.draw.map.tiles import draw_map
from pedgym.draw.screen import Screen
from pedgym.draw.text import render_text
from pedgym.sim.snapshots import People, Snapshot

quick = settings(max_examples=60, deadline=None, derandomize=True)
UNTOUCHED = (1, 2, 3)


def scenario_of(rows, groups=({"count": 1},), **fields):
    return load_scenario({"version": 1, "map": rows, "groups": groups, **fields}, check=False)


def people(cells, groups=None, learners=(), unhappy=()):
    """`cells` maps ids to [x, y]."""
    ids = np.array(list(cells), np.int64)
    positions = np.array(list(cells.values()), np.int64).reshape(-1, 2)
    groups = np.array(groups or [0] * len(ids), np.int64)
    return People(ids, positions, groups, np.isin(ids, learners), np.isin(ids, unhappy))


def snapshot(step, present, departed=None):
    departed = departed or people({})
    return Snapshot(step, present, departed, len(departed.ids), None)


def canvas(width=200, height=160):
    surface = pygame.Surface((width, height), depth=32)
    surface.fill(UNTOUCHED)
    return surface


def mask(surface, colour):
    """By x and y."""
    return np.all(pygame.surfarray.array3d(surface) == colour, axis=2)


def test_text_shows_people_headings_and_the_agent():
    scenario = scenario_of(["#A##", "aa..", "####"], [{"count": 2}, {"heading": "west"}])
    crowd = people({0: (0, 1), 1: (2, 1), 2: (3, 1)}, groups=[0, 0, 1], learners=[1])
    text = render_text(scenario, snapshot(10, crowd, people({3: (1, 0)})))
    assert text == "#A##\no.@<\n####\n3.0 s, step 10, 3 inside, 1 out\n"


def test_a_crowd_of_learners_is_not_marked():
    crowd = people({0: (0, 0), 1: (1, 0), 2: (2, 0)}, learners=[0, 1])
    assert render_text(scenario_of(["...A"]), snapshot(0, crowd)).startswith("oooA")


@quick
@given(st.floats(1, 60), st.floats(-300, 220), st.floats(-300, 180), st.integers(0, 99))
@example(4.9, 0, 0, 1)  # pixels' centres lie on the edges of cells
def test_every_pixel_shows_the_cell_that_the_camera_names(scale, left, top, seed):
    rng = np.random.default_rng(seed)
    tiles = rng.choice(np.frombuffer(b"#.Aa", np.uint8), (13, 17))
    surface, camera = canvas(), Camera(pygame.Rect(10, 20, 170, 120), scale, left, top)
    draw_map(surface, camera, tiles, grid=False, labels=False, patches=True)
    colours = {"#": theme.WALL, ".": theme.FLOOR, "A": theme.EXIT, "a": theme.patch_colour("a")}
    for pixel in rng.integers((200, 160), size=(200, 2)).tolist():
        x, y = camera.cell_at(pixel)
        is_drawn = camera.viewport.collidepoint(pixel) and 0 <= x < 17 and 0 <= y < 13
        assert surface.get_at(pixel)[:3] == (colours[chr(tiles[y, x])] if is_drawn else UNTOUCHED)


@quick
@given(st.floats(0.05, 0.3), st.integers(0, 499), st.integers(0, 499))
def test_a_single_cell_survives_zooming_out(scale, x, y):
    for tile, around, colour in ((b"#", b".", theme.WALL), (b"A", b"#", theme.EXIT)):
        tiles = np.full((500, 500), ord(around), np.uint8)
        tiles[y, x] = ord(tile)
        surface, camera = canvas(), Camera(pygame.Rect(0, 0, 200, 160), scale, 3.3, 4.7)
        draw_map(surface, camera, tiles, labels=False)
        (found,) = np.argwhere(mask(surface, colour))
        assert np.abs(found - camera.to_screen(x + 0.5, y + 0.5)).max() <= 1


@quick
@given(st.floats(0.02, 160), st.floats(-400, 400), st.floats(-400, 400))
def test_nothing_is_drawn_outside_the_viewport(scale, left, top):
    scenario = scenario_of(["A..a#", "#...B"] * 4)
    surface, camera = canvas(), Camera(pygame.Rect(40, 30, 100, 90), scale, left, top)
    tiles = np.frombuffer("".join(scenario.map).encode(), np.uint8).reshape(8, 5)
    draw_overlay(surface, camera, field_overlay(scenario, "AB"))
    draw_map(surface, camera, tiles, patches=True, floor=False)
    crowd = DrawnPeople.at(np.argwhere(ord(".") == tiles.T), np.zeros(20, int))
    draw_people(surface, camera, crowd._replace(marked=np.arange(20) == 3))
    surface.fill(UNTOUCHED, camera.viewport)
    assert mask(surface, UNTOUCHED).all()


def test_zooming_keeps_the_point_under_the_cursor():
    camera = Camera(pygame.Rect(0, 0, 200, 160))
    camera.fit(30, 20)
    before = camera.to_map((57, 91))
    camera.zoom_at((57, 91), 3.7)
    assert camera.to_map((57, 91)) == pytest.approx(before)


def test_halfway_through_a_step_walkers_leavers_and_newcomers():
    scenario = scenario_of(["....A", "....."])
    before = snapshot(4, people({1: (0, 0), 2: (3, 0)}))
    after = snapshot(5, people({1: (0, 1), 3: (2, 1)}), people({2: (4, 0)}))
    halfway = drawn_people(scenario, after, before, 0.5)
    assert halfway.positions.tolist() == [[0, 0.5], [2, 1], [3.5, 0]]
    assert halfway.opacity.tolist() == [1, 0.5, 1]
    assert drawn_people(scenario, after, before, 1).positions.tolist() == [[0, 1], [2, 1]]
    skipped = drawn_people(scenario, replace(after, step=9), before, 0.5)
    assert skipped.positions.tolist() == [[0, 1], [2, 1]]


def test_crossing_a_wrapped_edge_shows_on_both_sides():
    scenario = scenario_of(["." * 10], wrap="x")
    east, west = people({0: (9, 0)}), people({0: (0, 0)})
    for first, second, places in ((east, west, [9.25, -0.75]), (west, east, [9.75, -0.25])):
        drawn = drawn_people(scenario, snapshot(1, second), snapshot(0, first), 0.25)
        assert drawn.positions[:, 0].tolist() == places


@pytest.mark.parametrize("scale", [1, 3, 8, 40])
def test_people_stand_on_their_cells_in_their_colours(scale):
    surface, camera = canvas(), Camera(pygame.Rect(0, 0, 200, 160), scale, 5, 5)
    cells = [(0, 0), (3, 1), (1, 2)]
    draw_people(surface, camera, DrawnPeople.at(cells, [0, 1, 63]))
    for cell, group in zip(cells, (0, 1, 63), strict=True):
        assert surface.get_at(camera.rect_of(*cell).center)[:3] == theme.group_colour(group)


def test_headings_point_and_the_unhappy_are_hollow():
    def drawn(heading, unhappy=False):
        surface, figure = canvas(40, 40), DrawnPeople.at([(0, 0)], [0])
        figure = figure._replace(hollow=np.array([unhappy]))
        draw_people(surface, Camera(surface.get_rect(), 40), figure, [heading])
        return mask(surface, theme.group_colour(0))

    for heading, way in {
        "east": (1, 0),
        "west": (-1, 0),
        "north": (0, -1),
        "south": (0, 1),
    }.items():
        blunt_end = np.argwhere(drawn(heading)).mean(axis=0) - 19.5
        assert blunt_end @ way < -1
    assert drawn(None)[20, 20] and not drawn(None, unhappy=True)[20, 20]


def test_all_groups_differ_in_colour():
    assert len({theme.group_colour(group) for group in range(64)} | {theme.AGENT}) == 65


def test_an_overlay_darkens_with_its_value_and_skips_zero():
    overlay = time_overlay(scenario_of(["...A"], step_seconds=0.5), np.array([[0, 1, 8, 19]]))
    assert overlay.top * overlay.per_value == 10  # seconds: 9.5, rounded up
    surface = canvas(40, 10)
    draw_overlay(surface, Camera(surface.get_rect(), 10), overlay)
    none, *some = (surface.get_at((x, 5))[:3] for x in (5, 15, 25, 35))
    assert none == UNTOUCHED and sum(some[0]) > sum(some[1]) > sum(some[2])


@pytest.mark.parametrize("size", [(1, 1), (5, 5), (200, 25), (1000, 1), (1, 1000), (2000, 2000)])
def test_frames_show_the_first_and_the_last_cell_of_any_map(size):
    width, height = size
    scenario = scenario_of(["." * width] * height, [{}, {}])
    screen = Screen(scenario, "rgb_array")
    empty = screen.show(snapshot(0, people({})))
    assert empty.dtype == np.uint8 and empty.shape[0] % 2 == empty.shape[1] % 2 == 0
    assert max(empty.shape) <= 1280
    for cell in ((0, 0), (width - 1, height - 1)):
        frame = screen.show(snapshot(0, people({0: cell}, groups=[1])))
        assert frame.shape == empty.shape
        counts = [np.all(f == theme.group_colour(1), axis=2).sum() for f in (empty, frame)]
        assert counts[1] > counts[0]


def test_a_long_trail_is_folded_to_stay_legible():
    panel = WorldPanel(scenario_of(["." * 1000]))
    panel.draw(canvas(1200, 600), pygame.Rect(0, 0, 1200, 600), snapshot(0, people({})))
    cameras = panel.view.cameras
    assert cameras[0].scale >= 10
    assert [x for c in cameras for x in range(1000)[c.visible(1000, 1)[1]]] == list(range(1000))


@pytest.mark.parametrize("size", [(1, 1), (60, 40), (400, 300)])
def test_odd_names_and_many_groups_fit_any_area(size):
    name = "\0<b>$x$\n日本語😀" + "long " * 35
    scenario = scenario_of(["..A"], [{"name": name}] * 64, name=name * 5)
    surface, area = canvas(420, 320), pygame.Rect((10, 10), size)
    WorldPanel(scenario).draw(surface, area, snapshot(0, people({0: (0, 0)}, learners=[0])))
    assert mask(surface, UNTOUCHED).sum() == 420 * 320 - size[0] * size[1]


def test_frames_are_fresh_and_a_copy_draws_the_same():
    sim = Simulation("room", 0)
    screen, start = Screen(sim.scenario, "rgb_array"), sim.snapshot()
    first = screen.show(start)
    sim.run(5)
    assert (screen.show(sim.snapshot()) != first).any() and first.flags.writeable
    for twin in (screen, copy.deepcopy(screen), pickle.loads(pickle.dumps(screen))):
        assert (twin.show(start) == first).all()


def test_a_screen_refuses_bad_arguments():
    with pytest.raises(PedgymError, match='mean "rgb_array"'):
        pedgym.parallel_env("room", render_mode="rgb-array")
    with pytest.raises(PedgymError, match="fps"):
        Screen(load_scenario("room"), "human", fps=0)
