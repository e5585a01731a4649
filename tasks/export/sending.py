"""One export: working out what it would hold, and writing it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from taskplan.reading.workspace.fleet import SETTINGS_FILE, survey_fleet
from taskplan.schemas.config.exports import SYSTEMS, ExportSettings
from taskplan.schemas.problems import InputError, TaskplanError
from taskplan.schemas.tables.jobs import CLOSED_STATES
from taskplan.schemas.wording import counted
from taskplan.store.issued_jobs import load_issued
from taskplan.store.published.folder import replace_file
from taskplan.store.published.in_force import run_in_force
from taskplan.store.published.runs import PublishedRun, list_runs
from taskplan.store.sent import (
    CHANGES_SUFFIX,
    EXPORTS_FOLDER,
    Sent,
    before_last,
    export_file,
    hold_exports,
    load_sent,
    save_sent,
)
from taskplan.store.text import csv_bytes
from taskplan.tasks.export.differences import (
    already_ordered,
    compare,
    lines_for_file,
    open_jobs,
    under_other_numbers,
    with_unused_numbers,
)
from taskplan.tasks.export.field_checks import field_problems
from taskplan.tasks.export.formats import ASSIGN_TO, Format, Line, cells_of, file_bytes, format_of, looks_like_formula

_MOST_DAYS = 3660
_REOPENED_WITHIN = timedelta(366)
"""A closed order is remembered as sent for this long, so that the record does not grow without end."""
_CHANGE_TYPES = pl.Schema(
    {"job_id": pl.String(), "change": pl.String(), "date": pl.Date(), "previous_date": pl.Date()}
    | dict.fromkeys(("site", "machine", "component", "position"), pl.String())
    | {"by_hand": pl.Boolean()}
)


@dataclass(frozen=True)
class Export:
    """An export, or the preview of one."""

    system: str
    run: str
    last_day: date
    """New jobs are those planned up to this day."""
    changes: pl.DataFrame
    """Each job's `change` since the last export. `by_hand` marks those that the file cannot make."""
    content: bytes
    """The file to import."""
    number: int
    """The number that the export has, if it holds any change."""
    notes: tuple[str, ...]
    file: Path | None = None
    """Where it was written. None for a preview, and where nothing changed and no file was asked for."""

    @property
    def has_news(self) -> bool:
        return bool((self.changes["change"] != "unchanged").any())

    def describe(self) -> str:
        counts = Counter(self.changes["change"])
        kinds = ("new", "moved", *(kind for kind in ("changed", "done") if counts[kind]), "cancelled", "unchanged")
        return (
            f"Jobs up to {self.last_day}, from {self.run}: {', '.join(f'{counts[kind]:,} {kind}' for kind in kinds)}."
        )


def preview_export(workspace: Path, system: str, days: int | None, *, again: bool = False) -> tuple[Export, Sent]:
    """What an export would hold, and the record of what was sent as it would then be. Writes nothing.

    With `again`, it takes the place of the last export.
    """
    if system not in SYSTEMS:
        raise TaskplanError(f"{system!r} is no system that taskplan exports to. Choose one of {', '.join(SYSTEMS)}.")
    if days is not None and not 0 <= days <= _MOST_DAYS:
        raise TaskplanError(f"The number of days is from 0 to {_MOST_DAYS}; {days} is not.")
    run = run_to_export(workspace)
    fleet, problems = survey_fleet(workspace, run.as_of)
    if problems or fleet is None:
        raise InputError(problems)
    layout = format_of(system, fleet.settings.export.get(system, ExportSettings()))
    last_day = run.as_of + timedelta(fleet.settings.near_term_days if days is None else days)
    sent, done = load_sent(workspace, system), _closed_jobs(workspace, run)
    if again:
        sent = before_last(sent, system)
        if days is None and sent.last_day and sent.last_day >= run.as_of:
            last_day = sent.last_day
    jobs, ordered = open_jobs(run, fleet, done, only_next=layout.by_machine), already_ordered(layout, run, fleet, sent)
    compared = compare(layout, [job for job in jobs if job.job_id not in ordered], sent, done, (run.as_of, last_day))
    lines = list(with_unused_numbers(compared, sent, is_bound_to_site=system == "maximo"))
    written = lines_for_file(layout, lines, run.as_of)
    machines_file = next((name for name in fleet.file_hashes if name.startswith("machines.")), SETTINGS_FILE)
    if problems := field_problems(system, layout, written, machines_file):
        raise InputError(problems)
    changes, notes = _changes(lines, set(written)), (*_steps(layout, written), *_notes(layout, written, run))
    if left_out := sum(job.job_id in ordered and job.date <= last_day for job in jobs):
        notes += (
            f"Left out for having an open order already: {counted(left_out, 'job')}. The schedule has the numbers.",
        )
    closed_by = under_other_numbers(run.table("job_ledger").filter(came_with_id=False), sent)
    notes += _notes_on_second_orders(
        under_other_numbers(run.table("schedule"), sent),
        {job_id: number for job_id, number in closed_by.items() if job_id not in sent.closed_by_others},
    )
    export = Export(system, run.name, last_day, changes, file_bytes(layout, written), sent.exports + 1, notes)
    kept_from = date.max if layout.by_machine else run.as_of - _REOPENED_WITHIN  # ERPNext's task has moved on.
    closed = (job for job in sent.jobs if job.job_id in done and job.date > kept_from)
    cancelled = (line.job.order_number for line in lines if line.change == "cancelled")
    return export, Sent(
        exports=export.number,
        jobs=(*closed, *(line.job for line in lines if line.is_open)),
        closed_by_others=tuple(closed_by),
        cancelled=tuple(dict.fromkeys((*sent.cancelled, *cancelled))),
        last_day=last_day,
        before=sent.model_copy(update={"before": None, "cancelled": ()}),
    )


