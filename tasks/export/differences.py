"""The plan's jobs against those that were sent: what is new, moved and cancelled."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from taskplan.models.history.parts import COMPONENT, PART
from taskplan.models.history.services import list_routines
from taskplan.models.planning.replanning.handover import with_present_names
from taskplan.schemas.tables.inputs import Fleet
from taskplan.store.published.runs import PublishedRun
from taskplan.store.sent import Sent, SentJob
from taskplan.tasks.export.formats import Format, Line


def open_jobs(run: PublishedRun, fleet: Fleet, done: set[str], *, only_next: bool) -> list[SentJob]:
    """The run's jobs that are not done, by date, with the machines' present names. Pending ones are among them."""
    jobs = pl.concat([run.rows_by_part(name) for name in ("schedule", "pending")], how="diagonal").drop_nulls("job_id")
    jobs = with_present_names(jobs.unique("job_id", keep="first", maintain_order=True), fleet.machines)
    jobs = jobs.filter(pl.Series([job_id not in done for job_id in jobs["job_id"]], dtype=pl.Boolean))
    jobs = jobs.sort("date", "site", *PART)
    if only_next:
        jobs = jobs.unique(PART, keep="first", maintain_order=True)
    verb = pl.when(~pl.col("is_routine").fill_null(False)).then(pl.lit("Replace"))
    rows = (
        jobs.join(fleet.machines.select("machine", "cmms_name", "cmms_site"), "machine", "left", maintain_order="left")
        .join(list_routines(fleet.machines, fleet.tasks), COMPONENT, "left", maintain_order="left")
        .with_columns(
            cmms_name=pl.coalesce("cmms_name", "machine"),
            cmms_site=pl.coalesce("cmms_site", "site"),
            minutes=pl.col("duration_minutes").fill_null(0).round().cast(pl.Int64),
            # The id comes first, where no system cuts it off.
            title=pl.concat_str(
                "job_id", verb, "component", "position", separator=" ", ignore_nulls=True
            ).str.strip_chars(),
        )
    )
    return [SentJob(**row) for row in rows.select(list(SentJob.model_fields)).to_dicts()]


def already_ordered(run: PublishedRun, sent: Sent) -> set[str]:
    """The jobs with an order that no export made. For a job that was sent, the open order may be the one sent."""
    return set(run.table("schedule").drop_nulls("work_order")["job_id"]) - {job.job_id for job in sent.jobs}


def under_other_numbers(jobs: pl.DataFrame, sent: Sent) -> dict[str, str]:
    """The order of each of these jobs that was sent. Nothing shows whether it is the one sent, renumbered, or a second."""
    numbers = dict(jobs.drop_nulls("work_order").select("job_id", "work_order").rows())
    return {job.job_id: numbers[job.job_id] for job in sent.jobs if job.job_id in numbers}


def compare(jobs: list[SentJob], sent: Sent, done: set[str], first_day: date, last_day: date) -> Iterator[Line]:
    """A job that was sent is followed wherever it moves. Others are new if they fall within the days."""
    before = {job.job_id: job for job in sent.jobs}
    for job in jobs:
        old = before.pop(job.job_id, None)
        if old is None:
            if first_day <= job.date <= last_day:
                yield Line("new", job)
        elif old == job or (job.date < first_day and old.date == job.date):
            yield Line("unchanged", old)
        else:
            job = job.model_copy(update={"minutes": job.minutes or old.minutes})  # A pending job has none.
            yield Line("changed" if old.date == job.date else "moved", job, old.date)
    yield from (Line("cancelled", job) for job in before.values() if job.job_id not in done)


def lines_for_file(layout: Format, lines: list[Line], first_day: date) -> list[Line]:
    """Those that the system can import without making a second work order."""
    if not layout.updates:
        return [line for line in lines if line.change == "new"]
    lines = [line for line in lines if line.change != "cancelled" or layout.cancels]
    if layout.by_machine:
        touched = {line.job.cmms_name for line in lines if line.change != "unchanged"}
        return sorted((line for line in lines if line.job.cmms_name in touched), key=lambda line: line.job.cmms_name)
    # The order of a job whose day has passed may be closed by now.
    return [line for line in lines if line.change != "unchanged" or line.job.date >= first_day]


def with_old_sites_cancelled(lines: list[Line], sent: Sent) -> list[Line]:
    """For a system that numbers orders within each site: a job that changes site is a new order there."""
    before, split = {job.job_id: job for job in sent.jobs}, []
    for line in lines:
        old = before.get(line.job.job_id, line.job)
        split += [line] if old.cmms_site == line.job.cmms_site else [Line("cancelled", old), Line("new", line.job)]
    return split
