"""The pages on which a change to a job, a part or a visit is asked for."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from taskplan.models.history.services import IS_ROUTINE
from taskplan.models.planning.instance.kept_out import jobs_of_stop
from taskplan.models.planning.instance.part import PartName
from taskplan.pages.changes.moving import move_forms
from taskplan.pages.kit.blocks import Block, Link, Links, Page
from taskplan.pages.kit.forms import Field, Form
from taskplan.pages.kit.view import NotFoundError, View
from taskplan.schemas.wording import counted

Row = dict[str, Any]
_FAILURES = (("failed", "Replaced"), ("repaired", "Repaired, and is as old as it was"))


def find_part(view: View) -> Row:
    names = {name: view.query.get(name, "") for name in PartName._fields}
    for part in view.run.rows_by_part("parts").filter(**names).to_dicts():
        return part
    raise NotFoundError("This plan has no such part.")


def failing_components(view: View) -> set[str]:
    """Those that are neither routines nor one-off jobs."""
    return set(view.run.table("tasks").filter(~IS_ROUTINE)["component"])


def job_page(view: View, today: date) -> Page:
    """All that can be changed of one part, and of its job on the date in the address."""
    part = find_part(view)
    name, schedule = PartName.of(part), view.run.rows_by_part("schedule")
    jobs = schedule.filter(**name._asdict()).to_dicts()
    job = next((job for job in jobs if str(job["date"]) == view.query.get("date")), None)
    blocks: list[Block] = []
    if job and job["date"] >= today:
        blocks += _job_forms(view, job, today)
    elif visits := _visits(view, part, today):
        to = Field("date", "Visit", "select", options=visits)
        blocks.append(
            Form("Pin a job", "It is then done on that visit.", fields=[to], hidden=name._asdict() | {"action": "pin"})
        )
    day = Field("date", "On", "date", str(min(job["date"], today) if job else today), is_required=True)
    note = "It counts until its record arrives in an export."
    blocks.append(Form("Mark it done", note, True, fields=[day], hidden=name._asdict() | {"action": "done"}))
    if name.component in failing_components(view):
        fields = [day._replace(value=str(today)), Field("action", "The part was", "select", options=_FAILURES)]
        note = "The plan then follows from the part's new age."
        blocks.append(Form("Report a failure", note, True, fields=fields, hidden=name._asdict()))
    blocks.append(Links("See also", links=[Link(f"Machine {name.machine}", view.link("/machine", name=name.machine))]))
    planned = f"Planned for {job['date']:%A %Y-%m-%d}, by {job['crew']}. {job['why']}" if job else f"At {part['site']}."
    return Page("Changes", str(name), planned, blocks)


def _job_forms(view: View, job: Row, today: date) -> Iterator[Block]:
    known = PartName.of(job)._asdict() | {"date": job["date"]}
    stop = jobs_of_stop(view.run.rows_by_part("schedule"), job)
    whole = f"Take all {stop.height} jobs of {job['stop_group'] or job['machine']} on this visit"
    together = [Field("whole_stop", whole, "checkbox", "on" * bool(job["stop_group"]))] * (stop.height > 1)
    yield from move_forms(view, job, stop, today)
    yield Form(
        "Keep it out of this visit",
        "The plan finds it another.",
        True,
        fields=together,
        hidden=known | {"action": "keep_out"},
    )
    if job["date"] > today:
        yield Form("Pin it here", "No replan will then move it.", True, hidden=known | {"action": "pin"})


def _visits(view: View, part: Row, today: date) -> list[tuple[str, str]]:
    """The coming visits, each with its crews' free time, and whether the machine has work then anyway."""
    load = view.run.table("load").filter(pl.col("date") > today, site=part["site"]).sort("date", "crew")
    is_beside = (pl.col("machine") == part["machine"]) | (pl.col("stop_group") == (part["stop_group"] or ""))
    stopped = set(view.run.table("schedule").filter(is_beside, site=part["site"])["date"])
    visits = []
    for (day,), shifts in load.partition_by("date", as_dict=True).items():
        rooms = shifts.select("crew", (pl.col("minutes") - pl.col("booked_minutes")).clip(0)).rows()
        words = ", ".join(f"{crew} {minutes:,.0f} min free" for crew, minutes in rooms)
        visits.append((str(day), f"{day:%a %Y-%m-%d}: {words}{'; stopped anyway' * (day in stopped)}"))
    return visits


def visit_forms(shifts: pl.DataFrame, jobs: int, today: date) -> Iterator[Form]:
    """`shifts` are the visit's rows of the load table."""
    known = shifts.select("site", "date").row(0, named=True)
    crews = [("", "All crews"), *((crew, crew) for crew in shifts["crew"])]
    crew = [Field("crew", "For", "select", options=crews)] * (shifts.height > 1 and known["date"] > today)
    if known["date"] > today:
        minutes = Field("minutes", "To how many minutes", "number", is_required=True)
        note = f"It lasts {max(shifts['minutes']):,.0f} minutes now."
        yield Form("Shorten this visit", note, True, fields=[minutes, *crew], hidden=known | {"action": "shorten"})
    if known["date"] >= today:
        yield Form(
            "Cancel this visit",
            f"It has {counted(jobs, 'job')}.",
            True,
            fields=crew,
            hidden=known | {"action": "cancel"},
        )
