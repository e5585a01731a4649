"""The Kaplan–Meier survival curve with delayed entry, and how far a fit strays from it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from taskplan.models.reliability.distributions import Floats, log_survival
from taskplan.models.reliability.fitting.plain import Sample
from taskplan.schemas.formats.instance import Life

_LEAST_AT_RISK = 10
_POOR_FIT_DEVIATIONS = 3.0
_POOR_FIT_DISTANCE = 0.05


@dataclass(frozen=True)
class KaplanMeier:
    """One entry for each age at which something failed."""

    age: Floats
    at_risk: Floats
    failures: Floats

    @property
    def survival(self) -> Floats:
        return np.cumprod(1 - self.failures / self.at_risk)

    def band(self, confidence: float) -> tuple[Floats, Floats]:
        """Greenwood's pointwise band, on the log-log scale."""
        survival = np.clip(self.survival, 1e-300, 1 - 1e-16)
        variance = np.cumsum(self.failures / (self.at_risk * np.maximum(self.at_risk - self.failures, 1e-9)))
        factor = np.exp(np.minimum(ndtri((1 + confidence) / 2) * np.sqrt(variance) / -np.log(survival), 50))
        alive = self.survival > 0
        return alive * survival**factor, alive * survival ** (1 / factor)


def kaplan_meier(sample: Sample) -> KaplanMeier:
    failed = sample.failed > 0
    ages, position = np.unique(sample.time[failed], return_inverse=True)

    def lives_before(times: Floats) -> Floats:
        order = np.argsort(times)
        return np.append(0, np.cumsum(sample.count[order]))[np.searchsorted(times[order], ages)]

    at_risk = lives_before(sample.entry) - lives_before(sample.time)
    return KaplanMeier(ages, at_risk, np.bincount(position, sample.count[failed], len(ages)).astype(float))


def compare(curve: KaplanMeier, life: Life) -> tuple[float | None, bool]:
    """The widest distance between the two survival curves, and whether it is too wide for chance.

    Only ages with enough parts at risk count, and both curves start from the first of those.
    """
    enough = np.flatnonzero(curve.at_risk >= _LEAST_AT_RISK)
    if len(enough) < 2:
        return None, False
    span = slice(enough[0], enough[-1] + 1)
    seen = KaplanMeier(curve.age[span], curve.at_risk[span], curve.failures[span])
    log_fitted = log_survival(life, seen.age) - log_survival(life, curve.age[enough[0] - 1] if enough[0] else 0)
    fitted, hazards = np.exp(log_fitted), -np.diff(log_fitted, prepend=0)
    deviation = fitted * np.sqrt(np.cumsum(hazards / seen.at_risk))
    # The fit need only pass through each step of the curve, not through its foot.
    above, below = fitted - np.append(1, seen.survival[:-1]), seen.survival - fitted
    distance = np.maximum(np.maximum(above, below), 0)
    allowed = np.maximum(_POOR_FIT_DEVIATIONS * deviation, np.maximum(_POOR_FIT_DISTANCE, 2 / seen.at_risk))
    return float(distance.max()), bool(np.any(distance > allowed))
