"""Expected failures of a part that is renewed at each failure: the renewal function."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from taskplan.models.reliability.distributions import Floats, failure_probability, log_survival, mean_days
from taskplan.schemas.instance import Life

GRID_POINTS = 1024
GRID_MEAN_LIVES = 8
"""Past this many mean lives the failure rate is taken as steady."""
GRID_MOST_SCALES = 40
"""A heavy tail makes the mean vast; the grid must still resolve the bulk of the lives."""


def grid_days(life: Life) -> Floats:
    """The ages at which the renewal equation is solved."""
    return _solve_unit_scale(life.distribution, life.shape)[0] * life.scale_days


def expected_failures(life: Life, days: ArrayLike, age_days: float = 0) -> Floats:
    """Failures expected in the next `days`, of a part that has survived to `age_days`.

    The first failure is counted exactly; only the later ones come from the grid.
    """
    days = np.maximum(np.asarray(days, dtype=float), 0)
    unit_grid, from_new, later, steady_rate = _solve_unit_scale(life.distribution, life.shape)
    grid = unit_grid * life.scale_days
    survived = log_survival(life, age_days)
    if age_days > 0:
        later = _after_first_failure(-np.expm1(log_survival(life, age_days + grid) - survived), from_new)
    first = -np.expm1(log_survival(life, age_days + np.minimum(days, grid[-1])) - survived)
    return first + np.interp(days, grid, later) + np.maximum(days - grid[-1], 0) * steady_rate / life.scale_days


@lru_cache(maxsize=4096)
def _solve_unit_scale(distribution: str, shape: float) -> tuple[Floats, Floats, Floats, float]:
    """The grid, all failures and later failures on it, and the failure rate past it."""
    life = Life.model_validate({"distribution": distribution, "shape": shape, "scale_days": 1})
    span = min(GRID_MEAN_LIVES * mean_days(life), GRID_MOST_SCALES)
    grid = np.linspace(0, span, GRID_POINTS)
    first = failure_probability(life, grid)
    # M = F + dF * M as power series. Damping keeps the FFT's wrap-around below 1e-10.
    size = 4 * GRID_POINTS
    damping = np.exp(-23 * np.arange(GRID_POINTS) / size)
    spectrum = np.fft.rfft(first * damping, size) / (1 - np.fft.rfft(_masses(first) * damping, size))
    from_new = np.maximum.accumulate(np.maximum(np.fft.irfft(spectrum, size)[:GRID_POINTS] / damping, first))
    heavy_tailed = span == GRID_MOST_SCALES
    steady_rate = (from_new[-1] - from_new[-2]) / grid[1] if heavy_tailed else 1 / mean_days(life)
    return grid, from_new, _after_first_failure(first, from_new), float(steady_rate)


def _masses(cumulative: Floats) -> Floats:
    """Each cell's probability, shared equally between its two ends (the trapezoid rule)."""
    cells = np.diff(cumulative) / 2
    return np.append(cells, 0) + np.append(0, cells)


def _after_first_failure(first: Floats, from_new: Floats) -> Floats:
    size = 2 * GRID_POINTS
    later = np.fft.irfft(np.fft.rfft(_masses(first), size) * np.fft.rfft(from_new, size), size)[:GRID_POINTS]
    later[0] = 0
    return np.maximum.accumulate(np.maximum(later, 0))
