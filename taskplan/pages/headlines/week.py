"""This week's work: what is past its day, and the coming visits."""

from datetime import date, timedelta

import polars as pl

from taskplan.pages.kit.forms import job_link
from taskplan.pages.kit.tables import Column, Table, TableLayout, with_positions
from taskplan.pages.kit.view import View

_MOST_NAMED = 3


def week_tables(view: View, today: date) -> list[Table]:
    return [*_unconfirmed(view, today), _next_visits(view, today)]


def _unconfirmed(view: View, today: date) -> list[Table]:
    """The jobs whose day has passed, and of which the plan has seen no record."""
    names = ["date", "site", "machine", "component", "position"]
    jobs = pl.concat(view.run.table(name).select(names) for name in ("schedule", "pending"))
    if (jobs := jobs.filter(pl.col("date") < today).unique().sort(names)).is_empty():
        return []
    columns = [
        Column("date", "Was due", "date"),
        Column("machine", "Machine"),
        Column("component", "Component", link=lambda row: job_link(view, row)),
        Column("site", "Site"),
    ]
    note = "Choose a component to mark its job done." * view.may_write
    return [
        TableLayout("due", "Due, and not yet recorded", columns, note=note, size=5).fill(view, with_positions(jobs))
    ]


def _next_visits(view: View, today: date) -> Table:
    """Those of the next seven days, or else of the first day with work. Within a day, urgent visits come first."""
    jobs = view.run.table("schedule").filter(pl.col("date") >= today)
    this_week = jobs.filter(pl.col("date") <= today + timedelta(7))
    is_idle = this_week.is_empty() and not jobs.is_empty()
    visits = _visits(jobs.filter(pl.col("date") == pl.min("date")) if is_idle else this_week)
    urgent = [Column("overdue", "Overdue", "whole"), Column("at_limit", "At their limit", "whole")]
    columns = [
        Column("date", "Visit", "date", lambda row: view.link(f"/site/{row['file_name']}/{row['date']}")),
        Column("site", "Site"),
        Column("jobs", "Jobs", "whole"),
        *(column for column in urgent if visits[column.name].sum()),
        Column("hours", "Hours", "decimal"),
        Column("work", "Work", "wrapped"),
    ]
    title = "No work this week. The next visit" if is_idle else "This week"
    layout = TableLayout("visits", title, columns, empty="No job is planned.", size=8)
    visits = visits.join(view.run.sites.select("site", "file_name"), on="site")
    return layout.fill(view, visits.sort("date", pl.sum_horizontal("overdue", "at_limit") == 0, "site"))


def _visits(jobs: pl.DataFrame) -> pl.DataFrame:
    """Each with its `work` in words: the urgent components first, and then the commonest."""
    flags = pl.col("flags").fill_null("")
    kinds = jobs.group_by("date", "site", "component").agg(
        jobs=pl.len(),
        overdue=flags.str.contains(r"\b(overdue|late)\b").sum(),
        at_limit=flags.str.contains("at_limit").sum(),
        hours=pl.sum("duration_minutes") / 60,
    )
    name = pl.when(pl.col("jobs") > 1).then(pl.format("{} ×{}", "component", "jobs")).otherwise("component")
    rest = pl.col("jobs").slice(_MOST_NAMED).sum()
    visits = (
        kinds.sort(pl.sum_horizontal("overdue", "at_limit") == 0, -pl.col("jobs").cast(pl.Int64), "component")
        .group_by("date", "site")
        .agg(pl.sum("jobs", "overdue", "at_limit", "hours"), work=name.head(_MOST_NAMED).str.join(", "), rest=rest)
    )
    with_rest = pl.when(pl.col("rest") > 0).then(pl.format("{}, and {} more", "work", "rest")).otherwise("work")
    return visits.with_columns(pl.col("overdue", "at_limit").replace(0, None), work=with_rest)
