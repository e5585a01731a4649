"""The failures that a published plan expects, part by part and month by month."""

import numpy as np
import polars as pl

from taskplan.models.reliability.policy.risk import RISK_COLUMNS, published_risk
from taskplan.schemas.formats.instance import use_by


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
        starts.sort(*keys, "start", maintain_order=True)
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
    return months.with_columns(expected_failures=pl.Series(_failures(months, every_renewal_known), dtype=pl.Float64))


def _failures(stretches: pl.DataFrame, as_hazard: bool) -> np.ndarray:
    """Failures expected in each stretch on the days after `after`, up to `date`."""
    days = np.array([(stretches[day] - stretches["as_of"]).dt.total_days() for day in ("start", "after", "date")])
    ages, failures = stretches["start_age"].to_numpy(), np.zeros(stretches.height)
    # Stretches that start new have a quicker formula, so they are grouped apart.
    is_used = pl.col("start_age") > 0
    groups = stretches.with_row_index("rows").group_by(*RISK_COLUMNS, "use_curve", is_used=is_used).agg("rows")
    for group in groups.iter_rows(named=True):
        risk, rows = published_risk(group), np.array(group["rows"])
        expected = risk.hazard if as_hazard else risk.failures
        use = use_by(group["use_curve"], days[:, rows])
        before, by_end = expected((use[1:] - use[0]).ravel(), np.tile(ages[rows], 2)).reshape(2, -1)
        failures[rows] = by_end - before
    return np.maximum(failures, 0)
