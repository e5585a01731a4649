"""A posterior as what is planned with and published: the averaged survival, and each figure with its interval."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.fitting.plain import Distribution, Sample, life_from
from taskplan.models.reliability.life_model.laws import CONSTANT_RATE, LAWS, LOGNORMAL
from taskplan.models.reliability.life_model.likelihood import Likelihood
from taskplan.models.reliability.life_model.posterior import Posterior, weigh
from taskplan.schemas.formats.instance import Life, write_curve

LIVES = 400
AMPLE_FAILURES = 20
"""From so many on, the priors say little."""
_LOG_AGES = np.arange(-80, 101) / 10
"""Over the reference age."""
_FLOOR, _CEILING = -100.0, 61.0
"""Of a log hazard."""
_TELLING_LOG_HAZARD = 12
_LOG_HAZARDS, _LOG_HAZARD_STEP = np.linspace(-12, 3.6, 27, retstep=True)
"""The steps in which a mean life is summed."""
_B10_HAZARD, _B10_SCORE = -np.log(0.9), -1.2816
_LEAST_REPLACED_SHARE = 0.05
_CURVE_HAZARDS, _CURVE_ERROR = (1e-4, 12.0), 0.01
"""A curve's points span these cumulative hazards, and give each to within this share."""


@dataclass(frozen=True)
class Averaged:
    posterior: Posterior
    repaired_share: float
    oldest_days: float
    """The oldest age seen."""

    @classmethod
    def of_sample(cls, sample: Sample, vendor: Life | None = None) -> Self:
        """For a bare table of lives."""
        likelihood = Likelihood.of(sample)
        return cls(weigh({likelihood: 1}, likelihood.usual_prior(vendor)), 0, sample.time.max())

    @cached_property
    def _ages(self) -> Floats:
        return self.posterior.prior.reference_days * np.exp(_LOG_AGES)

    @cached_property
    def _log_hazards(self) -> Floats:
        """Lives x ages."""
        return np.log(self.posterior.hazards(self._ages, LIVES) + 1e-300).clip(_FLOOR, _CEILING)

    def ages_at(self, log_hazards: Floats | list[float]) -> Floats:
        """Lives x these log hazards. The lives are laid end to end, so that one interpolation serves all."""
        offsets = 2 * (_CEILING - _FLOOR) * np.arange(LIVES)[:, None]
        within = np.clip(log_hazards, self._log_hazards[:, :1], self._log_hazards[:, -1:])
        return np.exp(
            np.interp(within + offsets, (self._log_hazards + offsets).ravel(), np.tile(np.log(self._ages), LIVES))
        )

    def hazards_at(self, ages: Floats) -> Floats:
        """Each life's cumulative hazard at its own age."""
        places = np.interp(np.log(ages), np.log(self._ages), np.arange(len(_LOG_AGES)))
        places = places + len(_LOG_AGES) * np.arange(LIVES)
        return np.exp(np.interp(places, np.arange(self._log_hazards.size), self._log_hazards.ravel()))

    @cached_property
    def distribution(self) -> Distribution:
        is_lognormal = self.posterior.chance_that(lambda variant: variant.law is LOGNORMAL) > 0.5
        return "lognormal" if is_lognormal else "weibull"

    @cached_property
    def _nearest(self) -> tuple[Floats, Floats]:
        """The scale and the spread of the `distribution` that shares each life's B10 and scale."""
        is_weibull = self.distribution == "weibull"
        b10, scale = self.ages_at(np.log([_B10_HAZARD, 1 if is_weibull else np.log(2)])).T
        return scale, (np.log(b10 / scale) / (np.log(_B10_HAZARD) if is_weibull else _B10_SCORE)).clip(0.001)

    @property
    def weibull_shape(self) -> float:
        b10, scale = np.median(self.ages_at(np.log([_B10_HAZARD, 1])), axis=0)
        return float(np.log(_B10_HAZARD) / min(np.log(b10 / scale), -0.001))

    def method(self, *lenders: str) -> str:
        """A name for what the life rests on: its likeliest law, and what helps out while failures are few."""
        failures = self.posterior.as_logged.failures
        wears_out = self.posterior.chance_that(lambda variant: variant.law.wears_out) > 0.5
        laws = (law for law in LAWS if law.wears_out == wears_out)
        law = max(laws, key=lambda law: self.posterior.chance_that(lambda variant: variant.law is law))
        if law is CONSTANT_RATE and failures and not lenders:
            return law.name
        if failures >= AMPLE_FAILURES:
            return law.name
        return "+".join([law.name, *(lenders or ["assumed_shape"])]) if failures or lenders else "weibayes"

    def figures(self, t_failure_share: float) -> dict[str, Floats]:
        """Each figure of each life. The paper's three are of the life until a failure that replaces the part."""
        scale, spread = self._nearest
        replaced_shares = np.ones((LIVES, 1))
        # The share of repairs is uncertain too. Where it is 1, cautiously as if the next failure will replace.
        if self.repaired_share:
            failures = self.posterior.as_logged.failures
            counts = max((1 - self.repaired_share) * failures, 1), self.repaired_share * failures + 0.5
            replaced_shares = np.random.default_rng(0).beta(*counts, (LIVES, 1))
        weights = np.exp(_LOG_HAZARDS - np.exp(_LOG_HAZARDS)) * _LOG_HAZARD_STEP
        mean = self.ages_at(_LOG_HAZARDS - np.log(replaced_shares)) @ weights / weights.sum()
        return {
            "shape": 1 / spread if self.distribution == "weibull" else spread,
            "scale_days": scale,
            "b10_days": self.ages_at([np.log(_B10_HAZARD)])[:, 0],
            "nominal_days": mean,
            "t_failure_days": self.ages_at(np.log(-np.log1p(-t_failure_share) / replaced_shares))[:, 0],
            "failure_probability": -np.expm1(-replaced_shares[:, 0] * self.hazards_at(mean)),
        }

    @cached_property
    def life(self) -> Life:
        """The averaged survival as a curve, beside the median shape and scale."""
        scale, spread = map(np.median, self._nearest)
        plain = life_from(self.distribution, np.log([scale, spread]).round(9))
        curve = write_curve(np.exp(self._curve_points()) / [plain.scale_days, 1])
        return plain.model_copy(update={"curve": curve, "repaired_share": self.repaired_share})

    def _curve_points(self) -> Floats:
        """The logarithms of some ages, and of the cumulative hazard at each."""
        replaced_share = max(1 - self.repaired_share, _LEAST_REPLACED_SHARE)
        weights = np.concatenate(
            [[self.posterior.planning_weight(own)] * len(rows) for own, rows in self.posterior.picked(LIVES)]
        )
        hazards = replaced_share * np.exp(self._log_hazards[weights > 0])
        least, weights = hazards.min(axis=0), weights[weights > 0] / weights.sum()
        averaged = (least - np.log1p(weights @ np.expm1(least - hazards))) / replaced_share
        # The survivors of an average are its long-lived laws, so its hazard ends by falling, which no part has shown.
        steps = np.diff(self._ages, prepend=0)
        rates = np.diff(averaged, prepend=0).clip(1e-300) / steps
        unseen = self._ages > max(self.oldest_days, self.posterior.prior.reference_days / 4)
        rates[unseen] = np.maximum.accumulate(rates[unseen])
        logs = np.log(np.cumsum(rates * steps))
        first, last = np.searchsorted(logs, np.log([_CURVE_HAZARDS[0], _CURVE_HAZARDS[1] / replaced_share]))
        last = np.clip(last, 2, len(logs) - 1)
        span = slice(min(max(first - 1, 0), last - 2), last + 1)
        return _fewest_points(np.log(self._ages[span]), logs[span])

    @property
    def covariance(self) -> Floats:
        """Of the location and the log spread, to first order around the age at which the hazard is best known."""
        log_spreads, logs = np.log(self._nearest[1]), self._log_hazards
        is_telling = (np.abs(_LOG_AGES) <= 2) & (np.abs(np.median(logs, axis=0)) < _TELLING_LOG_HAZARD)
        best = (
            np.where(is_telling, logs.var(axis=0), np.inf).argmin() if is_telling.any() else np.abs(_LOG_AGES).argmin()
        )
        rise = max(np.median(logs[:, best + 1] - logs[:, best]) / (_LOG_AGES[1] - _LOG_AGES[0]), 0.1)
        return np.cov(np.log(self.life.scale_days / self._ages[best]) * log_spreads - logs[:, best] / rise, log_spreads)


def _fewest_points(x: Floats, y: Floats) -> Floats:
    """Few points of a rising line, between which it runs nearly straight (Douglas and Peucker)."""
    kept = [0, len(x) - 1]
    while (errors := np.abs(np.interp(x, x[kept], y[kept]) - y)).max() > _CURVE_ERROR:
        kept = sorted([*kept, int(errors.argmax())])
    return np.column_stack([x[kept], y[kept]])
