"""One estimate for each row of tasks."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.history.context import NO_CONTEXT, Context
from taskplan.models.history.parts import ESTIMATE
from taskplan.models.history.work import forecast_work
from taskplan.models.meters.limits import warn_of_passed_limits
from taskplan.models.meters.young_meters import warn_of_young_meters
from taskplan.models.reliability.diagnostics.findings import (
    SEVERAL_PARTS,
    SHORT_LOG,
    tell_discoveries,
    warn_of_fits,
    warn_of_parts,
    warn_of_quiet_start,
    warn_of_silences,
)
from taskplan.models.reliability.diagnostics.meter_advice import advise_on_meters
from taskplan.models.reliability.diagnostics.several_parts import looks_like_several
from taskplan.models.reliability.distributions import log_survival
from taskplan.models.reliability.fitting.kaplan_meier import kaplan_meier
from taskplan.models.reliability.fitting.plain import Sample
from taskplan.models.reliability.fleet.fitted_lives import FittedLife, Key, fit_life, lent_by_other_models
from taskplan.models.reliability.fleet.last_year import review_last_year
from taskplan.models.reliability.fleet.part_states import part_states
from taskplan.models.reliability.fleet.practice import is_kept_by_meter, present_practice
from taskplan.models.reliability.fleet.stop_habits import with_stop_habits
from taskplan.models.reliability.life_model.discoveries import discoveries
from taskplan.models.reliability.life_model.figures import (
    check_life,
    figures_of_the_model,
    plain_figures,
)
from taskplan.models.reliability.life_model.laws import Prior
from taskplan.models.reliability.life_model.vendor import Vendor
from taskplan.models.reliability.lives.evidence import Evidence, Traced
from taskplan.models.reliability.lives.fleet_lives import FleetLives, trace_fleet
from taskplan.models.reliability.policy.best_interval import best_policy, cost_per_day
from taskplan.models.reliability.policy.rows import Estimate, TaskRow, mean_failure_cost, new_part_task
from taskplan.schemas.findings import Finding
from taskplan.schemas.formats.instance import Life
from taskplan.schemas.labour import cheapest_crew, job_cost
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.outputs import ESTIMATES, MACHINE_EFFECTS, SURVIVAL
from taskplan.schemas.wording import counted

_ASK_FOR_FIGURES = "add more history, or nominal_days, t_failure_days and failure_probability to tasks."
_LEAST_EXPOSURE_DAYS = 700
_LEAST_FAILURES = 3
_LEAST_REPLACEMENTS = 5
_WEAK_WEAR_OUT_SHAPE = 2
_CONTRADICTING_FAILURES = 3.0
"""Seeing no failure where this many were expected has a chance of 5%."""
_MOST_STEPS = 199
_NUMERIC_FAULTS = (ArithmeticError, ValueError)


@dataclass(frozen=True)
class Estimation:
    estimates: pl.DataFrame
    lives: pl.DataFrame
    """The spells of known age as they were fitted, equal ones counted together."""
    parts: pl.DataFrame
    """The parts in service, as `part_states` gives them."""
    findings: tuple[Finding, ...]
    machine_effects: pl.DataFrame
    work: pl.DataFrame
    """All work in the log, as `forecast_work` gives it."""
    last_year: pl.DataFrame
    """As `review_last_year` gives it."""
    watched: pl.DataFrame
    """The periods of the observation windows."""
    traced: Traced | None
    """The lives with all machines taken as alike. Kept only where the log has failure codes."""


def estimate_fleet(fleet: Fleet, events: pl.DataFrame, as_of: date, context: Context = NO_CONTEXT) -> Estimation:
    lives = trace_fleet(fleet, events, as_of, context)
    estimates, fits = estimate_tasks(fleet, lives)
    parts, watches = part_states(fleet, lives, estimates, fits, as_of), lives.plain.watches
    effects = _machine_effects(fleet, lives)
    findings = (
        *warn_of_silences(fleet, watches),
        *warn_of_quiet_start(fleet, watches, events, as_of),
        *lives.clocks.usage.findings,
        *advise_on_meters(fleet, lives.plain, lives.clocks),
        *warn_of_young_meters(lives.clocks, lives.plain.parts, lives.plain.calendar_spells),
        *warn_of_passed_limits(lives.clocks, fleet.tasks, lives.plain.parts, lives.plain.spells, as_of),
        *warn_of_parts(fleet, estimates, parts),
        *warn_of_fits(estimates, _WEAK_WEAR_OUT_SHAPE),
        *tell_discoveries(estimates),
    )
    orders = events.with_columns(orders=1) if context.orders is None else context.orders
    return Estimation(
        estimates,
        _counted_lives(lives, fits),
        with_stop_habits(parts, fleet, events, as_of),
        findings,
        effects,
        forecast_work(fleet, orders, watches, as_of),
        review_last_year(lives, estimates, fits, as_of),
        watches.periods,
        None if context.failure_codes is None else lives.plain,
    )


def _counted_lives(lives: FleetLives, fits: dict[Key, FittedLife]) -> pl.DataFrame:
    seen = lives.worn.evidence | {key: fit.seen for key, fit in fits.items()}
    named = [
        own.lives.with_columns(task_model=pl.lit(model), component=pl.lit(component))
        for (model, component), own in seen.items()
    ]
    return (
        pl.concat(named, how="vertical_relaxed") if named else pl.DataFrame(schema=dict.fromkeys(ESTIMATE, pl.String))
    )


def _machine_effects(fleet: Fleet, lives: FleetLives) -> pl.DataFrame:
    """The fastest wearing first."""
    counts = lives.plain.parts.select("machine", failures=lives.plain.failures_by_part()).group_by("machine").sum()
    effects = fleet.machines.join(lives.wear.figures(fleet.settings.confidence), "machine").join(
        counts, "machine", "left"
    )
    effects = effects.with_columns(pl.col("failures").fill_null(0))
    return conform(MACHINE_EFFECTS, effects.sort("wear_factor", "machine", descending=[True, False]))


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


def estimate_tasks(fleet: Fleet, lives: FleetLives) -> tuple[pl.DataFrame, dict[Key, FittedLife]]:
    """The estimates, and the fit of each that has a life."""
    lent, fits = lent_by_other_models(lives.worn.evidence), dict[Key, FittedLife]()
    plain = lives.plain
    in_days = plain if plain.spells is plain.calendar_spells else plain.with_spells(plain.calendar_spells)
    rows = []
    for task in fleet.tasks.sort("component", "model").to_dicts():
        key = (task["model"], task["component"])
        evidence, meter = plain.evidence[key], lives.clocks.meter_of(*key)
        if meter and task["max_interval_usage"]:
            task["max_interval_days"] = min(
                task["max_interval_days"] or math.inf, task["max_interval_usage"] / meter[1]
            )
        row: dict[str, Any] = {}
        try:
            row |= plain_figures(evidence.sample, evidence.weibull, fleet.settings.confidence)
            own, notes, fit = _estimate(fleet, task, lives, lent.get(key))
            fits |= {key: fit} if fit else {}
        except _NUMERIC_FAULTS as error:  # One component's odd data must not stop the rest.
            own = {"method": "unplanned", "policy": "unplanned"}
            notes = [f"Its lives could not be fitted ({str(error).splitlines()[0]}): check its history and figures."]
        row |= _counts(evidence) | own
        is_flat = max(row.get("weibull_shape") or math.inf, row.get("shape") or 0) < _WEAK_WEAR_OUT_SHAPE
        is_flat &= not (row.get("early_failure_share") and row.get("wear_out_shape"))
        verdict = _verdict(lives.verdicts.get(key))
        # Several new parts logged as one also fail ever sooner at first, which can pass for repairs.
        is_guess = verdict["on_failure_basis"].startswith("the data") and not evidence.endings["replacement"]
        may_be_several = is_flat and not evidence.lacks_positions and (is_guess or not evidence.endings["repair"])
        if may_be_several and looks_like_several(evidence.spells):
            notes.insert(0, SEVERAL_PARTS)
        kept = evidence if meter and is_kept_by_meter(plain, *key) else in_days.evidence[key]
        if evidence.implied_interval_days and task["renews"] != "no":
            notes.insert(0, SHORT_LOG)
        row |= present_practice(task["current_interval_days"], task["max_interval_days"], kept)
        row |= _in_meter_units(row, meter) | verdict
        rows.append(row | {"model": key[0], "component": key[1], "notes": " ".join(notes) or None})
    return conform(ESTIMATES, rows), fits


def _in_meter_units(row: dict[str, Any], meter: tuple[str, float] | None) -> dict[str, Any]:
    unit, rate = meter or ("days", 1.0)
    scales = {
        f"weibull_scale{end}": (days := row.get(f"weibull_scale_days{end}")) and days * rate
        for end in ("", "_low", "_high")
    }
    best = row.get("best_interval_days")
    return scales | {
        "age_unit": unit,
        "usage_per_day": meter and rate,
        "best_interval_usage": meter and best and best * rate,
    }


def _verdict(verdict: tuple[str, str] | None) -> dict[str, str]:
    return dict(zip(("on_failure", "on_failure_basis"), verdict or ("replace", "the default"), strict=True))


def _counts(evidence: Evidence) -> dict[str, Any]:
    failures = evidence.failures
    return {
        "failures": failures,
        "suspensions": evidence.watched.height - failures,
        "first_failures": failures - evidence.sample.failures,
        "exposure_days": evidence.days,
        "days_between_failures": evidence.days / failures if failures else None,
        "oldest_life_days": evidence.oldest_days or None,
    }


def _estimate(
    fleet: Fleet, task: dict[str, Any], lives: FleetLives, lent: Prior | None
) -> tuple[dict[str, Any], list[str], FittedLife | None]:
    """The columns of the estimates that follow from a life, their notes, and its fit."""
    settings, evidence = fleet.settings, lives.worn.evidence[task["model"], task["component"]]
    limit_days, habit_days = task["max_interval_days"], task["current_interval_days"]
    if task["renews"] == "no":
        policy = "limit only" if limit_days or task["max_interval_usage"] else "habit" if habit_days else "one-off"
        days = limit_days if policy == "limit only" else habit_days
        return {"method": "routine", "policy": policy, "best_interval_days": days}, [], None
    repaired_share = evidence.repaired_share if evidence.failures else float(task["on_failure"] == "repair")
    vendor = Vendor(task["nominal_days"], task["t_failure_days"], task["failure_probability"])
    t_failure_share = settings.t_failure_percentile / 100
    stated = vendor.life(t_failure_share)
    if not (stated or lent) and (lack := _lack_of_history(evidence)):
        row = {
            "method": "unplanned",
            "policy": "limit only" if limit_days else "unplanned",
            "best_interval_days": limit_days,
        }
        return row | {"repaired_share": repaired_share if evidence.failures else None}, [lack], None
    fit, notes = fit_life(evidence, stated, lent, repaired_share), []
    if stated and not (lent or evidence.failures or _contradicts(evidence, stated)):
        row = vendor.figures(t_failure_share) | {"repaired_share": repaired_share, "method": "vendor"}
        is_whole = vendor.nominal_days and vendor.t_failure_days
        row["priced_by"] = "three_point" if is_whole else settings.risk
        notes += ["The vendor's figures are incomplete, so mild wear-out (shape 2) is assumed."] * (not is_whole)
    else:
        row = figures_of_the_model(fit.averaged, t_failure_share, settings.confidence, lives.wear.mean_variance)
        method = fit.averaged.method(*["other_models"] * bool(lent), *["vendor"] * bool(stated))
        row |= discoveries(fit.averaged) | {"method": method, "priced_by": settings.risk}
        checked, notes = check_life(
            fit.seen.sample, fit.averaged.life, row | {"oldest_life_days": fit.seen.oldest_days}
        )
        row |= checked
    if evidence.lacks_positions and evidence.failures:
        notes.append(
            f"{evidence.unplaced:,} of its {counted(evidence.events, 'record')} do not say which position, so wear-out cannot "
            "be read from the gaps: only the rate of failures is used. Add a position column to the history."
        )
    if repaired_share and evidence.failures:
        notes.append(f"{repaired_share:.0%} of failures were repaired: f is the life until one that is not.")
    failure_cost = mean_failure_cost(task["failure_cost"], task["repair_cost"], repaired_share)
    return row | _policy(fleet, TaskRow.of(task | {"failure_cost": failure_cost}), Estimate.of(row)), notes, fit


def _lack_of_history(evidence: Evidence) -> str | None:
    """With so little, a life would be all prior."""
    is_brief = evidence.days < _LEAST_EXPOSURE_DAYS
    if evidence.failures >= (_LEAST_FAILURES if is_brief else 1):
        return None
    if not is_brief and evidence.endings["replacement"] >= _LEAST_REPLACEMENTS:
        return None
    seen = f"Too little history ({counted(evidence.failures, 'failure')} in {evidence.days:,.0f} days of use)"
    return f"{seen if evidence.events else 'No record of a failure or a replacement'}, and no vendor figures: {_ASK_FOR_FIGURES}"


def _contradicts(evidence: Evidence, stated: Life) -> bool:
    """Whether parts that never failed should have. One still running past the vendor's figures is overdue, not disproof."""
    ended = Sample.of(evidence.lives.filter(pl.col("ended") != "running"))
    chances = -np.expm1(log_survival(stated, ended.time) - log_survival(stated, ended.entry))
    return float(ended.count @ chances) > _CONTRADICTING_FAILURES


def _policy(fleet: Fleet, row: TaskRow, estimate: Estimate) -> dict[str, Any]:
    """The best interval with capacity ignored, at the rate of the cheapest qualified crew."""
    task = new_part_task(row, estimate)
    crew = cheapest_crew(fleet.crews.to_dicts(), row.crews)
    cost = job_cost(row.spare_cost, row.duration_minutes, crew["cost_per_hour"])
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
