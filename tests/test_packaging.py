"""Every way of installing gives a package that runs outside the checkout and inside it."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numba
import numpy as np
import pytest

import pedgym
from pedgym.engine import jit
from support import ROOT

PROGRAM = """
import importlib.resources, importlib.util
import pedgym.editor
from pedgym.scenario import load_scenario
assert load_scenario("room").groups
assert list((importlib.resources.files("pedgym") / "policies" / "learned").iterdir())
print(pedgym.__file__, importlib.util.find_spec("scenarios") is not None)
"""


def run(*command, **options):
    variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    options.setdefault("env", variables)
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work") / "pedgym"
    for name in ("pedgym", "editor", "scenarios", "packaging"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        run(*git, *arguments, cwd=folder)
    return folder


@pytest.mark.parametrize("way", ["wheel", "git", "editable"])
def test_an_install_runs_inside_and_outside_the_checkout(way, clone, tmp_path):
    venv.create(tmp_path / "env", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": tmp_path / "env", "platbase": tmp_path / "env"})
    # It borrows our dependencies and pip. Our install of pedgym is a .pth file, so stays unseen.
    Path(paths["purelib"], "~borrowed.pth").write_text(site.getsitepackages()[0])
    python, offline = (
        Path(paths["scripts"], "python"),
        ["--no-deps", "--no-build-isolation", "--no-index"],
    )
    if way == "wheel":
        run(python, "-m", "pip", "wheel", *offline, "-w", tmp_path, clone)
    source = {
        "wheel": list(tmp_path.glob("*.whl")),
        "git": [f"git+{clone.as_uri()}"],
        "editable": ["-e", clone],
    }
    run(
        python, "-m", "pip", "install", "--ignore-installed", "--no-compile", *offline, *source[way]
    )
    home = clone if way == "editable" else Path(paths["purelib"])
    # Beside the checkout, its folder's name could pass for the package.
    assert (
        run(python, "-c", PROGRAM, cwd=clone.parent) == f"{home / 'pedgym' / '__init__.py'} False\n"
    )
    assert run(python, "-c", PROGRAM, cwd=clone).startswith(str(clone))
    assert "room: OK" in run(Path(paths["scripts"], "pedgym"), "check", "room", cwd=tmp_path)


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    # Permissions would not stop root, but nobody can write under a file.
    (tmp_path / "file").touch()
    program = (
        "import pedgym\n"
        "from pedgym.scenario.layout import distance_to_exits\n"
        "print(distance_to_exits(pedgym.load_scenario('room'), 'A')[3, 8])"
    )
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    assert run(sys.executable, "-c", program, env=variables) == "3.0\n"


def test_the_cache_is_keyed_on_every_source_that_a_kernel_can_reach(tmp_path, monkeypatch):
    shutil.copytree(Path(pedgym.__file__).parent, tmp_path / "pedgym")
    monkeypatch.setattr(jit, "__file__", str(tmp_path / "pedgym" / "engine" / "jit.py"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    folder = jit._cache_folder.__wrapped__
    before = folder("engine"), folder("envs")
    (tmp_path / "pedgym" / "rules" / "fang.py").write_text("changed = True")
    assert folder("engine") == before[0]
    assert folder("envs") != before[1]


def test_arguments_get_the_types_that_numba_would_give_them():
    env, grid = pedgym.ArrayEnv("lanes"), np.zeros((4, 4))
    frozen = np.frombuffer(bytes(8), np.uint8)
    arrays = grid, grid.T, grid[::2], grid[:1].T, grid[:0], frozen, np.zeros((), bool)
    plain = True, 1, 1.0, np.uint64(1), (), (1, 2), (1, 2.0)
    for value in (*arrays, *plain, env.core.rule, env.core.layout, env.core.state, env.books):
        assert jit.type_of(value) == numba.typeof(value)


def test_numbas_own_compiler_gives_the_same_run(tmp_path):
    program = (
        "import sys, numba\n"
        "numba.version_info = numba.version_info._replace(short=(99, 0))\n"
        "import pedgym\n"
        "print(pedgym.Simulation('walkway').run().mean_speed)\n"
        "assert 'pedgym.engine.compile.compilers' not in sys.modules"
    )
    speed = run(sys.executable, "-c", program, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert float(speed) == pedgym.Simulation("walkway").run().mean_speed


@pytest.mark.skipif(not jit._IS_TRIED, reason="numba's own cache imports SciPy")
def test_a_start_from_the_cache_leaves_the_slow_imports_out():
    program = (
        "import sys, gymnasium, pedgym\n"
        "env = gymnasium.make('PedCA-Evacuation-v0')\n"
        "env.reset(), env.step(0)\n"
        "slow = {'scipy.ndimage', 'scipy.linalg', 'numpy.ma', 'pygame', 'matplotlib'}\n"
        "print(slow & set(sys.modules))"
    )
    run(sys.executable, "-c", program)  # fills the cache
    assert run(sys.executable, "-c", program) == "set()\n"
