"""Variants: keeping, storing, comparing and exporting them. None of it needs a window."""

import csv
import json
import shutil
from dataclasses import replace

import pytest
from PIL import Image

from editor_drawing import document
from pedgym import PedgymError, Simulation
from pedgym.editor.jobs.estimate import Estimate
from pedgym.editor.jobs.exports import export
from pedgym.editor.model import variants
from pedgym.editor.model.autosave import Autosave, Leftover, leftovers
from pedgym.editor.model.document import Variant
from pedgym.editor.model.open_file import OpenFile
from pedgym.editor.model.policy_choice import PolicyChoice
from pedgym.editor.ui.controls import style
from pedgym.editor.ui.panels.summary import change_in_words
from support import ROOT

SHUT = {"events": [{"close": "A", "at": 0}]}


@pytest.fixture
def work():
    """Two variants, and in hand a third design."""
    kept = variants.keep(document(groups=[{"count": 3}]))
    kept = variants.keep(replace(kept.with_settings(SHUT), policies=PolicyChoice("greedy")))
    kept = variants.rename(kept, 1, "=Tür zu")
    return replace(kept.with_settings({"events": None}), policies=PolicyChoice(guide="quickest"))


def test_a_variant_comes_back_with_its_policy(work):
    assert variants.open_variant(work) is None
    shut = variants.reopen(work, 1)
    assert (shut.events, shut.policies) == (SHUT["events"], PolicyChoice("greedy"))
    assert (variants.open_variant(shut), shut.variants) == (1, work.variants)
    assert [v.name for v in variants.make_baseline(work, 1).variants] == ["=Tür zu", "Baseline"]
    for name in (" ", "Baseline"):
        with pytest.raises(PedgymError, match="name"):
            variants.rename(work, 1, name)


def test_variants_are_saved_recovered_and_undone(work, tmp_path):
    (tmp_path / "job").mkdir()
    file = OpenFile(replace(work, policies=PolicyChoice(str(tmp_path / "job" / "mine.npz"))))
    file.save(tmp_path / "job" / "hall.json")
    shutil.move(tmp_path / "job", tmp_path / "moved")
    file = OpenFile.open(tmp_path / "moved" / "hall.json")
    opened = file.document
    assert opened == replace(work, policies=PolicyChoice(str(tmp_path / "moved" / "mine.npz")))
    file.record(variants.remove(opened, 0), "delete")
    autosave = Autosave(tmp_path / "state")
    autosave.keep(file)
    autosave.close()
    assert leftovers(tmp_path / "state")[0].recover().document == file.document != opened
    file.undo()
    assert file.document == opened and not file.is_modified
    file.record(opened.design, "delete")
    file.save(file.path)
    assert [path.name for path in (tmp_path / "moved").iterdir()] == ["hall.json"]


@pytest.mark.parametrize(
    "text", ["{", "[]", '{"version": 2}', '{"version": 1, "policy": "evil.py:walk"}']
)
def test_a_file_of_variants_that_cannot_be_read_is_named_and_kept(work, tmp_path, text):
    OpenFile(work.design).save(tmp_path / "hall.json")
    (tmp_path / "hall.variants").write_text(text)
    file = OpenFile.open(tmp_path / "hall.json")
    file.save(file.path)
    assert "hall.variants" in file.remark and file.document == work.design
    file.record(work, "variants")
    file.save(file.path)
    assert OpenFile.open(file.path).document == work
    assert (tmp_path / "hall.variants.unread-1").read_text() == text


def test_variants_in_a_code_page_that_would_garble_them_are_refused(work, tmp_path):
    OpenFile(work).save(tmp_path / "hall.json")
    data = json.loads((side := tmp_path / "hall.variants").read_text())
    data["variants"][0]["name"] = "Второй выход"
    side.write_bytes(json.dumps(data, ensure_ascii=False).encode("cp1251", "ignore"))
    assert "Save the file as UTF-8" in OpenFile.open(tmp_path / "hall.json").remark


def test_a_stored_policy_is_never_taken_for_a_module(work, tmp_path):
    OpenFile(work.design).save(tmp_path / "hall.json")
    (tmp_path / "hall.variants").write_text(json.dumps({"version": 1, "guide": "os:getcwd"}))
    opened = OpenFile.open(tmp_path / "hall.json").document
    with pytest.raises(PedgymError, match=r"no such|No such|cannot be read"):
        opened.policies.trial(opened.scenario).simulation(0)


def test_trapping_more_people_is_never_a_win():
    slow = Estimate(False, (60, 61, 62, 63), trapped=(0, 0, 0, 0))
    quick = Estimate(False, (30, 31, 32, 33), trapped=(0, 0, 0, 0))
    trapping = Estimate(False, (30, 31, 32, None), trapped=(0, 0, 0, 8))
    cut_off = replace(trapping, trapped=slow.trapped)
    assert change_in_words(quick, slow) == ("−30.0 s", style.GOOD)
    assert change_in_words(trapping, slow) == ("2 more trapped", style.ERROR)
    assert change_in_words(slow, trapping) == ("2 fewer trapped", style.GOOD)
    assert change_in_words(cut_off, slow) == ("1 more unfinished", style.ERROR)


def test_the_table_has_every_run_of_every_variant(work, tmp_path):
    list(export(variants.compared(work, "hall"), tmp_path / "r.csv", 0))
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert [(row["variant"], row["policy"], row["guide"]) for row in rows[::40]] == [
        ("Baseline", "", ""),
        ("'=Tür zu", "greedy", ""),
        ("Current design", "", "quickest"),
    ]
    baseline = work.variants[0].design.scenario
    assert float(rows[7]["seconds"]) == Simulation(baseline, 7).run().seconds
    assert (rows[40]["seconds"], rows[40]["trapped"]) == ("", "3")


def test_the_gif_is_animated(work, tmp_path):
    list(export(variants.compared(work, "hall"), tmp_path / "r.gif", 0))
    assert Image.open(tmp_path / "r.gif").n_frames > 2


def test_the_report_names_every_variant(work, tmp_path):
    list(export(variants.compared(work, "hall"), tmp_path / "r.html", 0))
    page = (tmp_path / "r.html").read_text()
    assert all(name in page for name in ("Baseline", "=Tür zu", "Current design", "quickest"))


@pytest.mark.parametrize(
    ("name", "count"), [("release-0.1.0", 0), ("release-0.2.0", 0), ("version-2", 1)]
)
def test_stored_autosaves_open(name, count):
    recovered = Leftover(ROOT / "tests" / "data" / f"{name}.autosave", 0).recover().document
    assert recovered.to_dict()["map"] == ["a.A"] and len(recovered.variants) == count


def test_a_stored_file_of_variants_opens(tmp_path):
    OpenFile(document()).save(tmp_path / "hall.json")
    shutil.copy(ROOT / "tests" / "data" / "version-1.variants", tmp_path / "hall.variants")
    opened = OpenFile.open(tmp_path / "hall.json").document
    assert opened.policies == PolicyChoice("greedy")
    assert opened.variants == (
        Variant("Baseline", document(["a.A"]), PolicyChoice(guide="quickest")),
    )
