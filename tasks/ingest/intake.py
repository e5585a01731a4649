"""Bringing the history files into the store."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from taskplan.models.history.context import Context
from taskplan.models.history.events.from_records import RECORD_COLUMNS, RENEWS, derive_events
from taskplan.models.history.events.notes import notes_on_events, notes_on_records
from taskplan.models.history.overlaps.duplicates import judge_records
from taskplan.models.history.parts import are_planned, list_parts
from taskplan.models.history.services import with_routine_effects
from taskplan.models.history.work import list_failure_codes, list_orders
from taskplan.models.jobs.marks import with_marks
from taskplan.models.jobs.one_offs import records_by_order, with_one_off_work
from taskplan.models.jobs.open_orders import list_open_orders
from taskplan.reading.inputs import query_names
from taskplan.reading.workspace.consistency import machine_spellings, respell
from taskplan.schemas.findings import Finding
from taskplan.schemas.formats.summary import Intake
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.columns import empty, shape_as
from taskplan.schemas.tables.inputs import READINGS, RECORDS, Fleet, HistoryFile
from taskplan.schemas.tables.jobs import OPEN_ORDERS, RETURNED_JOBS
from taskplan.store.database import history
from taskplan.store.database.connection import Store, open_store
from taskplan.store.database.events import save_events
from taskplan.store.database.packed_records import load_records
from taskplan.store.database.queries import forget_copy
from taskplan.tasks.ingest.accounting import account, notes_on_assumptions, notes_on_strangers, warn_of_rejected
from taskplan.tasks.ingest.keeping import keep_losses
from taskplan.tasks.ingest.meters import READING_COLUMNS, account_for_readings, distinct_readings, notes_on_readings
from taskplan.tasks.ingest.queries import account_for_queries


@dataclass(frozen=True)
class History:
    """The history as loaded from the store."""

    intake: Intake
    events: pl.DataFrame
    rejected: pl.DataFrame
    other_records: pl.DataFrame
    """The `machine` and `date` of work done on no planned part."""
    readings: pl.DataFrame = field(default_factory=lambda: empty(READINGS).select(READING_COLUMNS))
    """Each meter reading once: machine, meter (an empty text where none is named), date, reading, file and row."""
    returned_jobs: pl.DataFrame = field(default_factory=lambda: empty(RETURNED_JOBS))
    orders: pl.DataFrame | None = None
    findings: list[Finding] = field(default_factory=list)
    """All that there is to say of it."""
    open_orders: pl.DataFrame = field(default_factory=lambda: empty(OPEN_ORDERS))
    jobs_by_order: pl.DataFrame = field(default_factory=lambda: empty(RETURNED_JOBS))
    """The records that carry a one-off job's work order, under that job's name."""
    failure_codes: pl.DataFrame | None = None

    @property
    def context(self) -> Context:
        return Context(self.other_records, self.readings, self.orders, self.failure_codes)


def load_history(workspace: Path, fleet: Fleet, files: list[HistoryFile]) -> History:
    """Take in the files, and load the history from the store."""
    with open_store(workspace) as store:
        return take_in(store, workspace, fleet, files, keeps_copies=True)


def take_in(
    store: Store, workspace: Path, fleet: Fleet, files: list[HistoryFile], *, keeps_copies: bool = False
) -> History:
    """Move the files' records into the store, leaving `files` without them, then rebuild the events from all that it holds."""
    changed = history.save_files(store, files, partial(_as_now_spelt, fleet))
    files[:] = [replace(file, records=empty(RECORDS), readings=empty(READINGS), query_copy=None) for file in files]
    notes = [
        replace(note, text=f"{file.file}: {note.text}", subject=note.subject or file.file)
        for file in files
        for note in file.notes
    ]
    for file, losses in changed.items():
        if keeps_copies and losses:
            notes += keep_losses(workspace, file, losses)
    return refresh_events(store, workspace, fleet, changed, notes)


