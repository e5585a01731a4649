"""Hard limits in a meter's unit, as days. They are planned on a cautious rate, for a legal limit must hold in a busy month."""

from datetime import date, timedelta

import polars as pl

from taskplan.models.history.parts import COMPONENT, ESTIMATE, PART
from taskplan.models.meters.clocks import Clocks
from taskplan.models.meters.seasons import QUIET_PACE
from taskplan.models.meters.usage import Usage
from taskplan.models.meters.use_curves import LEAST_DAYS, REAL_CHANGE, RECENT_DAYS, YEAR_DAYS
from taskplan.schemas.findings import Finding, about
from taskplan.schemas.wording import counted, examples

_NAME = pl.format("{} on {}", "component", "machine")
_WEEK_DAYS = 7
_SHIFTS_DAYS = (0, 7, 14, 21)
"""The busiest of four stretches, a week apart, allows for chance and for a season that comes early."""
_SEASON_MARGIN = 1.1
"""A season that comes a week early adds about a tenth to the use of the weeks in which it rises."""
_NEWS_DAYS = 28
"""A limit that was passed is told of for this long after its job."""


def limit_rates(usage: Usage, parts: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """For each metered `part`: the `cautious_rate` over a whole `max_interval_usage`, the `near_rate` over what is left of it,
    the `present_rate` of the last week read, and the `unread_days` since. With seasons, the `seasonal_rate` is a cautious mean."""
    last_read_on, whole_days = pl.col("last_read_on"), pl.col("max_interval_usage") / pl.col("use_per_day")
    parts = parts.drop_nulls("max_interval_usage").with_columns(
        unread_days=(pl.lit(as_of) - last_read_on).dt.total_days().fill_null(0)
    )
    left_days = whole_days - pl.col("used_days").fill_null(0) + pl.col("unread_days")
    # Four weeks clearly above what was expected of them may be the new rate, which a longer mean would water down.
    lately = usage.rate(parts, last_read_on - timedelta(LEAST_DAYS), last_read_on) / parts["recent_pace"].clip(
        QUIET_PACE
    )
    risen = pl.when(pl.col("use_per_day") * (1 + REAL_CHANGE) < lately).then(lately)
    is_seasonal = pl.col("use_curve").is_not_null()
    return parts.select(
        "part",
        "unread_days",
        "unread_pace",
        seasonal_rate=pl.when(is_seasonal).then(_SEASON_MARGIN * pl.coalesce(risen, "use_per_day")),
        cautious_rate=pl.max_horizontal(_cautious_rate(usage, parts, whole_days, as_of), risen),
        near_rate=pl.max_horizontal(_cautious_rate(usage, parts, left_days, as_of), risen),
        present_rate=usage.rate(parts, last_read_on - timedelta(_WEEK_DAYS), last_read_on),
    )


def _cautious_rate(usage: Usage, parts: pl.DataFrame, days: pl.Expr, as_of: date) -> pl.Expr:
    """The highest rate over so many days: as forecast, as lately, or as at this time last year."""
    days = ((days / _WEEK_DAYS).round() * _WEEK_DAYS).clip(_WEEK_DAYS, YEAR_DAYS).cast(pl.Int64)
    last_read_on, quarter, year = pl.col("last_read_on"), timedelta(RECENT_DAYS), timedelta(YEAR_DAYS)
    now, then = (usage.rate(parts, end - quarter, end) for end in (last_read_on, last_read_on - year))
    slowed_by = (then - now).clip(0).fill_null(0)
    rates = []
    for shift in map(timedelta, _SHIFTS_DAYS):
        end, start = last_read_on - shift, pl.lit(as_of - year + shift)
        rates.append(usage.rate(parts, end - pl.duration(days=days.clip(None, RECENT_DAYS)), end))
        rates.append(usage.rate(parts, start, start + pl.duration(days=days)) - slowed_by)
    return pl.max_horizontal("use_per_day", *rates)


def with_limits_in_days(parts: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Each part with `max_interval_days` as the nearer of its limits, and if metered, the `limit_age_days` used up of that.

    One with no renewal on record counts from its machine's installation, or else is due.
    """
    stated_days = pl.col("max_interval_days")
    usage = pl.col("max_interval_usage")
    # Fixed dates, and work kept to a season, go by one interval all year.
    seasonal_rate = pl.when(pl.col("due_on").is_null(), pl.col("season").is_null()).then("seasonal_rate")
    limit_days = pl.min_horizontal(stated_days, usage / pl.coalesce(seasonal_rate, "cautious_rate"))
    days_left = pl.min_horizontal(stated_days - _calendar_age(as_of), _days_to_limit(pl.col("near_rate"), as_of))
    days_left = pl.when(pl.col("renewed_on").is_null()).then(days_left.clip(0).fill_null(0)).otherwise(days_left)
    return parts.with_columns(
        max_interval_days=limit_days,
        max_calendar_days=stated_days,
        max_use_days=usage / seasonal_rate,
        use_left_days=(usage - pl.coalesce("used_days", "machine_days") * pl.col("use_per_day")).clip(0)
        / seasonal_rate,
        limit_age_days=pl.when(pl.col("use_per_day").is_not_null()).then((limit_days - days_left).clip(0)),
    )


def _calendar_age(as_of: date) -> pl.Expr:
    return (pl.lit(as_of) - pl.coalesce("renewed_on", "installed_on")).dt.total_days()


def _days_to_limit(rate: pl.Expr, as_of: date) -> pl.Expr:
    """From `as_of`, if use has gone at this rate since the last reading."""
    unread_days = pl.min_horizontal("unread_days", _calendar_age(as_of))
    used_when_read = (pl.coalesce("used_days", "machine_days") - unread_days * pl.col("unread_pace")) * pl.col(
        "use_per_day"
    )
    return (pl.col("max_interval_usage") - used_when_read) / rate - unread_days


def warn_of_present_rate(parts: pl.DataFrame, jobs: list[pl.DataFrame], as_of: date) -> list[Finding]:
    """Name the parts that now run clearly faster than planned, and would soon pass their limit before their next job."""
    dates = pl.concat(rows.select(*COMPONENT, pl.col("position").fill_null(""), "date") for rows in jobs)
    next_jobs = dates.group_by(PART).agg(job_on=pl.col("date").min())
    passing = (
        parts.filter(pl.col("present_rate") > (1 + REAL_CHANGE) * pl.col("near_rate"))
        .with_columns(days_left=_days_to_limit(pl.col("present_rate"), as_of).floor())
        .filter(pl.col("days_left") <= RECENT_DAYS)
        .with_columns(reached_on=pl.lit(as_of) + pl.duration(days=pl.col("days_left").cast(pl.Int64)))
        .join(next_jobs, on=PART, how="left")
        .filter(pl.col("job_on").fill_null(date.max) > pl.col("reached_on"))
        .sort("reached_on", *PART)
    )
    cases = [
        f"{name} after {day} ({rate:,.1f} {meter} a day)"
        for name, day, rate, meter in passing.select(_NAME, "reached_on", "present_rate", "meter").rows()
    ]
    text = f"At last week's rate, {counted(len(cases), 'part')} would pass a hard limit before the next job: {examples(cases)}."
    fix = "If that rate will last, move the job forward."
    return about(_names(passing), "act", "limit_at_present_rate", text, fix)


def warn_of_passed_limits(
    clocks: Clocks, tasks: pl.DataFrame, parts: pl.DataFrame, spells: pl.DataFrame, as_of: date
) -> list[Finding]:
    """Name the parts whose recent job came after their limit, as the readings now show. No forecast foresees every rush."""
    limits = tasks.select("component", "max_interval_usage", task_model="model").drop_nulls()
    limited = clocks.of_parts(parts.with_row_index("part").join(limits, on=ESTIMATE))
    jobs = spells.filter("age_known", pl.col("end") > as_of - timedelta(_NEWS_DAYS), ended="replacement")
    passed = (
        jobs.join(limited, on="part")
        .with_columns(excess=(pl.col("time") * pl.col("usual_rate") - pl.col("max_interval_usage")).round())
        .filter(pl.col("excess") > 0, pl.col("end") <= pl.col("last_read_on"))
        .sort("excess", *PART, descending=True)
    )
    cases = [
        f"{name} on {day}, by {excess:,.0f} {meter}"
        for name, day, excess, meter in passed.select(_NAME, "end", "excess", "meter").rows()
    ]
    text = f"By the readings, {counted(len(cases), 'recent job')} came after a hard limit: {examples(cases, '; ')}."
    fix = "Check the readings. If they are right, plan on a lower max_interval_usage, or read the meter and replan more often."
    return about(_names(passed), "check", "limit_was_passed", text, fix)


def _names(parts: pl.DataFrame) -> list[str]:
    return parts.select(_NAME).to_series().unique(maintain_order=True).to_list()
