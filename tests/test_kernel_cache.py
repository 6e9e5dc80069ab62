"""The cache of compiled kernels: what its keys follow, and what it survives."""

import ast
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType, SimpleNamespace

import numba
import numpy as np
import pytest

import pedgym
from pedgym.jit import gate, kernel, store
from pedgym.jit.cache import KernelCache
from pedgym.jit.fingerprint import fingerprint
from pedgym.jit.unchecked import type_of
from support import ROOT

PARTS = """
from typing import NamedTuple
import numpy as np
from pedgym.jit import Hook, inline
import numba
SCALE, TABLE, UNUSED = 2, np.array([1, 2]), 7
class Mine(NamedTuple):
    low: int
    high: int
class Other(NamedTuple):
    size: int
@inline
def deep(x, step=1):
    return x * SCALE + step  # a comment
@numba.njit(inline="always")
def middle(x):
    return deep(x) + TABLE[1]
def plain(rule):
    return 0
hook = Hook(plain)
@hook.of(Mine)
def mine(rule):
    return rule.low + 100
@hook.of(Other)
def other(rule):
    return rule.size + 200
"""
TOP = """
import toy_parts
from toy_parts import plain
from pedgym.jit import kernel
@kernel
def top(rule, x):
    return toy_parts.middle(x) + plain(rule)
"""


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture
def toy(own_folder, monkeypatch):
    """Makes a kernel afresh, as a new process would, and an argument for it."""

    def make(old="", new=""):
        for name, text in (("toy_parts", PARTS.replace(old, new)), ("toy_top", TOP)):
            monkeypatch.setitem(sys.modules, name, ModuleType(name))
            exec(text, vars(sys.modules[name]))
        return sys.modules["toy_top"].top, sys.modules["toy_parts"].Mine(3, 4)

    return make


def digest(entry, rule):
    return fingerprint(entry.py_func, (type_of(rule), numba.int64))


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("x * SCALE", "x - SCALE", True),
        ("= 2, np", "= 3, np", True),
        ("= 2, np", "= 2.0, np", True),
        ("[1, 2]", "[1, 5]", True),
        ("step=1", "step=2", True),
        ("+ 100", "+ 101", True),
        ("@hook.of(Mine)", "", True),
        ("@inline", "", True),
        ("low: int\n    high: int", "high: int\n    low: int", True),
        ("+ 200", "+ 201", False),
        (", 7", ", 8", False),
        ("# a comment", "\n\n", False),
    ],
)
def test_the_key_follows_what_a_kernel_reaches_and_nothing_else(toy, old, new, matters):
    assert old in PARTS
    assert (digest(*toy()) != digest(*toy(old, new))) == matters


def test_the_key_tells_processors_settings_and_signatures_apart(toy, monkeypatch):
    def key(processor, *arguments):
        context = SimpleNamespace(codegen=lambda: SimpleNamespace(magic_tuple=lambda: processor))
        return KernelCache(digest)._key(arguments, context)

    keys = {key("zen", numba.int64), key("m1", numba.int64), key("zen", numba.float64)}
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert len(keys | {key("zen", numba.int64)}) == 4


