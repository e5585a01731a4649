"""One estimate for each row of tasks."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.history.parts import ESTIMATE
from taskplan.models.reliability.choice import Choice, choose_life, fit_to_lend
from taskplan.models.reliability.evidence import Evidence, Traced, trace_fleet
from taskplan.models.reliability.figures import describe
from taskplan.models.reliability.kaplan_meier import kaplan_meier
from taskplan.models.reliability.likelihood import Fit, Sample, fit_constant_rate
from taskplan.models.reliability.lives import parts_in_service
from taskplan.models.reliability.policy import best_policy, cost_per_day
from taskplan.models.reliability.priors import Vendor
from taskplan.models.reliability.rows import Estimate, TaskRow, new_part_task
from taskplan.models.reliability.several_parts import looks_like_several
from taskplan.models.reliability.unknown_age import FirstStretches
from taskplan.models.reliability.warnings import describe_estimate, warn_of_parts, warn_of_quiet_start, warn_of_silences
from taskplan.schemas.labour import job_cost
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.outputs import ESTIMATES, SURVIVAL
from taskplan.schemas.wording import counted

_ASK_FOR_FIGURES = "add more history, or nominal_days, t_failure_days and failure_probability to tasks."
_SEVERAL_PARTS = (
    "Its failures look like those of several parts logged as one, which hides wear-out. "
    "If a machine has several, add a position column to the history, and positions to tasks."
)
_LEAST_EXPOSURE_DAYS = 700
_LEAST_FAILURES = 3
_LEAST_REPLACEMENTS = 5
_MOST_UNPLACED_SHARE = 0.2
_WEAK_WEAR_OUT_SHAPE = 2
_MOST_STEPS = 199
_NUMERIC_FAULTS = (ArithmeticError, ValueError)


@dataclass(frozen=True)
class Estimation:
    estimates: pl.DataFrame
    lives: pl.DataFrame
    """The spells of known age, equal ones counted together."""
    parts: pl.DataFrame
    """The parts in service, with `renewed_on` or else a `likely_age_days`, and whether their machine `is_silent`."""
    warnings: tuple[str, ...]


def estimate_fleet(
    fleet: Fleet, events: pl.DataFrame, as_of: date, other_records: pl.DataFrame | None = None
) -> Estimation:
    """`other_records` are the `machine` and `date` of records that concern no part."""
    traced = trace_fleet(fleet, events, as_of, other_records)
    estimates = estimate_tasks(fleet, traced)
    parts = (
        parts_in_service(traced.parts, traced.spells, as_of)
        .join(_likely_ages(traced, estimates), on="part", how="left", maintain_order="left")
        .with_columns(is_silent=pl.col("machine").is_in(traced.watches.machines_that("ended")))
        .drop("part")
    )
    several = estimates.filter(pl.col("notes").str.contains(_SEVERAL_PARTS, literal=True)).select("model", "component")
    warnings = (
        *warn_of_silences(fleet, traced.watches),
        *warn_of_quiet_start(fleet, traced.watches, events, as_of),
        *warn_of_parts(estimates, parts),
        *(f"{describe_estimate(*names)}: {_SEVERAL_PARTS}" for names in several.rows()),
    )
    return Estimation(estimates, traced.lives, parts, warnings)


def _likely_ages(traced: Traced, estimates: pl.DataFrame) -> pl.DataFrame:
    """The `likely_age_days` at the end of its watch, of each `part` that is still in a first stretch."""
    found = [pl.DataFrame(schema={"part": pl.UInt32, "likely_age_days": pl.Float64})]
    for estimate in estimates.drop_nulls("distribution").to_dicts():
        evidence = traced.evidence[estimate["model"], estimate["component"]]
        spells = evidence.first.filter((pl.col("ended").last() == "running").over("part", "origin"))
        if spells.height:
            stretches = FirstStretches.of(spells, evidence.habits)
            stretches = stretches if evidence.events else stretches.unwatched()
            ages = stretches.likely_ages(Estimate.of(estimate).life, stretches.lengths)
            found.append(pl.DataFrame({"part": spells["part"][stretches.starts], "likely_age_days": ages.round()}))
    return pl.concat(found).unique("part", keep="last")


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


def estimate_tasks(fleet: Fleet, traced: Traced) -> pl.DataFrame:
    lenders: dict[str, dict[str, Fit]] = defaultdict(dict)
    shared = set(fleet.tasks.filter(pl.col("component").is_duplicated())["component"])
    for (model, component), evidence in traced.evidence.items():
        if component in shared and not _lacks_positions(evidence) and (fit := fit_to_lend(evidence.sample)):
            lenders[component][model] = fit
    rows = []
    for task in fleet.tasks.sort("component", "model").to_dicts():
        key = (task["model"], task["component"])
        evidence = traced.evidence[key]
        others = [fit for model, fit in lenders[task["component"]].items() if model != task["model"]]
        try:
            row, notes = _estimate(fleet, task, evidence, others)
        except _NUMERIC_FAULTS as error:  # One component's odd data must not stop the rest.
            row = describe(Sample.of(evidence.lives), Choice("unplanned", None), 0, 0)[0] | {"policy": "unplanned"}
            notes = [f"Its lives could not be fitted ({str(error).splitlines()[0]}): check its history and figures."]
        is_flat = (row["weibull_shape"] or math.inf) < _WEAK_WEAR_OUT_SHAPE and not _lacks_positions(evidence)
        if is_flat and not evidence.endings["repair"] and looks_like_several(traced.spells_of(*key)):
            notes.insert(0, _SEVERAL_PARTS)
        rows.append(row | _counts(evidence) | {"model": key[0], "component": key[1], "notes": " ".join(notes) or None})
    return conform(ESTIMATES, rows)


def _counts(evidence: Evidence) -> dict[str, Any]:
    known, failures = Sample.of(evidence.lives), evidence.failures
    days = known.days + evidence.first_days
    return {
        "failures": failures,
        "first_failures": failures - known.failures,
        "repaired_share": evidence.habits.repaired_share if failures else None,
        "exposure_days": days,
        "days_between_failures": days / failures if failures else None,
    }


def _lacks_positions(evidence: Evidence) -> bool:
    return evidence.unplaced > _MOST_UNPLACED_SHARE * evidence.events


def _choose(evidence: Evidence, vendor: Vendor, others: list[Fit], t_failure_share: float) -> tuple[Choice, list[str]]:
    sample, ended = evidence.sample, Sample.of(evidence.lives.filter(pl.col("ended") != "running"))
    if _lacks_positions(evidence) and sample.failures >= _LEAST_FAILURES:
        note = (
            f"{evidence.unplaced:,} of its {counted(evidence.events, 'record')} do not say which position, so wear-out cannot "
            "be read from the gaps: only the rate of failures is used. Add a position column to the history."
        )
        return Choice("constant_rate", fit_constant_rate(sample)), [note]
    prior = vendor.prior(t_failure_share)
    choice = choose_life(sample, prior, others, ended=ended, has_repairs=evidence.endings["repair"] > 0)
    is_brief = sample.days < _LEAST_EXPOSURE_DAYS
    is_thin = (
        is_brief and sample.failures < _LEAST_FAILURES
        if sample.failures
        else is_brief or evidence.endings["replacement"] < _LEAST_REPLACEMENTS
    )
    if is_thin and prior is None and not others:
        seen = f"Too little history ({counted(sample.failures, 'failure')} in {sample.days:,.0f} days of use)"
        note = f"{seen if evidence.events else 'No record of a failure or a replacement'}, and no vendor figures"
        return replace(choice, method="unplanned", fit=None), [f"{note}: {_ASK_FOR_FIGURES}"]
    if choice.method == "constant_rate":
        return choice, ["Most ages are unknown, and the failures show no wear-out: only their rate is used."]
    return choice, []


def _estimate(
    fleet: Fleet, task: dict[str, Any], evidence: Evidence, others: list[Fit]
) -> tuple[dict[str, Any], list[str]]:
    """A row of the estimates, and its notes."""
    settings, repaired_share = fleet.settings, evidence.habits.repaired_share
    vendor = Vendor(task["nominal_days"], task["t_failure_days"], task["failure_probability"])
    t_failure_share = settings.t_failure_percentile / 100
    choice, notes = _choose(evidence, vendor, others, t_failure_share)
    row, warnings = describe(evidence.sample, choice, t_failure_share, settings.confidence, repaired_share)
    notes += warnings
    if choice.fit is None:
        policy = "unplanned" if task["max_interval_days"] is None else "limit only"
        return row | {"policy": policy, "best_interval_days": task["max_interval_days"]}, notes
    row["priced_by"] = settings.risk
    if choice.method == "vendor":
        row = {name: value for name, value in row.items() if not name.endswith(("_low", "_high"))}
        row |= {name: figure for name, figure in vars(vendor).items() if figure is not None}
        row["t_failure_days"] = max(row["t_failure_days"], 1.000001 * row["nominal_days"])
        if vendor.nominal_days and vendor.t_failure_days:
            row["priced_by"] = "three_point"
        else:
            notes.append("The vendor's figures are incomplete, so mild wear-out (shape 2) is assumed.")
    if repaired_share:
        notes.append(f"{repaired_share:.0%} of failures were repaired: f is the life until one that is not.")
    return row | _policy(fleet, TaskRow.of(task), Estimate.of(row)), notes


def _policy(fleet: Fleet, row: TaskRow, estimate: Estimate) -> dict[str, Any]:
    """The best interval with capacity ignored, at the rate of the cheapest qualified crew."""
    task = new_part_task(row, estimate)
    rates = [rate for crew, rate in fleet.crews.select("crew", "cost_per_hour").rows() if crew in (row.crews or [crew])]
    cost = job_cost(row.spare_cost, row.duration_minutes, min(rates, default=0))
    best = best_policy(task, cost)
    nominal = float(cost_per_day(task, cost, min(task.nominal_days, task.limit_days)))
    pays = math.isfinite(best.interval_days)
    return {
        "policy": "preventive" if pays else "run to failure",
        "job_cost": cost,
        "best_interval_days": best.interval_days if pays else None,
        "best_cost_per_day": best.cost_per_day,
        "saving_against_nominal": max(0, 1 - best.cost_per_day / nominal) if nominal > 0 else 0,
    }
