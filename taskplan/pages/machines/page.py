"""A machine's page, and the list of all machines."""

from typing import Any

import polars as pl

from taskplan.pages.changes.forms import failing_components
from taskplan.pages.kit.blocks import Block, Card, Cards, Link, Links, Notice, Notices, Page
from taskplan.pages.kit.forms import job_link
from taskplan.pages.kit.tables import Column, Table, TableLayout, with_positions
from taskplan.pages.kit.view import NotFoundError, View
from taskplan.pages.lives.wear import bad_actors, wear_card, why_no_factors
from taskplan.pages.machines.history import history_blocks
from taskplan.pages.machines.parts import failures_to_come, parts_table
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.wording import NOTHING, counted, figure

_TABLES_THAT_NAME_MACHINES = ("parts", "machine_effects", "reconciliation_lines", "changes")


def machine_page(view: View) -> Page:
    """The machine that the address names; with no name, the list of all."""
    if (machine := view.query.get("name")) is None:
        return Page("Machines", "Machines", f"As of {view.run.as_of}", [_all_machines(view)])
    site_name = _site_of(view, machine)
    site = next((site for site in view.run.summary.sites if site.site == site_name), None)
    parts, jobs = (view.run.rows_by_part(name).filter(machine=machine) for name in ("parts", "schedule"))
    blocks: list[Block] = [Notices(notices=notices)] if (notices := _notices(view, machine, site)) else []
    links = [Link("Its costs", view.link("/costs", machine=machine))]
    if site:
        links.append(Link(f"The plan for {site.site}", view.link(f"/site/{site.file_name}")))
    coming = jobs.filter(pl.col("date") >= view.run.as_of).sort("date", maintain_order=True)
    blocks += [
        _cards(view, machine, coming, failures_to_come(parts, jobs, site), site),
        parts_table(view, parts, coming),
        _coming_jobs(view, coming, site),
        *_part_links(view, parts),
        *history_blocks(view, machine),
        Links("See also", links=links),
    ]
    subtitle = f"{''.join(f'{model} at ' for model in parts['model'].head(1))}{site_name}, as of {view.run.as_of}"
    return Page("Machines", machine, subtitle, blocks)


def _site_of(view: View, machine: str) -> str:
    for name in _TABLES_THAT_NAME_MACHINES:
        if (rows := view.run.table(name).filter(machine=machine)).height:
            return str(rows["site"][0])
    raise NotFoundError("This run has no such machine.")


def _notices(view: View, machine: str, site: SiteSummary | None) -> list[Notice]:
    def rows(name: str) -> list[dict[str, Any]]:
        return with_positions(view.run.table(name).filter(machine=machine)).to_dicts()

    notices = [
        Notice("problem", f"{row['component']}: past its hard limit from {row['due_date']}.") for row in rows("late")
    ]
    if site and site.stale:
        notices.append(Notice("problem", f"Its site's plan is stale: ages and jobs are as of {site.planned_as_of}."))
    if machine in bad_actors(view.run)["machine"]:
        text = (
            "A bad actor: it wears its parts clearly faster than the fleet, so look for the cause. "
            "The plan uses the factor below, which is shrunk toward 1 and may be understated."
        )
        notices.append(Notice("warning", text, Link("Ranking", f"{view.link('/reliability')}#wear")))
    return notices + [
        Notice("fine", f"{row['component']}: the job of {row['date']} is not yet recorded, and is taken as done.")
        for row in rows("pending")
        if row["date"] < view.run.as_of
    ]


def _cards(view: View, machine: str, jobs: pl.DataFrame, failures: float | None, site: SiteSummary | None) -> Cards:
    until = f"up to {site.planned_until}" if site and site.planned_until else ""
    first = with_positions(jobs.filter(pl.col("date") == pl.col("date").min()))
    next_job = (str(first["date"][0]), ", ".join(first["component"][:4])) if first.height else (NOTHING, "none planned")
    cards = [
        wear_card(view.run, machine),
        Card("Next job", *next_job),
        Card("Jobs planned", f"{jobs.height:,}", until and f"in {counted(jobs['date'].n_unique(), 'visit')} {until}"),
        Card("Failures expected", figure(failures, 1), "" if failures is None else f"{until}, if the plan is kept"),
    ]
    return Cards(cards=cards)


def _coming_jobs(view: View, jobs: pl.DataFrame, site: SiteSummary | None) -> Table:
    def visit_link(row: dict[str, Any]) -> str | None:
        return view.link(f"/site/{site.file_name}/{row['date']}") if site else None

    columns = [
        Column("date", "Visit", "date", visit_link),
        Column("component", "Component", link=lambda row: job_link(view, row)),
        Column("crew", "Crew"),
        Column("interval_days", "Age, days", "whole"),
        Column("flags", "Flags", "flags"),
        Column("why", "Why", "prose"),
    ]
    layout = TableLayout("jobs", "Coming jobs", columns, empty="No job is planned.", size=6)
    return layout.fill(view, with_positions(jobs))


def _part_links(view: View, parts: pl.DataFrame) -> list[Links]:
    links = [Link(row["component"], job_link(view, row)) for row in with_positions(parts).to_dicts()]
    failure = "a failure or " * (not failing_components(view).isdisjoint(parts["component"]))
    return [Links(f"Report {failure}work done, or pin a job", links=links)] if view.may_write and links else []


def _all_machines(view: View) -> Table:
    effects, parts = view.run.table("machine_effects"), view.run.table("parts")
    jobs = view.run.table("schedule").filter(pl.col("date") >= view.run.as_of)
    last_year = view.run.table("year").filter(kind="corrective").group_by("machine")
    machines = (
        pl.concat([effects.select("machine", "site"), parts.select("machine", "site")])
        .unique("machine", keep="first")
        .join(parts.group_by("machine").agg(pl.first("model")), on="machine", how="left")
        .join(effects.drop("site"), on="machine", how="left")
        .join(jobs.group_by("machine").agg(jobs=pl.len(), next_job=pl.min("date")), on="machine", how="left")
        .join(last_year.agg(orders=pl.sum("recorded_orders"), cost=pl.sum("recorded_cost")), on="machine", how="left")
        .with_columns(pl.col("jobs", "orders", "cost").fill_null(0))
    )
    columns = [
        Column("machine", "Machine"),
        Column("site", "Site"),
        Column("model", "Model"),
        *[Column("wear_factor", "Wear factor", "precise")] * (why_no_factors(view.run) is None),
        Column("orders", "Corrective orders last year", "whole"),
        *[Column("cost", "Their cost", "money")] * bool(machines["cost"].sum()),
        *[Column("failures", "Parts' failures so far", "whole")] * bool(machines["failures"].sum()),
        Column("jobs", "Jobs planned", "whole"),
        Column("next_job", "Next job", "date"),
    ]
    machines = machines.sort("machine").sort("cost", "orders", "jobs", descending=True, maintain_order=True)
    note = "Those with the most corrective work come first. Search for any other by its name, site or model."
    return TableLayout("machines", "", columns, note, size=25).fill(view, machines)