def _closed_jobs(workspace: Path, run: PublishedRun) -> set[str]:
    """The ids that the run's job ledger has closed. The list of ids speaks for those that it lacks, as an old run's does."""
    ledger = run.table("job_ledger")
    unlisted = load_issued(workspace).filter("is_done").join(ledger, on="job_id", how="anti")
    return {*ledger.filter(pl.col("state").is_in(CLOSED_STATES))["job_id"], *unlisted["job_id"]}


def export_jobs(
    workspace: Path,
    system: str,
    days: int | None,
    out: Path | None = None,
    number: int | None = None,
    *,
    again: bool = False,
) -> Export:
    """Write the export under `exports/` and to `out`, and only then record its jobs as sent.

    With `number`, nothing is written unless the export would get that number, so that a repeated request makes no other.
    """
    run_to_export(workspace)
    if out and (out.is_dir() or out.resolve().parent == (workspace / EXPORTS_FOLDER).resolve()):
        raise TaskplanError(
            f"{out} cannot take the export. Name a file outside the workspace's {EXPORTS_FOLDER} folder."
        )
    with hold_exports(workspace):
        export, sent = preview_export(workspace, system, days, again=again)
        if number not in (None, export.number):
            return export
        kept = export_file(workspace, system, export.number)
        try:
            # Even with no news: a file left from the last export could be imported twice.
            if out:
                replace_file(out, export.content)
            if export.has_news or again:
                replace_file(kept, export.content)
                replace_file(export_file(workspace, system, export.number, CHANGES_SUFFIX), csv_bytes(export.changes))
                save_sent(workspace, system, sent)
        except OSError as error:
            raise TaskplanError(
                f"Could not write {out or kept}: {error.strerror}. No job is recorded as sent."
            ) from error
    return replace(export, file=out or (kept if export.has_news or again else None))


def run_to_export(workspace: Path) -> PublishedRun:
    """The run in force, or an error if it cannot be exported."""
    run = run_in_force(list_runs(workspace))
    if run is None:
        raise TaskplanError(f"{workspace} has no published plan to export. Make one with `taskplan run`.")
    if run.table("schedule")["job_id"].has_nulls():
        raise TaskplanError(f"{run.name} was published before jobs had ids. Run `taskplan run` once, then export.")
    return run


def _changes(lines: list[Line], written: set[Line]) -> pl.DataFrame:
    rows = [
        line.job.model_dump()
        | {"change": line.change, "previous_date": line.previous_date, "position": line.job.position or None}
        | {"by_hand": line.change != "unchanged" and line not in written}
        for line in lines
    ]
    return pl.DataFrame(rows, schema=_CHANGE_TYPES)


def _steps(layout: Format, written: list[Line]) -> Iterator[str]:
    """What to do in the system for the file to load."""
    if written and layout.by_machine:
        yield (
            "Once, in Customize Form, tick Allow Import for Asset Maintenance. Import as Update Existing Records: "
            "it replaces all maintenance tasks of the assets in it, including any entered by hand."
        )
    if written and layout.columns.get(ASSIGN_TO) == "Administrator":
        yield (
            "ERPNext assigns tasks by email address, so it may refuse Administrator. "
            f'Name a user in [export.erpnext]: columns = {{ "{ASSIGN_TO}" = "planner@example.com" }}'
        )
    if written and {"archive", "state"} <= layout.columns.keys():
        yield "From Odoo 19.2, leave the column archive out of the import. Before 19.2, leave out state."


def _notes(layout: Format, written: list[Line], run: PublishedRun) -> tuple[str, ...]:
    notes = []
    renumbered = [line.job for line in written if line.change == "new" and line.job.renumbered]
    if renumbered and layout.names("job_id"):
        numbers = ", ".join(f"{job.job_id} as {job.renumbered}" for job in renumbered)
        notes.append(f"Ordered under a new number, since the old one is cancelled: {numbers}.")
    if (age_days := (date.today() - run.as_of).days) > 7:
        notes.append(f"The plan is {age_days:,} days old, so some of its jobs may be past. Run again for a newer one.")
    if age_days < 0:
        notes.append(f"The plan is as of {run.as_of}, which is still to come. If that is a slip, run again first.")
    if stale := [site.site for site in run.summary.sites if site.stale]:
        notes.append(f"These sites could not be replanned, and keep an older plan: {', '.join(stale)}.")
    if not (layout.names("job_id") or layout.names("title")):
        notes.append("No column holds {job_id} or {title}, so completed orders can be matched only by their dates.")
    if odd := next(
        (cell for line in written for cell in cells_of(layout, line).values() if looks_like_formula(cell)), None
    ):
        notes.append(
            f"Cells such as {odd!r} start like a formula, so an apostrophe leads them. Remove it if the import does not."
        )
    return tuple(notes)


def _notes_on_second_orders(still_open: dict[str, str], closed: dict[str, str]) -> tuple[str, ...]:
    """By job id, the other order's number. None is cancelled, since that could cancel work that was done."""
    return tuple(
        f"{what}: {', '.join(f'{job_id} ({number})' for job_id, number in numbers.items())}. "
        "If that is not the order sent, under a new number, close the one sent by hand."
        for what, numbers in (
            ("Sent, and with an open order of another number", still_open),
            ("Sent, and closed by an order of another number", closed),
        )
        if numbers
    )
