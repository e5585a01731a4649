"""The first page: what to do this week, what the year will cost, and what to change."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from taskplan.pages.headlines.doubts import describe_doubts
from taskplan.pages.headlines.findings import findings_block
from taskplan.pages.headlines.gap import describe_gap, describe_saving
from taskplan.pages.headlines.week import week_tables
from taskplan.pages.headlines.year import year_blocks
from taskplan.pages.kit.blocks import Block, Link, Links, Notice, Notices, Page
from taskplan.pages.kit.tables import Column, Table, TableLayout
from taskplan.pages.kit.view import View
from taskplan.pages.review.page import open_changes_table
from taskplan.schemas.formats.summary import TROUBLED
from taskplan.schemas.wording import percent

_DOWNLOADS = ("schedule.xlsx", "schedule.csv", "estimates.csv", "reconciliation.csv", "report.html")
_MOST_CHANGES = 5


def fleet_page(view: View, news: Sequence[Notice] = (), today: date | None = None) -> Page:
    """`news` is what has happened since the run was published."""
    blocks: list[Block] = [Notices(notices=list(news))] if news else []
    blocks += [
        *week_tables(view, today or view.run.as_of),
        *year_blocks(view),
        open_changes_table(view, "What to change", _MOST_CHANGES),
        *_needs_attention(view),
        _sites(view),
    ]
    if view.path:
        files = [Link(name, view.link(f"/files/{name}")) for name in _DOWNLOADS]
        blocks.append(Links("Downloads", links=[*files, Link("Export to your CMMS", "/export")]))
    return Page("Fleet", "Fleet", f"The plan as of {view.run.summary.as_of}", blocks)


def site_column(view: View) -> Column:
    """A column of sites' names, each linked to its page. The rows must have `file_name`."""
    return Column("site", "Site", link=lambda row: view.link(f"/site/{row['file_name']}"))


def _needs_attention(view: View) -> list[Notices]:
    block = findings_block(view, "Needs attention", view.run.findings)
    if doubts := describe_doubts(view):
        block.folded = {"What to find out first, as it moves the year's cost most": doubts} | block.folded
    return [block] if block.notices or block.folded else []


def _sites(view: View) -> Table:
    columns = [
        site_column(view),
        Column("status", "Status", "badge"),
        Column("jobs", "Jobs", "whole"),
        Column("next_year", "Next year, with lost output", "money"),
        Column("saving_words", "Saving"),
        Column("planned_until", "Planned until", "date"),
    ]
    words = pl.Series(map(describe_saving, view.run.summary.sites), dtype=pl.String)
    costs = (
        view.run.table("year")
        .group_by("site")
        .agg(next_year=pl.sum_horizontal("planned_cost", "planned_lost_output").sum())
    )
    sites = view.run.sites.with_columns(saving_words=words).join(costs.filter(pl.col("next_year") != 0), "site", "left")
    sites = sites.sort(
        pl.col("status").is_in(TROUBLED),
        "next_year",
        "jobs",
        "site",
        descending=[True, True, True, False],
        nulls_last=True,
    )
    if not sites["next_year"].count():
        columns = [column for column in columns if column.name not in ("next_year", "saving_words")]
    gap = max(sites["gap"].drop_nulls(), default=None)
    note = "" if gap is None else f"The widest gap is {percent(gap, 2)}: the {describe_gap(view.run.summary.sites)}."
    layout = TableLayout("sites", "Sites", columns, note, empty="No site is planned yet: run taskplan run.", size=8)
    return layout.fill(view, sites)
