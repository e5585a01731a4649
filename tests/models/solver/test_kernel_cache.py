"""Numba's cache, tried in real processes on a tiny package. A file where a folder should be stops even root."""

import os
import stat
import subprocess
import sys

import pytest

from taskplan.models.solver.kernel_cache import cache_folder
from tests.support.workspaces import ROOT

INNER = """
from taskplan.models.solver.jit import hot
@hot
def scale(x):
    return {factor} * x
"""
OUTER = """
from taskplan.models.solver.jit import compiled
from kernels.inner import scale
@compiled
def answer(x):
    return scale(x) + 1
"""
PROGRAM = """
import numba
before = numba.config.CACHE_DIR
from kernels.outer import answer
assert numba.config.CACHE_DIR == before
print(answer(10), "loaded" if answer.stats.cache_hits else "compiled")
"""
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs owners and modes")


@pytest.fixture
def package(tmp_path):
    for name in ("kernels", "tmp"):
        (tmp_path / name).mkdir()
    (tmp_path / "kernels" / "inner.py").write_text(INNER.format(factor=2))
    (tmp_path / "kernels" / "outer.py").write_text(OUTER)
    return tmp_path / "kernels"


def run(package, **variables):
    folder = package.parent
    env = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env |= dict.fromkeys(("HOME", "USERPROFILE"), str(folder / "home"))
    env |= {"TMPDIR": str(folder / "tmp"), "PYTHONPATH": str(ROOT), **variables}
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=folder, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def block(*paths):
    for path in paths:
        path.touch()


def test_a_change_in_a_called_file_is_noticed(package):
    assert [run(package), run(package)] == ["21 compiled", "21 loaded"]
    (package / "inner.py").write_text(INNER.format(factor=30))
    assert run(package) == "301 compiled"
    assert len(list(package.glob("__pycache__/kernels-*"))) == 1


def test_numba_s_own_setting_comes_first(package, tmp_path):
    assert run(package, NUMBA_CACHE_DIR=str(tmp_path / "chosen")) == "21 compiled"
    assert list(tmp_path.glob("chosen/kernels-*/*/*.nbi")) and not list(package.rglob("*.nbi"))


def test_a_read_only_install_uses_the_home(package, tmp_path):
    block(package / "__pycache__")
    assert run(package) == "21 compiled"
    assert list(tmp_path.glob("home/.cache/taskplan/kernels-*/*/*.nbi"))


@posix_only
def test_without_a_home_it_uses_a_private_temporary_folder(package, tmp_path):
    block(package / "__pycache__", tmp_path / "home")
    assert [run(package), run(package)] == ["21 compiled", "21 loaded"]
    assert stat.S_IMODE((tmp_path / "tmp" / f"taskplan-{os.getuid()}").stat().st_mode) == 0o700


@posix_only
def test_with_nowhere_to_write_it_runs_without_a_cache(package, tmp_path):
    block(package / "__pycache__", tmp_path / "home", tmp_path / "tmp" / f"taskplan-{os.getuid()}")
    assert run(package) == "21 compiled"
    assert not list(tmp_path.rglob("*.nbi"))


@posix_only
@pytest.mark.parametrize("fault", ["open to all", "a link", "another user's"])
def test_a_temporary_folder_that_is_not_private_is_passed_over(package, tmp_path, monkeypatch, fault):
    block(package / "__pycache__", tmp_path / "home")
    user = os.getuid() + (fault == "another user's")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(os, "getuid", lambda: user)
    folder = tmp_path / "tmp" / f"taskplan-{user}"
    if fault == "a link":
        (tmp_path / "elsewhere").mkdir(mode=0o700)
        folder.symlink_to(tmp_path / "elsewhere")
    else:
        folder.mkdir()
        folder.chmod(0o777 if fault == "open to all" else 0o700)
    assert cache_folder(str(package / "outer.py"), "") is None
