"""Which plan was in force at each site on each day."""

from datetime import date, timedelta

import polars as pl


def windows_in_force(plans: pl.DataFrame, first_day: date, last_day: date) -> pl.DataFrame:
    """For each `run_number` and `site`, the days after `after` up to `until` on which that plan ruled.

    A plan rules from the day after its `as_of` until the next as-of date; of two for one date, the later published.
    So a run made afterwards as of an earlier day does not erase the plans that followed.
    """
    takeover = pl.col("as_of").shift(-1).over("site")
    return (
        plans.sort("site", "as_of", "run_number")
        .select(
            "run_number",
            "site",
            after=pl.max_horizontal("as_of", pl.lit(first_day - timedelta(1))),
            until=pl.min_horizontal(takeover, pl.lit(last_day)),
        )
        .filter(pl.col("after") < pl.col("until"))
    )
