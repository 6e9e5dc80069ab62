"""Drawing and typing into the editor's model, with no window."""

from pedgym import load_scenario
from pedgym.editor.model import forms
from pedgym.editor.model.document import Document
from pedgym.editor.model.draft import Draft
from pedgym.editor.model.floors import floor_count
from pedgym.editor.model.open_file import OpenFile
from pedgym.editor.model.tools import Tools

ROOM = ["###A###", "#.....#", "#.....#", "#.....#", "#######"]


def document(rows=ROOM, **fields):
    data = {"version": 1, **({"map": rows} if rows else {}), **fields}
    return Document.of(load_scenario(data, check=False))


def tools_on(rows=ROOM, **fields):
    return Tools(OpenFile(document(rows, **fields)))


def drag(tools, *cells, tool=None, material=None, erasing=False):
    if material:
        tools.choose_material(material)
    if tool:
        tools.choose_tool(tool)
    tools.press(cells[0], erasing)
    for cell in cells[1:]:
        tools.drag(cell)
    tools.release()
    if tools.doorway:
        doorway, tools.doorway = tools.doorway, None
        tools.put_stairway(doorway, 0, floor_count(tools.file.document) - 1)
    return tools.file.document.to_dict()


def all_rows(of):
    groups = [row for index in range(len(of.groups)) for row in forms.group_rows(of, index)]
    paths = [("areas", letter) for letter in of.areas]
    paths += [("stairways", letter) for letter in of.stairways]
    paths += [(field, k) for field in ("events", "signs") for k in range(len(getattr(of, field)))]
    parts = [row for path in paths for row in forms.part_rows(of, path)]
    return [*forms.world_rows(of), *forms.rule_rows(of), *groups, *parts]


def fill_in(start, entries):
    """Type into the rows with these dotted paths, one after another."""
    draft = Draft()
    for path, *texts in entries:
        row = next(row for row in all_rows(start) if ".".join(map(str, row.path)) == path)
        start = draft.type(start, row, texts)
    return start, draft
