"""The failures that a published plan expects, part by part and month by month."""

import numpy as np
import polars as pl

from taskplan.models.reliability.distributions import log_survival
from taskplan.models.reliability.renewal_function import expected_failures
from taskplan.schemas.formats.instance import Life

LIFE = ["distribution", "shape", "scale_days"]


def monthly_failures(
    parts: pl.DataFrame, jobs: pl.DataFrame, keys: list[str], *, every_renewal_known: bool = False
) -> pl.DataFrame:
    """Add `expected_failures` over the days after `after` up to `until`, one row for each stretch and month.

    `parts` has the columns of the published parts, `after` and `until`. `jobs` has `keys` and `date`.
    Each row's `date` is the last day that it covers. If `jobs` holds the failures too, no part fails
    twice in a stretch, and the hazard takes the renewal function's place.
    """
    starts = pl.concat([
        parts.select(*keys, start="as_of", start_age="age_days"),
        jobs.select(*keys, start="date", start_age=pl.lit(0.0)),
    ])  # fmt: skip
    stretches = (
        starts.sort(*keys, "start")
        .with_columns(end=pl.col("start").shift(-1).over(keys))
        .join(parts, on=keys, maintain_order="left")
        .with_columns(after=pl.max_horizontal("after", "start"), until=pl.min_horizontal("until", "end", "retired_on"))
        .filter(pl.col("after") < pl.col("until"))
    )
    first_month = (pl.col("after") + pl.duration(days=1)).dt.month_start()
    months = (
        stretches.with_columns(month=pl.date_ranges(first_month, "until", "1mo"))
        .explode("month")
        .with_columns(
            after=pl.max_horizontal("after", pl.col("month") - pl.duration(days=1)),
            date=pl.min_horizontal("until", pl.col("month").dt.month_end()),
        )
    )
    expected = _failures_by(months, "date", every_renewal_known) - _failures_by(months, "after", every_renewal_known)
    return months.with_columns(expected_failures=pl.Series(np.maximum(expected, 0), dtype=pl.Float64))


def _failures_by(stretches: pl.DataFrame, day: str, as_hazard: bool) -> np.ndarray:
    """Failures expected from each stretch's start up to `day`."""
    frame = stretches.with_row_index("stretch").with_columns(days=(pl.col(day) - pl.col("start")).dt.total_days())
    age, f, p = pl.col("start_age") + pl.col("days"), pl.col("nominal_days"), pl.col("failure_probability")
    three_point = p * (age / f).clip(0, 1) + (1 - p) * ((age - f) / (pl.col("t_failure_days") - f)).clip(0, 1)
    failures = frame.select(three_point).to_series().to_numpy(writable=True)
    fitted = frame.drop_nulls("distribution").select(*LIFE, "stretch", "days", "start_age")
    for figures, rows in fitted.group_by([*LIFE, (pl.col("start_age") > 0).alias("is_used")]):
        life = Life.model_validate(dict(zip(LIFE, figures, strict=False)))
        days, ages = rows["days"].to_numpy(), rows["start_age"].to_numpy()
        failures[rows["stretch"].to_numpy()] = (
            -log_survival(life, ages + days) if as_hazard else expected_failures(life, days, ages)
        )
    return failures
