"""A site's page, and the job list of one of its visits."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from taskplan.models.planning.reports.routines import LONG_VISIT_JOBS, by_routine
from taskplan.pages.changes.forms import visit_forms
from taskplan.pages.headlines.doubts import assumed_costs
from taskplan.pages.headlines.findings import findings_block
from taskplan.pages.headlines.gap import describe_gap
from taskplan.pages.headlines.year import YearAccount, year_blocks
from taskplan.pages.kit import charts
from taskplan.pages.kit.blocks import Block, Card, Cards, Chart, Dropdown, Link, Links, Page
from taskplan.pages.kit.forms import job_link
from taskplan.pages.kit.tables import Column, Table, TableLayout, with_positions
from taskplan.pages.kit.view import NotFoundError, View
from taskplan.pages.review.page import changes_table
from taskplan.pages.timeline import timeline
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.wording import counted, percent

_MOST_CREWS_CHARTED = 8
_PART = (Column("machine", "Machine"), Column("component", "Component"))


def _job_columns(view: View) -> tuple[Column, Column]:
    return _PART[0], _PART[1]._replace(link=lambda row: job_link(view, row))


def _open_order(jobs: pl.DataFrame) -> list[Column]:
    return [Column("work_order", "Open order")] if jobs["work_order"].count() else []


def _site_rows(view: View, name: str, site: SiteSummary) -> pl.DataFrame:
    return with_positions(view.run.table(name).filter(site=site.site))


def site_page(view: View, site: SiteSummary) -> Page:
    """One site's plan: its cost, jobs, load and changes."""
    jobs, load, changes, late = (_site_rows(view, name, site) for name in ("schedule", "load", "changes", "late"))
    visit = Column("date", "Visit", "date", lambda row: view.link(f"/site/{site.file_name}/{row['date']}"))
    blocks: list[Block] = [findings_block(view, "", site.own_findings())] if site.messages else []
    blocks.append(_cards(view, site, load, jobs))
    if late.height:
        blocks.append(_late_jobs(view, late, visit))
    if (pending := _site_rows(view, "pending", site).filter(pl.col("date") < view.run.as_of)).height:
        blocks.append(_pending_jobs(view, pending))
    if jobs.height:
        blocks.append(timeline(view, jobs))
    blocks += [
        *_load_charts(load),
        _jobs(view, jobs, visit),
        _changes(view, changes, visit),
        *year_blocks(view, site.site),
        changes_table(view, "What changes in today's practice", site.site),
    ]
    if view.path:
        blocks.append(_downloads(view, site))
    sites = [Link(other.site, view.link(f"/site/{other.file_name}")) for other in view.run.summary.sites]
    period = f"Planned from {site.planned_as_of} to {site.planned_until}" if site.planned_until else "No plan"
    return Page("Site", site.site, period + " (stale)" * site.stale, blocks, Dropdown("Site", sites, site.site))


def visit_page(view: View, site: SiteSummary, day: date, today: date | None = None) -> Page:
    """The printable job list of one visit: each crew's jobs by machine, or by routine if many, and what must be stopped."""
    jobs, load = (_site_rows(view, name, site) for name in ("schedule", "load"))
    shifts = load.filter(date=day)
    if shifts.is_empty():
        raise NotFoundError(f"{site.site} has no visit on {day} in this run.")
    blocks: list[Block] = [
        _crew_jobs(view, f"crew{number}", shift, jobs) for number, shift in enumerate(shifts.to_dicts(), 1)
    ]
    if jobs.filter(date=day).height > LONG_VISIT_JOBS:
        blocks.insert(0, _routines(view, jobs.filter(date=day)))
    if (stopped := jobs.filter(date=day).drop_nulls("stop_group")).height:
        blocks.append(_stops(view, stopped))
    if view.may_write:
        blocks += visit_forms(shifts, jobs.filter(date=day).height, today or view.run.as_of)
    visits = [Link(str(other), view.link(f"/site/{site.file_name}/{other}")) for other in load["date"].unique().sort()]
    subtitle = f"{day:%A %Y-%m-%d}, from the plan as of {site.planned_as_of}"
    subtitle += ". Choose a component to change its job." * view.may_write
    return Page("Site", f"Job list: {site.site}", subtitle, blocks, Dropdown("Visit", visits, str(day)))


