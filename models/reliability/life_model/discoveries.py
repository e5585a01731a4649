"""What a posterior shows beyond a shape and a scale, where it leaves little doubt of it."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from taskplan.models.reliability.life_model.averaged import LIVES, Averaged
from taskplan.models.reliability.life_model.laws import MIXED, wear_out_level
from taskplan.models.reliability.life_model.posterior import LEAST_TELLING_FAILURES, Posterior

_CLEAR_CHANCE = 0.97
"""Above the usual 95%, as a fleet has many components."""
EARLY_DAYS = 30
_EARLY_EXCESS, _LEAST_EARLY_SHARE = 1.25, 0.05
"""Failures are early if the first third of those days has this many times the rate of the rest of them."""
_LEAST_LOG_CHANGE = np.log(1.2)


def discoveries(averaged: Averaged) -> dict[str, Any]:
    """Columns of the estimates, for what was found."""
    posterior = averaged.posterior
    if posterior.as_logged.known.failures < LEAST_TELLING_FAILURES:  # Or a lender would speak for it.
        return {}
    return _early_failures(posterior) | _wear_out(posterior) | _change(posterior) | _lost_records(posterior)


def _early_failures(posterior: Posterior) -> dict[str, float]:
    first, whole = posterior.hazards(np.array([EARLY_DAYS / 3, EARLY_DAYS]), LIVES).T
    share = float(np.median(-np.expm1(-whole)))
    is_clear = np.mean(first > _EARLY_EXCESS * (whole - first) / 2) > _CLEAR_CHANCE
    return {"early_failure_share": share} if is_clear and share > _LEAST_EARLY_SHARE else {}


def _wear_out(posterior: Posterior) -> dict[str, float]:
    """The mixed law's own wear-out, which a plain Weibull would hide."""
    if posterior.chance_that(lambda variant: variant.law is MIXED) < 0.5:
        return {}
    mixed = [(variant, rows) for variant, rows in posterior.picked(LIVES) if variant.law is MIXED]
    points = np.vstack([variant.points[rows] for variant, rows in mixed])
    shapes, log_paces = np.exp(points[:, 1]), np.concatenate([variant.log_paces[rows] for variant, rows in mixed])
    scales = posterior.prior.reference_days * np.exp(-wear_out_level(points) / shapes - log_paces)
    return {"wear_out_shape": float(np.median(shapes)), "wear_out_scale_days": float(np.median(scales))}


def _change(posterior: Posterior) -> dict[str, Any]:
    if posterior.change_chance < _CLEAR_CHANCE:
        return {}
    variant = max(
        (own for own in posterior.variants if own.day_chances is not None), key=lambda own: own.draws.log_integral
    )
    assert variant.day_chances is not None
    log_pace, day = variant.draws.weights @ variant.log_paces, variant.reading.change_days[variant.day_chances.argmax()]
    changed = {
        "life_changed_on": date(1970, 1, 1) + timedelta(int(day)),
        "life_change_factor": float(np.exp(-log_pace)),
    }
    return changed if abs(log_pace) > _LEAST_LOG_CHANGE else {}


def _lost_records(posterior: Posterior) -> dict[str, float]:
    if posterior.lost_records_chance < _CLEAR_CHANCE:
        return {}
    return {"lost_record_share": 1 - min(variant.reading.recorded_share for variant in posterior.variants)}
