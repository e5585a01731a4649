"""The pipeline page."""

from datetime import UTC, datetime

import polars as pl

from taskplan.pages import charts
from taskplan.pages.blocks import Block, Card, Cards, Chart, Notice, Notices, Page
from taskplan.pages.tables import Column, table
from taskplan.pages.view import View
from taskplan.schemas.formats.ledger import LedgerEntry
from taskplan.schemas.formats.summary import TROUBLED, SourceSummary
from taskplan.schemas.wording import counted, figure

_RUN_COLUMNS = {"run_number": pl.Int64, "started_at": pl.Datetime, "as_of": pl.Date, "seconds": pl.Float64}
_RUN_TEXTS = ("command", "outcome", "published", "prefect_url", "prefect", "message")


def pipeline_page(view: View, ledger: list[LedgerEntry]) -> Page:
    """`ledger` is newest first."""
    summary, intake = view.run.summary, view.run.summary.intake
    minutes = int((datetime.now(UTC) - summary.published_at).total_seconds() // 60)
    age = next(
        (counted(minutes // size, unit) for size, unit in ((1440, "day"), (60, "hour")) if minutes >= size),
        counted(minutes, "minute"),
    )
    troubled = view.run.sites.filter(
        pl.col("status").is_in(TROUBLED) | pl.col("stale") | pl.col("messages").is_not_null()
    )
    cards = [
        Card(
            "Published",
            f"{age} ago",
            f"{summary.published_at:%Y-%m-%d %H:%M} UTC",
        ),
        Card("Rows read", figure(intake.total("read")), f"from {counted(len(intake.sources), 'file')}"),
        Card("Rows rejected", figure(intake.total("rejected")), "in rejected.csv"),
        Card(
            "Sites failed or short",
            figure(sum(site.status in TROUBLED for site in summary.sites)),
            f"of {len(summary.sites):,}",
        ),
    ]
    notices = [
        *last_run_notices(ledger),
        *(Notice("warning", text) for text in (*summary.warnings, *intake.notes)[:30]),
    ]
    stages = next((entry.stage_seconds for entry in ledger if entry.published == summary.run), summary.stage_seconds)
    seconds = charts.bars(
        "",
        stages,
        stages.values(),
        charts.BLUE,
        text=[f"{value:,.1f} s" for value in stages.values()],
        hoverinfo="skip",
        hovertemplate="",
    )
    sources = pl.DataFrame(
        [source.model_dump() for source in intake.sources],
        schema=list(SourceSummary.model_fields),
        infer_schema_length=None,
    )
    sources = sources.with_columns(
        age_days=(pl.lit(summary.as_of) - pl.col("newest_event").cast(pl.Date)).dt.total_days(),
        state=pl.when(pl.col("present").cast(pl.Boolean)).then(None).otherwise(pl.lit("removed, kept")),
    )
    source_columns = [
        Column("file", "File"),
        Column("newest_event", "Newest event", "date"),
        Column("age_days", "Days before as-of", "whole"),
    ]
    source_columns += [Column("changed_at", "Last changed, UTC", "time")]
    source_columns += [
        Column(fate, fate.capitalize(), "whole") for fate in ("read", "loaded", "duplicates", "ignored", "rejected")
    ]
    site_columns = [
        Column("site", "Site", link=lambda row: view.link(f"/site/{row['file_name']}")),
        Column("status", "Status", "badge"),
    ]
    reject_columns = [
        Column("file", "File"),
        Column("row", "Row", "whole"),
        Column("reason", "Reason", "prose"),
        Column("original", "The row", "prose"),
    ]
    blocks: list[Block] = [
        *[Notices(notices=notices)] * bool(notices),
        Cards(cards=cards),
        _runs(view, ledger),
        Chart("Stage times of this run", figure=charts.figure([seconds], y=charts.titled("seconds"), height=190)),
        table(
            view,
            "sources",
            "Sources",
            sources,
            [*source_columns, Column("state", "")],
            empty="No history yet: put exports into history/.",
        ),
        table(view, "rejected", "Rejected rows", view.run.table("rejected"), reject_columns),
        table(
            view,
            "troubled",
            "Failed, stale or short sites",
            troubled,
            [
                *site_columns,
                Column("planned_as_of", "Plan as of", "date"),
                Column("messages", "What happened", "prose"),
            ],
        ),
    ]
    return Page("Pipeline", "Pipeline", summary.run, blocks)


def last_run_notices(ledger: list[LedgerEntry]) -> list[Notice]:
    return [
        Notice(
            "problem",
            f"The last command, taskplan {entry.command}, ended as {entry.outcome}: {(entry.message or '')[:600]}",
        )
        for entry in ledger[:1]
        if entry.outcome in ("refused", "failed", "interrupted")
    ]


def _runs(view: View, ledger: list[LedgerEntry]) -> Block:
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
        Column("run_number", "Run", "whole"), Column("started_at", "Started, UTC", "time"), Column("command", "Command"),
        Column("outcome", "Outcome", "badge"), Column("seconds", "Seconds", "decimal"),
        Column("published", "Published", link=lambda row: view.link("/pipeline", run=row["published"])),
        Column("prefect", "Prefect", link=lambda row: row["prefect_url"] if row["prefect_url"].startswith("http") else None),
        Column("message", "Message", "prose"),
    ]  # fmt: skip
    frame = pl.DataFrame(rows, schema=_RUN_COLUMNS | dict.fromkeys(_RUN_TEXTS, pl.String))
    return table(
        view,
        "runs",
        "Runs",
        frame,
        columns,
        note="A run has a Prefect link if it used a lasting server, as under taskplan serve.",
        size=8,
    )
