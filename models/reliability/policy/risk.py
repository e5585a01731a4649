"""How often a part fails: one interface over the fitted life and the paper's three-point curve."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taskplan.models.reliability.distributions import (
    Floats,
    as_fitted_age,
    as_true_age,
    draw_remaining_days,
    log_survival,
    mean_days,
    until_replaced,
)
from taskplan.models.reliability.policy.cycles import Cycle, cycle_of
from taskplan.models.reliability.policy.renewal_function import GRID_MEAN_LIVES, expected_failures
from taskplan.schemas.formats.instance import Life, Task

RISK_COLUMNS = [*Life.model_fields, "nominal_days", "t_failure_days", "failure_probability"]
"""The columns of the published parts that give a risk."""
_LEAST_REPLACED_SHARE = 0.001
_EVEN_STEPS = np.linspace(0, 1, 600)
_MOST_FAILURES_IN_A_STRETCH = 500


class Stretches(NamedTuple):
    """Times without a job, each starting at some age."""

    age_days: Floats
    days: Floats


class Risk(ABC):
    """Each method takes a span of `days`, and the `age_days` that the part has reached at its start."""

    @abstractmethod
    def failures(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        """Failures expected in the span, if no job is done in it."""

    def paper_failures(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        """Failures charged to an interval that ends with the span, in a task that is not `replanned`."""
        return self.failures(days, age_days)

    @abstractmethod
    def drawn_cycles(self, days: Floats, age_days: Floats, errors: Floats) -> Cycle:
        """The spans under age replacement, draws x spans. `errors` has a row of (location, log spread) for each draw."""

    def hazard(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        """Failures expected in a span in which the part is known not to have been renewed."""
        return self.failures(days, age_days)

    @abstractmethod
    def draw_failures(self, stretches: Stretches, errors: Floats, random: np.random.Generator) -> Floats:
        """Failures over all stretches, in one future for each row of `errors`."""

    @property
    @abstractmethod
    def candidate_intervals(self) -> Floats:
        """Intervals in days, among which the cheapest lies unless a limit is."""

    @property
    @abstractmethod
    def failures_per_day_unattended(self) -> float:
        """The long-run rate with no preventive work; infinite where the model cannot go without."""


@dataclass(frozen=True)
class FittedRisk(Risk):
    """A fitted life. A failure renews the part, unless it is one of the share that are repaired."""

    life: Life

    @property
    def _replaced_share(self) -> float:
        return max(1 - self.life.repaired_share, _LEAST_REPLACED_SHARE)

    @property
    def _whole_life(self) -> Life:
        return until_replaced(self.life, 1 - self._replaced_share)

    def failures(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        if self.life.repaired_share > 1 - _LEAST_REPLACED_SHARE:
            return self.hazard(np.maximum(days, 0), age_days)
        # Each failure replaces the part with the same chance, so all failures are in proportion to those that do.
        return expected_failures(self._whole_life, days, age_days) / self._replaced_share

    def hazard(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        return log_survival(self.life, age_days) - log_survival(self.life, np.add(age_days, days))

    def drawn_cycles(self, days: Floats, age_days: Floats, errors: Floats) -> Cycle:
        life, errors = self.life, errors[:, None, :]
        start, end = (as_fitted_age(life, errors, age) for age in (age_days, age_days + days))
        cycle = cycle_of(life, end - start, start)
        # The chances are exact. For the days, those that fail are taken to do so at their mean age.
        ends = 1 - cycle.survives
        failed_at = start + np.clip((cycle.days - cycle.survives * (end - start)) / ends.clip(1e-12), 0, end - start)
        return cycle._replace(days=cycle.survives * days + ends * (as_true_age(life, errors, failed_at) - age_days))

    def draw_failures(self, stretches: Stretches, errors: Floats, random: np.random.Generator) -> Floats:
        life, failures = self.life, np.zeros(len(errors))
        future = np.repeat(np.arange(len(errors)), len(stretches.days))
        age, days_left = np.tile(stretches.age_days, len(errors)), np.tile(stretches.days, len(errors))
        for _ in range(_MOST_FAILURES_IN_A_STRETCH):
            fitted_age = as_fitted_age(life, errors[future], age)
            lasted = as_true_age(life, errors[future], fitted_age + draw_remaining_days(life, fitted_age, random)) - age
            fails = lasted < days_left
            future, days_left, age = future[fails], (days_left - lasted)[fails], (age + lasted)[fails]
            if not len(future):
                break
            failures += np.bincount(future, minlength=len(errors))
            age = age * (random.random(len(age)) < self.life.repaired_share if self.life.repaired_share else 0)
        return failures

    @property
    def candidate_intervals(self) -> Floats:
        shortest, longest = 0.002 * mean_days(self.life), GRID_MEAN_LIVES * mean_days(self._whole_life)
        return shortest * np.exp(math.log(longest / shortest) * _EVEN_STEPS)

    @property
    def failures_per_day_unattended(self) -> float:
        return 1 / mean_days(self._whole_life) / self._replaced_share


@dataclass(frozen=True)
class ThreePointRisk(Risk):
    """The paper's curve: the chance of failure runs straight from (0, 0) to (f, %) to (T_failure, 1)."""

    nominal_days: float
    t_failure_days: float
    failure_probability: float

    def chance_by(self, age_days: ArrayLike) -> Floats:
        ages = np.asarray(age_days, dtype=float)
        return np.interp(ages, [0, self.nominal_days, self.t_failure_days], [0, self.failure_probability, 1])

    def failures(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        """The chance of failing, given that it has lasted so far. A part past T_failure fails at once."""
        lasted = 1 - self.chance_by(age_days)
        rest = self.chance_by(np.add(age_days, days)) - (1 - lasted)
        return np.where(lasted > 0, rest / np.maximum(lasted, 1e-300), np.greater(days, 0)).clip(0, 1)

    def paper_failures(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        """As in the paper, the whole interval since the last renewal."""
        return self.chance_by(np.add(age_days, days))

    def drawn_cycles(self, days: Floats, age_days: Floats, errors: Floats) -> Cycle:
        """From new, for the curve has no repairs. An error stretches the whole curve."""
        stretch = np.exp(errors[:, :1])
        ends = np.minimum(days / stretch, self.t_failure_days)
        early = np.minimum(ends, self.nominal_days)
        failed, failed_early = self.chance_by(ends), self.chance_by(early)
        lasted = early * (1 - failed_early / 2) + (ends - early) * (1 - (failed_early + failed) / 2)
        return Cycle(1 - failed, failed, lasted * stretch)

    def draw_failures(self, stretches: Stretches, errors: Floats, random: np.random.Generator) -> Floats:
        chances = self.failures(stretches.days, stretches.age_days)
        return (random.random((len(errors), len(chances))) < chances).sum(axis=1)

    @property
    def candidate_intervals(self) -> Floats:
        return np.array([self.nominal_days])

    @property
    def failures_per_day_unattended(self) -> float:
        return np.inf


def risk_of(task: Task) -> Risk:
    if task.life:
        return FittedRisk(task.life)
    return ThreePointRisk(task.nominal_days, task.t_failure_days, task.failure_probability)


def published_risk(row: Mapping[str, Any]) -> Risk:
    """The risk under which a published part was planned. `row` has the `RISK_COLUMNS`."""
    if row["distribution"]:
        return FittedRisk(Life.of(row))
    return ThreePointRisk(row["nominal_days"], row["t_failure_days"], row["failure_probability"])


def interval_failures(task: Task, days: ArrayLike, *, first: bool = False) -> Floats:
    """Failures expected in one of a task's intervals. The `first` one starts on day 0, at the part's present age."""
    risk = risk_of(task)
    return (risk.failures if task.replanned else risk.paper_failures)(days, task.age_days if first else 0)
