import gc
import os
import shutil
from pathlib import Path

import pytest

from taskplan.cli.budget import budget
from tests.support.machine import keep_temporary_files_in_memory, keep_to_one_core
from tests.support.workspaces import write_workspace

# Tests start their own servers, whatever this machine's Prefect is set up for.
os.environ.pop("PREFECT_API_URL", None)
os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false", PREFECT_PROFILES_PATH=os.devnull)
keep_temporary_files_in_memory()
gc.set_threshold(50_000)  # As the command line does.

MARKS_BY_PATH = {
    "flows": ("prefect",),
    "dashboard": ("prefect", "browser"),
    "cli": ("slow",),
    "tasks": ("slow",),
    "models/planning/test_habits.py": ("slow",),
    "models/planning/test_large_sites.py": ("slow",),
    "models/planning/test_replanning.py": ("slow",),
    "models/solver/test_kernel_cache.py": ("slow",),
    "models/solver/test_solver_agreement.py": ("slow",),
    "models/reliability/test_risk.py": ("slow",),
    "models/reliability/test_life_model.py": ("slow",),
    "models/reliability/test_backtest.py": ("slow",),
    "models/advice": ("slow",),
}
"""For whole folders and files. `make test-quick` leaves out every marked test."""


def pytest_itemcollected(item):
    for path, marks in MARKS_BY_PATH.items():
        if item.path.is_relative_to(Path(__file__).parent / path):
            for mark in marks:
                item.add_marker(mark)


def pytest_collection_modifyitems(items):
    """Files with a slow test go first, so that no worker is left with a long one at the end."""
    slow_files = {item.path for item in items if {mark.name for mark in item.iter_markers()} & {"prefect", "slow"}}
    items.sort(key=lambda item: item.path not in slow_files)


def pytest_collection_finish():
    gc.freeze()  # Modules and tests are never garbage, so later collections need not look at them.


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    keep_to_one_core(not item.get_closest_marker("prefect"))


@pytest.fixture(autouse=True)
def unspent_words():
    """A command run in this process by an earlier test leaves its budget of words spent."""
    budget.start(None)


@pytest.fixture
def workspace(tmp_path):
    return write_workspace(tmp_path / "fleet")


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("TASKPLAN_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set TASKPLAN_PUBLIC_DATA to the folder of public data sets")
    return Path(folder)


@pytest.fixture
def azure(public_data, tmp_path):
    copy = shutil.copytree(public_data / "azure-fleet", tmp_path / "azure", copy_function=shutil.copyfile)
    for folder in (copy, copy / "history"):
        folder.chmod(0o755)
    return copy
