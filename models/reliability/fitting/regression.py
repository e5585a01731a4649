"""Weibull maximum likelihood for failures known only between two ages, and for lives that depend on covariates."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.fitting.plain import Fit

_LOG_SPREADS = (-np.log(500), -np.log(0.02))
_LEAST_CURVATURE = 1e-4
"""A likelihood flatter than this in some direction has no maximum to speak of."""


@dataclass(frozen=True)
class Brackets:
    """Lives that ended after `lower` and by `upper`: equal for an exact age, and `upper` infinite for a survivor."""

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats


@dataclass(frozen=True)
class Regression:
    """A Weibull life of one shape, whose log scale is linear in the covariates."""

    parameters: Floats
    """The intercept, a coefficient for each covariate, and the log spread."""
    covariance: Floats
    log_likelihood: float

    def at(self, covariates: Floats) -> Fit:
        """The life of a part with these covariates."""
        weights = np.array([[1, *covariates, 0], [0, *np.zeros_like(covariates), 1]])
        return Fit("weibull", weights @ self.parameters, weights @ self.covariance @ weights.T, self.log_likelihood)


def fit_regression(lives: Brackets, covariates: Floats) -> Regression | None:
    """The maximum-likelihood fit, or None where there is none. `covariates` is lives x covariates, perhaps of none."""
    failed, centre, spread = np.isfinite(lives.upper), covariates.mean(axis=0), covariates.std(axis=0)
    if not failed.any() or not spread.all():
        return None
    design = np.column_stack([np.ones(len(failed)), (covariates - centre) / spread])
    failures, size = float(lives.count @ failed), design.shape[1]
    exposure = lives.count @ (np.where(failed, lives.upper, lives.lower) - lives.entry)

    def loss(parameters: Floats) -> tuple[float, Floats]:
        value, slope = _log_likelihood(lives, design, parameters)
        return -value / failures, -slope / failures

    best = optimize.minimize(
        loss,
        np.append(np.log(exposure / failures), np.zeros(size)),
        jac=True,
        method="SLSQP",
        bounds=[*[(None, None)] * size, _LOG_SPREADS],
        options={"ftol": 1e-14, "maxiter": 1000},
    ).x
    units = np.append(np.full(size, np.exp(best[-1])), 1)
    curvature = failures * np.array([loss(best + step)[1] - loss(best - step)[1] for step in np.diag(1e-5 * units)])
    curvature /= 2e-5 * units[:, None]
    curvature = (curvature + curvature.T) / 2
    if (
        not np.isfinite(curvature).all()
        or np.linalg.eigvalsh(curvature * np.outer(units, units))[0] < _LEAST_CURVATURE
        or np.abs(loss(best)[1] * units).max() > 1e-4
    ):
        return None
    unscale = np.diag([1, *(1 / spread), 1])
    unscale[0, 1:-1] = -centre / spread
    return Regression(unscale @ best, unscale @ np.linalg.inv(curvature) @ unscale.T, -loss(best)[0] * failures)


def _log_likelihood(lives: Brackets, design: Floats, parameters: Floats) -> tuple[float, Floats]:
    location, spread = design @ parameters[:-1], np.exp(parameters[-1])

    def hazard(ages: Floats) -> tuple[Floats, Floats]:
        """The standardised log age; and the cumulative hazard, stacked on its slopes by location and log spread."""
        is_age = (ages > 0) & np.isfinite(ages)
        z = (np.log(np.where(is_age, ages, 1)) - location) / spread
        total = is_age * np.exp(np.minimum(z, 200))
        return z, np.stack([total, -total / spread, -total * z])

    (z, lower), (_, upper), (_, entry) = map(hazard, (lives.lower, lives.upper, lives.entry))
    terms, exact = entry - lower, lives.lower == lives.upper
    z = z[exact]
    terms[:, exact] += [z - parameters[-1] - np.log(lives.lower[exact]), np.full_like(z, -1 / spread), -z - 1]
    between = np.isfinite(lives.upper) & ~exact
    gap = (upper - lower)[:, between]
    chance = np.maximum(-np.expm1(-gap[0]), 1e-300)
    terms[:, between] += np.vstack([np.log(chance), gap[1:] * np.exp(-gap[0]) / chance])
    terms *= lives.count
    return float(terms[0].sum()), np.append(terms[1] @ design, terms[2].sum())
