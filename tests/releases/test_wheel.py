import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support.workspaces import ROOT

ROOMS = ("flows", "models", "schemas", "tasks")


@pytest.mark.slow
def test_the_wheel_holds_every_module_and_template_under_taskplan(tmp_path):
    source = tmp_path / "source"
    for folder in (*ROOMS, "taskplan"):
        shutil.copytree(ROOT / folder, source / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    (source / "models/added").mkdir()
    (source / "models/added/__init__.py").touch()
    expected = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}
    for file in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert packed == {name if name.startswith("taskplan/") else f"taskplan/{name}" for name in expected}


def test_no_symbolic_link_is_committed():
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    listed = subprocess.run(["git", "ls-files", "--stage"], cwd=ROOT, check=True, capture_output=True, text=True).stdout
    assert [line for line in listed.splitlines() if line.startswith("120000")] == []
