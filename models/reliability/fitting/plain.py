"""Plain maximum likelihood for Weibull and lognormal lives, as other tools give it. No plan rests on these fits.

Both are fitted as (location, log spread) of the life's logarithm, in which they are nearly quadratic
and the unit of time only shifts the location.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
import polars as pl
from scipy import optimize, special

from taskplan.models.reliability.distributions import Floats
from taskplan.schemas.formats.instance import Life

Distribution = Literal["weibull", "lognormal"]

_SHAPES = (0.02, 500.0)
"""A Weibull likelihood still rising at either of these shapes has no maximum."""
_LOG_SIGMAS = (math.log(0.01), math.log(10))
_LOG_SCALES = (-25.0, 27.0)


@dataclass(frozen=True)
class Sample:
    """Spells of known age, each watched from `entry` to `time`."""

    time: Floats
    failed: Floats
    entry: Floats
    count: Floats

    @classmethod
    def of(cls, lives: pl.DataFrame) -> Self:
        return cls(*(lives[name].cast(pl.Float64).to_numpy() for name in ("time", "event", "entry", "count")))

    @cached_property
    def failures(self) -> int:
        return int(self.count @ self.failed)

    @property
    def days(self) -> float:
        """The exposure: days watched, over all parts."""
        return float(self.count @ (self.time - self.entry))

    @cached_property
    def log_ages(self) -> tuple[Floats, Floats]:
        """The logarithms of each `time` and of each `entry` above 0, and their counts, an entry's taken negative."""
        is_late = self.entry > 0
        return np.log(np.append(self.time, self.entry[is_late])), np.append(self.count, -self.count[is_late])


@dataclass(frozen=True)
class Fit:
    distribution: Distribution
    parameters: Floats
    """(location, log spread)"""
    covariance: Floats
    log_likelihood: float

    @property
    def life(self) -> Life:
        return life_from(self.distribution, self.parameters)

    @property
    def aic(self) -> float:
        return 4 - 2 * self.log_likelihood

    def interval(
        self, figure: Callable[[Life], float], confidence: float, *, is_share: bool = False
    ) -> tuple[float, float]:
        """A figure's confidence interval, by the delta method on its logarithm (or logit, for a share)."""
        there, back = (special.logit, special.expit) if is_share else (np.log, np.exp)

        def at(shift: Floats) -> float:
            return float(there(figure(life_from(self.distribution, self.parameters + shift))))

        slope = np.array([(at(step) - at(-step)) / 2e-4 for step in 1e-4 * np.eye(2)])
        reach = min(special.ndtri((1 + confidence) / 2) * math.sqrt(max(slope @ self.covariance @ slope, 0)), 100)
        centre = at(np.zeros(2))
        return float(back(centre - reach)), float(back(centre + reach))


def life_from(distribution: Distribution, parameters: Floats) -> Life:
    shape = math.exp(min(max(-parameters[1] if distribution == "weibull" else parameters[1], -4.6), 6.9))
    log_scale = min(max(parameters[0], _LOG_SCALES[0]), _LOG_SCALES[1])
    return Life(distribution=distribution, shape=shape, scale_days=math.exp(log_scale))


def fit_weibull(sample: Sample) -> Fit | None:
    """The maximum-likelihood fit, or None where there is none."""
    if not sample.failures:
        return None
    logs, counts = sample.log_ages
    oldest, failure_logs = logs.max(), float((sample.count * sample.failed) @ np.log(sample.time)) / sample.failures

    def best_location(shape: float) -> float:
        exposure = max(counts @ np.exp(shape * (logs - oldest)), 1e-300)
        return float(oldest + math.log(exposure / sample.failures) / shape)

    def misfit(log_shape: float) -> float:
        """Minus the log-likelihood for each failure at the best scale, less a constant."""
        return math.exp(log_shape) * (best_location(math.exp(log_shape)) - failure_logs) - log_shape

    low, high = np.log(_SHAPES)
    log_shape = optimize.minimize_scalar(misfit, bounds=(low, high), method="bounded", options={"xatol": 1e-8}).x
    is_inside = low + 1e-3 < log_shape < high - 1e-3
    return _finish("weibull", sample, np.array([best_location(math.exp(log_shape)), -log_shape])) if is_inside else None


def fit_lognormal(sample: Sample, weibull: Fit) -> Fit | None:
    def loss(parameters: Floats) -> tuple[float, Floats]:
        value, slope = _log_likelihood("lognormal", sample, parameters)
        return -value / sample.failures, -slope / sample.failures

    options, bounds = {"ftol": 1e-13, "gtol": 1e-7, "maxls": 60}, [_LOG_SCALES, _LOG_SIGMAS]
    best = optimize.minimize(loss, weibull.parameters, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return _finish("lognormal", sample, best) if _LOG_SIGMAS[0] < best[1] < _LOG_SIGMAS[1] else None


def _finish(distribution: Distribution, sample: Sample, parameters: Floats) -> Fit | None:
    """Add the covariance, from the curvature at the maximum."""

    def slope(at: Floats) -> Floats:
        return _log_likelihood(distribution, sample, at)[1]

    steps = np.diag(1e-5 * np.array([math.exp(parameters[1]), 1]))
    curvature = np.array([(slope(parameters - step) - slope(parameters + step)) / (2 * step.sum()) for step in steps])
    curvature = (curvature + curvature.T) / 2
    is_peak = np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0
    if not (is_peak and _LOG_SCALES[0] < parameters[0] < _LOG_SCALES[1]):
        return None
    return Fit(distribution, parameters, np.linalg.inv(curvature), _log_likelihood(distribution, sample, parameters)[0])


def _log_likelihood(distribution: Distribution, sample: Sample, parameters: Floats) -> tuple[float, Floats]:
    """The value and its gradient. Each life adds log hazard if it failed, and log S(time) - log S(entry)."""
    (logs, counts), spread = sample.log_ages, math.exp(parameters[1])
    failures = np.pad(sample.count * sample.failed, (0, len(logs) - len(sample.time)))
    z = (logs - parameters[0]) / spread
    # The cumulative hazard, the logarithm of its rate of rise in z, and that logarithm's own slope.
    if distribution == "weibull":
        hazard, log_rate, rise = np.exp(np.minimum(z, 300)), np.minimum(z, 300), np.ones_like(z)
    else:
        hazard = -special.log_ndtr(-z)
        log_rate = hazard - z**2 / 2 - math.log(2 * math.pi) / 2
        rise = np.exp(log_rate) - z
    by_z = failures * rise - counts * np.exp(log_rate)
    value = failures @ (log_rate - logs - parameters[1]) - counts @ hazard
    return float(value), -np.array([by_z.sum() / spread, by_z @ z + sample.failures])
