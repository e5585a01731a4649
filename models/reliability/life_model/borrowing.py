"""What all the models with a component say of the life on each one.

They are fitted as one, those that never failed too: lending from the failed ones alone would take the unlucky for the
usual. Each model's prior is that fit, widened by how far the models' counts of failures differ.
"""

from dataclasses import replace

import numpy as np

from taskplan.models.reliability.life_model.laws import Belief, Prior
from taskplan.models.reliability.life_model.likelihood import Likelihood
from taskplan.models.reliability.life_model.posterior import Posterior
from taskplan.schemas.formats.instance import Life

FADES_BY_FAILURES = 30
_LEAST_LEVEL_DEVIATION, _DEVIATION = 0.6, 0.2
"""How far models are taken to differ: in the logarithm of their rate of failures, and in all else."""
_OWN_LAW_SHARE = 0.1
"""The chance that a model follows a law of its own."""


def lent_beliefs(pooled: Posterior, models: list[Likelihood]) -> Prior:
    """`pooled` is the fit to all the `models`, with one variant for each law."""
    likeliest, days = pooled.variants[int(pooled.chances.argmax())], pooled.prior.reference_days
    typical = likeliest.draws.moments[0][None]
    failures = np.array([model.failures for model in models])
    expected = np.array([model.expected_failures(likeliest.law, typical, days) for model in models])
    telling = (failures >= 1) | (expected >= 1)
    log_ratios, by_chance = np.log((failures + 0.5) / (expected + 0.5))[telling], 1 / (failures[telling] + 0.5)
    between = max(_LEAST_LEVEL_DEVIATION**2, (log_ratios**2 - by_chance).sum() / max(telling.sum(), 1))
    beliefs = {}
    for chance, variant in zip(pooled.chances, pooled.variants, strict=True):
        mean, covariance = variant.draws.moments
        mean[0] -= min(between, 1) / 2  # The pooled rate is the models' mean, which lies above their median.
        widened = covariance + np.diag([between, *[_DEVIATION**2] * len(variant.law.means)])
        usual = pooled.prior.beliefs[variant.law].chance
        beliefs[variant.law] = Belief((1 - _OWN_LAW_SHARE) * chance + _OWN_LAW_SHARE * usual, mean, widened)
    return Prior(days, beliefs)


def borrowed_prior(own: Likelihood, lent: Prior, vendor: Life | None) -> Prior:
    """What is lent fades as a model's own failures add up, so that one unlike the rest shows it."""
    usual, faded = own.usual_prior(vendor, lent.reference_days), own.failures / FADES_BY_FAILURES
    return replace(usual, beliefs={law: lent.beliefs[law].toward(usual.beliefs[law], faded) for law in lent.beliefs})
