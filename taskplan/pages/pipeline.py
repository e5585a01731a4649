"""The pipeline page."""

from datetime import UTC, datetime

import polars as pl

from taskplan.pages.fleet import site_column
from taskplan.pages.headlines.findings import findings_block
from taskplan.pages.kit import charts
from taskplan.pages.kit.blocks import Block, Card, Cards, Chart, Notice, Page
from taskplan.pages.kit.tables import Column, Table, TableLayout
from taskplan.pages.kit.view import View
from taskplan.schemas.formats.ledger import LedgerEntry, standing_failures
from taskplan.schemas.formats.summary import TROUBLED, SourceSummary
from taskplan.schemas.wording import counted, figure

_RUN_COLUMNS = {"run_number": pl.Int64, "started_at": pl.Datetime, "as_of": pl.Date, "seconds": pl.Float64}
_RUN_TEXTS = ("command", "outcome", "published", "prefect_url", "prefect", "message")


def pipeline_page(view: View, ledger: list[LedgerEntry]) -> Page:
    """How the runs went, and what became of the history files. `ledger` is newest first."""
    summary = view.run.summary
    block = findings_block(view, "", view.run.findings, last_run_notices(ledger))
    blocks: list[Block] = [block] if block.notices or block.folded else []
    blocks += [
        _cards(view),
        _runs(view, ledger),
        _stage_times(view, ledger),
        _sources(view),
        _rejected_rows(view),
        _troubled_sites(view),
    ]
    return Page("Pipeline", "Pipeline", summary.run, blocks)


def last_run_notices(ledger: list[LedgerEntry]) -> list[Notice]:
    return [
        Notice(
            "problem",
            f"The last taskplan {entry.command} ended as {entry.outcome}: {(entry.message or '')[:600]}",
        )
        for entry in standing_failures(ledger)
    ]


def _runs(view: View, ledger: list[LedgerEntry]) -> Table:
    rows = [
        entry.model_dump(include={*_RUN_COLUMNS, *_RUN_TEXTS})
        | {
            "seconds": entry.finished_at and (entry.finished_at - entry.started_at).total_seconds(),
            "prefect": entry.prefect_url and "Open",
        }
        | {"message": entry.message and entry.message[:200]}
        for entry in ledger
    ]
    columns = [
        Column("run_number", "Run", "whole"),
        Column("started_at", "Started, UTC", "time"),
        Column("command", "Command"),
        Column("outcome", "Outcome", "badge"),
        Column("seconds", "Seconds", "decimal"),
        Column("published", "Published", link=lambda row: view.link("/pipeline", run=row["published"])),
        Column(
            "prefect", "Prefect", link=lambda row: row["prefect_url"] if row["prefect_url"].startswith("http") else None
        ),
        Column("message", "Message", "prose"),
    ]
    frame = pl.DataFrame(rows, schema=_RUN_COLUMNS | dict.fromkeys(_RUN_TEXTS, pl.String))
    note = "A run has a Prefect link if it used a lasting server, as under taskplan serve."
    return TableLayout("runs", "Runs", columns, note=note, size=8).fill(view, frame)


def _cards(view: View) -> Cards:
    summary, intake = view.run.summary, view.run.summary.intake
    troubled = sum(site.status in TROUBLED for site in summary.sites)
    cards = [
        Card("Published", f"{_time_since(summary.published_at)} ago", f"{summary.published_at:%Y-%m-%d %H:%M} UTC"),
        Card("Rows read", figure(intake.total("read")), f"from {counted(len(intake.sources), 'file')}"),
        Card("Rows rejected", figure(intake.total("rejected")), "in rejected.csv"),
        Card("Sites failed or short", figure(troubled), f"of {len(summary.sites):,}"),
    ]
    return Cards(cards=cards)


def _time_since(moment: datetime) -> str:
    minutes = int((datetime.now(UTC) - moment).total_seconds() // 60)
    for unit_minutes, unit in ((1440, "day"), (60, "hour")):
        if minutes >= unit_minutes:
            return counted(minutes // unit_minutes, unit)
    return counted(minutes, "minute")


def _stage_times(view: View, ledger: list[LedgerEntry]) -> Chart:
    summary = view.run.summary
    stages = next((entry.stage_seconds for entry in ledger if entry.published == summary.run), summary.stage_seconds)
    labels = [f"{seconds:,.1f} s" for seconds in stages.values()]
    bars = charts.bars("", stages, stages.values(), charts.BLUE, text=labels, hoverinfo="skip", hovertemplate="")
    return Chart("Stage times of this run", figure=charts.figure([bars], y=charts.titled("seconds"), height=190))


def _sources(view: View) -> Table:
    summary = view.run.summary
    rows = [source.model_dump() for source in summary.intake.sources]
    sources = pl.DataFrame(rows, schema=list(SourceSummary.model_fields), infer_schema_length=None).with_columns(
        age_days=(pl.lit(summary.as_of) - pl.col("newest_event").cast(pl.Date)).dt.total_days(),
        state=pl.when(pl.col("present").cast(pl.Boolean)).then(None).otherwise(pl.lit("removed, kept")),
    )
    columns = [
        Column("file", "File"),
        Column("newest_event", "Newest event", "date"),
        Column("age_days", "Days before as-of", "whole"),
        Column("changed_at", "Last changed, UTC", "time"),
        *(Column(fate, fate.capitalize(), "whole") for fate in ("read", "loaded", "duplicates", "ignored", "rejected")),
        Column("state", ""),
    ]
    return TableLayout("sources", "Sources", columns, empty="No history yet: put exports into history/.").fill(
        view, sources
    )


def _rejected_rows(view: View) -> Table:
    columns = [
        Column("file", "File"),
        Column("row", "Row", "whole"),
        Column("reason", "Reason", "prose"),
        Column("original", "The row", "prose"),
    ]
    return TableLayout("rejected", "Rejected rows", columns).fill(view, view.run.table("rejected"))


def _troubled_sites(view: View) -> Table:
    columns = [
        site_column(view),
        Column("status", "Status", "badge"),
        Column("planned_as_of", "Plan as of", "date"),
        Column("messages", "What happened", "prose"),
    ]
    is_troubled = pl.col("status").is_in(TROUBLED) | pl.col("stale") | pl.col("messages").is_not_null()
    return TableLayout("troubled", "Failed, stale or short sites", columns).fill(
        view, view.run.sites.filter(is_troubled)
    )
