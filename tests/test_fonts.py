"""Names in any script are letters, not boxes, and small text is evenly spaced."""

import shutil
import warnings

import numpy as np
import pytest

from pedgym.draw import fonts
from pedgym.draw.backend import pygame
from pedgym.draw.charts import Chart, Panel, Series
from pedgym.draw.figures import draw_chart, save_figure
from pedgym.draw.map.labels import label, text_width


def ink(text, size=13, face="regular"):
    return pygame.surfarray.array_alpha(label(text, size, face=face)).astype(float)


@pytest.mark.parametrize("face", ["regular", "bold"])
@pytest.mark.parametrize("text", ["东门办公室", "東京のえき", "서울역", "שלום"])
def test_each_character_has_a_picture_of_its_own(text, face):
    pictures = {ink(character, 20, face).tobytes() for character in text}
    assert len(pictures) == len(text)  # boxes would all be alike


def test_a_mixed_name_is_split_and_japanese_gets_its_own_font():
    pieces = fonts.split_by_font("Hall 東京えき 2")
    assert [piece for _, piece in pieces] == ["Hall ", "東京えき ", "2"]
    assert "JP" in pieces[1][0].name and "SC" in fonts.extra_fonts("東京")[0].name


def test_the_systems_fonts_are_searched_for_other_scripts(tmp_path, monkeypatch):
    serif = fonts.usual_font("symbols").with_name("STIXGeneral.ttf")
    (tmp_path / "damaged.ttf").write_bytes(b"no font")
    installed = [tmp_path / "damaged.ttf", shutil.copy(serif, tmp_path / "other.ttf")]
    monkeypatch.setattr(fonts, "_installed", lambda: installed)
    assert fonts.extra_fonts("\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}") == [installed[1]]


@pytest.mark.parametrize("size", [11, 12, 13])
def test_letters_do_not_snap_to_whole_pixels(size):
    pitch, columns = text_width("Il", size), ink("Il" * 8, size).sum(axis=1)
    below, shares = np.r_[0, columns.cumsum()] / columns.sum(), np.linspace(0, 1, 801)[1:-1]
    middles = [
        np.interp(shares[100 * k : 100 * k + 99], below, range(len(below))) for k in range(8)
    ]
    assert np.abs(np.diff(np.mean(middles, axis=1)) - pitch).max() < 0.35


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg"])
def test_a_plot_finds_every_glyph(tmp_path, suffix):
    series = Series("東京えき", ["东门", "서울"], [1, 2])
    figure = draw_chart(Chart("办公室 A", [Panel("x", "人", [series])]))
    save_figure(figure, tmp_path / f"plot.{suffix}")
    with warnings.catch_warnings(action="error"):  # matplotlib warns of each missing glyph
        figure.savefig(tmp_path / f"again.{suffix}")
