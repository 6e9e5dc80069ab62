"""Uses each dependency once, as a user would. `make test-lowest` runs it on their lowest versions.

It needs no pytest, and keeps to one rule, since each takes long to compile.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import gymnasium
from PIL import Image

import pedgym

CORNERS = [(0, 0), (6, 0), (6, 4), (0, 4)]


def command(line, status=0):
    done = subprocess.run(
        [sys.executable, "-m", "pedgym", *line.split()], capture_output=True, text=True
    )
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stdout + done.stderr * bool(status)


def runs_and_messages():
    assert "Usage" in command("--help") and "--runs" in command("run --help")
    assert "room" in command("list") and "OK" in command("check room")
    assert "at most 1" in command("run room --set friction=2", status=2)
    assert r"\x1b" in command("list \x1b[2J", status=2)
    assert json.loads(command("run room --runs 3 --json"))
    assert pedgym.Simulation("room").run().evacuated == 60


def environments():
    env = gymnasium.make("PedCA-Evacuation-v0", render_mode="rgb_array")
    env.reset(seed=0)
    assert env.step(0)[0] in env.observation_space
    assert env.render().std() > 0
    batch = gymnasium.make_vec("PedCA-Evacuation-v0", 2)
    batch.reset(seed=0)
    assert batch.step(batch.action_space.sample())[1].shape == (2,)
    crowd = pedgym.parallel_env(scenario="room")
    crowd.reset(seed=0)
    assert len(crowd.step(dict.fromkeys(crowd.agents, 0))[1]) == 60


def pictures():
    command("run room --steps 10 --gif run.gif --record run.rec")
    with Image.open("run.gif") as gif:
        assert gif.n_frames > 1
    command("compare room --policy rule --runs 3 --figure compare.png")
    command("sweep room --vary friction=0,0.5 --runs 2 --output sweep.csv")
    for name in ("compare.png", "sweep.png"):
        with Image.open(name) as figure:
            assert len(figure.getcolors(2**24)) > 10


def editor():
    from pedgym.draw.backend import pygame
    from pedgym.editor.app import App, open_window, starting_file

    window = open_window((1280, 720))
    surface = window.get_surface()
    app = App(surface, starting_file("room")[0], Path.cwd())
    save_as = pygame.Event(
        pygame.KEYDOWN, key=pygame.K_s, mod=pygame.KMOD_LCTRL | pygame.KMOD_LSHIFT, unicode="s"
    )
    try:
        for events in ([pygame.Event(pygame.WINDOWEXPOSED)], [], [save_as], []):
            app.frame(surface, events, 0.05)
            dialog = app.editor.dialog
            assert not dialog or dialog.title != "Something went wrong", dialog.text
        assert dialog and pygame.surfarray.array3d(surface).std() > 0
    finally:
        app.editor.close()


def plans():
    import ezdxf

    ring = ", ".join(f"{x} {y}" for x, y in [*CORNERS, CORNERS[0]])
    Path("plan.wkt").write_text(f"POLYGON (({ring}))")
    drawing = ezdxf.new(units=6)
    drawing.modelspace().add_lwpolyline(CORNERS, close=True)
    drawing.saveas("plan.dxf")
    for kind in ("wkt", "dxf"):
        command(f"import plan.{kind} --output {kind}.json --exit 5,1,6,2 --people 5")
        assert pedgym.Simulation(f"{kind}.json").run().evacuated == 5


def cluster():
    import distributed

    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as local:
        line = "sweep room --vary friction=0,0.5 --runs 2 --output"
        command(f"{line} there.csv --scheduler {local.scheduler_address}")
    command(f"{line} here.csv")
    assert Path("there.csv").read_text() == Path("here.csv").read_text()


if __name__ == "__main__":
    os.environ["SDL_VIDEODRIVER"] = "dummy"
    parts = runs_and_messages, environments, pictures, editor, plans, cluster
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        for part in parts:
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
                print(f"{part.__name__}: OK", flush=True)
