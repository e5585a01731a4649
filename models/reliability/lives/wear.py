"""How much faster or slower than the fleet each site, machine and model wears its parts.

A part's ages are multiplied by exp(u), where u adds up the effects of its site, of its machine, and of its machine's model
on that component. Each is normal around 0, with a spread chosen by marginal likelihood (a Laplace approximation), which
is 0 unless the fleet clearly differs. A Weibull stands in for each life here: an effect needs only its mean steepness.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtri

from taskplan.models.history.parts import ESTIMATE
from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.lives.spells import have_failed

LEAST_FAILURES = 8
"""An estimate with fewer says too little of its own life to tell machines apart."""
_SPREADS = np.append(0, np.geomspace(0.04, 1.2, 18))
_CLEAR_GAIN = 2.0
"""In log marginal likelihood over a uniform fleet: about a one-sided test at 2.5%."""
_OUTLIER_SHARE, _OUTLIER_SPREAD = 0.05, 0.5
_OUTLIER_DOUBT = 1.0
"""In log marginal likelihood: what outliers must gain to be believed."""
_ROUNDS = 12
_SETTLED = 0.004
_SHAPES, _USUAL_SHAPE = (0.3, 15.0), 2.0


class _Effects(NamedTuple):
    """Log factors on age, and what is still unknown of each."""

    mean: Floats
    variance: Floats
    of_sites: Floats
    mean_variance: float = 0
    """Of their mean, which a typical machine's life cannot be told from."""

    @classmethod
    def none(cls, count: int) -> "_Effects":
        return cls(np.zeros(count), np.zeros(count), np.zeros(count))


@dataclass(frozen=True)
class Wear:
    machines: pl.DataFrame
    """Each `machine`, with its `mean` effect, its `variance`, and the part that is `of_sites`."""
    models: pl.DataFrame
    """For each `model` under each estimate that was compared: its `model_mean` and `model_variance`, and their `shape`."""
    mean_variance: float = 0
    """Of the fleet's mean effect."""

    @property
    def differs(self) -> bool:
        return bool(self.machines["variance"].sum() or self.models["model_variance"].sum())

    def paces(self, parts: pl.DataFrame) -> pl.DataFrame:
        """For each of the `parts`: the `variance` of its log effect, and the `pace` that gives its expected hazard."""
        own = parts.select("machine", "model", *ESTIMATE).join(self.machines, "machine", "left", maintain_order="left")
        own = own.join(self.models, ["model", *ESTIMATE], "left", maintain_order="left")
        mean, variance = (pl.sum_horizontal(name, f"model_{name}") for name in ("mean", "variance"))
        return own.select(pace=(mean + pl.col("shape").fill_null(_USUAL_SHAPE) * variance / 2).exp(), variance=variance)

    def figures(self, confidence: float) -> pl.DataFrame:
        mean, reach = pl.col("mean"), ndtri((1 + confidence) / 2) * pl.col("variance").sqrt()
        logs = {"wear_factor": mean, "wear_factor_low": mean - reach, "wear_factor_high": mean + reach}
        return self.machines.select("machine", **logs, site_wear_factor="of_sites").with_columns(
            pl.exclude("machine").exp()
        )


class _Cells(NamedTuple):
    """For each machine and estimate: whose effect is sought, its failures, and those expected without that effect."""

    owner: np.ndarray
    shape: Floats
    failures: Floats
    expected: Floats

    def given(self, effects: _Effects, owners: np.ndarray) -> "_Cells":
        """With these other effects allowed for."""
        logs = self.shape * effects.mean[owners] + self.shape**2 * effects.variance[owners] / 2
        return self._replace(expected=self.expected * np.exp(logs))


