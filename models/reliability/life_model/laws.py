"""The laws that a life may follow, and what is believed of each before its own failures speak.

A life is a point: the logarithm of its cumulative hazard at a reference age (its level), then of its shape, then of its
random and of its early failures by that age over those from wear-out. A law leaves out what it does not need. The
reference age lies among the ages seen, where the data fix the level whatever the shape.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from taskplan.models.reliability.distributions import Floats
from taskplan.schemas.formats.instance import Life

_MOST_LOG_HAZARD = 60
_SIGMA_TIMES_SHAPE = 1.2
"""A lognormal is about as even as a Weibull where their sigma and shape multiply to this."""
_LEVEL_DEVIATION, _LEVEL_DEVIATION_WITH_VENDOR = 1.5, 4.0
_WEAR_OUT_ON_UNKNOWN_AGES = 0.005
"""A factor on the chance of wear-out. An assumed shape on top of assumed ages would replace a fleet on no evidence."""
VENDOR_DEVIATION, _VENDOR_DEGREES = 0.5, 4
"""Of the log scale and log shape, as Student's t: its long tails let a history overrule a vendor who is far out."""


class Hazards(NamedTuple):
    """Each of lives x ages."""

    cumulative: Floats
    rise: Floats
    """The slope of the cumulative hazard against log age: the age times the hazard."""


def _weibull(points: Floats, log_ages: Floats) -> Hazards:
    shape = np.exp(points[:, 1:2]) if points.shape[1] > 1 else 1
    hazard = np.exp(np.minimum(points[:, :1] + shape * log_ages, _MOST_LOG_HAZARD))
    return Hazards(hazard, shape * hazard)


def _mixed(points: Floats, log_ages: Floats) -> Hazards:
    wear_level = wear_out_level(points)[:, None]
    wear = _weibull(np.hstack([wear_level, points[:, 1:2]]), log_ages)
    root_age = np.exp(log_ages / 2)
    random, early = np.exp(wear_level + points[:, 2:3]) * root_age**2, np.exp(wear_level + points[:, 3:4]) * root_age
    return Hazards(wear.cumulative + random + early, wear.rise + random + early / 2)


def wear_out_level(points: Floats) -> Floats:
    return points[:, 0] - np.log1p(np.exp(points[:, 2:4]).sum(axis=1))


def _lognormal(points: Floats, log_ages: Floats) -> Hazards:
    steepness = np.exp(points[:, 1:2]) / _SIGMA_TIMES_SHAPE
    score = steepness * log_ages - special.ndtri_exp(-np.exp(points[:, :1]))
    hazard = -special.log_ndtr(-score)
    return Hazards(hazard, steepness * np.exp(hazard - score**2 / 2) / math.sqrt(2 * math.pi))


class Law(NamedTuple):
    name: str
    hazards: Callable[[Floats, Floats], Hazards]
    """From points, and the logarithms of ages over the reference age."""
    chance: float
    means: tuple[float, ...] = ()
    """This and the deviations are the normal prior of a point after its level."""
    deviations: tuple[float, ...] = ()
    wears_out: bool = True


WEIBULL = Law("weibull", _weibull, 0.42, (math.log(2.5),), (0.5,))
MIXED = Law("mixed", _mixed, 0.15, (math.log(3.5), -2, -2), (0.4, 2.5, 2.5))
LOGNORMAL = Law("lognormal", _lognormal, 0.1, (math.log(2.2),), (0.5,))
CONSTANT_RATE = Law("constant_rate", _weibull, 0.28, wears_out=False)
FALLING_RATE = Law("weibull", _weibull, 0.05, (math.log(0.7),), (0.3,), wears_out=False)
LAWS = (WEIBULL, CONSTANT_RATE, MIXED, LOGNORMAL, FALLING_RATE)


@dataclass(frozen=True)
class Belief:
    """A law's chance, and a normal distribution of its points."""

    chance: float
    mean: Floats
    covariance: Floats

    def toward(self, other: "Belief", share: float) -> "Belief":
        return Belief(
            self.chance + share * (other.chance - self.chance),
            self.mean + share * (other.mean - self.mean),
            self.covariance + share * (other.covariance - self.covariance),
        )

    @cached_property
    def _to_scores(self) -> Floats:
        return np.linalg.inv(np.linalg.cholesky(self.covariance)).T

    def log_density(self, points: Floats) -> Floats:
        scores = (points - self.mean) @ self._to_scores
        return np.log(self._to_scores.diagonal() / math.sqrt(2 * math.pi)).sum() - (scores**2).sum(axis=1) / 2


@dataclass(frozen=True)
class Prior:
    reference_days: float
    beliefs: dict[Law, Belief] = field(repr=False)
    vendor: Life | None = None

    @classmethod
    def usual(cls, reference_days: float, level: float, known_share: float, vendor: Life | None = None) -> Self:
        """Around a rough `level`, for a sample with this share of its exposure at known ages."""
        trust = 1 if vendor else max(known_share**4, _WEAR_OUT_ON_UNKNOWN_AGES)
        chances = np.array([law.chance * (trust if law.wears_out else 1) for law in LAWS])
        deviation = _LEVEL_DEVIATION_WITH_VENDOR if vendor else _LEVEL_DEVIATION
        beliefs = {
            law: Belief(chance, np.array([level, *law.means]), np.diag(np.square([deviation, *law.deviations])))
            for law, chance in zip(LAWS, chances / chances.sum(), strict=True)
        }
        return cls(reference_days, beliefs, vendor)

    def only(self, *laws: Law) -> Self:
        return replace(self, beliefs={law: self.beliefs[law] for law in laws})

    def log_density(self, law: Law, points: Floats) -> Floats:
        """The vendor's figures count as one rough measurement of the wear-out's scale and shape."""
        density = self.beliefs[law].log_density(points)
        if self.vendor is None:
            return density
        log_shape = points[:, 1] if law.means else np.zeros(len(points))
        log_scale = math.log(self.reference_days) - wear_out_level(points) / np.exp(log_shape)
        errors = np.array([log_scale - math.log(self.vendor.scale_days), log_shape - math.log(self.vendor.shape)])
        misfit = np.log1p((errors / VENDOR_DEVIATION) ** 2 / _VENDOR_DEGREES).sum(axis=0)
        return density - (_VENDOR_DEGREES + 1) / 2 * misfit
