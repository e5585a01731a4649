"""Plain maximum likelihood for the mixed law: wear-out, beside random failures and early ones.

With z the age over the scale, its cumulative hazard is z^shape + random * z + early * sqrt(z).
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.fitting.plain import Fit, Sample

_STARTING_SHAPES = (2, 6)
_LOG_SHAPES = (0, np.log(30))


class MixedFit(NamedTuple):
    shape: float
    scale: float
    random: float
    """This and `early` are the failures of that kind that are expected by the scale."""
    early: float
    aic: float


def fit_mixed(sample: Sample, weibull: Fit) -> MixedFit:
    (logs, counts), failures = sample.log_ages, sample.count * sample.failed
    log_oldest = logs.max()

    def loss(parameters: Floats) -> float:
        log_z, powers = logs - log_oldest - parameters[0], np.array([np.exp(parameters[1]), 1, 0.5])
        terms = np.exp(np.outer(log_z, powers).clip(None, 200)) * [1, *parameters[2:]]
        rates = terms[: len(failures)] @ powers / sample.time
        return float(counts @ terms.sum(axis=1) - failures @ np.log(rates + 1e-300)) / sample.failures

    start = min(weibull.parameters[0] - log_oldest, 0.5)
    bounds, options = [(-15, 15), _LOG_SHAPES, (0, None), (0, None)], {"ftol": 1e-13, "gtol": 1e-8}
    fits = [
        optimize.minimize(loss, [start, np.log(shape), 0.1, 0.1], bounds=bounds, options=options)
        for shape in _STARTING_SHAPES
    ]
    best = min(fits, key=lambda fit: fit.fun)
    return MixedFit(
        np.exp(best.x[1]), np.exp(best.x[0] + log_oldest), best.x[2], best.x[3], 8 + 2 * best.fun * sample.failures
    )
