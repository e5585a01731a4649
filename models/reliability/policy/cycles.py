"""Age replacement: a part runs until its job is due, or until a failure replaces it first."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taskplan.models.reliability.distributions import Floats, days_left, log_survival
from taskplan.schemas.formats.instance import Life

_LEAST_REPLACED_SHARE = 1e-9
_VAST_HAZARD = 500


class Cycle(NamedTuple):
    """What is expected of a span that ends early if a failure replaces the part."""

    survives: Floats
    """The chance that the part reaches the span's end."""
    failures: Floats
    days: Floats

    def cost(self, job_cost: ArrayLike, failure_cost: float) -> Floats:
        return np.multiply(job_cost, self.survives) + failure_cost * self.failures


def cycle_of(life: Life, days: ArrayLike, age_days: ArrayLike = 0) -> Cycle:
    """The cycle of a part that has reached `age_days`, and has its next job `days` later."""
    span = np.maximum(np.asarray(days, dtype=float), 0)
    start = np.asarray(age_days, dtype=float)
    replaced_share = max(1 - life.repaired_share, _LEAST_REPLACED_SHARE)
    before, after = (-replaced_share * log_survival(life, age) for age in (start, start + span))
    survives, ends = np.exp(before - after), -np.expm1(before - after)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        left_then = days_left(life, start + span, after, replaced_share)
        lasted = days_left(life, start, before, replaced_share) - survives * left_then
        # Far in the tail the table ends, and the hazard is all but constant over what is left.
        lasted = np.where((before < _VAST_HAZARD) & np.isfinite(lasted), lasted, span * ends / (after - before))
    return Cycle(survives, ends / replaced_share, np.minimum(np.fmax(lasted, survives * span), span))
