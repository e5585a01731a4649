"""From what a planner asks for to the rows of changes.csv that say it."""

import math
import secrets
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl

from taskplan.models.history.observation_windows import LEAST_STALE_DAYS
from taskplan.models.history.parts import position_key
from taskplan.models.planning.instance.kept_out import jobs_of_stop
from taskplan.reading.names import key, tidy
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.edits import JOB_ACTIONS, MARK_ACTIONS, VISIT_ACTIONS
from taskplan.store.published.runs import PublishedRun, latest_run

Row = dict[str, Any]
Day = date | None
_ACTIONS = (*JOB_ACTIONS, *VISIT_ACTIONS, *MARK_ACTIONS)
_MOST_NOTE_LETTERS = 500


def new_id() -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    return "c" + secrets.token_hex(3)


@dataclass(frozen=True)
class Draft:
    """One change as asked for. Most fields are the columns of changes.csv."""

    action: str
    date: Day = None
    site: str | None = None
    machine: str | None = None
    component: str | None = None
    position: str | None = None
    to_date: Day = None
    crew: str | None = None
    minutes: float | None = None
    note: str | None = None
    whole_stop: bool = False
    id: str = field(default_factory=new_id)
    made_by: str | None = None


def planning_day(workspace: Path) -> date:
    """The day as of which a change is planned: today, unless the latest plan is about another time altogether."""
    run, today = latest_run(workspace), date.today()
    if run is None:
        return today
    if (run.summary.published_at.date() - run.as_of).days >= LEAST_STALE_DAYS:  # Made for a past day on purpose.
        return run.as_of
    end = max((site.planned_until for site in run.summary.sites if site.planned_until), default=date.max)
    return today if run.as_of <= today < end else run.as_of


def stamp() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def rows_of(draft: Draft, run: PublishedRun | None, as_of: date) -> list[Row]:
    """One row for each job that the change concerns."""
    row = asdict(draft) | {"action": draft.action.lower().replace("-", "_"), "made_at": stamp()}
    row["note"], action = tidy(draft.note or "") or None, row["action"]
    if action not in _ACTIONS:
        raise TaskplanError(f"There is no action {draft.action!r}. Use one of {', '.join(_ACTIONS)}.")
    if len(row["note"] or "") > _MOST_NOTE_LETTERS:
        raise TaskplanError(f"The note is longer than {_MOST_NOTE_LETTERS} letters. Shorten it.")
    if draft.minutes is not None and not 0 <= draft.minutes < math.inf:
        raise TaskplanError(f"The minutes are 0 or more; {draft.minutes} is not.")
    if action in MARK_ACTIONS:
        return [_with_last_renewal(row | {"date": draft.date or as_of}, run)]
    takes_today = action in ("move", "keep_out") or (action == "cancel" and not draft.crew)
    for day, may_be_today in ((draft.date, takes_today), (draft.to_date, False)):
        if day and (day < as_of or (day == as_of and not may_be_today)):
            raise TaskplanError(f"It is too late for that on {day}. Choose a visit after {as_of}.")
    if action in ("move", "pin") and draft.date:
        row = _with_last_renewal(row, run)
    if action not in ("move", "keep_out") or not (run and draft.machine and draft.date):
        return [row]
    jobs, included = (run.rows_by_part(name).filter(date=draft.date) for name in ("schedule", "included"))
    named = of_part(jobs, row) or of_part(included, row)
    if not named and action == "move":
        raise TaskplanError(
            f"The latest plan has no job for {draft.component or 'any part'} on {draft.machine} on {draft.date}. "
            "Check the names and the date, or pin the job instead."
        )
    if not named or not (draft.component or draft.whole_stop):
        return [row]
    if not draft.whole_stop:
        return [_with_last_renewal(row | _part(job), run) for job in named]
    stop = jobs_of_stop(jobs, named[0])
    # What a larger job includes goes wherever that goes, so it needs no pin.
    smaller = included.filter(pl.col("machine").is_in(stop["machine"].to_list()))
    left = {"action": "keep_out", "to_date": None, "crew": None}
    moved = [_with_last_renewal(row | _part(job), run) for job in stop.to_dicts()]
    return moved + [row | _part(job) | left for job in smaller.to_dicts()]


def _part(job: Row) -> Row:
    return {name: job[name] or None for name in ("site", "machine", "component", "position")}


def of_part(rows: pl.DataFrame, part: Row) -> list[Row]:
    """Those of this machine, and of its component and position where they are given."""
    same = (("machine", key), ("component", key), ("position", position_key))
    names = [name for name in rows["machine"].unique() if key(name) == key(part["machine"] or "")]
    return [
        row
        for row in rows.filter(pl.col("machine").is_in(names)).to_dicts()
        if all(form(row[name]) == form(part[name]) for name, form in same if part[name])
    ]


def _with_last_renewal(row: Row, run: PublishedRun | None) -> Row:
    parts = of_part(run.rows_by_part("parts"), row) if run and row["component"] else []
    known = max((part["renewed_on"] for part in parts if part["renewed_on"]), default=None)
    return row | {"renewed_before": known if known and known < row["date"] else None}
