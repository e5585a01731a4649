"""The plan's jobs against those that were sent: what is new, moved and cancelled."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import count

import polars as pl

from taskplan.models.history.parts import COMPONENT, PART
from taskplan.models.history.services import list_routines
from taskplan.models.planning.replanning.handover import with_present_names
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.jobs import ID_PREFIX, ORDER_PREFIXES
from taskplan.store.published.runs import PublishedRun
from taskplan.store.sent import Sent, SentJob
from taskplan.tasks.export.formats import Format, Line, cells_of, part_id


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
    return [
        SentJob(**row) for row in rows.select(pl.selectors.by_name(*SentJob.model_fields, require_all=False)).to_dicts()
    ]


def already_ordered(layout: Format, run: PublishedRun, fleet: Fleet, sent: Sent) -> set[str]:
    """The jobs with an order that no export made. For a job that was sent, the open order may be the one sent."""
    ordered = run.table("schedule").drop_nulls("work_order")
    if layout.by_machine:  # The import replaces the open logs, so only a one-off job's own order outlasts it.
        ordered = ordered.join(fleet.jobs.drop_nulls("work_order"), on=COMPONENT, how="semi")
    return set(ordered["job_id"]) - {job.job_id for job in sent.jobs}


def under_other_numbers(jobs: pl.DataFrame, sent: Sent) -> dict[str, str]:
    """The order of each of these jobs that was sent. Nothing shows whether it is the one sent, renumbered, or a second."""
    numbers = dict(jobs.drop_nulls("work_order").select("job_id", "work_order").rows())
    return {job.job_id: numbers[job.job_id] for job in sent.jobs if job.job_id in numbers}


def compare(layout: Format, jobs: list[SentJob], sent: Sent, done: set[str], days: tuple[date, date]) -> Iterator[Line]:
    """A job that was sent is followed wherever it moves. Others are new if they fall within the days."""
    first_day, last_day = days
    before = {job.job_id: job for job in sent.jobs}
    # ERPNext opens a further log when one is completed. The part's next job takes it over, or else it is ended.
    finished = {part_id(job): job for job in sent.jobs if layout.by_machine and job.job_id in done}
    for job in jobs:
        old, follows = before.pop(job.job_id, None), finished.pop(part_id(job), None)
        if old is None:
            if follows or first_day <= job.date <= last_day:
                yield Line("new", job)
            continue
        job = job.model_copy(update={"renumbered": old.renumbered})
        is_same = old == job or (layout.is_changes_only and _cells(layout, old) == _cells(layout, job))
        if is_same or (job.date < first_day and old.date == job.date):
            yield Line("unchanged", old)
        else:
            job = job.model_copy(update={"minutes": job.minutes or old.minutes})  # A pending job has none.
            yield Line("changed" if old.date == job.date else "moved", job, old.date)
    yield from (Line("cancelled", job) for job in before.values() if job.job_id not in done)
    yield from (Line("done", job) for job in finished.values())


def _cells(layout: Format, job: SentJob) -> dict[str, str]:
    return cells_of(layout, Line("unchanged", job))


def with_unused_numbers(lines: Iterable[Line], sent: Sent, *, is_bound_to_site: bool) -> Iterator[Line]:
    """A job whose order was cancelled, or cannot follow it to another site, gets a new order under a new number."""
    before, spent = {job.job_id: job for job in sent.jobs}, set(sent.cancelled)
    for line in lines:
        job, old = line.job, before.get(line.job.job_id)
        has_left = is_bound_to_site and old is not None and old.cmms_site != job.cmms_site
        if not (line.is_open and (has_left or job.order_number in spent)):
            yield line
            continue
        if old:
            spent.add(old.order_number)
            yield Line("cancelled", old)
        number = next(number for number in _order_numbers(job.job_id) if number not in spent)
        yield Line("new", job.model_copy(update={"renumbered": number}))


def _order_numbers(job_id: str) -> Iterator[str]:
    """Those with a prefix are read back as the job. Any later one is known by the id in its title."""
    letters = job_id.removeprefix(ID_PREFIX)
    yield from (prefix + letters for prefix in ORDER_PREFIXES)
    yield from (f"{times:02}{letters}" for times in count(len(ORDER_PREFIXES)))


def lines_for_file(layout: Format, lines: list[Line], first_day: date) -> list[Line]:
    """Those that the system can import without making a second work order."""
    if not layout.updates:
        return [line for line in lines if line.change == "new"]
    lines = [line for line in lines if line.is_open or layout.cancels]
    if layout.by_machine:
        touched = {line.job.cmms_name for line in lines if line.change != "unchanged"}
        return [line for line in lines if line.job.cmms_name in touched]
    # The order of a job whose day has passed may be closed by now.
    repeated_from = date.max if layout.is_changes_only else first_day
    return [line for line in lines if line.change != "unchanged" or line.job.date >= repeated_from]