def _cards(view: View, site: SiteSummary, load: pl.DataFrame, jobs: pl.DataFrame) -> Cards:
    available_minutes = float(load["minutes"].sum())
    booked_share = float(load["booked_minutes"].sum()) / available_minutes if available_minutes else None
    parts = f"{jobs.select('machine', 'component').n_unique():,} of {counted(site.tasks, 'part')}"
    visits = f"{jobs['date'].n_unique():,} of {counted(site.orders, 'visit')}"
    cards = [
        Card(
            "Cost of the planned parts" + ", on assumed figures" * bool(assumed_costs(view.run)),
            view.money(site.cost),
            "to the plan's end and without other work, unlike the year's account; "
            f"{site.describe()}; {percent(site.gap, 2)} {describe_gap([site])}",
        ),
        Card("Saving a year", YearAccount.of(view.run, site.site).amount(), "against carrying on as today"),
        Card("Jobs", f"{site.jobs:,}", f"on {parts}, in {visits}"),
        Card("Crew time booked", percent(booked_share, 0), "warm-up included"),
    ]
    if stops := jobs.select("date", "stop_group").drop_nulls().n_unique():
        cards.append(Card("Stops", f"{stops:,}", f"costing {view.money(float(jobs['stop_cost'].sum()))}"))
    if call_outs := jobs.filter(pl.col("call_out_cost") > 0).select("date", "crew").n_unique():
        cards.append(Card("Call-outs", f"{call_outs:,}", f"costing {view.money(float(jobs['call_out_cost'].sum()))}"))
    return Cards(cards=cards)


def _late_jobs(view: View, late: pl.DataFrame, visit: Column) -> Table:
    columns = [
        *_job_columns(view),
        Column("due_date", "Limit reached", "date"),
        visit._replace(label="Planned"),
        Column("days_late", "Days late", "whole"),
    ]
    note = "With no planned date, there is no room in the whole plan."
    return TableLayout("late", "Past a hard limit", columns, note=note).fill(view, late)


def _pending_jobs(view: View, pending: pl.DataFrame) -> Table:
    columns = [
        Column("date", "Was due", "date"),
        *_job_columns(view),
        Column("limit_date", "Limit, if not done", "date"),
    ]
    note = "Not yet in an export. The plan takes them as done."
    return TableLayout("pending", "Pending jobs", columns, note=note, size=5).fill(view, pending)


def _jobs(view: View, jobs: pl.DataFrame, visit: Column) -> Table:
    columns = [
        visit,
        *_job_columns(view),
        Column("crew", "Crew"),
        Column("interval_days", "Age, days", "whole"),
        Column("timing_against_best", "Against best", "badge"),
        Column("timing", "Against mean life", "badge"),
        Column("flags", "Flags", "flags"),
        *_open_order(jobs),
    ]
    note = "A visit's date leads to its printable job list." if view.path else ""
    note += " Choose a component to move its job or mark it done." * view.may_write
    title = "Jobs, and why each is on its date"
    return TableLayout("jobs", title, columns, note, "No job is planned.", size=10, remark="why").fill(view, jobs)


def _changes(view: View, changes: pl.DataFrame, visit: Column) -> Table:
    columns = [
        *_PART,
        Column("change", "Change"),
        Column("previous_date", "From", "date"),
        visit._replace(label="To"),
        Column("reason", "Why", "prose"),
    ]
    empty = "Nothing has changed, or this is the first plan."
    return TableLayout("changes", "Changes since the last plan", columns, empty=empty, size=10).fill(view, changes)


