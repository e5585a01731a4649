"""The life that a vendor's figures describe."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from taskplan.models.reliability.distributions import failure_probability, mean_days, quantile_days
from taskplan.models.reliability.fitting.plain import life_from
from taskplan.models.reliability.life_model.laws import VENDOR_DEVIATION
from taskplan.schemas.formats.instance import Life

_USUAL_SHAPE = 2.0
"""Mild wear-out, assumed where the figures are too few to give a shape."""
_SHAPES = (1.0, 8.0)


@dataclass(frozen=True)
class Vendor:
    """The vendor's three figures, any of which may be missing."""

    nominal_days: float | None = None
    t_failure_days: float | None = None
    failure_probability: float | None = None

    def life(self, t_failure_share: float) -> Life | None:
        """The Weibull life nearest to these figures. Without a failure probability, f is its mean."""
        if not (self.nominal_days or self.t_failure_days):
            return None

        def location_by_f(shape: float) -> float:
            assert self.nominal_days
            if self.failure_probability is None:
                return math.log(self.nominal_days) - math.lgamma(1 + 1 / shape)
            hazard = -math.log1p(-min(max(self.failure_probability, 0.01), 0.99))
            return math.log(self.nominal_days) - math.log(hazard) / shape

        def location_by_t(shape: float) -> float:
            assert self.t_failure_days
            return math.log(self.t_failure_days) - math.log(-math.log1p(-t_failure_share)) / shape

        shape = _USUAL_SHAPE
        if self.nominal_days and self.t_failure_days:
            mismatch = lambda shape: abs(location_by_f(shape) - location_by_t(shape))  # noqa: E731
            shape = optimize.minimize_scalar(mismatch, bounds=_SHAPES, method="bounded").x
        location = location_by_f(shape) if self.nominal_days else location_by_t(shape)
        return life_from("weibull", np.array([location, -math.log(shape)]))

    def figures(self, t_failure_share: float) -> dict[str, Any]:
        """The columns of the estimates, for figures that stand as they were entered. The rest follow from `life`."""
        life = self.life(t_failure_share)
        assert life is not None
        nominal_days = self.nominal_days or mean_days(life)
        t_failure_days = self.t_failure_days or float(quantile_days(life, t_failure_share))
        chance = float(failure_probability(life, nominal_days))
        return vars(life) | {
            "b10_days": float(quantile_days(life, 0.1)),
            "nominal_days": nominal_days,
            "t_failure_days": max(t_failure_days, 1.000001 * nominal_days),
            "failure_probability": chance if self.failure_probability is None else self.failure_probability,
            "location_variance": VENDOR_DEVIATION**2,
            "log_spread_variance": VENDOR_DEVIATION**2,
            "location_log_spread_covariance": 0,
        }
