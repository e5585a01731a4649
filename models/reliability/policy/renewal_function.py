"""Expected failures of a part that is renewed at each failure: the renewal function."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from taskplan.models.reliability.distributions import (
    Floats,
    age_at_hazard,
    failure_probability,
    log_survival,
    mean_days,
    unit_life,
)
from taskplan.schemas.formats.instance import Life

GRID_POINTS = 1024
GRID_MEAN_LIVES = 8
"""Past this many mean lives the failure rate is taken as steady."""
GRID_MOST_SCALES = 40
"""A heavy tail makes the mean vast; the grid must still resolve the bulk of the lives."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_SHARES = (_NODES + 1) / 2


def expected_failures(life: Life, span_days: ArrayLike, start_age_days: ArrayLike = 0.0) -> Floats:
    """Failures expected in the next `span_days`, of parts that have survived to `start_age_days`."""
    if isinstance(span_days, float | int) and isinstance(start_age_days, float | int):
        return _in_one_span(life, span_days, start_age_days)
    return _in_spans(life, span_days, start_age_days)


def _in_spans(life: Life, span_days: ArrayLike, start_age_days: ArrayLike) -> Floats:
    days, age_days = np.maximum(np.asarray(span_days, dtype=float), 0), np.asarray(start_age_days, dtype=float)
    if not age_days.any():
        return _from_new(life, days + age_days)
    # The first failure, and the renewal function averaged over the time at which it comes.
    hazard_so_far = -log_survival(life, age_days)
    first = -np.expm1(log_survival(life, age_days + days) + hazard_so_far)
    hazards = hazard_so_far[..., None] - np.log1p(-first[..., None] * _SHARES)
    days_left = np.minimum(np.maximum((age_days + days)[..., None] - age_at_hazard(life, hazards), 0), days[..., None])
    later = first * (_from_new(life, days_left) @ _WEIGHTS) / 2
    return first + later if age_days.all() else np.where(age_days > 0, first + later, _from_new(life, days))


_in_one_span = lru_cache(maxsize=2**16)(_in_spans)
"""Planning a site asks for a part's same span in each solve and each costing."""


def _from_new(life: Life, days: Floats) -> Floats:
    """The first failure is counted exactly; only the later ones come from the grid."""
    grid, later, steady_rate = _solve_unit_scale(life.distribution, life.shape, life.curve)
    scales = days / life.scale_days
    first = failure_probability(life, np.minimum(days, grid[-1] * life.scale_days))
    return first + np.interp(scales, grid, later) + np.maximum(scales - grid[-1], 0) * steady_rate


@lru_cache(maxsize=4096)
def _solve_unit_scale(distribution: str, shape: float, curve: str | None) -> tuple[Floats, Floats, float]:
    """The grid, the failures after the first on it, and the failure rate past it."""
    life = unit_life(distribution, shape, curve)
    span = min(GRID_MEAN_LIVES * mean_days(life), most_days := GRID_MOST_SCALES * float(age_at_hazard(life, 1)))
    grid = np.linspace(0, span, GRID_POINTS)
    first = failure_probability(life, grid)
    half_cells = np.diff(first) / 2
    masses = np.append(half_cells, 0) + np.append(0, half_cells)  # the trapezoid rule
    # M = F + dF * M as power series. Damping keeps the FFT's wrap-around below 1e-10.
    size = 4 * GRID_POINTS
    damping = np.exp(-23 * np.arange(GRID_POINTS) / size)
    spectrum = np.fft.rfft(first * damping, size) / (1 - np.fft.rfft(masses * damping, size))
    total = np.fft.irfft(spectrum, size)[:GRID_POINTS] / damping
    later = np.maximum.accumulate(np.maximum(total - first, 0))
    later[0] = 0
    steady_rate = (total[-1] - total[-2]) / grid[1] if span == most_days else 1 / mean_days(life)
    return grid, later, float(steady_rate)
