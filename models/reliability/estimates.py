"""One estimate for each row of tasks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.reliability.choice import Choice, choose_life, fit_to_lend
from taskplan.models.reliability.figures import describe
from taskplan.models.reliability.kaplan_meier import kaplan_meier
from taskplan.models.reliability.likelihood import Fit, Sample
from taskplan.models.reliability.lives import ESTIMATE, PART, count_lives, list_parts, parts_in_service, trace_lives
from taskplan.models.reliability.priors import Vendor
from taskplan.models.reliability.risk import best_policy, cost_per_day
from taskplan.models.reliability.uncertainty import life_of
from taskplan.schemas.formats.instance import Task
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.inputs import ANY_MODEL, Fleet
from taskplan.schemas.tables.outputs import ESTIMATES, SURVIVAL
from taskplan.schemas.wording import counted

_NO_BASIS = (
    "No lives and no vendor figures: add its history, or nominal_days, t_failure_days and failure_probability to tasks."
)
_MOST_STEPS = 199
_NEVER_DAYS = 100_000
_NUMERIC_FAULTS = (ArithmeticError, ValueError)


@dataclass(frozen=True)
class Estimation:
    estimates: pl.DataFrame
    lives: pl.DataFrame
    """Equal lives counted together."""
    parts: pl.DataFrame
    """The parts in service, with their last renewals."""
    warnings: tuple[str, ...]


def estimate_fleet(fleet: Fleet, renewals: pl.DataFrame, as_of: date) -> Estimation:
    parts = list_parts(fleet.machines, fleet.tasks)
    traced = trace_lives(parts, renewals, as_of, fleet.settings.failures_recorded_from).collect().lazy()
    lives = count_lives(parts, traced)
    estimates, serving = estimate_tasks(fleet, lives), parts_in_service(parts, traced, as_of)
    return Estimation(estimates, lives, serving, (*_warnings(estimates, serving), *_unrecorded_years(fleet, renewals)))


def survival_curves(lives: pl.DataFrame, confidence: float) -> pl.DataFrame:
    curves = [empty(SURVIVAL)]
    for (model, component), group in lives.partition_by(ESTIMATE, as_dict=True).items():
        curve = kaplan_meier(Sample.of(group))
        if steps := len(curve.age):
            figures = np.column_stack([curve.age, curve.survival, *curve.band(confidence)])
            kept = np.vstack(
                [[0, 1, 1, 1], figures[np.unique(np.linspace(0, steps - 1, _MOST_STEPS).round().astype(int))]]
            )
            frame = pl.DataFrame(kept, list(SURVIVAL.columns)[2:], orient="row")
            curves.append(frame.select(pl.lit(model).alias("model"), pl.lit(component).alias("component"), pl.all()))
    return conform(SURVIVAL, pl.concat(curves))


def _unrecorded_years(fleet: Fleet, renewals: pl.DataFrame) -> Iterator[str]:
    if fleet.settings.failures_recorded_from or renewals.is_empty():
        return
    first, last = renewals.select(first=pl.col("date").min(), last=pl.col("date").max()).row(0)
    # A quiet start that is short beside the history may be real.
    older = fleet.machines.filter(pl.col("installed_on") < first - max(timedelta(365), (last - first) / 2))
    if older.height:
        yield (
            f"{counted(older.height, 'machine')} installed long before the first record, of {first}, so parts seem to have lasted "
            "all that time. If the history just starts there, set failures_recorded_from, or empty their installed_on."
        )


def _warnings(estimates: pl.DataFrame, parts: pl.DataFrame) -> Iterator[str]:
    parts = parts.join(estimates.select("component", "policy", "notes", task_model="model"), on=ESTIMATE)
    for model, component, notes in (
        parts.filter(policy="unplanned").select(*ESTIMATE, "notes").unique().sort(ESTIMATE).rows()
    ):
        yield f"{component} on {'all models' if model == ANY_MODEL else model} is unplanned. {notes}"
    unknown = parts.filter(pl.col("renewed_on").is_null(), pl.col("policy") != "unplanned").sort(PART)
    if unknown.height:
        yield (
            f"{counted(unknown.height, 'part')} with no known renewal, "
            f"such as {unknown['component'][0]} on {unknown['machine'][0]}, "
            "taken as due now (at the nominal age, or the legal limit). Add a record, or installed_on."
        )


def estimate_tasks(fleet: Fleet, lives: pl.DataFrame) -> pl.DataFrame:
    """`lives` are the counted lives of the whole fleet."""
    groups = lives.partition_by(ESTIMATE, as_dict=True)
    lenders: dict[str, dict[str, Fit]] = defaultdict(dict)
    shared = set(fleet.tasks.filter(pl.col("component").is_duplicated())["component"])
    for (model, component), group in groups.items():
        if component in shared and (fit := fit_to_lend(Sample.of(group))):
            lenders[component][model] = fit
    rows = []
    for task in fleet.tasks.sort("component", "model").to_dicts():
        own = groups.get((task["model"], task["component"]), lives.clear())
        others = [fit for model, fit in lenders[task["component"]].items() if model != task["model"]]
        try:
            row = _estimate(fleet, task, own, others)
        except _NUMERIC_FAULTS as error:  # One component's odd data must not stop the rest.
            row, _ = describe(Sample.of(own), Choice("unplanned", None), 0, 0)
            reason = str(error).splitlines()[0]
            row |= {
                "policy": "unplanned",
                "notes": f"Its lives could not be fitted ({reason}): check its history and figures.",
            }
        rows.append(row | {"model": task["model"], "component": task["component"]})
    return conform(ESTIMATES, rows)


def as_task(name: str, task: Mapping[str, Any], estimate: Mapping[str, Any]) -> Task:
    """A new part under a row of tasks and its estimate."""
    limit_days = task["max_interval_days"]
    figures = {name: estimate.get(name) for name in ("nominal_days", "t_failure_days", "failure_probability")}
    life = None
    if figures["nominal_days"] is None:
        # A legal limit or a pin holds even where nothing is known of the life: plan it with no risk.
        days = limit_days or _NEVER_DAYS
        figures = {"nominal_days": days, "t_failure_days": 2 * days, "failure_probability": 0}
    elif estimate["priced_by"] == "fitted":
        life = life_of(estimate)
    return Task(
        id=name,
        life=life,
        crews=tuple(task["crews"].split("|")) if task["crews"] else None,
        run_to_failure=estimate.get("policy") in ("run to failure", "unplanned"),
        **figures,
        **{
            name: task[name]
            for name in ("duration_minutes", "warmup_minutes", "spare_cost", "failure_cost", "max_interval_days")
        },
    )


def _estimate(fleet: Fleet, task: dict[str, Any], lives: pl.DataFrame, others: list[Fit]) -> dict[str, Any]:
    settings, sample = fleet.settings, Sample.of(lives)
    vendor = Vendor(task["nominal_days"], task["t_failure_days"], task["failure_probability"])
    t_failure_share = settings.t_failure_percentile / 100
    choice = choose_life(
        sample, vendor.prior(t_failure_share), others, ended=Sample.of(lives.filter(pl.col("ended") != "running"))
    )
    if choice.method == "weibayes" and (lives["ended"] == "running").all():
        # With no record of any kind, the part is likelier missing from the history than everlasting.
        choice = Choice("unplanned", None)
    row, notes = describe(sample, choice, t_failure_share, settings.confidence)
    if choice.fit is None:
        has_limit = task["max_interval_days"] is not None
        policy = {"policy": "limit only" if has_limit else "unplanned", "best_interval_days": task["max_interval_days"]}
        return row | policy | {"notes": _NO_BASIS}
    row["priced_by"] = settings.risk
    if choice.method == "vendor":
        row = {name: value for name, value in row.items() if not name.endswith(("_low", "_high"))}
        row |= {name: figure for name, figure in vars(vendor).items() if figure is not None}
        row["t_failure_days"] = max(row["t_failure_days"], 1.000001 * row["nominal_days"])
        if vendor.nominal_days and vendor.t_failure_days:
            row["priced_by"] = "three_point"
        else:
            notes.append("The vendor's figures are incomplete, so mild wear-out (shape 2) is assumed.")
    return row | _policy(fleet, task, row) | {"notes": " ".join(notes) or None}


def _policy(fleet: Fleet, catalogue: dict[str, Any], estimate: dict[str, Any]) -> dict[str, Any]:
    """The best interval with capacity ignored, at the rate of the cheapest qualified crew."""
    task = as_task("", catalogue, estimate)
    rates = [
        rate for crew, rate in fleet.crews.select("crew", "cost_per_hour").rows() if crew in (task.crews or [crew])
    ]
    job_cost = task.spare_cost + task.duration_minutes / 60 * min(rates, default=0)
    best = best_policy(task, job_cost)
    nominal = float(cost_per_day(task, job_cost, min(task.nominal_days, task.limit_days)))
    pays = math.isfinite(best.interval_days)
    return {
        "policy": "preventive" if pays else "run to failure",
        "job_cost": job_cost,
        "best_interval_days": best.interval_days if pays else None,
        "best_cost_per_day": best.cost_per_day,
        "saving_against_nominal": max(0, 1 - best.cost_per_day / nominal) if nominal > 0 else 0,
    }
