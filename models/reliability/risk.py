"""How often a part fails: one interface over the fitted life and the paper's three-point curve."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from taskplan.models.reliability.distributions import Floats, LifeFigures, draw_remaining_days, log_survival, mean_days
from taskplan.models.reliability.renewal_function import GRID_MEAN_LIVES, expected_failures
from taskplan.schemas.formats.instance import Life, Task

RISK_COLUMNS = ["distribution", "shape", "scale_days", "nominal_days", "t_failure_days", "failure_probability"]
"""The columns of the published parts that give a risk."""
_MEAN_LIVES = np.geomspace(0.002, GRID_MEAN_LIVES, 600)
_MOST_FAILURES_IN_A_STRETCH = 500


@dataclass(frozen=True)
class Stretches:
    """Times without a job, each starting at some age, to be played out in several `futures`."""

    age_days: Floats
    days: Floats
    futures: int


class Risk(ABC):
    """Each method takes a span of `days`, and the `age_days` that the part has reached at its start."""

    @abstractmethod
    def failures(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        """Failures expected in the span, if no job is done in it."""

    def charged_failures(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        """Failures that a plan is charged for an interval that ends with the span."""
        return self.failures(days, age_days)

    def hazard(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        """Failures expected in a span in which the part is known not to have been renewed."""
        return self.failures(days, age_days)

    @abstractmethod
    def draw_failures(self, stretches: Stretches, lives: LifeFigures | None, random: np.random.Generator) -> Floats:
        """Failures over all stretches, in each future. `lives` holds a plausible life for each, if one was fitted."""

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
    """A fitted life, renewed at each failure."""

    life: Life

    def failures(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        return expected_failures(self.life, days, age_days)

    def hazard(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        return log_survival(self.life, age_days) - log_survival(self.life, np.add(age_days, days))

    def draw_failures(self, stretches: Stretches, lives: LifeFigures | None, random: np.random.Generator) -> Floats:
        assert lives is not None
        futures, failures = stretches.futures, np.zeros(stretches.futures)
        future = np.repeat(np.arange(futures), len(stretches.days))
        age, days_left = np.tile(stretches.age_days, futures), np.tile(stretches.days, futures)
        for _ in range(_MOST_FAILURES_IN_A_STRETCH):
            own = LifeFigures(lives.distribution, lives.shape[future], lives.scale_days[future])
            days_left = days_left - draw_remaining_days(own, age, random)
            future, days_left = future[days_left > 0], days_left[days_left > 0]
            if not len(future):
                break
            failures, age = failures + np.bincount(future, minlength=futures), np.zeros(len(future))
        return failures

    @property
    def candidate_intervals(self) -> Floats:
        return _MEAN_LIVES * mean_days(self.life)

    @property
    def failures_per_day_unattended(self) -> float:
        return 1 / mean_days(self.life)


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
        return self.chance_by(np.add(age_days, days)) - self.chance_by(age_days)

    def charged_failures(self, days: ArrayLike, age_days: ArrayLike = 0) -> Floats:
        """As in the paper, the whole interval since the last renewal."""
        return self.chance_by(np.add(age_days, days))

    def draw_failures(self, stretches: Stretches, lives: LifeFigures | None, random: np.random.Generator) -> Floats:
        chances = self.failures(stretches.days, stretches.age_days)
        return (random.random((stretches.futures, len(chances))) < chances).sum(axis=1)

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
        return FittedRisk(Life.model_validate({name: row[name] for name in Life.model_fields}))
    return ThreePointRisk(row["nominal_days"], row["t_failure_days"], row["failure_probability"])


def interval_failures(task: Task, days: ArrayLike, *, first: bool = False) -> Floats:
    """Failures charged to one of a task's intervals. The `first` one starts on day 0, at the part's present age."""
    return risk_of(task).charged_failures(days, task.age_days if first else 0)
