"""What a notebook shows, and data frames."""

import base64
import io
import json
import pickle
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

import pedgym
from pedgym.draw import theme
from pedgym.study.sweep import sweep

ODD = '<script>alert("x")</script> & $a$'
SMALL = pedgym.load_scenario("room", {"groups.0.count": 5, "name": ODD})


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = {}, []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] = dict(attributes)

    def handle_data(self, text):
        self.texts.append(text)


def crowd_pixels(png):
    pixels = np.asarray(Image.open(io.BytesIO(png)))
    return int((pixels == theme.group_colour(0)[:3]).all(axis=2).sum())


def test_a_scenario_shows_its_start_and_a_simulation_its_present():
    sim = pedgym.Simulation(SMALL)
    assert SMALL._repr_png_() == sim._repr_png_() and crowd_pixels(SMALL._repr_png_()) > 500
    sim.run()
    assert crowd_pixels(sim._repr_png_()) < crowd_pixels(SMALL._repr_png_()) / 3
    too_full = pedgym.load_scenario(SMALL, {"groups.0.count": 9999}, check=False)
    assert crowd_pixels(too_full._repr_png_()) < crowd_pixels(SMALL._repr_png_()) / 3


def test_a_comparison_stays_a_dict_and_names_stay_text():
    comparison = pedgym.compare(SMALL, {"rule": "rule", "<b>mine</b>": "greedy"}, runs=3)
    assert (
        comparison == json.loads(json.dumps(comparison)) == pickle.loads(pickle.dumps(comparison))
    )
    page = Page(comparison._repr_html_())
    assert "table" in page.tags and not {"script", "b"} & page.tags.keys()
    assert "<b>mine</b>" in page.texts and page.texts[0].startswith(ODD)
    assert f"{comparison['scenarios'][0]['policies'][1]['steps']['mean']:.1f}" in page.texts


def test_an_animation_plays_inline_and_leaves_the_simulation_alone(tmp_path):
    sim = pedgym.Simulation(SMALL, seed=2)
    sim.run(4)
    animation = pedgym.animate(sim, steps=2)
    image = Page(animation._repr_html_()).tags["img"]
    assert (image["alt"], sim.steps) == (ODD, 4)
    assert base64.b64decode(image["src"].partition(",")[2]) == animation.gif
    assert animation.gif == pedgym.animate(SMALL, seed=2, steps=2).gif
    pedgym.animate(SMALL, ["rule", lambda observation: 0], steps=1).save(tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as pair:
        assert pair.n_frames > 2 and pair.width > 1.3 * pair.height


def test_results_as_frames():
    pytest.importorskip("pandas")
    results = [pedgym.Simulation(SMALL, seed).run() for seed in range(3)]
    times = [result.seconds for result in results]
    comparison = pedgym.compare(SMALL, {"rule": "rule", "still": lambda _: 0}, runs=3, steps=80)
    frame = pedgym.to_frame(comparison)
    assert frame["seconds"].tolist()[:3] == times and frame["seconds"][3:].isna().all()
    assert set(frame["scenario"]) == {ODD} and set(frame["friction"]) == {0.6}
    assert frame.equals(pedgym.to_frame(json.loads(json.dumps(comparison))))
    found = sweep(SMALL, {"friction": [0.6, 0]}, runs=3)
    assert pedgym.to_frame(found).query("friction == 0.6")["seconds"].tolist() == times
    assert Image.open(io.BytesIO(found._repr_png_())).width > 400
    assert pedgym.to_frame(results)["seconds"].tolist() == times
    assert pedgym.to_frame(results[0])["exit_A"].tolist() == [5]
    with pytest.raises(pedgym.PedgymError, match="to_frame takes"):
        pedgym.to_frame({"steps": 3})
