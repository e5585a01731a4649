"""All the lives that one estimate's history leaves likely, each as likely as it explains that history.

A variant is a law, with or without a change of life, on one reading of the log. No rule picks a winner among them.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.life_model.laws import Belief, Law, Prior
from taskplan.models.reliability.life_model.likelihood import Likelihood
from taskplan.models.reliability.life_model.sampling import Draws, draw

_CHANGE_CHANCE = 0.15
_CHANGE = Belief(1, np.zeros(1), np.array([[0.6**2]]))
"""Of the logarithm of how much faster parts wear after a change."""
LEAST_TELLING_FAILURES = 10
"""Fewer could not show a change of life, so none is tried."""
_GAINS_AHEAD = 5
_REMOTE = 0.15
"""Of the likeliest variant's chance."""


class Variant(NamedTuple):
    law: Law
    reading: Likelihood
    draws: Draws
    """Their integral is the variant's prior chance times its marginal likelihood."""
    day_chances: Floats | None = None
    """With a change, whose log pace is the draws' last column: the chance of each of the reading's `change_days`."""

    @property
    def points(self) -> Floats:
        return self.draws.points[:, : 1 + len(self.law.means)]

    @property
    def log_paces(self) -> Floats:
        """Of a part fitted today, against one from before the change."""
        return self.draws.points[:, -1] * (self.day_chances is not None)


@dataclass(frozen=True)
class Posterior:
    prior: Prior
    variants: tuple[Variant, ...]

    @cached_property
    def log_evidence(self) -> float:
        return float(np.logaddexp.reduce([variant.draws.log_integral for variant in self.variants]))

    @cached_property
    def chances(self) -> Floats:
        logs = np.array([variant.draws.log_integral for variant in self.variants])
        return np.exp(logs - self.log_evidence)

    def planning_weight(self, variant: Variant) -> float:
        """What is kept of a variant's chance in a plan (Occam's window), or a mere possibility would start a practice."""
        return max(
            1 - _REMOTE * self.chances.max() / math.exp(max(variant.draws.log_integral - self.log_evidence, -100)), 0
        )

    def chance_that(self, holds: Callable[[Variant], bool]) -> float:
        return float(self.chances @ [holds(variant) for variant in self.variants])

    def picked(self, count: int) -> Iterator[tuple[Variant, np.ndarray]]:
        """So many equally likely lives: each variant, with the rows of its draws that are among them."""
        weights = [chance * variant.draws.weights for chance, variant in zip(self.chances, self.variants, strict=True)]
        picks, starts = np.searchsorted(np.concatenate(weights).cumsum(), (np.arange(count) + 0.5) / count), 0
        for variant, own in zip(self.variants, weights, strict=True):
            if len(rows := picks[(picks >= starts) & (picks < starts + len(own))] - starts):
                yield variant, rows
            starts += len(own)

    def hazards(self, ages: Floats, count: int) -> Floats:
        """Lives x ages: the cumulative hazard of a part fitted today, under so many equally likely lives."""
        log_ages = np.log(ages / self.prior.reference_days)
        return np.vstack(
            [
                variant.law.hazards(variant.points[rows], log_ages + variant.log_paces[rows, None]).cumulative
                for variant, rows in self.picked(count)
            ]
        )

    @property
    def as_logged(self) -> Likelihood:
        """The first reading of the log. Every reading holds the same failures."""
        return self.variants[0].reading

    @property
    def lost_records_chance(self) -> float:
        return self.chance_that(lambda variant: variant.reading.recorded_share < 1)

    @property
    def change_chance(self) -> float:
        return self.chance_that(lambda variant: variant.day_chances is not None)

    def paces(self, fitted_on: np.ndarray) -> Floats:
        """How fast parts fitted on these days wear beside one fitted today, if a change is likely. Rounded, to be few."""
        log_paces = np.zeros(len(fitted_on))
        for chance, variant in zip(self.chances, self.variants, strict=True):
            if variant.day_chances is not None and self.change_chance > 0.5:
                later = np.append(variant.day_chances[::-1].cumsum()[::-1], 0)
                is_before = later[np.searchsorted(variant.reading.change_days, fitted_on, "right")]
                log_paces -= chance * (variant.draws.weights @ variant.log_paces) * is_before
        return np.exp(log_paces.round(1))


def weigh(readings: Mapping[Likelihood, float], prior: Prior, *, with_changes: bool = True) -> Posterior:
    """The posterior, given each reading of the log with its prior chance."""
    variants: list[Variant] = []

    def best() -> float:
        return max((variant.draws.log_integral for variant in variants), default=-math.inf)

    for reading, chance in readings.items():
        may_change = with_changes and len(reading.change_days) and reading.known.failures >= LEAST_TELLING_FAILURES
        for law in prior.beliefs:
            variants.append(_steady(law, reading, prior, chance * (1 - _CHANGE_CHANCE * bool(may_change)), best()))
        if may_change:
            likeliest, *others = sorted(variants[-len(prior.beliefs) :], key=lambda own: -own.draws.log_integral)
            variants.append(changed := _changed(likeliest, prior, chance * _CHANGE_CHANCE, best()))
            # Most of the time is saved by trying it only on laws that several times this gain would bring level.
            gain = changed.draws.log_integral - likeliest.draws.log_integral - math.log(_CHANGE_CHANCE)
            least = likeliest.draws.log_integral - _GAINS_AHEAD * gain
            variants += [
                _changed(own, prior, chance * _CHANGE_CHANCE, best())
                for own in others
                if own.draws.log_integral > least
            ]
    return Posterior(prior, tuple(variants))


def _steady(law: Law, reading: Likelihood, prior: Prior, chance: float, best: float) -> Variant:
    belief = prior.beliefs[law]

    def log_density(points: Floats) -> Floats:
        fit = reading.log_likelihood(law, points, prior.reference_days)
        return math.log(chance * belief.chance) + prior.log_density(law, points) + fit

    # The failures alone fix the level roughly, which saves a round or two.
    known = np.diag([min(reading.failures, 10), *[0] * len(law.means)])
    return Variant(
        law, reading, draw(log_density, belief.mean, np.linalg.inv(np.linalg.inv(belief.covariance) + known), best)
    )


def _changed(steady: Variant, prior: Prior, chance: float, best: float) -> Variant:
    law, reading = steady.law, steady.reading
    by_day = np.empty(0)

    def log_density(points: Floats) -> Floats:
        nonlocal by_day
        fits = reading.with_a_change(law, points[:, :-1], prior.reference_days, points[:, -1])
        most = fits.max(axis=1)
        by_day = np.exp(fits - most[:, None])
        believed = prior.log_density(law, points[:, :-1]) + _CHANGE.log_density(points[:, -1:])
        return math.log(chance * prior.beliefs[law].chance) + believed + most + np.log(by_day.mean(axis=1))

    mean, covariance = steady.draws.moments
    widened = linalg.block_diag(covariance + prior.beliefs[law].covariance / 16, _CHANGE.covariance / 4)
    draws = draw(log_density, np.append(mean, 0), widened, best)
    return Variant(law, reading, draws, draws.weights @ np.nan_to_num(by_day / by_day.sum(axis=1, keepdims=True)))
