"""Carrying an estimate's uncertainty into forecasts."""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import pdtr

from taskplan.models.reliability.distributions import LifeFigures
from taskplan.schemas.formats.instance import Life

_MOST_FAILURES = 10**9


def life_of(estimate: Mapping[str, Any]) -> Life:
    return Life(distribution=estimate["distribution"], shape=estimate["shape"], scale_days=estimate["scale_days"])


def draw_figures(estimate: Mapping[str, Any], count: int, random: np.random.Generator) -> LifeFigures:
    """Lives that the data leave plausible, from the normal approximation around a row of the estimates."""
    life, shared = life_of(estimate), estimate["location_log_spread_covariance"]
    covariance = [[estimate["location_variance"], shared], [shared, estimate["log_spread_variance"]]]
    location, log_spread = random.multivariate_normal([0, 0], covariance, count, check_valid="ignore").clip(-5, 5).T
    shapes = life.shape * np.exp(-log_spread if life.distribution == "weibull" else log_spread)
    return LifeFigures(life.distribution, shapes, life.scale_days * np.exp(location))


def count_quantile(means: ArrayLike, share: float) -> int:
    """The least count that is not exceeded with this chance, for a Poisson count whose mean is any of `means`."""
    means = np.minimum(means, _MOST_FAILURES)
    return bisect_left(range(2 * _MOST_FAILURES), share, key=lambda count: float(np.mean(pdtr(count, means))))


def count_interval(means: ArrayLike, confidence: float) -> tuple[int, int]:
    return count_quantile(means, (1 - confidence) / 2), count_quantile(means, (1 + confidence) / 2)


def verdict(failures: int, low: int, high: int) -> str:
    return "more than forecast" if failures > high else "fewer than forecast" if failures < low else "as forecast"
