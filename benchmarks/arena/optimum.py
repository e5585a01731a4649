"""The yardstick: the exact optimum of one who knows the laws and decides every week, by value iteration."""

import itertools
from functools import cache

import numpy as np

from benchmarks.arena.worlds import Component, season_pace

CHOICES = list(itertools.product((False, True), repeat=3))
SEASON_STEP_DAYS = 3.5
_SEASON_STEPS, _SEASON_YEARS = 140, 30


def _week(part: Component, worn_days: np.ndarray, wear_days: float) -> tuple[np.ndarray, np.ndarray]:
    """At each age: the chance that a failure replaces the part within the week, and the week's expected failures."""
    hazard = part.hazard_by(worn_days + wear_days) - part.hazard_by(worn_days)
    renewing = hazard * (1 - part.repaired_share)
    renewed = -np.expm1(-renewing)
    failures = hazard * np.where(renewing > 0, renewed / np.maximum(renewing, 1e-300), 1)
    return renewed, failures + renewed * part.hazard_by(np.array(wear_days / 2))


@cache
def optimum(components: tuple[Component, ...], speed: float, stop_cost: float) -> tuple[float, np.ndarray]:
    """The least cost a week of one machine, and what each choice loses at each three ages, in weeks."""
    sizes = [3 if part.shape <= 1 else int(np.clip(1.5 * part.scale_days / speed / 7, 12, 70)) for part in components]
    moves, risk = [], np.zeros(sizes)
    for axis, (part, size) in enumerate(zip(components, sizes, strict=True)):
        renewed, failures = _week(part, np.arange(size) * 7 * speed, 7 * speed)
        move = np.zeros((size, size))
        move[np.arange(size), np.minimum(np.arange(size) + 1, size - 1)] = 1 - renewed
        move[:, :2] += renewed[:, None] / 2  # replaced in mid-week
        moves.append(move)
        risk += (part.failure_cost * failures).reshape([-1 if other == axis else 1 for other in range(3)])
    prices = [np.dot([part.job_cost for part in components], choice) + stop_cost * any(choice) for choice in CHOICES]
    value = np.zeros(sizes)
    for _ in range(3000):
        ahead = value
        for axis, move in enumerate(moves):
            ahead = np.moveaxis(np.tensordot(move, ahead, (1, axis)), 0, axis)
        ahead = ahead + risk
        costs = [
            price + ahead[tuple(slice(1 if does else None) for does in choice)]
            for price, choice in zip(prices, CHOICES, strict=True)
        ]
        best = np.minimum.reduce(np.broadcast_arrays(*costs))
        step = best - value
        if np.ptp(step) < 2e-3 * step.mean():
            break
        value = value + 0.7 * step  # damped, since the best policy is nearly periodic
        value -= value.flat[0]
    return float(step.mean()), np.stack([cost - best for cost in costs]).astype(np.float32)


@cache
def seasonal_optimum(part: Component) -> tuple[float, np.ndarray]:
    """The least cost a week of one part, and the losses [week of the year, keep or replace, steps of wear]."""
    worn = np.arange(_SEASON_STEPS) * SEASON_STEP_DAYS
    value, losses, year_cost = np.zeros(_SEASON_STEPS), np.zeros((52, 2, _SEASON_STEPS)), 0.0
    for _ in range(_SEASON_YEARS):
        for week in reversed(range(52)):
            wear_days = 7 * season_pace(week)
            renewed, failures = _week(part, worn, wear_days)
            kept = part.failure_cost * failures + renewed * np.interp(wear_days / 2, worn, value)
            kept += (1 - renewed) * np.interp(worn + wear_days, worn, value)
            value = np.minimum(kept, part.job_cost + kept[0])
            losses[week] = kept - value, part.job_cost + kept[0] - value
        year_cost, value = value[0], value - value[0]
    return year_cost / 52, losses
