"""A life's survival, mean and quantiles, whether it is a Weibull, a lognormal or a curve through points."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taskplan.schemas.formats.instance import Life, read_curve, write_curve

Floats = NDArray[np.floating[Any]]

_FAR = 1000.0
"""On a logarithmic axis, past any age or hazard."""
_TABLED_HAZARDS = np.exp(np.linspace(-20, 7, 4096))


def log_survival(life: Life, days: ArrayLike) -> Floats:
    """Minus the cumulative hazard."""
    relative_age = np.maximum(np.asarray(days, dtype=float), 0) / life.scale_days
    with np.errstate(divide="ignore", over="ignore"):
        if life.curve:
            return -np.minimum(np.exp(np.interp(np.log(relative_age), *_log_points(life.curve))), 1e300)
        if life.distribution == "weibull":
            return -np.minimum(relative_age**life.shape, 1e300)
        from scipy.special import log_ndtr  # SciPy is slow to import, and most solves never need it.

        return log_ndtr(-np.log(relative_age) / life.shape)


def age_at_hazard(life: Life, cumulative_hazard: ArrayLike) -> Floats:
    hazard = np.asarray(cumulative_hazard, dtype=float)
    with np.errstate(divide="ignore", over="ignore"):
        if life.curve:
            return life.scale_days * np.exp(np.interp(np.log(hazard), *_log_points(life.curve)[::-1]))
        if life.distribution == "weibull":
            return life.scale_days * hazard ** (1 / life.shape)
        from scipy.special import ndtri_exp

        return life.scale_days * np.exp(-life.shape * ndtri_exp(-hazard))


@lru_cache(maxsize=4096)
def _log_points(curve: str) -> tuple[Floats, Floats]:
    """The logarithms of a curve's ages and hazards, with its first and last stretches carried on."""
    points = np.log(read_curve(curve))
    first, last = points[0] - points[1], points[-1] - points[-2]
    ages, hazards = np.vstack([points[0] - _FAR * first / first[1], points, points[-1] + _FAR * last / last[1]]).T
    return ages.copy(), hazards.copy()


def failure_probability(life: Life, days: ArrayLike) -> Floats:
    return -np.expm1(log_survival(life, days))


def quantile_days(life: Life, probability: ArrayLike) -> Floats:
    return age_at_hazard(life, -np.log1p(-np.asarray(probability, dtype=float)))


def mean_days(life: Life) -> float:
    if life.curve:
        return float(days_left(life, 0, 0))
    if life.distribution == "weibull":
        return life.scale_days * math.exp(min(math.lgamma(1 + 1 / life.shape), 200))
    return life.scale_days * math.exp(min(life.shape**2 / 2, 200))


def days_left(life: Life, age_days: ArrayLike, hazard: ArrayLike, replaced_share: float = 1) -> Floats:
    """The mean time from an age until a failure replaces the part. `hazard` is that of such failures up to the age."""
    youngest, left = _left_at_unit_scale(life.distribution, life.shape, life.curve, replaced_share)
    tabled = np.interp(np.asarray(hazard), _TABLED_HAZARDS[:-1], left)
    return life.scale_days * tabled + np.maximum(life.scale_days * youngest - np.asarray(age_days), 0)


@lru_cache(maxsize=4096)
def _left_at_unit_scale(
    distribution: str, shape: float, curve: str | None, replaced_share: float
) -> tuple[float, Floats]:
    """The youngest age of the table, and the mean time left at each. Within a step the hazard is taken as constant."""
    life = unit_life(distribution, shape, curve)
    ages, steps = age_at_hazard(life, _TABLED_HAZARDS / replaced_share), np.diff(_TABLED_HAZARDS)
    with np.errstate(all="ignore"):
        in_each = np.log(np.diff(ages) * -np.expm1(-steps) / steps) - _TABLED_HAZARDS[:-1]
        return float(ages[0]), np.exp(np.logaddexp.accumulate(in_each[::-1])[::-1] + _TABLED_HAZARDS[:-1])


def unit_life(distribution: str, shape: float, curve: str | None) -> Life:
    """The life of scale 1, whose tables serve the same life at every pace."""
    return Life.model_validate({"distribution": distribution, "shape": shape, "scale_days": 1, "curve": curve})


def until_replaced(life: Life, repaired_share: float) -> Life:
    """The life up to the first failure that is not repaired, for a `life` to the first failure of any kind."""
    if not repaired_share:
        return life
    if life.curve:
        return life.model_copy(update={"curve": _thinned(life.curve, 1 - repaired_share), "repaired_share": 0})
    scale_days = life.scale_days * (1 - repaired_share) ** (-1 / life.shape)
    return life.model_copy(update={"scale_days": scale_days, "repaired_share": 0})


@lru_cache(maxsize=4096)
def _thinned(curve: str, share: float) -> str:
    return write_curve(((age, share * hazard) for age, hazard in read_curve(curve)), digits=12)


def draw_remaining_days(life: Life, age_days: ArrayLike, random: np.random.Generator) -> Floats:
    """Draw the life left in parts that have survived to these ages."""
    age_days = np.asarray(age_days, dtype=float)
    hazard = random.exponential(size=age_days.shape) - log_survival(life, age_days)
    return np.maximum(age_at_hazard(life, hazard) - age_days, 0)


def as_fitted_age(life: Life, errors: Floats, true_days: ArrayLike) -> Floats:
    """The age at which a life has the hazard that a truer one has at `true_days`.

    The truer one differs by `errors` in the location and the log spread of its logarithm, along their last axis.
    """
    relative_age = np.asarray(true_days) / life.scale_days / np.exp(errors[..., 0])
    return life.scale_days * relative_age ** np.exp(-errors[..., 1])


def as_true_age(life: Life, errors: Floats, fitted_days: ArrayLike) -> Floats:
    """The inverse of `as_fitted_age`."""
    relative_age = np.asarray(fitted_days) / life.scale_days
    return life.scale_days * np.exp(errors[..., 0]) * relative_age ** np.exp(errors[..., 1])
