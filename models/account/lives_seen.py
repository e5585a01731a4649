"""What the lives themselves say of a change of interval, with no model: how far they reach, and what each interval cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from taskplan.models.account.rates import as_today
from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.fitting.kaplan_meier import kaplan_meier
from taskplan.models.reliability.fitting.plain import Sample
from taskplan.schemas.wording import percent

TRIAL_STEP = 1.5
"""A plan goes this many times the age that is known."""
_ENOUGH_LIVES = 10
_FEW_LEFT = 0.2
"""Once no more than this share of parts can be left, the whole life has been seen."""
_NEAR = 1.1
"""Visits round an interval, so one within this factor of an age seen counts as seen."""
_AGE_BANDS, _DRAWS = 40, 1000
_CONFIRMING_DOUBT, _CONTRADICTING_DOUBT, _CLEARLY_DEARER = 0.05, 0.01, 0.02
"""A contradiction overrules the model, and is looked for in every run, so it must be surer."""


class Change(NamedTuple):
    """Of one part, in its own days. Running to failure is an infinite interval."""

    today_days: float
    basis: str | None
    proposed_days: float
    pace: float
    job_cost: float
    failure_cost: float


def reach_days(lives: pl.DataFrame) -> float:
    """The age that enough parts were seen to reach; infinite if nearly all fail before the ages seen run out."""
    whole = Sample.of(lives.filter(pl.col("ended") != "repair"))
    oldest_first = np.argsort(-whole.time)
    reached = whole.time[oldest_first][whole.count[oldest_first].cumsum() >= _ENOUGH_LIVES]
    curve = kaplan_meier(Sample.of(lives.with_columns(event=pl.col("ended") == "failure")))
    hazards = curve.failures / curve.at_risk
    least_hazard = (hazards.cumsum() - np.sqrt((hazards / curve.at_risk).cumsum())).max(initial=0)
    return 0 if not len(reached) else math.inf if math.exp(-least_hazard) < _FEW_LEFT else float(reached[0])


def contradiction(lives: pl.DataFrame, change: Change) -> str | None:
    """In words, if the change is clearly dearer as far as the lives reach."""
    reach = reach_days(lives) / change.pace
    if change.today_days > _NEAR * reach:
        return None
    change = change._replace(proposed_days=min(change.proposed_days, reach))
    saved = saved_shares(lives, change)
    if saved is None or np.quantile(saved[1:], 1 - _CONTRADICTING_DOUBT) > -_CLEARLY_DEARER:
        return None
    return f"the {_counted(lives)} contradict the change that its fitted life asks for: {_compared(saved[0], change)}"


def confirmation(lives: pl.DataFrame, change: Change, best_days: float | None) -> tuple[str, str]:
    """A verdict and a sentence on a change that goes ahead. A trial heads for `best_days`: None if it needs none."""
    reach = reach_days(lives) / change.pace
    known_days = max(reach, change.today_days)
    if best_days and _NEAR * known_days < change.proposed_days < math.inf:
        goal = f"{best_days:,.0f} days" if math.isfinite(best_days) else "running to failure"
        step = f", as a step toward {goal}" * (best_days > _NEAR * change.proposed_days)
        return "trial", (
            f"A trial of {change.proposed_days:,.0f} days{step}: the lives tell little past {known_days:,.0f}."
        )
    if change.proposed_days > _NEAR * reach or (saved := saved_shares(lives, change)) is None:
        return "not confirmed", "Too few lives on record are long enough to check it."
    if np.quantile(saved[1:], _CONFIRMING_DOUBT) > 0:
        at_least = "at least " * (change.today_days > _NEAR * reach)
        return "confirmed", f"The {_counted(lives)} confirm it: {at_least}{_compared(saved[0], change)}."
    if change.today_days > _NEAR * reach:
        return "not confirmed", f"The {_counted(lives)} are too short to show what today's practice costs."
    low, high = (percent(share, 0) for share in np.quantile(saved[1:], [_CONFIRMING_DOUBT, 1 - _CONFIRMING_DOUBT]))
    return "not confirmed", f"The {_counted(lives)} do not confirm it: by them alone it saves from {low} to {high}."


def saved_shares(lives: pl.DataFrame, change: Change) -> Floats | None:
    """The share of today's cost that the change saves: as the lives ran, and then in draws of what chance allows.

    This is the Kaplan–Meier curve in bands of age, or with repairs the Nelson–Aalen. None if some band was never watched.
    """
    sample = Sample.of(lives)
    if not (oldest := sample.time.max(initial=0)) or not change.proposed_days:
        return None
    today = [span.days * change.pace for span in as_today(change.today_days, change.basis)]
    proposed = [change.proposed_days * change.pace]
    ends = np.minimum([*today, *proposed], oldest)
    ages = np.union1d(np.linspace(0, ends.max(), _AGE_BANDS + 1), ends)
    watched = np.diff([sample.count @ (sample.time.clip(None, age) - sample.entry.clip(None, age)) for age in ages])
    failures = np.diff([sample.count @ (sample.failed * (sample.time <= age)) for age in ages])
    widths = np.diff(ages)
    if (widths[watched <= 0] > 1e-6).any():
        return None
    # Half a failure is spread over the ages between the two intervals, since seeing none does not prove that none comes.
    between = widths * (ages[1:] > ends.min())
    drawn = np.random.default_rng(0).gamma(
        failures + between / max(2 * between.sum(), 1e-9), size=(_DRAWS, len(widths))
    )
    rates = np.vstack([failures, drawn]) / watched.clip(1e-9)
    replaced_share = lives.filter(ended="failure")["count"].sum() / sample.failures if sample.failures else 1
    hazards = (replaced_share * rates * widths).clip(1e-12)
    survival = np.exp(-hazards.cumsum(axis=1))
    days = widths * np.exp(hazards - hazards.cumsum(axis=1)) * -np.expm1(-hazards) / hazards

    def cost_per_day(intervals: Sequence[float]) -> Floats:
        """An interval past the oldest life ends there, and bears that share of its job."""
        seen = np.minimum(intervals, oldest)
        band = np.searchsorted(ages, seen) - 1
        jobs, failed = survival[:, band] * seen / intervals, (rates * days).cumsum(axis=1)[:, band]
        return (change.job_cost * jobs + change.failure_cost * failed).sum(1) / days.cumsum(axis=1)[:, band].sum(1)

    return 1 - cost_per_day(proposed) / cost_per_day(today).clip(1e-9)


def _counted(lives: pl.DataFrame) -> str:
    return f"{lives.filter(pl.col('ended') != 'repair')['count'].sum():,} lives on record"


def _compared(saved_share: float, change: Change) -> str:
    proposed, today = (
        f"at {days:,.0f} days" if math.isfinite(days) else "run to failure"
        for days in (change.proposed_days, change.today_days)
    )
    today = "at today's uneven intervals" if change.basis == "uneven" else today
    return f"{percent(abs(saved_share), 0)} {'cheaper' if saved_share > 0 else 'dearer'} {proposed} than {today}"
