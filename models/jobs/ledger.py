"""The job ledger: each published job's state, and the record that closed it.

It is drawn up anew from the plans and the events, marks included, so whatever is undone or corrected there is undone here.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from taskplan.models.history.events.from_records import RENEWS
from taskplan.models.history.parts import PART
from taskplan.models.jobs.matching import match_within, match_work
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.tables.columns import empty
from taskplan.schemas.tables.jobs import BOOKINGS, RETURNED_JOBS
from taskplan.schemas.tables.site import SitePlan

_JOB = pl.coalesce("job_id", pl.concat_str(*PART, "date", separator="\t"))
"""A job that another includes has no id, and is known by its part and date."""


@dataclass(frozen=True)
class JobLedger:
    jobs: pl.DataFrame
    """One row for each job, as it was last booked, with the columns of `JOB_LEDGER` and `is_in_force`."""
    bookings: pl.DataFrame
    """One row for each plan's date for a job. `done_on` stands on the booking that was carried out."""
    other_renewals: pl.DataFrame
    """The part and `work_on` of each failure or piece of work that renewed a part, and was no job of a plan."""


def published_jobs(plan: SitePlan) -> pl.DataFrame:
    """All that a plan holds: its schedule, what that includes, and the jobs that it found pending. By part and date."""
    columns = pl.selectors.by_name("site", *PART, "date", "crew", "interval_days", "job_id", require_all=False)
    tables = [plan.tables[name].select(columns) for name in ("schedule", "pending", "included")]
    return pl.concat(tables, how="diagonal").unique([*PART, "date"], keep="first").sort(*PART, "date")


def bookings_in_force(plans: Iterable[SitePlan], as_of: date) -> pl.DataFrame:
    """The `BOOKINGS` of the plans in force."""
    frames = [
        published_jobs(plan)
        .join(plan.tables["parts"].select(*PART, known_on="renewed_on"), on=PART, how="left")
        .with_columns(pl.col("known_on").fill_null(date.min), as_of=plan.summary.planned_as_of, until=as_of)
        for plan in plans
    ]
    return pl.concat([pl.DataFrame(schema=BOOKINGS), *frames], how="diagonal_relaxed").select(list(BOOKINGS))


def draw_up(
    stored: pl.DataFrame,
    in_force: pl.DataFrame,
    events: pl.DataFrame,
    as_of: date,
    settings: Settings,
    returned: pl.DataFrame | None = None,
    once_closed: Collection[str] = (),
) -> JobLedger:
    """The ledger of the `stored` bookings of all plans so far, and of those `in_force`.

    `events` hold the work that jobs include, with its `included_in`. `returned` are the records that carry a job's id.
    `once_closed` are the ids that an earlier run saw closed.
    """
    returned = (empty(RETURNED_JOBS) if returned is None else returned).filter(pl.col("date") <= as_of)
    bookings, tolerance_days = _in_attempts(stored, in_force), settings.match_tolerance_days
    events = _news(events, bookings, as_of)
    is_job, is_included = pl.col("role") == "job", pl.col("included_in").is_not_null()
    done = match_work(bookings, events.filter(is_job, ~is_included), returned, tolerance_days)
    included = bookings.filter(pl.col("job_id").is_null()).join(
        bookings.join(done, on="booking"), on="attempt", how="anti"
    )
    done = pl.concat([done, match_work(included, events.filter(is_included), returned.clear(), tolerance_days)])
    bookings = bookings.join(done, on="booking", how="left", maintain_order="left")
    others = events.join(done, on="event", how="anti")
    not_done = bookings.filter("is_due", ~pl.col("is_matched").any().over("attempt")).drop("event", "work_order")
    overtaken = match_within(not_done, others.filter((pl.col("role") == "failure") | is_included), tolerance_days)
    bookings = bookings.with_columns(
        is_overtaken=pl.col("attempt").is_in(not_done.join(overtaken, on="booking")["attempt"].implode())
    )
    other_renewals = others.filter(RENEWS).select(*PART, "work_on")
    jobs = _jobs(bookings, other_renewals, returned, once_closed)
    state = _state(as_of, as_of - timedelta(settings.record_lag_days))
    return JobLedger(jobs.with_columns(state=state), bookings, other_renewals)


