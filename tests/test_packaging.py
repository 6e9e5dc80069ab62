"""Every way of installing gives a package that runs outside the checkout and inside it."""

import os
import shutil
import site
import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest

import pedgym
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
@pytest.mark.slow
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
    assert pedgym.__version__ in run(python, "-m", "pedgym", "--version", cwd=tmp_path)
