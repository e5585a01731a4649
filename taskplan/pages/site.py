"""A site's page, and the job list of one of its visits."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from taskplan.pages import charts
from taskplan.pages.blocks import Block, Card, Cards, Chart, Choice, Link, Links, Notice, Notices, Page
from taskplan.pages.tables import Column, table
from taskplan.pages.view import NotFoundError, View
from taskplan.schemas.formats.summary import TROUBLED, SiteSummary
from taskplan.schemas.wording import STATUS_WORDS, counted, percent

_PARTS_IN_TIMELINE = 25
_MOST_CREWS_CHARTED = 8
_TIMINGS = {
    "early": (charts.BLUE, "triangle-left"),
    "on_time": (charts.GREEN, "circle"),
    "delayed": (charts.RED, "triangle-right"),
}
_PART = (Column("machine", "Machine"), Column("component", "Component"))


def _site_rows(view: View, name: str, site: SiteSummary) -> pl.DataFrame:
    """A site's rows of a table, with each position shown in its component's name."""
    rows = view.run.table(name).filter(site=site.site)
    if "position" not in rows.columns:
        return rows
    return rows.with_columns(component=pl.coalesce(pl.format("{} ({})", "component", "position"), "component"))


def site_page(view: View, site: SiteSummary) -> Page:
    jobs, load, changes, late = (_site_rows(view, name, site) for name in ("schedule", "load", "changes", "late"))
    visit = Column("date", "Visit", "date", lambda row: view.link(f"/site/{site.file_name}/{row['date']}"))
    available = float(load["minutes"].sum())
    cards = [
        Card("Expected cost", view.money(site.cost), f"{STATUS_WORDS[site.status]}, gap {percent(site.gap, 2)}"),
        Card("Saving", percent(site.saving, 0), "against the nominal calendar"),
        Card("Jobs", f"{site.jobs:,}", f"on {counted(site.tasks, 'part')}, in {counted(site.orders, 'visit')}"),
        Card(
            "Crew time booked",
            percent(float(load["booked_minutes"].sum()) / available if available else None, 0),
            "warm-up included",
        ),
    ]
    notices = [Notice("problem" if site.status in TROUBLED else "warning", message) for message in site.messages[:10]]
    blocks: list[Block] = [Notices(notices=notices)] * bool(notices) + [Cards(cards=cards)]
    if late.height:
        columns = [
            *_PART,
            Column("due_date", "Limit reached", "date"),
            visit._replace(label="Planned"),
            Column("days_late", "Days late", "whole"),
        ]
        blocks.append(
            table(
                view,
                "late",
                "Past a hard limit",
                late,
                columns,
                note="With no planned date, there is no room in the whole plan.",
            )
        )
    if jobs.height:
        blocks.append(_timeline(view, jobs))
    blocks += _load_charts(load)
    job_columns = [
        visit,
        *_PART,
        Column("crew", "Crew"),
        Column("interval_days", "Age, days", "whole"),
        Column("timing_against_best", "Against best", "badge"),
        Column("timing", "Against mean life", "badge"),
    ]
    change_columns = [
        *_PART,
        Column("change", "Change"),
        Column("previous_date", "From", "date"),
        visit._replace(label="To"),
    ]
    blocks += [
        table(
            view,
            "jobs",
            "Jobs, and why each is on its date",
            jobs,
            [*job_columns, Column("flags", "Flags", "flags"), Column("why", "Why", "prose")],
            note="A visit's date leads to its printable job list." * bool(view.path),
            empty="No job is planned.",
            size=10,
        ),
        table(
            view,
            "changes",
            "Changes since the last plan",
            changes,
            [*change_columns, Column("reason", "Why", "prose")],
            empty="Nothing has changed, or this is the first plan.",
            size=10,
        ),
    ]
    if view.path:
        files = {
            "Calendar (.ics)": f"{site.file_name}.ics",
            "Workbook": "schedule.xlsx",
            "Instance": f"instances/{site.file_name}.json",
        }
        blocks.append(
            Links(
                "Downloads",
                links=[
                    Link(text, view.link(f"/files/{name}"))
                    for text, name in files.items()
                    if (view.run.folder / name).exists()
                ],
            )
        )
    choice = Choice(
        "Site", [Link(other.site, view.link(f"/site/{other.file_name}")) for other in view.run.summary.sites], site.site
    )
    period = f"Planned from {site.planned_as_of} to {site.planned_until}" if site.planned_until else "No plan"
    return Page("Site", site.site, period + " (stale)" * site.stale, blocks, choice)


def visit_page(view: View, site: SiteSummary, day: date) -> Page:
    jobs, load = (_site_rows(view, name, site) for name in ("schedule", "load"))
    shifts = load.filter(date=day)
    if shifts.is_empty():
        raise NotFoundError(f"{site.site} has no visit on {day} in this run.")
    columns = [
        Column("done", "Done", "box"),
        *_PART,
        Column("duration_minutes", "Work, minutes", "whole"),
        Column("spare_cost", "Spares", "money"),
    ]
    blocks: list[Block] = [
        table(
            view,
            f"crew{number}",
            f"Crew: {shift['crew']}",
            jobs.filter(date=day, crew=shift["crew"]).with_columns(done=pl.lit("☐")),
            [*columns, Column("flags", "Flags", "flags")],
            empty="No jobs.",
            size=1000,
            note=(
                f"{counted(shift['technicians'], 'technician')} for {shift['minutes']:,.0f} "
                f"minutes, of which {shift['booked_minutes']:,.0f} are booked."
            ),
        )
        for number, shift in enumerate(shifts.to_dicts(), 1)
    ]
    choice = Choice(
        "Visit",
        [Link(str(other), view.link(f"/site/{site.file_name}/{other}")) for other in load["date"].unique().sort()],
        str(day),
    )
    return Page(
        "Site", f"Job list: {site.site}", f"{day:%A %Y-%m-%d}, from the plan as of {site.planned_as_of}", blocks, choice
    )


def _timeline(view: View, jobs: pl.DataFrame) -> Chart:
    jobs = view.search(jobs.drop("why")).with_columns(part=pl.format("{} · {}", "machine", "component"))
    parts, pager = view.paginate("timeline", jobs.select("part").unique().sort("part"), _PARTS_IN_TIMELINE)
    shown = jobs.join(parts, on="part")
    traces = [
        charts.marks(
            timing.replace("_", " "), rows["date"], rows["part"], colour, symbol, customdata=charts.values(rows["interval_days"]),
            hovertemplate="%{y}<br>%{x|%a %Y-%m-%d}, at %{customdata:.0f} days old",
        )
        for timing, (colour, symbol) in _TIMINGS.items()
        for rows in [shown.filter(timing_against_best=timing)]
    ]  # fmt: skip
    rows_axis = {
        "type": "category",
        "categoryarray": charts.values(parts["part"]),
        "range": [parts.height - 0.4, -0.6],
        "dtick": 1,
    }
    figure = charts.figure(traces, {"type": "date"}, rows_axis, height=90 + 19 * parts.height, showlegend=True)
    note = "Against each part's best interval: capacity, the calendar and the part's age pull a job off it."
    return Chart("Timeline", note, figure=figure, pager=pager)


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
