"""Weighted draws from a density of a few dimensions, and its integral: adaptive importance sampling.

The draws are one fixed, even pattern, moved and stretched. So the same data give the same answer, and nearly the same
data nearly the same one.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from taskplan.models.reliability.distributions import Floats

_DRAWS_FOR_EACH_DIMENSION = 100
_WIDTH = 0.65
"""Of the logistic pattern: a fifth wider than the density that it follows, and with longer tails."""
_GUIDING_SHARE = 1 / 6
"""So many of the heaviest draws count alike in placing the next round, or one lucky draw would lead it astray."""
_GOOD_SHARE, _FAIR_SHARE = 0.4, 0.1
"""The effective share of the draws at which to stop: at once, or if a round no longer improves it."""
_MOST_ROUNDS = 12
_HOPELESS, _ROUNDS_AHEAD = 10, 3
"""A density is left rough if so many more rounds like the last would leave it this far behind in log integral."""


class Draws(NamedTuple):
    points: Floats
    weights: Floats
    log_integral: float

    @property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the covariance."""
        mean = self.weights @ self.points
        offsets = self.points - mean
        return mean, (self.weights * offsets.T) @ offsets + 1e-10 * np.eye(len(mean))


def draw(log_density: Callable[[Floats], Floats], mean: Floats, covariance: Floats, best: float = -np.inf) -> Draws:
    """Draws from a density that need not add up to 1, starting from a wide guess. `best` is a rival's log integral."""
    pattern, log_pattern = _pattern(len(mean))
    integral_before, share_before = -np.inf, 0.0
    for _ in range(_MOST_ROUNDS):
        root = np.linalg.cholesky(covariance)
        points = mean + pattern @ root.T
        with np.errstate(all="ignore"):
            logs = np.fmax(log_density(points) - log_pattern + np.log(np.diag(root)).sum(), -1e300)
        weights = np.exp(logs - logs.max())
        found = Draws(points, weights / weights.sum(), float(logs.max() + np.log(weights.mean())))
        share = float(1 / (found.weights @ found.weights) / len(points))
        within_reach = found.log_integral + _ROUNDS_AHEAD * abs(found.log_integral - integral_before)
        if share > _GOOD_SHARE or _FAIR_SHARE < share < 1.2 * share_before or within_reach < best - _HOPELESS:
            break
        guides = np.exp(np.minimum(logs - np.sort(logs)[-round(_GUIDING_SHARE * len(logs))], 0))
        mean, covariance = Draws(points, guides / guides.sum(), 0).moments
        integral_before, share_before = found.log_integral, share
    return found


@cache
def _pattern(dimensions: int) -> tuple[Floats, Floats]:
    """Points spread evenly over a logistic distribution (Roberts' sequence), and its log density at each."""
    count = _DRAWS_FOR_EACH_DIMENSION * dimensions
    ratio = max(np.roots([1, *[0] * (dimensions - 2), -1, -1]).real) if dimensions > 1 else 1
    shares = (0.5 + np.outer(np.arange(count), ratio ** -np.arange(dimensions, dtype=float))) % 1
    shares[:, 0] = (np.arange(count) + 0.5) / count
    return _WIDTH * np.log(shares / (1 - shares)), np.log(shares * (1 - shares) / _WIDTH).sum(axis=1)
