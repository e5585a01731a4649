"""Writing a run's files."""

import io
from pathlib import Path

import polars as pl

from taskplan.schemas.columns import empty
from taskplan.schemas.settings import Settings
from taskplan.schemas.site import SITE_TABLES, SitePlan
from taskplan.schemas.summary import RunSummary
from taskplan.tasks.publishing.calendars import calendar_bytes
from taskplan.tasks.publishing.folder import new_run_folder
from taskplan.tasks.publishing.report import report_html
from taskplan.tasks.publishing.runs import PUBLISHED_FOLDER, PublishedRun
from taskplan.tasks.publishing.text import csv_bytes, file_names
from taskplan.tasks.publishing.workbook import workbook_bytes

_ONLY_PARQUET = {"parts", "survival"}


def publish(
    workspace: Path, summary: RunSummary, settings: Settings, plans: list[SitePlan], tables: dict[str, pl.DataFrame]
) -> PublishedRun:
    """`summary.sites` is filled in from `plans`; `tables` are those of the whole fleet."""
    stems = file_names(plan.summary.site for plan in plans)
    sites = tuple(plan.summary.model_copy(update={"file_name": stems[plan.summary.site]}) for plan in plans)
    summary = summary.model_copy(update={"sites": sites})
    tables = tables | {
        name: pl.concat([empty(schema), *(plan.tables[name] for plan in plans)]) for name, schema in SITE_TABLES.items()
    }
    with new_run_folder(workspace, summary.run) as folder:

        def write(name: str, content: bytes | str) -> None:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)

        write("summary.json", summary.model_dump_json(indent=2))
        write("settings.json", settings.model_dump_json(indent=2))
        for name, frame in tables.items():
            write(f"data/{name}.parquet", _parquet_bytes(frame))
            if name not in _ONLY_PARQUET:
                write(f"{name}.csv", csv_bytes(frame))
        run = PublishedRun(folder)
        for site, plan in zip(sites, plans, strict=True):
            write(
                f"{site.file_name}.ics",
                calendar_bytes(site.site, plan.tables["schedule"], run.number, summary.published_at),
            )
            for subfolder, text in (("instances", plan.instance_json), ("results", plan.result_json)):
                if text is not None:
                    write(f"{subfolder}/{site.file_name}.json", text)
        write("schedule.xlsx", workbook_bytes(_sheets(summary, tables)))
        write("report.html", report_html(run))
    return PublishedRun(workspace / PUBLISHED_FOLDER / summary.run)


def _parquet_bytes(frame: pl.DataFrame) -> bytes:
    """Through memory, so that a full disk raises a plain OSError."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


def _sheets(summary: RunSummary, tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    columns = {"site": pl.String, "status": pl.String, "jobs": pl.Int64} | dict.fromkeys(
        ("cost", "nominal_cost", "saving", "gap"), pl.Float64
    )
    sites = pl.DataFrame([{name: getattr(site, name) for name in columns} for site in summary.sites], schema=columns)
    estimates = tables["estimates"]
    return {
        "Schedule": tables["schedule"],
        "Changes": tables["changes"],
        "Late": tables["late"],
        "Sites": sites,
        "Load": tables["load"],
        "Estimates": estimates[:, : estimates.columns.index("notes") + 1],
    }