class _Spells:
    """The spells as the logarithms of their ages, by cell, with each estimate's Weibull shape."""

    def __init__(self, spells: list[pl.DataFrame], machine_of_part: np.ndarray, shapes: Floats) -> None:
        rows = pl.concat(spells, how="vertical_relaxed")
        part, owned = rows["part"].to_numpy(), np.full(len(machine_of_part), -1)
        owned[part] = np.repeat(np.arange(len(spells)), [own.height for own in spells])
        cells = np.unique((machine_of_part * len(shapes) + owned)[owned >= 0])
        self.machine, self.estimate = np.divmod(cells, len(shapes))
        cell = np.searchsorted(cells, machine_of_part * len(shapes) + owned)[part]
        logs, entry = np.log(rows["time"].to_numpy(), dtype=float), rows["entry"].to_numpy()
        # Ages are counted from their estimate's geometric mean, so that no power overflows.
        typical = (np.bincount(self.estimate[cell], logs) / np.bincount(self.estimate[cell]))[self.estimate]
        logs -= typical[cell]
        failed, is_late = have_failed(rows), entry > 0
        self.last_ages = cell, logs
        self.first_ages = cell[is_late], np.log(entry[is_late], dtype=float) - typical[cell[is_late]]
        self.failures, self.failure_logs = np.bincount(cell, failed).astype(float), np.bincount(cell, failed * logs)
        self.shapes = shapes.clip(*_SHAPES)

    def _moments(self) -> Floats:
        """For each cell, the sum of age to the power shape over its spells, and two derivatives by the shape."""

        def sums(cell: np.ndarray, logs: Floats) -> Floats:
            terms = np.exp(self.shapes[self.estimate][cell] * logs)
            return np.array([np.bincount(cell, terms * logs**power, len(self.machine)) for power in range(3)])

        return sums(*self.last_ages) - sums(*self.first_ages)

    def refit(self, effect: Floats, variance: Floats) -> tuple[_Cells, float]:
        """One Newton step on each shape, given each cell's effect. Returns the cells before it, and its size."""
        shape = self.shapes[self.estimate]
        (plain, first, second), slope = self._moments(), effect + shape * variance
        factor = np.exp(shape * effect + shape**2 * variance / 2)

        def total(values: Floats) -> Floats:
            return np.bincount(self.estimate, values).astype(float)

        failures, exposure = total(self.failures), total(factor * plain)
        mean = total(factor * (first + slope * plain)) / exposure
        square = total(factor * (second + 2 * slope * first + (slope**2 + variance) * plain)) / exposure
        score = 1 / self.shapes + total(self.failure_logs + self.failures * effect) / failures - mean
        curvature = np.maximum(1 / self.shapes**2 + square - mean**2, 0.1 / self.shapes**2)
        step = np.clip(score / self.shapes / curvature, -0.3, 0.3)
        self.shapes = np.clip(self.shapes * np.exp(step), *_SHAPES)
        expected = plain * (failures / exposure)[self.estimate]
        return _Cells(self.machine, shape, self.failures, expected), np.abs(step).max()


def estimate_wear(
    machines: pl.DataFrame, parts: pl.DataFrame, spells: dict[tuple[str, str], tuple[pl.DataFrame, float]]
) -> Wear:
    """`spells` has those of each estimate that can tell, and their shape without effects."""
    models = pl.DataFrame(schema=dict.fromkeys(("model", *ESTIMATE), pl.String)).with_columns(
        shape=0.0, model_mean=0.0, model_variance=0.0
    )
    uniform = Wear(machines.select("machine", mean=0.0, variance=0.0, of_sites=0.0), models.clear())
    if not spells:
        return uniform
    numbers = parts.select("machine").join(
        machines.select("machine").with_row_index(), "machine", maintain_order="left"
    )
    rows, shapes = zip(*spells.values(), strict=True)
    fit = _Spells(list(rows), numbers["index"].to_numpy().astype(np.intp), np.array(shapes))
    if len(np.unique(fit.machine)) < 3:
        return uniform
    sites, model_of = ((machines[name].rank("dense") - 1).to_numpy().astype(np.intp) for name in ("site", "model"))
    _, firsts, group = np.unique(
        model_of[fit.machine] * len(shapes) + fit.estimate, return_index=True, return_inverse=True
    )
    own, of_models = _Effects.none(machines.height), _Effects.none(len(firsts))
    for _ in range(_ROUNDS):
        effect = own.mean[fit.machine] + of_models.mean[group]
        cells, step = fit.refit(effect, own.variance[fit.machine] + of_models.variance[group])
        own = _effects(cells.given(of_models, group), sites, own.of_sites)
        of_models = _effects(
            cells.given(own, fit.machine)._replace(owner=group), fit.estimate[firsts], of_models.of_sites
        )
        moved = np.abs(own.mean[fit.machine] + of_models.mean[group] - effect).max()
        if not (own.variance.any() or of_models.variance.any()) or max(step, moved) < _SETTLED:
            break
    models = pl.DataFrame(list(spells), ESTIMATE, orient="row")[fit.estimate[firsts]].with_columns(
        model=machines["model"][fit.machine[firsts]],
        shape=fit.shapes[fit.estimate[firsts]],
        model_mean=of_models.mean,
        model_variance=of_models.variance,
    )
    named = machines.select("machine", mean=own.mean, variance=own.variance, of_sites=own.of_sites)
    return Wear(named, models, own.mean_variance + len(shapes) * of_models.mean_variance)


