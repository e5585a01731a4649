"""A task's duration and costs, measured from its records or else assumed."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import polars as pl

from taskplan.drafting.dialogue import Dialogue

RATE_QUESTION = "What does one technician cost for an hour?"
ASSUMED_COST_PER_HOUR = 60
_ASSUMED_PART_MINUTES = 120
ASSUMED_SERVICE_MINUTES = 60
SHIFT_MINUTES = 480
_MOST_ROUTINE_SHIFTS = 3
"""A longer time on a routine's orders is likelier how long they stood open."""
_ASSUMED_SPARE_COST = 200
_ASSUMED_FAILURE_TO_JOB = 5
_MOST_ASSUMED_HALF_HOURS = 32
_LEAST_FIGURES = 3

IS_FAILURE = (pl.col("kind") == "corrective") & pl.col("effect").ne_missing("inspected")
RENEWS = pl.col("effect").fill_null("replaced") == "replaced"
IS_JOB = (pl.col("kind") == "preventive") & RENEWS


@dataclass(frozen=True)
class Prices:
    """What the exports do not say. None is not known."""

    cost_per_hour: float | None
    lost_per_hour: float | None = None
    lost_per_failure: float | None = None
    usual_downtime_hours: float = 0
    usual_cost: float | None = None
    """The median recorded cost."""

    def minutes_for(self, cost: float | None) -> float:
        """An assumed duration. A dearer job takes longer, though far less than in proportion."""
        if not cost or not self.usual_cost:
            return _ASSUMED_PART_MINUTES
        return 30 * min(max(round(2 * math.sqrt(cost / self.usual_cost)), 1), _MOST_ASSUMED_HALF_HOURS)

    def labour(self, minutes: float) -> float:
        return minutes / 60 * (ASSUMED_COST_PER_HOUR if self.cost_per_hour is None else self.cost_per_hour)

    def lost_output(self, failures: pl.DataFrame) -> float | None:
        if self.lost_per_hour is None:
            return self.lost_per_failure
        return self.lost_per_hour * (_mean(failures["downtime_hours"]) or self.usual_downtime_hours)


def ask_prices(work: pl.DataFrame, parts: Collection[str], dialogue: Dialogue) -> Prices:
    """Lost output is asked for only if one of the `parts` has failed."""
    rate = dialogue.amount(RATE_QUESTION)
    if rate is None:
        dialogue.guesses.append(f"A technician costs {ASSUMED_COST_PER_HOUR} an hour.")
    failures = work.filter(IS_FAILURE, pl.col("component").is_in(parts))
    if failures.is_empty():
        return Prices(rate)
    hours = _mean(failures["downtime_hours"])
    what = f"one hour of a breakdown (they last {hours:,.1f} on average)" if hours else "a typical breakdown"
    lost = dialogue.amount(f"Recorded costs leave out lost output. What does {what} cost in lost output?")
    has_costs = _mean(work["cost"]) is not None
    if not has_costs:
        dialogue.guesses.append(f"No costs are recorded, so a spare part costs {_ASSUMED_SPARE_COST}.")
    if lost is None:
        guess = "twice what is recorded for it" if has_costs else f"{_ASSUMED_FAILURE_TO_JOB} planned jobs"
        dialogue.guesses.append(f"With lost output, a failure costs {guess}: put the real `failure_cost` in tasks.csv.")
    usual_cost = _median(work["cost"])
    return Prices(rate, lost, None, hours, usual_cost) if hours else Prices(rate, None, lost, 0, usual_cost)


def service_figures(jobs: pl.DataFrame, prices: Prices) -> dict[str, Any]:
    minutes, cost = _median(jobs["labour_minutes"]), _mean(jobs["cost"])
    is_too_long = (minutes or 0) > _MOST_ROUTINE_SHIFTS * SHIFT_MINUTES
    assumed = ["duration_minutes"] * (minutes is None or is_too_long) + ["spare_cost"] * (cost is None)
    minutes = SHIFT_MINUTES if is_too_long else minutes
    stopped_minutes = 60 * (_median(jobs["downtime_hours"]) or 0)
    # A stop of more than a shift is mostly waiting, and says nothing of the work.
    minutes = minutes or (stopped_minutes if 0 < stopped_minutes <= SHIFT_MINUTES else ASSUMED_SERVICE_MINUTES)
    spare_cost = max((cost or 0) - prices.labour(minutes), 0)
    return {"duration_minutes": _round(minutes), "spare_cost": _round(spare_cost), "assumed": "|".join(assumed)}


def part_figures(records: pl.DataFrame, prices: Prices) -> dict[str, Any]:
    """Where no planned replacement has a figure, that of a replacement after a failure stands in."""
    jobs, failures = records.filter(IS_JOB), records.filter(IS_FAILURE)
    replaced, repaired = failures.filter(RENEWS), failures.filter(~RENEWS)
    minutes, job_cost = _median(jobs["labour_minutes"]), _mean(jobs["cost"])
    assumed = ["duration_minutes"] * (minutes is None) + ["spare_cost"] * (job_cost is None)
    failure_cost = _mean(replaced["cost"], 1)
    # A record that does not say what was done may be a small repair, and a repair's cost is never a new part's.
    job_cost = job_cost or _mean(records.filter(effect="replaced")["cost"]) or _mean(records.filter(RENEWS)["cost"], 1)
    has_costs = job_cost is not None
    minutes = minutes or _median(records["labour_minutes"], 1) or prices.minutes_for(job_cost)
    job_cost = max(job_cost or _ASSUMED_SPARE_COST + prices.labour(minutes), prices.labour(minutes))

    def with_lost_output(cost: float, own: pl.DataFrame) -> float:
        lost = prices.lost_output(own)
        return _round(cost * (2 if has_costs else _ASSUMED_FAILURE_TO_JOB) if lost is None else cost + lost)

    figures = {
        "duration_minutes": _round(minutes),
        "spare_cost": _round(job_cost - prices.labour(minutes)),
        "failure_cost": with_lost_output(max(failure_cost or 0, job_cost), replaced),
    }
    is_asked = prices.lost_output(failures) is not None
    assumed += ["failure_cost"] * (not is_asked or _mean(replaced["cost"]) is None)
    if repair_cost := _mean(repaired["cost"]):
        figures["repair_cost"] = with_lost_output(repair_cost, repaired)
        assumed += ["repair_cost"] * (not is_asked)
    return figures | {"assumed": "|".join(assumed)}


def _mean(values: pl.Series, least: int = _LEAST_FIGURES) -> float | None:
    """A zero is a figure that nobody entered."""
    known = values.filter(values > 0)
    return float(known.sum()) / known.len() if known.len() >= least else None


def _median(values: pl.Series, least: int = _LEAST_FIGURES) -> float | None:
    known = values.filter(values > 0)
    return known.quantile(0.5, "linear") if known.len() >= least else None


def _round(value: float) -> float:
    """To three digits, since more would claim too much."""
    rounded = float(f"{value:.3g}")
    return int(rounded) if rounded == int(rounded) else rounded
