"""Runs the first tutorial's code, writes its output into the page, and draws the pictures."""

import io
import re
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import Any

import torch

import pedgym
from pedgym import measures
from pedgym.draw.backend import pygame
from pedgym.draw.charts import Chart, Panel, Series
from pedgym.draw.figures import write_chart
from pedgym.draw.map.panel import WorldPanel, grid_of
from pedgym.files import write_text

PAGE = Path(__file__).resolve().parents[1] / "tutorials/crowd.md"
PICTURES = PAGE.parents[1] / "images" / "tutorial"

# A block of code, and the block of its output if one follows.
BLOCK = re.compile(r"```python\n(?P<code>.*?)```(?:\n\n```text\n(?P<output>.*?)```)?", re.S)
SEED = 1000  # the first that the tutorial compares on


def output_of(code: str, names: dict[str, Any]) -> str:
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


def run_page(names: dict[str, Any]) -> str:
    """The page, with what each block prints now."""

    def renewed(block: re.Match[str]) -> str:
        output = output_of(block["code"], names)
        return f"```python\n{block['code']}```" + f"\n\n```text\n{output}```" * bool(output)

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return BLOCK.sub(renewed, PAGE.read_text("utf-8"))


def draw_moments(moments: dict[str, tuple[pedgym.Simulation, float]], path: Path) -> None:
    """Some runs side by side, each under its title and after its seconds."""
    panels = [WorldPanel(sim.scenario, title) for title, (sim, _) in moments.items()]
    width, height = panels[0].natural_size(540, 480)
    surface = pygame.Surface((width * len(panels), height), depth=32)
    places = grid_of(surface.get_rect(), len(panels), len(panels))
    for panel, place, (sim, seconds) in zip(panels, places, moments.values(), strict=True):
        sim.run(round(sim.scenario.in_steps(seconds)))
        panel.draw(surface, place, sim.snapshot())
    pygame.image.save(surface, path)


def draw_pictures(names: dict[str, Any], folder: Path) -> None:
    """From the variables that the tutorial's code has left."""
    club, signed, policies = names["club"], names["signed"], names["policies"]
    start, later = pedgym.Simulation(club), pedgym.Simulation(club)
    draw_moments({"The start": (start, 0), "Under the rule": (later, 15)}, folder / "run.png")

    curves = []
    for name in ("rule", "give-way", "mine"):
        run = pedgym.simulate(club, policies[name], SEED).run(400)
        seconds, out = measures.evacuation_curve(run)
        curves.append(Series(name, seconds.tolist(), out.tolist(), style="line"))
    chart = Chart(f"The club, on seed {SEED}", [Panel("Seconds", "People out", curves)])
    write_chart(chart, folder / "compare.png")

    guides = {"Blank signs": "none", "Guided by split": names["split"]}
    runs = {
        title: (pedgym.simulate(signed, seed=SEED, guide=guide), 9.0)
        for title, guide in guides.items()
    }
    draw_moments(runs, folder / "guide.png")


if __name__ == "__main__":
    torch.set_num_threads(1)  # the sums, and so the weights, depend on it
    variables: dict[str, Any] = {}
    write_text(PAGE, run_page(variables))
    PICTURES.mkdir(exist_ok=True)
    draw_pictures(variables, PICTURES)
