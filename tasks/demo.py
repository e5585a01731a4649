"""The demo: a simulated fleet, written into a workspace and planned as its time moves on."""

import json
import shutil
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from taskplan.models.simulation.packaging import PackagingFleet
from taskplan.reading.formats.files import sha256
from taskplan.schemas.problems import TaskplanError
from taskplan.store.database.connection import STORE_FILE
from taskplan.store.published.runs import PRIVATE_FOLDER, PUBLISHED_FOLDER, REPORTS_FOLDER, PublishedRun
from taskplan.tasks.progress import progress

_SETTINGS = """\
# A simulated fleet of packaging machines, written by `taskplan demo`. Every name and figure is made up.
currency = "EUR"
time_limit_seconds = 3
gap = 0.005
"""
_MANIFEST = Path(PRIVATE_FOLDER) / "demo.json"
_STEPS_DAYS = (56, 35)


def play_demo(folder: Path, run: Callable[[Path, date], PublishedRun]) -> PublishedRun:
    """Plan the fleet three times with `run`, the last of them today."""
    as_of = date.today() - timedelta(sum(_STEPS_DAYS))
    simulated = DemoWorkspace(folder, as_of)
    progress.info(
        f"Simulated {simulated.fleet.machines.height} packaging machines with five years of history, up to {as_of}. "
        "They are planned then, and twice more as simulated time moves on to today."
    )
    published = run(folder, as_of)
    for days in _STEPS_DAYS:
        simulated.move_on(published.table("schedule"), as_of, as_of + timedelta(days))
        as_of += timedelta(days)
        progress.info(f"Simulated {days // 7} weeks of work and failures, up to {as_of}.")
        published = run(folder, as_of)
    return published


class DemoWorkspace:
    def __init__(self, folder: Path, first_plan_on: date, seed: int = 1) -> None:
        _clear_earlier_demo(folder)
        self.folder, self.fleet = folder, PackagingFleet(first_plan_on, seed)
        self._hashes: dict[str, str] = {}
        self._write("taskplan.toml", _SETTINGS)
        for name in ("machines", "tasks", "crews", "calendar"):
            self._write(f"{name}.csv", getattr(self.fleet, name).write_csv())
        self._export(self.fleet.past_history(), date.min, first_plan_on)

    def move_on(self, schedule: pl.DataFrame, after: date, until: date) -> None:
        self._export(self.fleet.carry_out(schedule, after, until), after, until)

    def _export(self, work_orders: pl.DataFrame, after: date, until: date) -> None:
        self._write(f"history/work_orders_{until}.csv", work_orders.write_csv())
        self._write(f"meters/hours_{until}.csv", self.fleet.readings(after, until).write_csv())

    def _write(self, name: str, text: str) -> None:
        self._hashes[name] = sha256(text.encode())
        for path, content in ((_MANIFEST, json.dumps(self._hashes)), (name, text)):
            (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / path).write_bytes(content.encode())


def _clear_earlier_demo(folder: Path) -> None:
    """Empty the folder of an earlier demo. Only a demo that nobody has changed is replaced."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    if not (folder / _MANIFEST).exists():
        raise TaskplanError(f"{folder} is in use, and is no demo. Name a new or empty folder.")
    written = json.loads((folder / _MANIFEST).read_bytes())
    made_by_runs = (PRIVATE_FOLDER, PUBLISHED_FOLDER, REPORTS_FOLDER, STORE_FILE)
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.is_file() and not name.startswith(made_by_runs) and written.get(name) != sha256(path.read_bytes()):
            raise TaskplanError(
                f"{path} was changed or added since the last demo. Name another folder, or delete this one."
            )
    for path in folder.iterdir():
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
