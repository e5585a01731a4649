"""A solved site as rows of the published tables."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

import polars as pl

from taskplan.models.history.parts import PART
from taskplan.models.history.services import IS_ROUTINE
from taskplan.models.planning.instance.part import Part, PartName
from taskplan.models.planning.instance.policies import own_policy
from taskplan.models.planning.instance.stops import CallOuts, Occasions, with_shares, with_whole_costs
from taskplan.models.planning.replanning.continuity import Continuation
from taskplan.models.planning.replanning.pending import todays_jobs
from taskplan.models.planning.replanning.plan_diff import list_changes
from taskplan.models.planning.reports.outlook import budget_range, spare_demand
from taskplan.models.planning.reports.reasons import cannot_wait, explain_dates
from taskplan.models.planning.reports.saving import estimate_saving
from taskplan.models.planning.reports.timing import timing
from taskplan.models.planning.solving.inclusions import fold_included
from taskplan.models.planning.solving.limits import Solved, is_overdue
from taskplan.models.reliability.policy.likeness import once_for_like
from taskplan.models.reliability.policy.rows import NEVER_DAYS
from taskplan.schemas.formats.instance import Task
from taskplan.schemas.tables.columns import shape_as
from taskplan.schemas.tables.outputs import WORK_COSTS
from taskplan.schemas.tables.site import SITE_TABLES, SiteInputs

Row = dict[str, Any]

_FIGURES_OF_A_PART = (
    "age_days",
    "failure_cost",
    "nominal_days",
    "t_failure_days",
    "failure_probability",
    "run_to_failure",
)
_FIXED = {
    "pinned": "It is pinned here.",
    "overdue": "It is past its hard limit, and this is the first visit with room.",
    "late": "It passes its hard limit, for no earlier visit has room.",
    "frozen": "It was published for this visit, which is now frozen.",
}


def tabulate(
    inputs: SiteInputs,
    parts: Mapping[str, Part],
    solved: Solved,
    continuation: Continuation,
    pending: pl.DataFrame,
    reserve_cost: float | None = None,
) -> dict[str, pl.DataFrame]:
    """Each of `SITE_TABLES`. `inputs` have the `pending` jobs taken as done."""
    site, today = _SiteRows(inputs, parts, solved, continuation), todays_jobs(inputs, pending)
    rows: dict[str, Iterable[Row]] = {
        "schedule": chain(today.to_dicts(), site.schedule()),
        "parts": site.parts(),
        "load": chain(_todays_load(inputs, today), site.load()),
        "changes": site.changes(),
        "late": site.late(),
        "pending": pending.to_dicts(),
    }
    tables = {name: _at_site(name, rows.get(name, ()), inputs.site) for name in SITE_TABLES}
    jobs = with_shares(with_whole_costs(tables["schedule"]))
    tables["schedule"] = jobs.sort("date", "stop_group", *PART, nulls_last=True)
    spares = spare_demand(
        tables["parts"], tables["schedule"], inputs.date_of(solved.instance.end_day), inputs.settings.service_level
    )
    uses_spares = inputs.parts.filter(~IS_ROUTINE | (pl.col("spare_cost") > 0))
    spares = spares.join(uses_spares, "component", "semi", maintain_order="left")
    tables["schedule"], included = fold_included(tables["schedule"], inputs.parts)
    tables["included"] = shape_as(SITE_TABLES["included"], included)
    if solved.instance.orders:
        budget = budget_range(inputs, solved.instance, solved.costing, site.part_of, work_cost(today))
        saving = estimate_saving(inputs, solved.instance, solved.costing, site.part_of, tables["schedule"])
        figures = {
            "budget": [budget | {"reserve_cost": reserve_cost}],
            "savings": saving.rows,
            "saving_draws": saving.draws.to_dicts(),
        }
        tables |= {name: _at_site(name, own, inputs.site) for name, own in figures.items()} | {"year": saving.year}
    tables["changes"] = tables["changes"].join(included, on=[*PART, "date"], how="anti", maintain_order="left")
    return tables | {"spares": shape_as(SITE_TABLES["spares"], spares.with_columns(site=pl.lit(inputs.site)))}


def _at_site(table: str, rows: Iterable[Row], site: str) -> pl.DataFrame:
    return shape_as(SITE_TABLES[table], list(rows)).with_columns(site=pl.lit(site))


def work_cost(jobs: pl.DataFrame) -> float:
    """Spares, labour, stops and call-outs of some rows of a schedule."""
    return float(jobs.select(pl.sum_horizontal(WORK_COSTS).sum()).item())


def _usual_days(task: Task) -> float:
    if task.due:
        return task.due.interval_days
    return task.limit_days if task.nominal_days == NEVER_DAYS else task.nominal_days


def _todays_load(inputs: SiteInputs, jobs: pl.DataFrame) -> list[Row]:
    """Today's visit as it was published, if it still has work. It can no longer gain from more minutes."""
    if inputs.previous is None or jobs.is_empty():
        return []
    shifts = inputs.previous.tables["load"].filter(date=inputs.as_of)
    return shifts.with_columns(missing_minutes=0.0, saving_per_extra_hour=0.0).to_dicts()


