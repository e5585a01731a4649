"""From the records of all exports to renewals: each thing that happened, once."""

import polars as pl

from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import RENEWALS

_DAY = ["machine", "component", "date"]


def merge_renewals(records: pl.DataFrame) -> pl.DataFrame:
    """The judged records of one machine, component and day are one renewal, with their costs added."""
    counts = ~records["repeated"] & (records["status"] == "done")
    keys = pl.DataFrame([_as_ranks(records["machine"]), _as_ranks(records["component"]), records["date"]])
    done = records.select(*RENEWALS.columns)[keys.with_row_index("record").filter(counts).sort(_DAY)["record"]]
    day = done.select(pl.struct(_DAY).rle_id()).to_series()
    is_shared = (day == day.shift(1)).fill_null(False) | (day == day.shift(-1)).fill_null(False)
    merged = (
        done.filter(is_shared)
        .group_by(_DAY)
        .agg(
            pl.col("kind").sort().first(),  # "corrective" sorts first
            pl.when(pl.col("work_order").count() > 0).then(
                pl.col("work_order").drop_nulls().unique().sort().str.join(" | ")
            ),
            *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in ("cost", "labour_minutes")),
        )
    )
    if merged.height:
        done = pl.concat([done.filter(~is_shared), merged.select(done.columns)]).sort(_DAY)
    return conform(RENEWALS, done)


def _as_ranks(names: pl.Series) -> pl.Series:
    """Numbers that sort as the names do, only faster."""
    return names.cast(pl.Enum(names.unique().drop_nulls().cast(pl.String).sort())).to_physical()
