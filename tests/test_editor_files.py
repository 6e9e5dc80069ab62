"""Nothing is lost: opening, saving and the autosave."""

import json
import os

import pytest

from pedgym import PedgymError, ScenarioError, load_scenario
from pedgym.editor.model.autosave import Autosave, leftovers
from pedgym.editor.model.open_file import ChangedOnDisk, OpenFile

TINY = {"version": 1, "map": ["..A"], "groups": [{"count": 1}]}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "tiny.json").write_text(json.dumps(TINY))
    return tmp_path / "tiny.json"


def edited(source):
    file = OpenFile.open(source)
    file.record(file.document.with_settings({"friction": 0.25}), "friction")
    return file


def test_a_bundled_scenario_opens_as_a_copy():
    file = OpenFile.open("room")
    assert (file.path, file.name, file.is_modified) == (None, "room-copy", False)
    assert file.document.scenario.map == load_scenario("room").map


@pytest.mark.parametrize("extra", [{}, {"name": "tiny"}, {"name": "other"}])
def test_saving_adds_nothing_and_drops_nothing(path, extra):
    path.write_text(json.dumps(TINY | extra), encoding="utf-16")
    file = edited(path)
    file.save(path)
    assert json.loads(path.read_text()) == TINY | extra | {"friction": 0.25}
    assert not file.is_modified
    file.undo()
    assert file.is_modified


def test_work_that_cannot_run_saves_and_reopens(path):
    file = OpenFile.open(path)
    file.record(file.document.with_settings({"groups.0.positions": [[9, 9], [9, 9]]}), "people")
    file.save(path)
    with pytest.raises(ScenarioError, match="outside"):
        load_scenario(path)
    assert OpenFile.open(path).document == file.document


def test_a_file_changed_meanwhile_is_not_overwritten_unasked(path):
    file, theirs = edited(path), json.dumps(TINY | {"map": ["A.."]})
    before = path.stat()
    path.write_text(theirs)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))  # the same size and time
    with pytest.raises(ChangedOnDisk, match="changed by another program"):
        file.save(path)
    assert (path.read_text(), file.is_modified) == (theirs, True)
    file.save(path, overwrite=True)
    assert load_scenario(path).friction == 0.25


@pytest.mark.filterwarnings("error")
def test_comments_are_not_overwritten_unasked_and_a_copy_keeps_them(path):
    path.write_text(mine := f"// from the survey\n{json.dumps(TINY)}")
    file = edited(path)
    with pytest.raises(ChangedOnDisk, match="has comments") as caught:
        file.save(path)
    assert path.read_text() == mine and "tiny-earlier-1.json" in caught.value.loss
    file.save(path, overwrite=True)
    file.save(path)
    assert path.with_name("tiny-earlier-1.json").read_text() == mine


def test_another_file_is_not_overwritten_unasked(path):
    with pytest.raises(ChangedOnDisk, match="exists already"):
        edited("room").save(path)


def test_a_save_that_fails_half_way_keeps_the_file_and_the_work(path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    file = edited(path)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        file.save(path)
    assert (json.loads(path.read_text()), file.is_modified) == (TINY, True)
    assert list(path.parent.iterdir()) == [path]


def test_an_autosave_is_offered_only_once_its_editor_is_gone(path, tmp_path):
    file, autosave = edited(path), Autosave(tmp_path / "state")
    autosave.keep(file).result()
    assert json.loads(path.read_text()) == TINY
    assert leftovers(tmp_path / "state") == []
    autosave.close()
    (leftover,) = leftovers(tmp_path / "state")
    recovered = leftover.recover()
    assert (recovered.document, recovered.path) == (file.document, path)
    assert recovered.is_modified
    path.write_text(json.dumps(TINY | {"name": "newer"}))
    with pytest.raises(ChangedOnDisk):
        recovered.save(path)
    leftover.discard()
    assert not list((tmp_path / "state").iterdir())


def test_saving_removes_the_autosave(path, tmp_path):
    file, autosave = edited(path), Autosave(tmp_path / "state")
    autosave.keep(file)
    file.save(path)
    autosave.keep(file)
    autosave.close()
    assert not list((tmp_path / "state").iterdir())


@pytest.mark.parametrize("text", ["", "[]", '{"version": 3}', '{"version": 1, "scenario": "room"}'])
def test_a_damaged_autosave_gets_a_message(tmp_path, text):
    (tmp_path / "a.autosave").write_text(text)
    with pytest.raises(PedgymError, match="cannot be read"):
        leftovers(tmp_path)[0].recover()


def test_an_autosave_that_cannot_be_written_says_so(path):
    autosave = Autosave(path / "state")
    autosave.keep(edited(path)).result()
    autosave.close()
    assert "state" in autosave.failure and autosave.failure in autosave.remark
    assert leftovers(path / "state") == []
