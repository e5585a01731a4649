"""Each machine's latest events, for its page."""

from datetime import date

import numpy as np
import polars as pl

from taskplan.models.history.arrays import Runs, as_numbers
from taskplan.models.history.events.from_records import RENEWS
from taskplan.models.history.inclusions import as_parts_saw_them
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
    rows = (
        _latest(events, each, as_of)
        .join(verdicts.select(*COMPONENT, "on_failure"), on=COMPONENT, how="left", maintain_order="left")
        .with_columns(
            effect=pl.coalesce(pl.col("effect").cast(pl.String), assumed),
            effect_assumed=pl.col("effect").is_null() & assumed.is_not_null(),
        )
    )
    renewals = as_parts_saw_them(rows.select(events.columns).cast(events.schema), fleet).filter(RENEWS)
    rows = rows.join_asof(
        renewals.select(*PART, renewed_on="date"),
        left_on="date",
        right_on="renewed_on",
        by=PART,
        allow_exact_matches=False,
        check_sortedness=False,
    )
    days_since_renewal = (pl.col("date") - pl.col("renewed_on")).dt.total_days()
    return conform(MACHINE_HISTORY, rows.with_columns(days_since_renewal=days_since_renewal))


def _latest(events: pl.DataFrame, each: int, as_of: date) -> pl.DataFrame:
    """Each machine's last events in order, with their `number` among all of its own. Only those kept are copied."""
    runs, days = Runs(events, ["machine"]), as_numbers(events["date"])
    is_past = (events["date"] <= as_of).to_numpy()
    rows, numbers = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
    for start, end in zip(runs.starts.tolist(), (runs.starts + runs.lengths).tolist(), strict=True):
        past = start + np.flatnonzero(is_past[start:end])
        total = len(past)
        if total > each:
            past = past[days[past] >= np.partition(days[past], -each)[-each]]
        rows.append(past[np.argsort(days[past], kind="stable")[-each:]])
        numbers.append(np.arange(total - len(rows[-1]), total) + 1)
    return events[np.concatenate(rows)].with_columns(number=np.concatenate(numbers))