class _SiteRows:
    def __init__(
        self, inputs: SiteInputs, parts: Mapping[str, Part], solved: Solved, continuation: Continuation
    ) -> None:
        self.inputs, self.continuation = inputs, continuation
        self.instance, self.result, self.costing = solved.instance, solved.result, solved.costing
        self.past_limits, self.behind = solved.past_limits, solved.behind
        self.part_of, self.policy = parts, once_for_like(partial(own_policy, self.instance))
        self.pending = {PartName.of(row).id for row in inputs.parts.drop_nulls("pending_on").to_dicts()}
        self.stop_costs, self.call_outs = Occasions(self.instance).stop_costs, CallOuts(self.instance)

    def best_days(self, task: Task) -> float | None:
        if not task.stop_share:
            return self.part_of[task.id].estimate.best_interval_days
        return days if math.isfinite(days := self.policy(task).interval_days) else None

    def stops(self, task: Task) -> Row:
        call_out, policy = self.call_outs.needed_by(task), self.policy(task)
        return {
            "stop_group": task.stop_group,
            "stop_cost": self.stop_costs.get(task.stop_group, 0.0),
            "call_out_crew": call_out.crew,
            "call_out_cost": call_out.cost,
            "stop_share": task.stop_share,
            "best_interval_days": policy.interval_days if math.isfinite(policy.interval_days) else None,
            "best_cost_per_day": policy.cost_per_day,
        }

    def names(self, task: str) -> Row:
        return (self.part_of.get(task) or self.continuation.promises[task]).name._asdict()

    def changes(self) -> Iterator[Row]:
        rows = list_changes(self.inputs, self.instance, self.costing, self.continuation.promises)
        return (
            row | self.names(row["task"]) for row in sorted(rows, key=lambda row: row["date"] or row["previous_date"])
        )

    def late(self) -> Iterator[Row]:
        for late in sorted(self.past_limits, key=lambda late: late.due_day):
            yield self.names(late.task.id) | {
                "due_date": self.inputs.date_of(late.due_day),
                "date": late.order and self.inputs.date_of(late.order.day),
                "days_late": late.end_day - late.due_day,
                "overdue": is_overdue(self.instance, late),
            }

    def schedule(self) -> Iterator[Row]:
        order_days = sorted({order.day for order in self.instance.orders})
        pinned = {(PartName.of(pin).id, str(pin["date"])) for pin in self.inputs.pins.to_dicts()}
        names = {task: part.name for task, part in self.part_of.items()}
        reasons = explain_dates(self.instance, self.costing, self.inputs.settings.currency, names)
        lateness = {(late.task.id, late.order.id): late for late in self.past_limits if late.order}
        behind = {(late.task.id, late.order.id): late for late in self.behind if late.order}
        for job in self.costing.jobs:
            task, late = job.task, lateness.get((job.task.id, job.order.id))
            is_first = job.interval_days == task.age_days + job.order.day
            flags = {
                "pinned": (task.id, job.order.id) in pinned,
                "frozen": (task.id, job.order.id) in self.continuation.frozen,
                "overdue": late and is_overdue(self.instance, late),
                "late": late and not is_overdue(self.instance, late),
                "at_limit": not late and cannot_wait(reasons[task.id, job.order.id]),
                "past_t_failure": job.interval_days > task.t_failure_days,
                "age_assumed": is_first and self.part_of[task.id].renewed_on is None and task.id not in self.pending,
            }
            why = next((why for flag, why in _FIXED.items() if flags[flag]), reasons[task.id, job.order.id])
            if not late and (habit := behind.get((task.id, job.order.id))):
                flags["late"], why = True, f"{why} It fell due on {self.inputs.date_of(habit.due_day)}."
            yield self.names(task.id) | {
                "date": self.inputs.date_of(job.order.day),
                "crew": job.crew,
                "timing": timing(job, order_days, _usual_days(task)),
                "timing_against_best": timing(job, order_days, self.best_days(task) or _usual_days(task)),
                "spare_cost": task.spare_cost,
                "labour_cost": job.labour_cost,
                "stop_group": task.stop_group,
                "stop_cost": job.stop_cost,
                "call_out_cost": job.call_out_cost,
                "expected_failure_cost": job.failure_cost,
                "duration_minutes": task.duration_minutes,
                "interval_days": job.interval_days,
                "flags": " ".join(flag for flag, applies in flags.items() if applies) or None,
                "why": why,
            }

    def parts(self) -> Iterator[Row]:
        for task in self.instance.tasks:
            part = self.part_of[task.id]
            yield (
                part.name._asdict()
                | {"model": part.model, "renewed_on": part.renewed_on, "retired_on": part.retired_on}
                | {"pace": part.pace, "use_per_day": part.use_per_day, "use_curve": task.use_curve}
                | {name: getattr(task, name) for name in _FIGURES_OF_A_PART}
                | self.stops(task)
                | (vars(task.life) if task.life else {})
                | {"as_of": self.inputs.as_of, "closing_cost": self.costing.closing_costs.get(task.id, 0.0)}
            )

    def load(self) -> Iterator[Row]:
        missing = {(lack.order, lack.crew): lack.minutes for lack in self.result.shortfalls}
        prices = {(price.order, price.crew): price.saving_per_minute for price in self.result.capacity_prices}
        share = self.inputs.settings.max_booked_share
        for shift in self.inputs.calendar.to_dicts():
            row = (str(shift["date"]), shift["crew"])
            booked = self.costing.used_minutes.get(row, 0.0)
            # Where the plan leaves an hour unused anyway, a price is only the relaxation's.
            price = prices.get(row, 0.0) if shift["minutes"] * share - booked < 60 else 0.0
            yield shift | {
                "booked_minutes": booked,
                "missing_minutes": missing.get(row, 0.0) / share,
                "saving_per_extra_hour": 60 * share * price,
            }
