"""Reading a workspace's settings and own tables. Every problem is found before any is reported."""

from collections.abc import Container
from datetime import date
from pathlib import Path

import polars as pl

from taskplan.reading.formats.documents import parse_toml
from taskplan.reading.formats.files import read_bytes, refuse, sha256
from taskplan.reading.formats.limits import MAX_SETTINGS_BYTES
from taskplan.reading.workspace.changes import lay_over
from taskplan.reading.workspace.consistency import Tables
from taskplan.reading.workspace.machine_tasks import gather_by_model, settle_own_routines
from taskplan.reading.workspace.mappings import SETTINGS_FILE as SETTINGS_FILE
from taskplan.reading.workspace.one_offs import with_jobs
from taskplan.reading.workspace.own_tables import locate, read_own_table
from taskplan.reading.workspace.public_holidays import holidays_by_site
from taskplan.reading.workspace.visits import list_visits, warn_of_ending
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.edits import ACTIONS, EDITS, EDITS_FILE
from taskplan.schemas.tables.inputs import CALENDAR, CREWS, MACHINES, PINS, TASKS, WRITTEN_CALENDAR, Fleet
from taskplan.schemas.tables.jobs import JOBS

SCHEMAS = {"machines": MACHINES, "tasks": TASKS, "crews": CREWS, "calendar": CALENDAR, "pins": PINS}


def require_workspace(workspace: Path) -> None:
    if not workspace.is_dir():
        raise refuse(
            str(workspace), "there is no such folder", "Check the path, or make a workspace with `taskplan init`."
        )


def survey_fleet(
    workspace: Path, as_of: date | None = None, edits: bytes | None = None
) -> tuple[Fleet | None, list[Problem]]:
    """The problems, and enough of the fleet to check its history against, if there is that much.

    `edits` is read in place of changes.csv.
    """
    require_workspace(workspace)
    problems: list[Problem] = []
    hashes: dict[str, str] = {}
    settings = read_settings(workspace, hashes, problems)
    tables = Tables()
    for name, schema in (SCHEMAS | {"calendar": WRITTEN_CALENDAR, "jobs": JOBS}).items():
        try:
            if path := locate(workspace, name):
                content = read_bytes(path, path.name)
                hashes[path.name], tables.files[name] = sha256(content), path.name
                tables.frames[name], faults, warnings = read_own_table(
                    content, path.name, schema, settings or Settings()
                )
                problems += faults
                tables.warnings += warnings
            elif name in ("pins", "jobs"):
                tables.frames[name], tables.files[name] = empty(schema), f"{name}.csv"
            else:
                required = [column for column, rule in schema.columns.items() if not rule.nullable]
                raise refuse(f"{name}.csv", "this file is missing", f"Add it, with the columns {', '.join(required)}.")
        except InputError as error:
            problems += error.problems
    written, edits_file, on_edits = read_edits(workspace, settings or Settings(), hashes, edits)
    gather_by_model(tables)
    tables.reconcile()
    settle_own_routines(tables)
    _date_calendar(tables, settings or Settings(), as_of or date.today())
    problems = sorted(problems + tables.problems, key=lambda problem: (problem.file, problem.row or 0))
    if settings is None or not {"machines", "tasks"} <= set(tables.frames):
        return None, problems + on_edits
    frames = {name: tables.frames.get(name, empty(schema)) for name, schema in SCHEMAS.items()}
    if problems:
        frames["machines"] = frames["machines"].drop_nulls("machine").unique("machine", maintain_order=True)
        frames["tasks"] = frames["tasks"].drop_nulls(["model", "component"]).unique(["model", "component"])
    else:
        frames["tasks"] = frames["tasks"].with_columns(pl.col("warmup_minutes").fill_null(0))
        frames = {name: conform(SCHEMAS[name], frame) for name, frame in frames.items()}
    fleet = Fleet(settings, **frames, file_hashes=hashes, warnings=tuple(tables.warnings))
    if not problems:
        fleet = with_jobs(fleet, tables.frames["jobs"])
    if written.height and not problems:
        fleet, problems = lay_over(fleet, written, edits_file, as_of or date.today())
    return fleet, problems + on_edits


def read_edits(
    workspace: Path, settings: Settings, hashes: dict[str, str], content: bytes | None = None
) -> tuple[pl.DataFrame, str, list[Problem]]:
    """The rows of the planner's changes that can be read, their file's name, and the faults of the others."""
    file = EDITS_FILE
    try:
        if content is None and (path := locate(workspace, "changes")):
            file, content = path.name, read_bytes(path, path.name)
        if content is None:
            return empty(EDITS), file, []
        hashes[file] = sha256(content)
        rows, faults, _ = read_own_table(content, file, EDITS, settings)
    except InputError as error:
        return empty(EDITS), file, list(error.problems)
    rows = rows.with_columns(pl.col(pl.String).str.replace(r"^'([=+\-@])", "$1"))  # As written for spreadsheets.
    faulty = [fault.row for fault in faults if fault.row]
    return rows.filter(~pl.col("row").is_in(faulty), pl.col("action").is_in(ACTIONS)), file, faults


def _date_calendar(tables: Tables, settings: Settings, as_of: date) -> None:
    holidays: dict[str, Container[date]] = {}
    if "machines" in tables.frames:
        sites = tables.frames["machines"]["site"].drop_nulls().unique(maintain_order=True).to_list()
        try:
            holidays, on_regions = holidays_by_site(settings.holidays, sites, SETTINGS_FILE, as_of.year)
            tables.warnings += on_regions
        except InputError as error:
            tables.problems += error.problems
    if "calendar" in tables.frames:
        list_visits(tables, holidays, as_of, settings.horizon_days)
        calendar = tables.frames["calendar"].drop_nulls(["site", "date"])
        tables.warnings += warn_of_ending(calendar, tables.files["calendar"], as_of, settings.horizon_days)


def read_settings(workspace: Path, hashes: dict[str, str], problems: list[Problem]) -> Settings | None:
    if not (workspace / SETTINGS_FILE).exists():
        return Settings()
    try:
        content = read_bytes(workspace / SETTINGS_FILE, SETTINGS_FILE, MAX_SETTINGS_BYTES)
        hashes[SETTINGS_FILE] = sha256(content)
        return parse_toml(content, SETTINGS_FILE, Settings)
    except InputError as error:
        problems += error.problems
        return None
