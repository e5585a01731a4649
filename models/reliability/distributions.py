"""Weibull and lognormal lives. In both, the logarithm of the life is `location + spread * Z`."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taskplan.schemas.instance import Life

Floats = NDArray[np.float64]


def log_survival(life: Life, days: ArrayLike) -> Floats:
    """Minus the cumulative hazard."""
    relative_age = np.maximum(np.asarray(days, dtype=float), 0) / life.scale_days
    with np.errstate(divide="ignore", over="ignore"):
        if life.distribution == "weibull":
            return -np.minimum(relative_age**life.shape, 1e300)
        from scipy.special import log_ndtr  # SciPy is slow to import, and most solves never need it.

        return log_ndtr(-np.log(relative_age) / life.shape)


def failure_probability(life: Life, days: ArrayLike) -> Floats:
    return -np.expm1(log_survival(life, days))


def mean_days(life: Life) -> float:
    if life.distribution == "weibull":
        return life.scale_days * math.exp(min(math.lgamma(1 + 1 / life.shape), 200))
    return life.scale_days * math.exp(min(life.shape**2 / 2, 200))


def quantile_days(life: Life, probability: ArrayLike) -> Floats:
    probability = np.asarray(probability, dtype=float)
    if life.distribution == "weibull":
        return life.scale_days * (-np.log1p(-probability)) ** (1 / life.shape)
    from scipy.special import ndtri

    return life.scale_days * np.exp(life.shape * ndtri(probability))


def draw_remaining_days(life: Life, age_days: ArrayLike, random: np.random.Generator) -> Floats:
    """Draw the life left in parts that have survived to these ages."""
    age_days = np.asarray(age_days, dtype=float)
    hazard = random.exponential(size=age_days.shape) - log_survival(life, age_days)
    if life.distribution == "weibull":
        return np.maximum(life.scale_days * hazard ** (1 / life.shape) - age_days, 0)
    from scipy.special import ndtri_exp

    return np.maximum(life.scale_days * np.exp(-life.shape * ndtri_exp(-hazard)) - age_days, 0)