def test_a_damaged_file_is_compiled_anew_and_replaced(toy):
    def run(*edit):
        entry, rule = toy(*edit)
        return entry(rule, 5), bool(entry.stats.cache_hits)

    assert [run(), run()] == [(116, False), (116, True)]
    (path,) = store.folder().iterdir()
    whole = path.read_bytes()
    assert run("+ 100", "+ 101") == (117, False)
    (foreign,) = set(store.folder().iterdir()) - {path}
    flipped = whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]
    for damaged in (b"", whole[: len(whole) // 2], flipped, foreign.read_bytes()):
        path.write_bytes(damaged)
        assert [run(), run()] == [(116, False), (116, True)]
    shutil.rmtree(store.folder())
    assert [run(), run()] == [(116, False), (116, True)]


def test_readers_get_the_right_content_or_none_amid_writers_and_pruning(own_folder, monkeypatch):
    monkeypatch.setattr(store, "MAX_BYTES", 300_000)

    def work(worker):
        found = 0
        for turn in range(40):
            number = (worker + turn) % 5
            store.write(f"k{number}", bytes([number]) * 100_000)
            for other in range(5):
                content = store.read(f"k{other}")
                assert content in (None, bytes([other]) * 100_000)
                found += content is not None
        return found

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(work, range(4))) > 0


def test_idle_files_go_and_the_size_is_bounded(own_folder, monkeypatch):
    def names():
        return {path.stem for path in store.folder().iterdir()}

    for key in ("idle", "used", "old", "new"):
        store.write(key, bytes(1000))
    (store.folder() / ".killed.kernel").touch()
    for key, days in {"idle": 61, "used": 61, ".killed": 61, "old": 9, "new": 1}.items():
        os.utime(store.folder() / f"{key}.kernel", (time.time() - days * 86_400,) * 2)
    store.read("used")
    store.write("a", bytes(1000))
    assert names() == {"used", "old", "new", "a"}
    monkeypatch.setattr(store, "MAX_BYTES", 4500)
    store.write("b", bytes(1000))
    assert names() == {"used", "new", "a", "b"}


def python(program, **variables):
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", program],
        env=os.environ | variables,
        cwd=variables.get("PYTHONPATH"),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_copy_elsewhere_starts_from_the_same_cache_without_the_slow_imports(tmp_path_factory):
    copy = tmp_path_factory.mktemp("copy")
    for name in ("pedgym", "scenarios"):
        shutil.copytree(ROOT / name, copy / name, copy_function=shutil.copy)
    program = (
        "import sys, pedgym\n"
        "from pedgym.jit.events import on_first_compile\n"
        "on_first_compile(lambda: print('compiling'))\n"
        "print(pedgym.__file__)\n"
        "import gymnasium\n"
        "env = gymnasium.make('PedCA-Evacuation-v0')\n"
        "env.reset(), env.step(0)\n"
        "slow = {'scipy.ndimage', 'scipy.linalg', 'numpy.ma', 'pygame', 'matplotlib'}\n"
        "print(slow & set(sys.modules))"
    )
    python(program)  # fills the cache
    place, slow = python(program, PYTHONPATH=str(copy), PYTHONHASHSEED="5").splitlines()
    assert place.startswith(str(copy))
    assert slow == "set()" or not gate.IS_TRIED


def test_it_runs_where_no_cache_can_be_written(toy, tmp_path):
    (tmp_path / "cache").touch()  # permissions would not stop root
    entry, rule = toy()
    assert entry(rule, 5) == 116


@pytest.mark.slow
def test_an_untried_numba_gives_the_same_run_without_our_compiler():
    program = (
        "import sys, numba\n"
        "numba.version_info = numba.version_info._replace(short=(99, 0))\n"
        "import pedgym\n"
        "print(pedgym.Simulation('walkway').run().mean_speed)\n"
        "assert 'pedgym.jit.compilers' not in sys.modules\n"
        "assert 'pedgym.jit.reference' not in sys.modules"
    )
    assert float(python(program)) == pedgym.Simulation("walkway").run().mean_speed


@pytest.mark.parametrize(
    "gone", ["caching.NullCache.save_overload", "compiler.CompileResult._reduce"]
)
def test_a_numba_whose_cache_has_changed_runs_without_and_says_so(gone, own_folder, monkeypatch):
    monkeypatch.setattr(gate, "IS_TRIED", False)
    monkeypatch.setattr(f"numba.core.{gone}", lambda self, *anything: 1 / 0)
    with pytest.warns(RuntimeWarning, match='pip install "numba=='):
        entry = kernel(lambda x: x + 1)
        assert "NullCache" in gone or entry(1) == 2
    assert not store.folder().exists()


def test_only_the_compile_folder_imports_numba():
    """The keys rest on this too: they could not follow an overload that is made elsewhere."""
    for path in [*(ROOT / "pedgym").rglob("*.py"), *(ROOT / "editor").rglob("*.py")]:
        text = path.read_text(encoding="utf-8")
        if "numba" in text and path.parent.name != "jit":
            for node in ast.walk(ast.parse(text)):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    assert "numba" not in ast.unparse(node), path


def test_arguments_get_the_types_that_numba_would_give_them():
    env, grid = pedgym.ArrayEnv("lanes"), np.zeros((4, 4))
    frozen = np.frombuffer(bytes(8), np.uint8)
    arrays = grid, grid.T, grid[::2], grid[:1].T, grid[:0], frozen, np.zeros((), bool)
    plain = True, 1, 1.0, np.uint64(1), (), (1, 2), (1, 2.0)
    for value in (
        *arrays,
        *plain,
        *env.maps.first.words("step_learners").parts,
        env.batch.state,
        env.records,
    ):
        assert type_of(value) == numba.typeof(value)
