"""Patches that overlap: each tool keeps to its own layer, and what lay under it comes back."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from editor_drawing import document, drag, tools_on
from pedgym import Simulation
from pedgym.editor.model import edits, resizing
from pedgym.scenario.boxes import Box
from pedgym.scenario.plan import Plan

FLAT = ["####A####", "#.......#", "#.......#", "###...###", "#aaaaaaa#", "#aaaaaaa#", "#########"]
GROUPS = [{"count": 4, "start": "a"}]
PATCHES = ["crowd", "stairs", "slow", "smoke", "door"]


def by_kind(tools):
    """The cells of each kind of thing, as a run reads them from the scenario."""
    scenario = tools.file.document.scenario
    plan, areas = Plan(scenario), scenario.areas.items()
    letters = {
        "crowd": "".join(group.start or "" for group in scenario.groups),
        "stairs": "".join(letter for letter, area in areas if area.stairs),
        "slow": "".join(letter for letter, area in areas if not area.stairs),
        "smoke": "".join(event.smoke or "" for event in scenario.events),
        "door": "".join(filter(str.islower, "".join(e.close or "" for e in scenario.events))),
        "exit": plan.exit_letters,
        "wall": "#",
    }
    found = {kind: np.argwhere(plan.cells_of(k))[:, ::-1].tolist() for kind, k in letters.items()}
    people = [cell for group in scenario.groups for cell in group.positions or ()]
    found |= {"person": people, "sign": [sign.at for sign in scenario.signs]}
    return {kind: set(map(tuple, cells)) for kind, cells in found.items()}


cells = st.tuples(st.integers(-1, 9), st.integers(-1, 7))
strokes = st.tuples(
    st.sampled_from([*PATCHES, *PATCHES, "person", "sign", "floor", "wall", "exit"]),
    st.sampled_from(["brush", "line", "rectangle", "fill"]),
    st.lists(cells, min_size=1, max_size=3),
    st.sampled_from([False, False, True]),
)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(strokes, min_size=4, max_size=12))
def test_no_tool_changes_anything_outside_its_own_layer(sequence):
    tools = tools_on(FLAT, groups=GROUPS)
    for material, tool, path, erasing in sequence:
        before = by_kind(tools)
        drag(tools, *path, tool=tool, material=material, erasing=erasing and material in PATCHES)
        after = by_kind(tools)
        own = {"floor": {"wall", "exit"}, "door": {"door", "wall"}}.get(material, {material})
        # Nothing can lie in a wall or an exit, so those clear the cells that they take.
        taken = after[material] - before[material] if material in ("wall", "exit") else set()
        for kind in before.keys() - own:
            assert after[kind] == before[kind] - taken, (material, kind)
        if erasing and material in PATCHES:
            assert after[material] <= before[material] and after["wall"] == before["wall"]


@pytest.mark.parametrize("order", [("smoke", "door"), ("door", "smoke")])
def test_smoke_and_a_closing_share_a_doorway_in_either_order(order):
    tools = tools_on(FLAT, groups=GROUPS)
    for material in order:
        drag(tools, *([(4, 3)] if material == "door" else [(2, 2), (4, 4)]), material=material)
    found = by_kind(tools)
    assert found["door"] == {(3, 3), (4, 3), (5, 3)} and len(found["smoke"]) == 8
    closing = next(k for k, event in enumerate(tools.document.events) if "close" in event)
    shut = tools.document.with_settings({f"events.{closing}.at": 0})
    assert Simulation(shut.scenario).run().trapped == 4


@pytest.mark.parametrize("way", ["remove", "right button", "eraser", "select", "undo"])
def test_taking_smoke_away_gives_back_the_seats_and_the_stairs(way):
    rows = [*FLAT[:4], "#aaassaa#", *FLAT[5:]]
    tools = tools_on(rows, groups=GROUPS, areas={"s": {"stairs": "east"}})
    start = tools.document
    assert drag(tools, (2, 4), (5, 4), material="smoke")["version"] == 3
    if way == "remove":
        tools.file.record(edits.remove_part(tools.document, ("events", 0)), way)
    elif way == "select":
        drag(tools, (3, 4), tool="select")
        tools.nudge(0, 1)
        assert by_kind(tools)["smoke"] == {(x, 5) for x in range(2, 6)}
        tools.delete()
    elif way == "undo":
        tools.undo()
    elif way == "eraser":
        drag(tools, (2, 4), (5, 4), (2, 4), tool="eraser")
    else:
        drag(tools, (0, 0), (8, 6), erasing=True)
    assert tools.document == start and start.to_dict()["version"] == 2


def test_a_group_that_starts_on_plain_floor_keeps_it_under_smoke():
    tools = tools_on(FLAT, groups=[{"density": 1, "start": "."}])
    drag(tools, (1, 1), (7, 2), material="smoke")
    scenario = tools.document.scenario
    assert Plan(scenario).count(scenario.groups[0]) == 17


def test_layers_follow_turning_copying_and_every_resize():
    layer = ["." * 9] * 4 + [".kk......", "." * 9, "." * 9]
    tools = tools_on(FLAT, groups=GROUPS, layers=[layer], events=[{"smoke": "k"}])
    tools.turn("flip-x")
    assert by_kind(tools)["smoke"] == {(6, 4), (7, 4)}
    tools.reframe(Box(-2, -1, 11, 8), None)
    assert by_kind(tools)["smoke"] == {(8, 5), (9, 5)}
    tools.reframe(Box(1, 0, 10, 8))
    drag(tools, (7, 6), (8, 5), tool="select")
    tools.copy()
    tools.paste((2, 2))
    drag(tools, (2, 2))
    found = by_kind(tools)
    assert found["smoke"] == {(7, 5), (8, 5), (1, 1), (2, 1)} <= found["crowd"]
    fine = resizing.rescale(tools.document.with_settings({"cell_size": 0.2}), 0.4)
    assert Plan(fine.scenario).cells_of("k").sum() == 16


def test_layers_are_saved_as_they_were_written():
    layers = [["...", ".k."], ["...", "..."], ["s..", ".s."]]
    assert document(["A..", ".a#"], layers=layers).scenario.to_dict()["layers"] == layers