def _downloads(view: View, site: SiteSummary) -> Links:
    files = {
        "Calendar (.ics)": f"{site.file_name}.ics",
        "Workbook": "schedule.xlsx",
        "Instance": f"instances/{site.file_name}.json",
    }
    links = [
        Link(text, view.link(f"/files/{name}")) for text, name in files.items() if (view.run.folder / name).exists()
    ]
    return Links("Downloads", links=links)


def _stops(view: View, jobs: pl.DataFrame) -> Table:
    stops = jobs.group_by("stop_group", maintain_order=True).agg(
        pl.sum("stop_cost"), pl.col("machine", "crew").unique().sort().str.join(", ").name.suffix("s"), jobs=pl.len()
    )
    columns = [
        Column("stop_group", "Stop"),
        Column("machines", "For work on"),
        Column("crews", "Crews"),
        Column("jobs", "Jobs", "whole"),
        Column("stop_cost", "Cost of the stop", "money"),
    ]
    return TableLayout("stops", "Stops", columns, size=1000).fill(view, stops)


def _routines(view: View, jobs: pl.DataFrame) -> Table:
    columns = [
        Column("component", "Routine"),
        Column("crew", "Crew"),
        Column("jobs", "Jobs", "whole"),
        Column("duration_minutes", "Work, minutes", "whole"),
    ]
    return TableLayout("routines", "By routine", columns, size=LONG_VISIT_JOBS).fill(view, by_routine(jobs))


def _crew_jobs(view: View, name: str, shift: dict[str, Any], jobs: pl.DataFrame) -> Table:
    """The jobs of one crew at one visit. `shift` is its row of the load table."""
    columns = [
        Column("done", "Done", "box"),
        *_job_columns(view),
        Column("model", "Model"),
        Column("duration_minutes", "Work, minutes", "whole"),
        *[Column("spare_cost", "Spares", "money")] * bool(jobs["spare_cost"].sum()),
        Column("flags", "Flags", "flags"),
        *_open_order(jobs),
    ]
    note = (
        f"{counted(shift['technicians'], 'technician')} for {shift['minutes']:,.0f} "
        f"minutes, of which {shift['booked_minutes']:,.0f} are booked{' for each' * (shift['technicians'] > 1)}."
    )
    models = view.run.table("parts").select("machine", "model").unique("machine")
    jobs = jobs.filter(date=shift["date"], crew=shift["crew"]).join(models, "machine", "left", maintain_order="left")
    if jobs.height > LONG_VISIT_JOBS:
        jobs = jobs.sort(-pl.sum("duration_minutes").over("component"), "component", "machine")
    if fee := float(jobs["call_out_cost"].sum()):
        note += f" Calling the crew out costs {view.money(fee)}."
    layout = TableLayout(name, f"Crew: {shift['crew']}", columns, note=note, empty="No jobs.", size=1000)
    return layout.fill(view, jobs.with_columns(done=pl.lit("☐")))


def _load_charts(load: pl.DataFrame) -> Iterator[Chart]:
    crews = load.sort("crew", "date").partition_by("crew")[:_MOST_CREWS_CHARTED]
    for shifts in crews:
        days = shifts["date"]
        traces = [
            charts.bars("available", days, shifts["minutes"], "#d5dbe4"),
            charts.bars("booked", days, shifts["booked_minutes"], charts.BLUE),
        ]
        if shifts["missing_minutes"].sum():
            hatched = {"color": charts.RED, "pattern": {"shape": "/"}}
            traces.append(
                charts.bars(
                    "missing",
                    days,
                    shifts["missing_minutes"],
                    charts.RED,
                    base=charts.values(shifts["minutes"]),
                    marker=hatched,
                )
            )
        figure = charts.figure(
            traces, {"type": "date"}, charts.titled("minutes a visit"), barmode="overlay", height=220
        )
        yield Chart(f"Load: {shifts['crew'][0]}", is_half=len(crews) > 1, figure=figure)