def ledger_of_plan(plan: SitePlan, parts: pl.DataFrame, as_of: date, settings: Settings) -> JobLedger:
    """The ledger of one plan alone, such as a preview's, with each part's last renewal as all the work there was."""
    events = parts.select(*PART, date="renewed_on", role=pl.lit("job"), effect=None, work_order=pl.lit(None, pl.String))
    in_force = bookings_in_force([plan], as_of)
    known = in_force.select(*PART, date="known_on")
    return draw_up(in_force.clear(), in_force, events.join(known, on=[*PART, "date"], how="anti"), as_of, settings)


def _in_attempts(stored: pl.DataFrame, in_force: pl.DataFrame) -> pl.DataFrame:
    """All bookings, oldest first, each with its `job` and `attempt`."""
    # A plan that was published before jobs had ids may have been given them since.
    stored = stored.join(in_force.select(*PART, "date", given="job_id"), on=[*PART, "date"], how="left")
    stored = stored.with_columns(job_id=pl.coalesce("job_id", "given")).drop("given")
    bookings = pl.concat([stored.sort("as_of", "run_number", *PART, "date"), in_force], how="diagonal")
    next_due_on = pl.when("is_due").then("date").backward_fill().over("job")
    return (
        bookings.with_row_index("booking")
        .with_columns(job=_JOB, is_due=pl.col("date") <= pl.col("until"))
        .with_columns(
            attempt=pl.concat_str("job", next_due_on, ignore_nulls=True),
            is_last=pl.col("date") == pl.col("date").last().over("job"),
        )
    )


def _news(events: pl.DataFrame, bookings: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The events that some plan with a job for their part did not know of."""
    known = bookings.group_by(PART).agg(pl.col("known_on").min())
    if "included_in" not in events.columns:
        events = events.with_columns(included_in=pl.lit(None, pl.String))
    return (
        events.lazy()
        .filter(pl.col("date").is_between(pl.lit(known["known_on"].min(), pl.Date), as_of, "right"))
        .join(known.lazy(), on=PART, maintain_order="left")
        .filter(pl.col("date") > pl.col("known_on"))
        .select(*PART, "role", "effect", "work_order", "included_in", work_on="date")
        .with_row_index("event")
        .collect()
    )


def _jobs(
    bookings: pl.DataFrame, other_renewals: pl.DataFrame, returned: pl.DataFrame, once_closed: Collection[str]
) -> pl.DataFrame:
    """Each job's last booking, with all that its state depends on."""
    records = bookings.drop_nulls("done_on").sort("done_on").unique("job", keep="first")
    jobs = (
        bookings.unique("job", keep="last")
        .select("job", "job_id", "site", *PART, "date", "known_on", is_in_force=pl.col("run_number").is_null())
        .join(records.select("job", "done_on", "work_order"), on="job", how="left")
        .join(returned.group_by("job_id").agg(returned_on=pl.col("date").min()), on="job_id", how="left")
        .join(other_renewals.group_by(PART).agg(other_renewal_on=pl.col("work_on").max()), on=PART, how="left")
        .sort(*PART, "date", "job")
    )
    job_before = pl.col("date").shift().over(*PART, "is_in_force")
    return jobs.with_columns(
        closed_on=pl.coalesce("done_on", "returned_on"),
        came_with_id=pl.col("returned_on").is_not_null(),
        was_closed=pl.col("job_id").is_in(pl.Series(list(once_closed), dtype=pl.String).implode()),
        is_passed=(pl.col("done_on").max().over(PART) >= pl.col("date")).fill_null(False),
        is_renewed=pl.col("other_renewal_on") > pl.max_horizontal("known_on", job_before),
    )


def _state(as_of: date, pending_from: date) -> pl.Expr:
    """The first that holds. The README beside this file says what each means."""
    rules = {
        "done": pl.col("done_on").is_not_null(),
        # Old records may be left out of an export or forgotten, which reopens no order.
        "closed": pl.col("returned_on").is_not_null() | (pl.col("was_closed") & pl.col("is_passed")),
        "reopened": pl.col("was_closed") & ~pl.col("is_in_force"),
        "dropped": pl.col("is_passed") | ~pl.col("is_in_force"),
        "overtaken": pl.col("is_renewed"),
        "missed": pl.col("date") < pending_from,
        "pending": pl.col("date") <= as_of,
    }
    return pl.coalesce(*(pl.when(holds).then(pl.lit(state)) for state, holds in rules.items()), pl.lit("planned"))
