"""Drafting the rows of `tasks`: parts that are replaced, and routines that come round."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import polars as pl

from taskplan.drafting.sources.periods import end_of_log
from taskplan.drafting.vocabulary import stated_days
from taskplan.drafting.work.figures import IS_FAILURE, RENEWS, Prices, part_figures, service_figures
from taskplan.drafting.work.routines import Routine, find_routines, log_period
from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.names import Renaming
from taskplan.schemas.tables.inputs import ANY_MODEL

_NEARLY_ALL_SHARE = 0.8
_LEAST_FAILURES = 2
"""With fewer there is no life to fit, and replacing the part by plan is a routine."""
_LEAST_OWN_JOBS = 3
"""With fewer, a model's routine takes the figures of the whole fleet's."""

Row = dict[str, Any]


class Names(NamedTuple):
    """What the components of the records are."""

    parts: frozenset[str]
    services: frozenset[str]
    wanted: frozenset[str]
    """Those of both that the user named. They get tasks, whatever the log shows."""

    def renamed(self, renaming: Renaming) -> "Names":
        return Names(*(frozenset(map(renaming, names)) - {OTHER_WORK} for names in self))


def draft_tasks(
    work: pl.DataFrame, open_orders: pl.DataFrame, machines: list[Row], names: Names, prices: Prices
) -> list[Row]:
    """The rows of `tasks`, each with its count of `records`: routines, then parts, the costliest first."""
    is_part = pl.col("component").is_in(names.parts)
    failing = work.filter(is_part, IS_FAILURE).group_by("component").len().filter(pl.col("len") >= _LEAST_FAILURES)
    jobs = work.filter(
        pl.col("component").is_in(names.services) | (is_part & RENEWS),
        ~pl.col("component").is_in(failing["component"].implode()),
        kind="preventive",
    )
    first_jobs = _first_jobs_on_order(open_orders, jobs).with_columns(date=end_of_log(work))
    routines = find_routines(pl.concat([jobs, first_jobs]), log_period(work), names.wanted & names.services)
    has_failed_or_is_wanted = pl.col("component").is_in(names.wanted) | IS_FAILURE.any().over("component")
    is_routine = pl.col("component").is_in({routine.component for routine in routines})
    parts = work.filter(is_part, has_failed_or_is_wanted, ~is_routine).partition_by("component")
    parts.sort(key=lambda records: (-records["cost"].sum(), -records.height, records["component"][0]))
    return _routine_rows(routines, jobs, machines, prices) + [
        row for records in parts for row in _part_rows(records, machines, prices)
    ]


def _first_jobs_on_order(open_orders: pl.DataFrame, jobs: pl.DataFrame) -> pl.DataFrame:
    """Open orders that state their interval, on machines that have never had the job: these have the routine too."""
    ordered = open_orders.filter(pl.col("component").is_in(jobs["component"].implode()))
    stating = [text for text in ordered["description"].drop_nulls().unique() if stated_days(text)]
    return ordered.filter(pl.col("description").is_in(stating)).join(jobs, on=["machine", "component"], how="anti")


def _part_rows(records: pl.DataFrame, machines: list[Row], prices: Prices) -> list[Row]:
    """A row for each model on which the part is replaced; or one for all if nearly all have it, to pool its failures."""
    replaced_on = set(records.filter(RENEWS)["model"]) or set(records["model"])
    counts = dict(records.filter(pl.col("model").is_in(replaced_on))["model"].value_counts().sort("model").rows())
    seen_on = set(records["model"])
    if sum(row["model"] in seen_on for row in machines) >= _NEARLY_ALL_SHARE * len(machines):
        counts = {ANY_MODEL: records.height}
    figures = {"component": records["component"][0], **part_figures(records, prices)}
    return [{"model": model, "records": count, **figures} for model, count in counts.items()]


def _routine_rows(routines: list[Routine], jobs: pl.DataFrame, machines: list[Row], prices: Prices) -> list[Row]:
    working: dict[str, set[str]] = defaultdict(set)
    for row in (row for row in machines if not row.get("retired_on")):
        working[row["model"]].add(row["machine"])
    by_component = jobs.partition_by("component", as_dict=True)
    rows = []
    for routine in routines:
        of_fleet = by_component[routine.component,]
        own = of_fleet.filter(pl.col("machine").is_in(routine.machines))
        figures = service_figures(own if own.height >= _LEAST_OWN_JOBS else of_fleet, prices)
        if not routine.is_measured:
            figures["assumed"] = f"{figures['assumed']}|current_interval_days".lstrip("|")
        rows.append(
            {
                "model": routine.model,
                "component": routine.component,
                "records": own.height,
                "renews": "no",
                "current_interval_days": routine.interval_days,
                "stated_interval_days": None if routine.stated_days == routine.interval_days else routine.stated_days,
                "includes": "|".join(routine.includes) or None,
                "machines": "|".join(_machines_to_name(routine, working[routine.model])) or None,
                **figures,
            }
        )
    return sorted(rows, key=lambda row: -row["records"])


def _machines_to_name(routine: Routine, working: set[str]) -> Collection[str]:
    """No names, if the routine is for the whole model. What nearly all of a model have, the rest get too."""
    if len(working.intersection(routine.machines)) < _NEARLY_ALL_SHARE * len(working) or not working:
        return routine.machines
    return sorted((working | {*routine.machines}) - routine.others) if working & routine.others else ()
