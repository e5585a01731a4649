"""Weibull and lognormal lives. In both, the logarithm of the life is `location + spread * Z`."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taskplan.schemas.formats.instance import Life

Floats = NDArray[np.floating[Any]]


class LifeFigures(NamedTuple):
    """Many lives of one distribution, for the functions that take one life for each age."""

    distribution: str
    shape: Floats
    scale_days: Floats
    repaired_share: float = 0


def log_survival(life: Life | LifeFigures, days: ArrayLike) -> Floats:
    """Minus the cumulative hazard."""
    relative_age = np.maximum(np.asarray(days, dtype=float), 0) / life.scale_days
    with np.errstate(divide="ignore", over="ignore"):
        if life.distribution == "weibull":
            return -np.minimum(relative_age**life.shape, 1e300)
        from scipy.special import log_ndtr  # SciPy is slow to import, and most solves never need it.

        return log_ndtr(-np.log(relative_age) / life.shape)


def parameters_of(life: Life) -> Floats:
    """(location, log spread)"""
    return np.array([math.log(life.scale_days), math.log(life.shape) * (-1 if life.distribution == "weibull" else 1)])


def with_errors(life: Life, errors: Floats) -> LifeFigures:
    """The lives that differ from this one by `errors` in (location, log spread), along their last axis."""
    shapes = life.shape * np.exp(errors[..., 1] * (-1 if life.distribution == "weibull" else 1))
    return LifeFigures(life.distribution, shapes, life.scale_days * np.exp(errors[..., 0]), life.repaired_share)


def failure_probability(life: Life, days: ArrayLike) -> Floats:
    return -np.expm1(log_survival(life, days))


def mean_days(life: Life) -> float:
    if life.distribution == "weibull":
        return life.scale_days * math.exp(min(math.lgamma(1 + 1 / life.shape), 200))
    return life.scale_days * math.exp(min(life.shape**2 / 2, 200))


def until_replaced(life: Life, repaired_share: float) -> Life:
    """The life up to the first failure that is not repaired, for a Weibull `life` to the first failure of any kind."""
    if not repaired_share:
        return life
    scale_days = life.scale_days * (1 - repaired_share) ** (-1 / life.shape)
    return life.model_copy(update={"scale_days": scale_days, "repaired_share": 0})


def age_at_hazard(life: Life | LifeFigures, cumulative_hazard: ArrayLike) -> Floats:
    hazard = np.asarray(cumulative_hazard, dtype=float)
    if life.distribution == "weibull":
        return life.scale_days * hazard ** (1 / life.shape)
    from scipy.special import ndtri_exp

    return life.scale_days * np.exp(-life.shape * ndtri_exp(-hazard))


def quantile_days(life: Life, probability: ArrayLike) -> Floats:
    return age_at_hazard(life, -np.log1p(-np.asarray(probability, dtype=float)))


def draw_remaining_days(life: Life | LifeFigures, age_days: ArrayLike, random: np.random.Generator) -> Floats:
    """Draw the life left in parts that have survived to these ages."""
    age_days = np.asarray(age_days, dtype=float)
    hazard = random.exponential(size=age_days.shape) - log_survival(life, age_days)
    return np.maximum(age_at_hazard(life, hazard) - age_days, 0)
