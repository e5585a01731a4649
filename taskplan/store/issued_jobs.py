"""The list of job ids given out. It is a file of its own, since `check` and the dashboard must not open the store."""

import io
from contextlib import suppress
from pathlib import Path

import polars as pl

from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.columns import empty, shape_as
from taskplan.schemas.tables.jobs import ISSUED_JOBS, ONE_OFF_JOBS
from taskplan.store.published.folder import replace_file
from taskplan.store.published.runs import PRIVATE_FOLDER, list_runs

ISSUED_JOBS_FILE = f"{PRIVATE_FOLDER}/issued_jobs.parquet"


def load_issued(workspace: Path) -> pl.DataFrame:
    """Every id with its part. If the file is lost, those of the runs that are still published."""
    with suppress(OSError, pl.exceptions.PolarsError):
        return pl.read_parquet((workspace / ISSUED_JOBS_FILE).read_bytes())
    issued = empty(ISSUED_JOBS)
    for run in list_runs(workspace):
        with suppress(TaskplanError):
            issued = with_issued(issued, run.rows_by_part("schedule").with_columns(is_done=False))
    return issued


def load_one_offs(workspace: Path) -> pl.DataFrame:
    """The one-off jobs of the newest run that lists them."""
    for run in reversed(list_runs(workspace)):
        with suppress(TaskplanError):
            return run.table("one_off_jobs")
    return empty(ONE_OFF_JOBS)


def with_issued(issued: pl.DataFrame, jobs: pl.DataFrame) -> pl.DataFrame:
    """The list with these jobs added, or brought up to date."""
    rows = shape_as(ISSUED_JOBS, jobs.drop_nulls("job_id"))
    return pl.concat([issued, rows]).unique("job_id", keep="last", maintain_order=True)


def save_issued(workspace: Path, issued: pl.DataFrame) -> None:
    issued.write_parquet(buffer := io.BytesIO())
    replace_file(workspace / ISSUED_JOBS_FILE, buffer.getvalue())
