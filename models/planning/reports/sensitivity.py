"""Which assumed or uncertain inputs move the plan's cost most, so that people know what to find out first.

Each is varied alone, with the plan's intervals held. Replanning would win back a little of either change.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from taskplan.models.history.parts import COMPONENT, list_components
from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.reliability.diagnostics.findings import describe_estimate
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.tables.assumed import assumed_columns, is_assumed
from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.outputs import SENSITIVITY, WORK_COSTS

Row = dict[str, Any]
_KEY = ["model", "component"]
_COSTS_BY_COLUMN = {
    "failure_cost": ["failure_cost"],
    "spare_cost": ["spare_cost"],
    "duration_minutes": ["labour_cost"],
    "max_interval_days": list(WORK_COSTS),
}


def rank_inputs(
    fleet: Fleet, savings: pl.DataFrame, schedule: pl.DataFrame, sites: Iterable[SiteSummary]
) -> pl.DataFrame:
    """The widest swing first."""
    yearly = savings.group_by(_KEY).agg(
        pl.col("planned_cost_per_year", "planned_cost_per_year_low", "planned_cost_per_year_high").sum(),
        failure_cost=pl.sum("planned_failure_cost_per_year"),
    )
    jobs = _yearly_jobs(fleet, schedule, sites)
    yearly = yearly.join(jobs.group_by(_KEY).agg(pl.col(WORK_COSTS).sum()), on=_KEY, how="left").fill_null(0)
    rows = [
        *_of_tasks(yearly.join(fleet.tasks.select(*_KEY, "assumed"), on=_KEY)),
        _assumed("cost_per_hour in crews", _assumed_total(jobs, fleet.crews, "crew", "cost_per_hour", "labour_cost")),
        _assumed("stop_cost in machines", _assumed_total(jobs, fleet.machines, "machine", "stop_cost", "stop_cost")),
    ]
    swing = pl.col("more_per_year") + pl.col("less_per_year")
    return conform(SENSITIVITY, rows).filter(swing >= 1).sort(-swing, "input")


def _yearly_jobs(fleet: Fleet, schedule: pl.DataFrame, sites: Iterable[SiteSummary]) -> pl.DataFrame:
    """The jobs, with their costs scaled from the plan's span to a year."""
    plans_a_year = {
        site.site: YEAR_DAYS / (site.planned_until - site.planned_as_of).days
        for site in sites
        if site.planned_until and site.planned_as_of
    }
    models = list_components(fleet.machines, fleet.tasks).select(*COMPONENT, model="task_model")
    costs = pl.col(WORK_COSTS).fill_null(0) * pl.col("site").replace_strict(plans_a_year, default=0.0)
    return schedule.select(*COMPONENT, "crew", costs).join(models, on=COMPONENT)


def _of_tasks(yearly: pl.DataFrame) -> Iterator[Row]:
    for row in yearly.to_dicts():
        name, cost = describe_estimate(row["model"], row["component"]), row["planned_cost_per_year"]
        less, more = cost - row["planned_cost_per_year_low"], row["planned_cost_per_year_high"] - cost
        yield {
            "input": f"the life of {name}",
            "basis": "fitted",
            "less_per_year": max(less, 0),
            "more_per_year": max(more, 0),
        }
        for column in _COSTS_BY_COLUMN.keys() & assumed_columns(row["assumed"]):
            yield _assumed(f"{column} of {name}", sum(row[amount] for amount in _COSTS_BY_COLUMN[column]))


def _assumed_total(jobs: pl.DataFrame, table: pl.DataFrame, key: str, column: str, amount: str) -> float:
    return float(jobs.join(table.filter(is_assumed(column)), on=key, how="semi")[amount].sum())


def _assumed(name: str, yearly_cost: float) -> Row:
    """An assumed figure may be half or twice the truth."""
    return {"input": name, "basis": "assumed", "less_per_year": yearly_cost / 2, "more_per_year": yearly_cost}
