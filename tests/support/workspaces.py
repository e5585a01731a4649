"""One tiny workspace, varied by each test."""

import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path

import duckdb

from taskplan.store.database.connection import _CONFIG, STORE_FILE
from taskplan.tasks.ingest.intake import load_history
from taskplan.tasks.run import start_run

ROOT = Path(__file__).parents[2]
AS_OF = date(2024, 1, 1)
HISTORY_HEADER = "date,machine,component,kind,work_order,status,cost,labour_minutes\n"


def day(offset):
    return AS_OF + timedelta(offset)


def calendar(sites=("north", "south"), weeks=12, minutes=120):
    rows = [f"{site},{day(7 * week)},plant,1,{minutes}\n" for site in sites for week in range(1, weeks + 1)]
    return "site,date,crew,technicians,minutes\n" + "".join(rows)


FILES = {
    "machines.csv": (
        "machine,site,model,installed_on,retired_on\nM1,north,A,2023-01-01,\n"
        "M2,north,A,2023-01-01,\n007,south,B,2023-01-01,\n"
    ),
    "tasks.csv": (
        "model,component,duration_minutes,spare_cost,failure_cost,nominal_days,"
        "t_failure_days,failure_probability,max_interval_days,crews\n"
        "*,belt,60,100,2000,,,,,\nA,filter,30,50,1000,28,56,0.01,,\n"
    ),
    "crews.csv": "crew,cost_per_hour\nplant,60\nprovider,120\n",
    "calendar.csv": calendar(),
    "history/orders.csv": HISTORY_HEADER
    + "".join(
        f"{day(-365 + step * life)},{machine},belt,corrective,{machine}-{step},done,2100,90\n"
        for machine, life in (("M1", 57), ("M2", 70), ("007", 86))
        for step in range(1, 365 // life + 1)
    )
    + "".join(
        f"{day(-last - 28 * step)},{machine},filter,preventive,,,,\n"
        for machine, last in (("M1", 21), ("M2", 7))
        for step in range(12)
    ),
    "taskplan.toml": "time_limit_seconds = 5\n",
}


def write_workspace(folder, **changes):
    """`changes` are by file name, with `_` for the dot: `tasks_csv="..."`."""
    for name, text in FILES.items():
        write(folder, name, changes.get(Path(name).name.replace(".", "_"), text))
    return folder


def write(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def append(folder, name, text):
    write(folder, name, (folder / name).read_text() + text)


@contextmanager
def started_run(workspace, command, as_of):
    """`start_run`, with DuckDB kept loaded: each stage opens the store, which is a quarter of a small run's time."""
    with ExitStack() as stack:

        def keep_open():
            if (workspace / STORE_FILE).exists():
                with suppress(duckdb.Error):  # The run itself is to say what is wrong.
                    stack.enter_context(duckdb.connect(workspace / STORE_FILE, config=_CONFIG))

        keep_open()
        with start_run(workspace, command, as_of) as run:
            keep_open()  # A first run has only now made it.
            yield run


def ingest(workspace):
    """The ingest stage without Prefect: its account, the events and the rejected rows."""
    with started_run(workspace, "ingest", AS_OF) as run:
        history = load_history(workspace, run.fleet, run.inputs.files)
    return history.intake, history.events, history.rejected


def command(*arguments):
    return [sys.executable, "-m", "taskplan", *map(str, arguments)]


def cli(*arguments, **options):
    done = subprocess.run(command(*arguments), capture_output=True, text=True, timeout=600, **options)
    assert "Traceback" not in done.stdout + done.stderr, done.stderr
    return done
