"""From the cumulative ages of repairable units to spells, and whether their failures look repaired or replaced."""

import polars as pl

from taskplan.models.reliability.fitting.plain import Sample, fit_weibull


def unit_spells(rows: pl.DataFrame, *, repaired: bool) -> pl.DataFrame:
    """One spell for each row of `unit`, `time`, `event` and `entry`, in ages since the last renewal.

    A row that is no failure renews the unit, and its last row ends the watch. A second failure at one age is a
    spell of no length where failures are `repaired`, and is left out where they are not.
    """
    before = pl.col("time").shift(fill_value=0).over("unit")
    renews = (pl.col("event") == 0) | (not repaired)
    origin = pl.when(renews).then("time").shift().forward_fill().over("unit").fill_null(0)
    return (
        rows.sort("unit", "time", "event", descending=[False, False, True])
        .with_columns(time=pl.col("time") - origin, entry=pl.max_horizontal(before, "entry") - origin)
        .filter((pl.col("time") > pl.col("entry")) | ~renews)
    )


def repair_evidence(rows: pl.DataFrame) -> float | None:
    """The Weibull log-likelihood with failures repaired, less that with them replaced. None if either has no fit."""
    # Both must explain the same failures, and a new part cannot fail at age 0.
    distinct = rows.unique(["unit", "time", "event"], maintain_order=True)
    repaired, replaced = (fit_weibull(Sample.of(unit_spells(distinct, repaired=each))) for each in (True, False))
    return repaired.log_likelihood - replaced.log_likelihood if repaired and replaced else None
