"""Choosing the life for one sample: its own fit where failures are many, borrowed strength where they are few."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from taskplan.models.reliability.distributions import log_survival
from taskplan.models.reliability.likelihood import (
    NO_PRIOR,
    Fit,
    Prior,
    Sample,
    fit_lognormal,
    fit_weibull,
    fit_with_prior,
    life_from,
)
from taskplan.models.reliability.priors import USUAL_SHAPE, WEAR_OUT, from_other_models

ENOUGH_FAILURES = 20
"""What is borrowed fades out by this many failures."""
CLEARLY_BETTER_AIC = 4.0
SENSIBLE_SHAPES = (0.3, 30.0)
_CONTRADICTING_FAILURES = 3.0
"""Seeing no failure where this many were expected has a chance of 5%."""


@dataclass(frozen=True)
class Choice:
    method: str
    fit: Fit | None
    """None where there is no basis at all."""
    weibull: Fit | None = None
    lognormal: Fit | None = None


def choose_life(
    sample: Sample, vendor: Prior | None = None, other_models: Sequence[Fit] = (), *, ended: Sample | None = None
) -> Choice:
    """`ended` are the sample's lives that are over. A part still running past the vendor's figures is overdue, not disproof."""
    weibull = fit_weibull(sample)
    lognormal = fit_lognormal(sample, weibull) if weibull else None
    if (
        weibull
        and sample.failures >= ENOUGH_FAILURES
        and SENSIBLE_SHAPES[0] <= weibull.life.shape <= SENSIBLE_SHAPES[1]
    ):
        best = lognormal if lognormal and weibull.aic - lognormal.aic > CLEARLY_BETTER_AIC else weibull
        return Choice(best.distribution, best, weibull, lognormal)
    borrowed = {"other_models": from_other_models(list(other_models)), "vendor": vendor}
    priors = {name: prior for name, prior in borrowed.items() if prior is not None}
    if not sample.failures and not priors:
        return Choice("weibayes", _weibayes(sample)) if len(sample.time) else Choice("unplanned", None)
    if vendor is not None and not sample.failures and not other_models and not _contradicts(ended or sample, vendor):
        return Choice("vendor", Fit("weibull", vendor.mean, np.diag(1 / vendor.precision), math.nan))
    priors = priors or {"assumed_shape": WEAR_OUT}
    prior = sum(priors.values(), NO_PRIOR)
    fading = 1 - sample.failures / ENOUGH_FAILURES if sample.failures < ENOUGH_FAILURES else 1
    fit = fit_with_prior(sample, Prior(prior.mean, fading * prior.precision), SENSIBLE_SHAPES)
    if fit is None:
        return Choice("weibayes", _weibayes(sample), weibull, lognormal)
    return Choice("+".join(["weibull", *priors]), fit, weibull, lognormal)


def fit_to_lend(sample: Sample) -> Fit | None:
    """What one model's own lives say, for other models to borrow."""
    return fit_with_prior(sample, WEAR_OUT, SENSIBLE_SHAPES) if sample.failures else None


def _contradicts(sample: Sample, vendor: Prior) -> bool:
    life = life_from("weibull", vendor.mean)
    chances = -np.expm1(log_survival(life, sample.time) - log_survival(life, sample.entry))
    return float(sample.count @ chances) > _CONTRADICTING_FAILURES


def _weibayes(sample: Sample) -> Fit:
    """The scale at an assumed shape. With no failure, cautiously as if the first were about to happen."""
    failures = max(sample.failures, 1)
    parameters = np.array([sample.weibull_location(USUAL_SHAPE, failures), WEAR_OUT.mean[1]])
    return Fit("weibull", parameters, np.diag([1 / (failures * USUAL_SHAPE**2), 1 / WEAR_OUT.precision[1]]), math.nan)