def forget(store: Store, workspace: Path, fleet: Fleet, name: str) -> Intake:
    """Drop all that came from a history file."""
    held = history.load_files(store)["file"].to_list()
    wanted = name.replace("\\", "/")
    file = next(
        (
            file
            for file in held
            if wanted in (file, file.partition("/")[2]) or workspace / file == Path(name).absolute()
        ),
        None,
    )
    if file is None:
        raise TaskplanError(f"The store holds nothing from {name}. It holds: {', '.join(held) or 'no file'}.")
    if (workspace / file).exists():
        raise TaskplanError(
            f"{file} is still in the workspace, so the next run would read it again. Move it away first."
        )
    if file in query_names(fleet):
        raise TaskplanError(f"{file} is still in taskplan.toml, so the next run would fetch it again. Remove it first.")
    history.forget_file(store, file)
    forget_copy(store, file)
    return refresh_events(store, workspace, fleet).intake


def refresh_events(
    store: Store, workspace: Path, fleet: Fleet, changed: Iterable[str] = (), notes: Iterable[Finding] = ()
) -> History:
    records = judged_records(store, fleet)
    sources = account_for_queries(account(history.load_files(store), records, workspace), store, fleet)
    notes = (*notes, *notes_on_strangers(fleet, records), *notes_on_assumptions(records))
    counts = ~pl.col("repeated") & (pl.col("status") == "done") & pl.col("is_planned")
    is_other = pl.col("status").is_in(["done", "ignored"]) & ~pl.col("is_planned")
    other_records = records.lazy().filter(is_other).select(pl.col("machine").cast(pl.String), "date").drop_nulls()
    others = other_records.unique().collect()
    returned = shape_as(RETURNED_JOBS, records.filter(counts, pl.col("job_id").is_not_null())).unique()
    orders, open_orders = list_orders(records), list_open_orders(records, fleet.jobs)
    by_order = records_by_order(records, fleet.jobs)
    codes = list_failure_codes(records, counts)
    counted = records.select(counts).to_series()
    records = records.select(*RECORD_COLUMNS, "file", "sheet", "row")
    records = records.filter(counted)
    records = with_marks(with_one_off_work(records, by_order, fleet), fleet)
    parts = list_parts(fleet.machines, fleet.tasks, records)
    notes = (*notes, *notes_on_records(fleet, records, parts))
    records = with_routine_effects(records, fleet.machines, fleet.tasks)
    events = derive_events(records, parts, fleet.settings.repeat_within_days)
    del records
    save_events(store, events)
    notes = (*notes, *notes_on_events(fleet, events))
    readings = distinct_readings(store, fleet)
    sources, notes = account_for_readings(sources, readings), (*notes, *notes_on_readings(readings))
    findings = [*warn_of_rejected(sources), *notes]
    intake = Intake(
        sources=sources,
        changed_files=tuple(changed),
        notes=tuple(map(str, notes)),
        other_work=orders.filter(pl.col("component").is_null(), orders=1).height,
        **_count_events(events),
    )
    closing = shape_as(RETURNED_JOBS, by_order.with_columns(component="job"))
    rejected = history.load_rejected(store)
    return History(intake, events, rejected, others, readings, returned, orders, findings, open_orders, closing, codes)


def _count_events(events: pl.DataFrame) -> dict[str, Any]:
    is_failure = pl.col("role") == "failure"
    counts = events.select(
        renewals=RENEWS.sum(),
        failures=is_failure.sum(),
        repairs=(is_failure & ~RENEWS).sum(),
        follow_ups=(pl.col("role") == "follow_up").sum(),
        services=(pl.col("role") == "service").sum(),
    )
    return counts.row(0, named=True)


def judged_records(store: Store, fleet: Fleet) -> pl.DataFrame:
    """The store's records, spelt as the fleet now is, with whether each is `repeated` and its part `is_planned`."""
    records = judge_records(_as_now_spelt(fleet, load_records(store)))
    return records.with_columns(is_planned=are_planned(fleet.machines, fleet.tasks, records))


def _as_now_spelt(fleet: Fleet, records: pl.DataFrame) -> pl.DataFrame:
    return records.with_columns(
        respell(records["machine"], machine_spellings(fleet.machines)),
        respell(records["component"], fleet.tasks["component"]),
    )
