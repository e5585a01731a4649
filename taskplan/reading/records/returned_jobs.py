"""Recognising the work orders that return with a job's id, which says what they were for."""

import polars as pl

from taskplan.models.jobs.one_offs import order_number
from taskplan.reading.cells.reader import CellReader
from taskplan.reading.columns.layout import Layout
from taskplan.schemas.tables.jobs import ID_IN_TEXT, ID_PREFIX

_NO_ID = "and the row has no job id that this workspace gave out for its machine"
_FIXES = {
    "component": "Add a component column, or `keywords` in a [[sources]] entry.",
    "kind": "Add a kind column, or `kind` in a [[sources]] entry.",
}


def with_ordered_jobs(frame: pl.DataFrame, jobs: pl.DataFrame) -> pl.DataFrame:
    """Where a row under a one-off job's work order names no component, it is that job."""
    if not jobs["work_order"].count():
        return frame
    number = order_number(pl.col("work_order"))
    named = jobs.drop_nulls("work_order").group_by("machine", number=number).agg(its_names=pl.col("component").sort())
    rows = frame.with_columns(number=number).join(named, on=["machine", "number"], how="left", maintain_order="left")
    return rows.with_columns(component=pl.coalesce("component", "its_names")).drop("number", "its_names")


def with_returned_jobs(frame: pl.DataFrame, reader: CellReader, layout: Layout, issued: pl.DataFrame) -> pl.DataFrame:
    """Add each row's `job_id`, and fill in from that job what the row leaves out. What the row states stands."""
    if not layout.job_id_columns:
        return frame
    cells, columns = reader.table.cells, layout.columns

    def first_id(*places: str | None) -> pl.Series:
        found = [ID_PREFIX + cells[place].str.extract(ID_IN_TEXT) for place in places if place in layout.job_id_columns]
        return pl.select(pl.coalesce(*found, pl.repeat(None, cells.height, dtype=pl.String))).to_series()

    # A repair may well mention the job that found the fault, which does not make it that job.
    own = first_id(columns["job_id"], columns["work_order"])
    mentioned = first_id(columns["description"], *layout.job_id_columns)
    may_be_job = pl.col("kind").fill_null("preventive") == "preventive"
    jobs = issued.select("job_id", its_machine="machine", its_component="component", its_position="position")
    rows = frame.with_columns(job_id=pl.coalesce(own, pl.when(may_be_job).then(mentioned)).str.to_uppercase())
    rows = rows.join(jobs, on="job_id", how="left", maintain_order="left")
    is_job = (pl.col("machine").fill_null(pl.col("its_machine")) == pl.col("its_machine")).fill_null(False)
    is_silent = reader.texts(columns["component"]).is_null()
    is_single = pl.col("component").list.len() == 1
    has_it = pl.col("component").list.contains(pl.col("its_component")).fill_null(False)
    rows = rows.with_columns(
        component=pl.when(is_job & is_silent & ~has_it).then(pl.concat_list("its_component")).otherwise("component")
    )
    is_job &= has_it
    rows = rows.with_columns(
        job_id=pl.when(is_job).then("job_id"),
        by_keywords=pl.col("by_keywords") & ~is_job,
        machine=pl.coalesce("machine", pl.when(is_job).then("its_machine")),
        kind=pl.coalesce("kind", pl.when(is_job).then(pl.lit("preventive"))),
        position=pl.coalesce("position", pl.when(is_job & is_single).then(pl.col("its_position").replace("", None))),
    )
    for name in layout.left_to_job_ids:
        reader.fault(rows[name].is_null(), layout.job_id_columns[0], f"no {name} is given, {_NO_ID}", _FIXES[name])
    return rows.drop("its_machine", "its_component", "its_position")
