"""A solved site as rows of the published tables."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import polars as pl

from taskplan.models.planning.costing import Costing
from taskplan.models.planning.limits import Solved, is_overdue
from taskplan.models.planning.sites import task_id
from taskplan.models.planning.timing import timing
from taskplan.schemas.columns import conform
from taskplan.schemas.site import SITE_TABLES, SiteInputs

Row = dict[str, Any]


def tabulate(inputs: SiteInputs, solved: Solved) -> dict[str, pl.DataFrame]:
    assert solved.costing is not None
    site = _Site(inputs, solved, solved.costing)
    rows = {"schedule": site.schedule(), "parts": site.parts(), "load": site.load()}
    return {name: conform(SITE_TABLES[name], [row | {"site": inputs.site} for row in rows[name]]) for name in rows}


class _Site:
    def __init__(self, inputs: SiteInputs, solved: Solved, costing: Costing) -> None:
        self.inputs, self.instance, self.result, self.costing = inputs, solved.instance, solved.result, costing
        self.part_of = {task_id(part["machine"], part["component"]): part for part in inputs.parts.to_dicts()}

    def names(self, task: str) -> Row:
        return {name: self.part_of[task][name] for name in ("machine", "component")}

    def schedule(self) -> Iterator[Row]:
        order_days = sorted({order.day for order in self.instance.orders})
        lateness = {(late.task.id, late.order.id): late for late in self.costing.late if late.order}
        for job in sorted(self.costing.jobs, key=lambda job: (job.order.day, job.crew)):
            task, late = job.task, lateness.get((job.task.id, job.order.id))
            is_first = job.interval_days == task.age_days + job.order.day
            flags = {
                "overdue": late and is_overdue(self.instance, late),
                "late": late and not is_overdue(self.instance, late),
                "past_t_failure": job.interval_days > task.t_failure_days,
                "age_assumed": is_first and self.part_of[task.id]["renewed_on"] is None,
            }
            yield self.names(task.id) | {
                "date": self.inputs.as_of + timedelta(job.order.day),
                "crew": job.crew,
                "timing": timing(job, order_days),
                "spare_cost": task.spare_cost,
                "labour_cost": job.labour_cost,
                "expected_failure_cost": job.failure_cost,
                "duration_minutes": task.duration_minutes,
                "interval_days": job.interval_days,
                "flags": " ".join(flag for flag, applies in flags.items() if applies) or None,
            }

    def parts(self) -> Iterator[Row]:
        for task in self.instance.tasks:
            part = self.part_of[task.id]
            yield (
                {name: part[name] for name in ("machine", "model", "component", "renewed_on", "retired_on")}
                | task.model_dump(
                    include={
                        "age_days",
                        "failure_cost",
                        "nominal_days",
                        "t_failure_days",
                        "failure_probability",
                        "run_to_failure",
                    }
                )
                | (task.life.model_dump() if task.life else {})
                | {"as_of": self.inputs.as_of, "closing_cost": self.costing.closing_costs.get(task.id, 0.0)}
            )

    def load(self) -> Iterator[Row]:
        missing = {(lack.order, lack.crew): lack.minutes for lack in self.result.shortfalls}
        prices = {(price.order, price.crew): price.saving_per_minute for price in self.result.capacity_prices}
        for order in self.instance.orders:
            for crew, shift in order.crews.items():
                yield shift.model_dump() | {
                    "date": self.inputs.as_of + timedelta(order.day),
                    "crew": crew,
                    "booked_minutes": self.costing.used_minutes.get((order.id, crew), 0.0),
                    "missing_minutes": missing.get((order.id, crew), 0.0),
                    "saving_per_extra_hour": 60 * prices.get((order.id, crew), 0.0),
                }
