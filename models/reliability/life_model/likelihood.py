"""The likelihood of one estimate's spells under many lives at once.

A spell from age a to age b adds H(a) - H(b), and log h(b) if it ends in a failure. Each age is shared between the two
nearest of a few dozen knots, so the likelihood costs the same for ten spells or ten million.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.fitting.plain import Sample
from taskplan.models.reliability.life_model.laws import Law, Prior
from taskplan.models.reliability.life_model.unknown_age import OLDEST_MACHINE_DAYS, Habits, PossibleAges
from taskplan.schemas.formats.instance import Life

_EVEN_KNOTS, _YOUNG_KNOTS = 36, 10
_FIRST_KNOTS, _MACHINE_AGES = 8, 5
"""First stretches are tallied at so many times since the log began, and for so many ages of machine."""
_CHANGE_SHARES = np.linspace(0.15, 0.95, 17)
"""The life may have changed on the day by which any of these shares of the parts had been fitted."""


class _Tally(NamedTuple):
    """Failures, and weights on the cumulative hazard or on the rate of failures, at each knot."""

    failures: Floats
    exposure: Floats


@dataclass(frozen=True, eq=False)
class Likelihood:
    known: Sample
    ages: Floats
    by_period: _Tally
    """Periods x knots, by when each part was fitted. `change_days` part the periods."""
    change_days: Floats
    first: _Tally
    possible: PossibleAges | None
    """The cases of `first`, where there are stretches of unknown age."""
    recorded_share: float = 1
    pace_doubt: float = 0
    """Where ages are scaled by estimated effects: those effects' variances, summed over the failures.

    Effects fitted to the same failures make lives look more alike than they are. This takes that back out of the shape.
    """

    @classmethod
    def of(cls, known: Sample, fitted_on: np.ndarray | None = None) -> Self:
        """`fitted_on` numbers the day on which each spell's part was new."""
        days, period = np.empty(0), np.zeros(len(known.time), int)
        if fitted_on is not None and len(fitted_on):
            days = np.unique(np.quantile(fitted_on, _CHANGE_SHARES, method="lower"))
            period = np.searchsorted(days, fitted_on, "right")
        logs, counts = known.log_ages
        knots = _knots(logs)
        left, periods = np.interp(logs, knots, np.arange(len(knots))), np.append(period, period[known.entry > 0])
        place, beyond = left.astype(int) + periods * len(knots), left % 1

        def shared(weights: Floats) -> np.ndarray:
            size, rows = (len(days) + 1) * len(knots), slice(len(weights))
            own, next_ones = (np.bincount(place[rows], weights * part[rows], size) for part in (1 - beyond, beyond))
            return (own + np.roll(next_ones, 1)).reshape(len(days) + 1, len(knots))

        tally = _Tally(shared(known.count * known.failed), shared(counts))
        return cls(known, np.exp(knots), tally, days, _Tally(np.empty(0), np.empty(0)), None)

    def with_first_spells(self, first: Sample, oldest: Floats, habits: Habits) -> Self:
        """With spells of unknown age too, tallied for a rate of failures that runs straight from knot to knot.

        Their ages count from the start of the log, when each one's machine was `oldest`: NaN if that is unknown.
        """
        entry, time = first.entry, first.time
        log_oldest = np.log(np.nan_to_num(oldest, nan=OLDEST_MACHINE_DAYS) + time.max() / 2)
        steps = (log_oldest - log_oldest.min()) / (np.ptp(log_oldest) + 1e-9) * _MACHINE_AGES
        kinds, kind = np.unique(np.where(np.isnan(oldest), -1, steps.astype(int)), return_inverse=True)
        members = 1.0 * (kind == np.arange(len(kinds))[:, None])
        knots, step = np.linspace(0, time.max(), _FIRST_KNOTS, retstep=True)
        start, end = (((days[:, None] - knots) / step).clip(-1, 1) for days in (entry, time))
        failures = (members * first.failed) @ (1 - np.abs(end))
        exposure = step * members @ (end - end * np.abs(end) / 2 - start + start * np.abs(start) / 2)
        machine_days = np.repeat(np.bincount(kind, oldest) / np.bincount(kind), _FIRST_KNOTS)
        possible = PossibleAges.of(machine_days, np.tile(knots, len(kinds)), habits)
        return replace(self, first=_Tally(failures.ravel(), exposure.ravel()), possible=possible)

    @property
    def failures(self) -> int:
        return self.known.failures + round(self.first.failures.sum())

    def usual_prior(self, vendor: Life | None = None, reference_days: float | None = None) -> Prior:
        """Wide, and around the life of mild wear-out that would give these failures; or one, if there was none."""
        if vendor and not self.failures:
            return Prior.usual(reference_days or vendor.scale_days, 0, 1, vendor)
        known, failures, first_days = self.known, max(self.failures, 1), self.first.exposure.sum()
        squares, days = float(known.count @ (known.time**2 - known.entry**2)), known.days + first_days
        first_age = 0.0
        if self.possible:
            first_age = min(days / failures / max(self.possible.replaced_share, 1e-9), self.possible.oldest_days)
        age = reference_days or (squares + first_days * first_age) / days
        level = math.log(failures / max(squares / age**2 + first_days / age, 1e-3))
        return Prior.usual(age, level, known.days / days if days else 1, vendor)

    def expected_failures(self, law: Law, points: Floats, reference_days: float) -> float:
        """Under the first of the lives."""
        hazards = law.hazards(points, np.log(self.ages / reference_days)).cumulative[0]
        first = self._first_rates(law, points, reference_days)[0] @ self.first.exposure
        return float(hazards @ self.by_period.exposure.sum(axis=0) + first)

    def log_likelihood(self, law: Law, points: Floats, reference_days: float) -> Floats:
        return self._by_period(law, points, reference_days).sum(axis=1)

    def with_a_change(self, law: Law, points: Floats, reference_days: float, log_pace: Floats) -> Floats:
        """Lives x `change_days`: the log-likelihood if the parts fitted from that day on wear faster by `log_pace`."""
        before, after = (self._by_period(law, points, reference_days, pace) for pace in (0, log_pace[:, None]))
        return before.cumsum(axis=1)[:, :-1] + after[:, ::-1].cumsum(axis=1)[:, -2::-1]

    def _by_period(self, law: Law, points: Floats, reference_days: float, log_pace: Floats | int = 0) -> Floats:
        hazards, tally = law.hazards(points, np.log(self.ages / reference_days) + log_pace), self.by_period
        each = np.log(self.recorded_share * hazards.rise / self.ages + 1e-300)
        if self.pace_doubt:
            each -= (
                self.pace_doubt / max(self.known.failures, 1) / 2 * (hazards.rise / (hazards.cumulative + 1e-300)) ** 2
            )
        totals = each @ tally.failures.T - self.recorded_share * hazards.cumulative @ tally.exposure.T
        if self.possible and isinstance(log_pace, int):  # Parts of unknown age are of the first period.
            rates = self.recorded_share * self._first_rates(law, points, reference_days)
            totals[:, 0] += np.log(rates + 1e-300) @ self.first.failures - rates @ self.first.exposure
        return totals

    def _first_rates(self, law: Law, points: Floats, reference_days: float) -> Floats:
        if self.possible is None:
            return np.empty((len(points), 0))
        hazards = law.hazards(points, np.log(self.possible.ages / reference_days))
        return self.possible.mean_of(hazards.rise / self.possible.ages, hazards.cumulative)


def _knots(log_ages: Floats) -> Floats:
    """The ages themselves, if they are few. Else closest among the old ones, where a steep hazard bends most."""
    if len(log_ages) <= _EVEN_KNOTS + _YOUNG_KNOTS:
        return np.unique(log_ages) if len(log_ages) else np.zeros(1)
    even = 2 * np.log(np.linspace(np.exp(log_ages.min() / 2), np.exp(log_ages.max() / 2), _EVEN_KNOTS))
    return np.unique(np.append(np.linspace(even[0], even[4], _YOUNG_KNOTS), even[5:]))
