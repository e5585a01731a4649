"""Parts whose age was unknown when the log began: the ages that they may have, and so the rate at which they fail.

A part's first stretch runs from the start of the log to its first renewal. In the steady state, an age is as likely as
a part's chance of reaching it without being replaced, by a failure or by preventive work. With neither repairs nor
preventive work this gives the textbook likelihood, S(t)/mean for a first failure at t.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from taskplan.models.reliability.distributions import Floats, log_survival
from taskplan.schemas.formats.instance import Life

OLDEST_MACHINE_DAYS = 40 * 365.0
"""Bounds the ages where a machine's installation is not given."""
_AGE_STEPS, _YOUNGEST_DAYS = 56, 0.5
_MOST_HAZARD = 300


@dataclass(frozen=True)
class Habits:
    """What is done to a component, taken to have been the same before the log began."""

    repaired_share: float = 0
    job_ages: tuple[float, ...] = (0,)
    spared: tuple[float, ...] = (1,)
    """The chance that preventive work lets a part reach each of those ages."""


@dataclass(frozen=True)
class PossibleAges:
    """For some cases, each a machine's age when the log began and a time since: the ages that its part may have."""

    ages: Floats
    """The middles of steps of age; then for each case its machine's age when the log began, and now."""
    overlaps: Floats
    """Cases x steps: the days of each step that the case's part may now be in."""
    overlaps_at_start: Floats
    is_dated: Floats
    """Only a machine of known age can still have the part that it came with."""
    spared: Floats
    replaced_share: float

    @classmethod
    def of(cls, oldest_days: Floats, days_in: Floats, habits: Habits) -> Self:
        """`oldest_days` is NaN where a machine's age is unknown."""
        oldest = np.maximum(np.nan_to_num(oldest_days, nan=OLDEST_MACHINE_DAYS), _YOUNGEST_DAYS)
        youngest = max(min(oldest.min(), days_in.max()) / 50, _YOUNGEST_DAYS / 2)
        edges = np.append(0, np.geomspace(youngest, (oldest + days_in).max(), _AGE_STEPS))
        ages = np.concatenate([(edges[1:] + edges[:-1]) / 2, oldest, oldest + days_in])
        overlaps = (np.diff(edges.clip(days[:, None], (days + oldest)[:, None])) for days in (days_in, 0 * days_in))
        spared = np.interp(ages, habits.job_ages, habits.spared).clip(1e-100)
        return cls(
            ages, next(overlaps), next(overlaps), 1.0 * ~np.isnan(oldest_days), spared, 1 - habits.repaired_share
        )

    def mean_of(self, amounts: Floats, hazards: Floats) -> Floats:
        """Lives x cases: the mean of some amount over the possible ages. It and the cumulative hazard are lives x ages."""
        reached = self.spared * np.exp(-np.minimum(self.replaced_share * hazards, _MOST_HAZARD))
        cuts = [_AGE_STEPS, _AGE_STEPS + len(self.is_dated)]
        steps, original_then, original_now = np.split(reached, cuts, axis=1)
        replaced_weight = (1 - self.is_dated * original_then) / (steps @ self.overlaps_at_start.T)
        original_weight = self.is_dated * original_now
        total = replaced_weight * ((steps * amounts[:, : cuts[0]]) @ self.overlaps.T)
        total += original_weight * amounts[:, cuts[1] :]
        return total / (replaced_weight * (steps @ self.overlaps.T) + original_weight)

    @property
    def oldest_days(self) -> float:
        """About the oldest that a typical part can be, for its machine's age and for preventive work."""
        spared_days = self.overlaps @ self.spared[:_AGE_STEPS]
        return float(
            max(spared_days.max(), np.median(self.ages[-len(self.is_dated) :] * self.spared[-len(self.is_dated) :]))
        )


def likely_ages(life: Life, habits: Habits, oldest_days: Floats, days_in: Floats) -> Floats:
    """For each part in its first stretch, the age at which a Weibull's hazard is its average over the possible ages."""
    possible = PossibleAges.of(oldest_days, days_in, habits)
    power = life.shape - 1 if life.distribution == "weibull" else 1.0
    power = math.copysign(min(max(abs(power), 0.01), 10), power)
    return possible.mean_of(possible.ages[None] ** power, -log_survival(life, possible.ages[None]))[0] ** (1 / power)


def with_likely_ages(first: pl.DataFrame, life: Life, habits: Habits) -> pl.DataFrame:
    """First spells with their likely starting age added to `entry` and `time`, to stand in for spells of known age."""
    first = first.cast(dict.fromkeys(("entry", "time", "oldest"), pl.Float64))
    if first.is_empty():
        return first
    halfway = first.select(pl.col("time").max().over("part", "origin") / 2).to_series().to_numpy()
    start_ages = np.maximum(likely_ages(life, habits, first["oldest"].to_numpy(), halfway) - halfway, 0)
    return first.with_columns(pl.col("entry", "time") + pl.Series(start_ages))
