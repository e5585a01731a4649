"""The failures that a published plan expects, part by part and month by month."""

import numpy as np
import polars as pl

from taskplan.models.reliability.risk import RISK_COLUMNS, published_risk


def monthly_failures(
    parts: pl.DataFrame, jobs: pl.DataFrame, keys: list[str], *, every_renewal_known: bool = False
) -> pl.DataFrame:
    """Add `expected_failures` over the days after `after` up to `until`, one row for each stretch and month.

    `parts` has the columns of the published parts, `after` and `until`. `jobs` has `keys` and `date`.
    Each row's `date` is the last day that it covers. If `jobs` holds the failures too, no part fails
    twice in a stretch, and the hazard takes the renewal function's place.
    """
    starts = pl.concat(
        [
            parts.select(*keys, start="as_of", start_age="age_days"),
            jobs.select(*keys, start="date", start_age=pl.lit(0.0)),
        ]
    )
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
    days = (pl.col(day) - pl.col("start")).dt.total_days()
    frame = stretches.select(*RISK_COLUMNS, "start_age", days=days).with_row_index("stretch")
    failures = np.zeros(frame.height)
    # Stretches that start new have a quicker formula, so they are grouped apart.
    for _, rows in frame.group_by(*RISK_COLUMNS, is_used=pl.col("start_age") > 0):
        risk = published_risk(rows.row(0, named=True))
        expected = risk.hazard if as_hazard else risk.failures
        failures[rows["stretch"].to_numpy()] = expected(rows["days"].to_numpy(), rows["start_age"].to_numpy())
    return failures
