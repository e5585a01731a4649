"""Writing a run's files."""

from pathlib import Path

import polars as pl

from taskplan.models.planning.reports.routines import by_routine
from taskplan.pages.render import report_html
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.formats.summary import RunSummary
from taskplan.schemas.tables.site import SitePlan
from taskplan.store.published.folder import new_run_folder
from taskplan.store.published.in_force import run_in_force
from taskplan.store.published.runs import PUBLISHED_FOLDER, PublishedRun, latest_run, list_runs
from taskplan.store.text import csv_bytes, file_names, parquet_bytes
from taskplan.tasks.publish.calendars import calendar_files
from taskplan.tasks.publish.workbook import workbook_bytes

_ONLY_PARQUET = {"parts", "survival", "mean_cumulative", "tasks", "saving_draws", "machine_history"}


def publish(
    workspace: Path, summary: RunSummary, settings: Settings, plans: list[SitePlan], tables: dict[str, pl.DataFrame]
) -> PublishedRun:
    """Write a run's folder. `summary.sites` is filled in from `plans`; `tables` are those of the whole fleet."""
    stems = file_names(plan.summary.site for plan in plans)
    sites = tuple(plan.summary.model_copy(update={"file_name": stems[plan.summary.site]}) for plan in plans)
    summary = summary.model_copy(update={"sites": sites})
    no_position = pl.selectors.by_name("position", require_all=False).replace("", None)
    tables = {name: frame.with_columns(no_position) for name, frame in tables.items()}
    # After a look ahead, the newest run is not the one that people's calendars follow.
    shown_before = (latest_run(workspace), run_in_force(list_runs(workspace), summary.as_of))
    with new_run_folder(workspace, summary.run) as folder:

        def write(name: str, content: bytes | str) -> None:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)

        write("summary.json", summary.model_dump_json(indent=2))
        write("settings.json", settings.model_dump_json(indent=2))
        for name, frame in tables.items():
            write(f"data/{name}.parquet", parquet_bytes(frame))
            if name not in _ONLY_PARQUET:
                write(f"{name}.csv", csv_bytes(frame))
        run = PublishedRun(folder)
        for name, calendar in calendar_files(run, filter(None, shown_before)).items():
            write(name, calendar)
        for site, plan in zip(sites, plans, strict=True):
            for subfolder, text in (("instances", plan.instance_json), ("results", plan.result_json)):
                if text is not None:
                    write(f"{subfolder}/{site.file_name}.json", text)
        write("schedule.xlsx", workbook_bytes(_sheets(run)))
        write("report.html", report_html(run))
    return PublishedRun(workspace / PUBLISHED_FOLDER / summary.run)


def _position_beside_component(frame: pl.DataFrame) -> pl.DataFrame:
    """Put `position` after `component`, or leave it out where no row has one."""
    rest = frame.drop("position")
    return (
        rest.insert_column(rest.columns.index("component") + 1, frame["position"])
        if frame["position"].count()
        else rest
    )


def _costs_together(jobs: pl.DataFrame) -> pl.DataFrame:
    """Put the shares of stops and call-outs after the labour, or leave them out where there are none."""
    shared = ("stop_cost", "call_out_cost")
    rest = jobs.drop(*shared) if jobs["stop_group"].count() else jobs.drop(*shared, "stop_group")
    split = rest.columns.index("labour_cost") + 1
    return jobs.select(*rest.columns[:split], *(name for name in shared if jobs[name].sum()), *rest.columns[split:])


def _sheets(run: PublishedRun) -> dict[str, pl.DataFrame]:
    estimates = run.table("estimates")
    statuses = pl.Series([site.describe() for site in run.summary.sites], dtype=pl.String)
    return {
        "Schedule": _position_beside_component(_costs_together(run.table("schedule").drop("why"))),
        "Routines": by_routine(run.table("schedule")),
        "Changes": _position_beside_component(run.table("changes")),
        "Late": _position_beside_component(run.table("late")),
        "Sites": run.sites.drop("file_name", "nominal_cost", "saving").with_columns(status=statuses),
        "Year": run.table("year"),
        "Saving": run.table("savings"),
        "Budget": run.table("budget"),
        "Spares": run.table("spares"),
        "Load": run.table("load"),
        "Estimates": estimates[:, : estimates.columns.index("notes") + 1],
    }
