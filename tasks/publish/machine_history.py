"""Each machine's latest events, for its page."""

from datetime import date

import polars as pl

from taskplan.models.history.events import RENEWS
from taskplan.models.history.parts import COMPONENT, ESTIMATE, PART, list_components
from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.outputs import MACHINE_HISTORY

_MOST_EVENTS = 500_000
"""Shared equally among the machines, within the next two limits."""
_LEAST_EACH, _MOST_EACH = 10, 500


def machine_history(fleet: Fleet, events: pl.DataFrame, estimates: pl.DataFrame, as_of: date) -> pl.DataFrame:
    each = min(max(_MOST_EVENTS // max(fleet.machines.height, 1), _LEAST_EACH), _MOST_EACH)
    verdicts = list_components(fleet.machines, fleet.tasks).join(
        estimates.select("component", "on_failure", task_model="model"), on=ESTIMATE
    )
    assumed = (
        pl.when(role="failure", on_failure="repair")
        .then(pl.lit("repaired"))
        .when(pl.col("role").is_in(["failure", "job"]))
        .then(pl.lit("replaced"))
    )
    renewed_on = pl.when(RENEWS).then("date").forward_fill().shift(1).over(PART)
    rows = (
        _latest(events, each, as_of)
        .join(verdicts.select(*COMPONENT, "on_failure"), on=COMPONENT, how="left", maintain_order="left")
        .with_columns(
            effect=pl.coalesce(pl.col("effect").cast(pl.String), assumed),
            effect_assumed=pl.col("effect").is_null() & assumed.is_not_null(),
        )
        .with_columns(days_since_renewal=(pl.col("date") - renewed_on).dt.total_days())
    )
    return conform(MACHINE_HISTORY, rows)


def _latest(events: pl.DataFrame, each: int, as_of: date) -> pl.DataFrame:
    """Each machine's last events in order, with their `number` among all of its own. Only those kept are copied."""
    kept = (
        events.lazy()
        .select("machine", "date")
        .with_row_index("row")
        .filter(pl.col("date") <= as_of)
        .group_by("machine")
        .agg(pl.col("row").sort_by("date", maintain_order=True).tail(each), total=pl.len())
        .sort("machine")
        .select("row", number=pl.int_ranges(pl.col("total") + 1 - pl.col("row").list.len(), pl.col("total") + 1))
        .explode("row", "number")
        .collect()
    )
    return events[kept["row"]].with_columns(kept["number"])
