"""What a notice says."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Literal, NamedTuple

import polars as pl

from taskplan.models.planning.instance.part import PartName
from taskplan.schemas.formats.summary import TROUBLED, Intake
from taskplan.schemas.problems import InputError
from taskplan.schemas.wording import counted
from taskplan.store.published.runs import PublishedRun

_MOST_LINES = 8
_LONGEST_LINE = 300
_DAYS_AHEAD = 7


class Notice(NamedTuple):
    kind: Literal["info", "warning", "failure"]
    title: str
    body: str


def failure_notice(name: str, command: str, error: Exception) -> Notice:
    outcome = "was refused, as its input needs fixing" if isinstance(error, InputError) else "failed"
    lines = _first(str(error).splitlines() or [type(error).__name__])
    return Notice(
        "failure",
        f"taskplan {name}: the {command} {outcome}",
        "\n".join([*lines, "", "Earlier plans are as they were."]),
    )


def run_notice(name: str, run: PublishedRun) -> Notice:
    """The digest, led by an alert if a site is in trouble, a hard limit at risk or a query out of date."""
    troubled = [
        f"{site.site}: {site.describe()}. {' '.join(site.messages[:1])}".strip()
        for site in run.summary.sites
        if site.status in TROUBLED
    ]
    limits = list(_limits_at_risk(run))
    stale = _failed_queries(run.summary.intake)
    alarms = [f"{counted(len(troubled), 'site')} in trouble"] * bool(troubled)
    alarms += [f"{counted(len(limits), 'hard limit')} at risk"] * bool(limits)
    alarms += [f"{counted(len(stale), 'query', 'queries')} failed"] * bool(stale)
    title = f"taskplan {name}: {' and '.join(alarms) or f'the plan as of {run.as_of}'}"
    lines = [*_first(troubled), *_first(limits), *_first(stale), *[""] * bool(alarms), *_digest(run)]
    return Notice("warning" if alarms else "info", title, "\n".join(lines))


def query_notice(name: str, intake: Intake) -> Notice | None:
    if not (stale := _failed_queries(intake)):
        return None
    title = f"taskplan {name}: {counted(len(stale), 'query', 'queries')} failed"
    return Notice("warning", title, "\n".join(_first(stale)))


def _failed_queries(intake: Intake) -> list[str]:
    return [
        f"{source.file} could not be fetched, so the plan rests on its rows of {source.fetched_at:%Y-%m-%d %H:%M} UTC."
        for source in intake.sources
        if source.stale
    ]


def _limits_at_risk(run: PublishedRun) -> Iterator[str]:
    for row in run.rows_by_part("late").sort("due_date").to_dicts():
        planned = f"is planned for {row['date']}" if row["date"] else "fits no visit"
        yield f"{row['site']}: {PartName.of(row)} has its limit on {row['due_date']}, and {planned}."
    is_near = pl.col("limit_date") <= run.as_of + timedelta(run.settings.near_term_days)
    for row in run.rows_by_part("pending").filter(is_near, pl.col("date") < run.as_of).to_dicts():
        unseen = f"its job of {row['date']} is not recorded as done"
        yield f"{row['site']}: {PartName.of(row)} has its limit on {row['limit_date']}, and {unseen}."


def _digest(run: PublishedRun) -> Iterator[str]:
    summary, until = run.summary, run.as_of + timedelta(_DAYS_AHEAD)
    soon = run.table("schedule").filter(pl.col("date").is_between(run.as_of, until))
    yield f"{counted(soon.height, 'job')} up to {until}{':' if soon.height else '.'}"
    visits = soon.group_by("date", "site").len().sort("date", "site").rows()
    yield from _first([f"- {day:%a %Y-%m-%d}, {site}: {counted(jobs, 'job')}" for day, site, jobs in visits])
    if changes := run.table("changes")["change"].value_counts().sort("change").rows():
        yield f"Changes to the whole plan: {', '.join(f'{jobs:,} {change}' for change, jobs in changes)}."
    if summary.reconciliation and summary.reconciliation.has_plan:
        yield summary.reconciliation.describe()
    if rejected := summary.intake.total("rejected"):
        yield f"{counted(rejected, 'history row')} rejected: see reports/rejected.csv."
    yield f"The rest is in published/{run.name}/report.html."


def _first(lines: list[str]) -> list[str]:
    shown = [line if len(line) <= _LONGEST_LINE else line[:_LONGEST_LINE] + "..." for line in lines[:_MOST_LINES]]
    return shown + [f"And {len(lines) - _MOST_LINES:,} more."] * (len(lines) > _MOST_LINES)