def _effects(cells: _Cells, sites: np.ndarray, site_effects: Floats) -> _Effects:
    """The machines' effects around their sites', then the sites' own. Models stand to their rows of tasks likewise."""
    spread, gain = _own_spreads(cells, site_effects)
    own = _posterior(cells, site_effects, spread)
    # What each machine says of its site, with the weight that its own effect leaves.
    kept = 1 / (1 + spread**2 * own.information)
    weights = np.bincount(sites, own.information * kept)
    pulls = np.bincount(sites, kept * (own.score + own.information * own.mode))
    pulls -= weights * pulls.sum() / weights.sum()
    site_variances = _SPREADS[:, None] ** 2 / (1 + _SPREADS[:, None] ** 2 * weights)
    gains = (pulls**2 * site_variances - np.log1p(_SPREADS[:, None] ** 2 * weights)).sum(axis=1) / 2
    chosen = int(np.argmax(gains)) if gains.max() > _CLEAR_GAIN else 0
    if not chosen and gain < _CLEAR_GAIN:
        return _Effects.none(len(sites))
    of_sites = (pulls * site_variances[chosen])[sites]
    mode = _posterior(cells, of_sites, spread).mode
    variance = spread**2 * kept + kept**2 * site_variances[chosen][sites]
    machines, sites_seen = np.count_nonzero(own.information), np.count_nonzero(weights)
    # The mean of a log-gamma posterior lies a little below its mode.
    mean = mode - own.skew * (spread**2 * kept) ** 2 / 2
    centred = np.where(own.information > 0, mean - (mean - of_sites)[own.information > 0].mean(), mean)
    return _Effects(centred, variance, of_sites, np.mean(spread**2) / machines + _SPREADS[chosen] ** 2 / sites_seen)


def _own_spreads(cells: _Cells, site_effects: Floats) -> tuple[Floats, float]:
    """The spread of each machine's prior, and the gain in marginal likelihood over a uniform fleet.

    A few machines may be outliers with a wide spread; or one bad actor in an even fleet would be shrunk to the rest.
    """
    evidence = np.array([_posterior(cells, site_effects, spread).evidence for spread in _SPREADS])
    as_outlier = np.log(_OUTLIER_SHARE) + _posterior(cells, site_effects, _OUTLIER_SPREAD).evidence
    mixed = np.logaddexp(np.log1p(-_OUTLIER_SHARE) + evidence, as_outlier)
    totals = np.array([evidence.sum(axis=1), mixed.sum(axis=1) - _OUTLIER_DOUBT])
    has_outliers, best = np.unravel_index(totals.argmax(), totals.shape)
    chance = has_outliers * np.exp(as_outlier - mixed[best])
    return np.sqrt((1 - chance) * _SPREADS[best] ** 2 + chance * _OUTLIER_SPREAD**2), totals.max() - totals[0, 0]


class _Posterior(NamedTuple):
    """Each likeliest effect, and its log-likelihood's derivatives there, with its log marginal likelihood."""

    mode: Floats
    score: Floats
    information: Floats
    skew: Floats
    evidence: Floats


def _posterior(cells: _Cells, means: Floats, spread: Floats | float) -> _Posterior:
    def total(values: Floats) -> Floats:
        return np.bincount(cells.owner, values, len(means)).astype(float)

    mode = means.copy()
    for steps_left in range(20, -1, -1):
        expected = cells.expected * np.exp(cells.shape * mode[cells.owner])
        score, information = total(cells.shape * (cells.failures - expected)), total(cells.shape**2 * expected)
        step = (spread**2 * score - (mode - means)) / (1 + spread**2 * information)
        if not steps_left or np.abs(step).max() < 1e-4:
            break
        mode += step.clip(-0.4, 0.4)
    fit = total(cells.failures * cells.shape * mode[cells.owner] - expected)
    penalty = (mode - means) ** 2 / np.maximum(spread**2, 1e-12) + np.log1p(spread**2 * information)
    return _Posterior(mode, score, information, total(cells.shape**3 * expected), fit - penalty / 2)
