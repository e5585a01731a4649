"""From renewals to lives, and to the age of each part in service."""

from datetime import date

import polars as pl

from taskplan.schemas.tables.inputs import ANY_MODEL

PART = ["machine", "component"]
ESTIMATE = ["task_model", "component"]


def list_parts(machines: pl.DataFrame, tasks: pl.DataFrame) -> pl.DataFrame:
    """One row for each component of each machine, with the `task_model` of the row of tasks that covers it."""
    rows = tasks.select("component", task_model="model")
    own = machines.join(rows, left_on="model", right_on="task_model", coalesce=False)
    general = machines.join(rows.filter(task_model=ANY_MODEL), how="cross").join(own, on=PART, how="anti")
    return pl.concat([own, general]).sort(PART)


def trace_lives(parts: pl.DataFrame, renewals: pl.DataFrame, as_of: date, recorded_from: date | None) -> pl.LazyFrame:
    """Every life known by `as_of`: the `part`'s row number, its `start` and `end`, and how it `ended`.

    A life begins at a renewal, or at installation. It ends in a failure, a replacement, or is still
    running at `as_of` or at the machine's retirement. `time` and `entry` are ages in days.
    """
    numbered = parts.lazy().with_row_index("part")
    last_day = pl.min_horizontal("retired_on", pl.lit(as_of))
    events = (
        renewals.lazy()
        .join(numbered.select("part", *PART), on=PART)
        .select("part", "date", failed=pl.col("kind") == "corrective")
    )
    installations = numbered.drop_nulls("installed_on").select("part", date="installed_on", failed=False)
    same_part = pl.col("part") == pl.col("part").shift(-1)
    return (
        pl.concat([installations, events])
        .join(numbered.select("part", "installed_on", last_day=last_day), on="part")
        .filter(pl.col("date").is_between(pl.col("installed_on").fill_null(date.min), "last_day"))
        .sort("part", "date", "failed")
        .select(
            "part",
            start="date",
            end=pl.when(same_part).then(pl.col("date").shift(-1)).otherwise("last_day"),
            ended=pl.when(same_part.fill_null(False).not_()).then(pl.lit("running"))
            .when(pl.col("failed").shift(-1)).then(pl.lit("failure"))
            .otherwise(pl.lit("replacement"))
            .cast(pl.Enum(["running", "failure", "replacement"])),
        )
        .with_columns(
            time=(pl.col("end") - pl.col("start")).dt.total_days().cast(pl.Int32),
            entry=(pl.lit(recorded_from or date.min) - pl.col("start")).dt.total_days().clip(0).cast(pl.Int32),
        )
    )  # fmt: skip


def count_lives(parts: pl.DataFrame, lives: pl.LazyFrame) -> pl.DataFrame:
    """Equal lives counted together, by estimate. A life with no observed day says nothing and is left out."""
    estimates = parts.lazy().select(ESTIMATE).unique(maintain_order=True).with_row_index("estimate")
    estimate_of = parts.lazy().with_row_index("part").join(estimates, on=ESTIMATE).select("part", "estimate")
    return (
        lives.filter(pl.col("time") > pl.col("entry"))
        .join(estimate_of, on="part")
        .group_by("estimate", "time", "entry", "ended")
        .agg(count=pl.len())
        .join(estimates, on="estimate")
        .sort("estimate", "time", "entry", "ended")
        .select(*ESTIMATE, "time", "entry", "ended", "count", event=pl.col("ended") == "failure")
        .collect()
    )


def parts_in_service(parts: pl.DataFrame, lives: pl.LazyFrame, as_of: date) -> pl.DataFrame:
    """The parts of machines installed and not retired, with `renewed_on`: null where no renewal is known."""
    running = lives.filter(ended="running").select("part", renewed_on="start").collect()
    is_serving = (pl.col("retired_on").fill_null(date.max) > as_of) & (
        pl.col("installed_on").fill_null(date.min) <= as_of
    )
    return (
        parts.with_row_index("part").join(running, on="part", how="left").filter(is_serving).sort("part").drop("part")
    )
