"""The mean cumulative function of repaired parts, and a test of whether their failures come faster with age."""

import math

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from taskplan.models.history.parts import ESTIMATE
from taskplan.models.reliability.fitting.kaplan_meier import kaplan_meier
from taskplan.models.reliability.fitting.plain import Sample
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.outputs import MEAN_CUMULATIVE

_MOST_STEPS = 199
_LEAST_FAILURES = 4
_SIGNIFICANCE = 0.05


def mean_cumulative_curves(lives: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The curve of each estimate that has a failure, from its counted spells."""
    curves = [
        mean_cumulative(Sample.of(group), confidence).with_columns(model=pl.lit(model), component=pl.lit(component))
        for (model, component), group in lives.partition_by(ESTIMATE, as_dict=True).items()
        if group["event"].any()
    ]
    return conform(MEAN_CUMULATIVE, pl.concat(curves)) if curves else empty(MEAN_CUMULATIVE)


def mean_cumulative(sample: Sample, confidence: float) -> pl.DataFrame:
    """Nelson's estimate of the failures of one part by each age, with a pointwise Poisson band on the log scale."""
    steps = kaplan_meier(sample)
    mean = np.cumsum(steps.failures / steps.at_risk)
    factor = np.exp(ndtri((1 + confidence) / 2) * np.sqrt(np.cumsum(steps.failures / steps.at_risk**2)) / mean)
    kept = np.unique(np.linspace(0, len(mean) - 1, _MOST_STEPS).round().astype(int))
    figures = np.column_stack([steps.age, mean, mean / factor, mean * factor])[kept]
    names = ["age_days", "mean_failures", "mean_failures_low", "mean_failures_high"]
    curve = pl.DataFrame(np.vstack([np.zeros(4), figures]), names, orient="row")
    return curve.with_columns(trend_score=pl.lit(laplace_score(sample), pl.Float64))


def laplace_score(sample: Sample) -> float | None:
    """Laplace's statistic, pooled over the ages watched: standard normal at one constant rate, above 0 with wear.

    At a constant rate failures fall evenly over the ages watched, wherever each watch began and ended.
    """
    if sample.failures < _LEAST_FAILURES:
        return None
    lengths, middles = sample.time - sample.entry, (sample.time + sample.entry) / 2
    mean = np.average(middles, weights=sample.count * lengths)
    variance = np.average((middles - mean) ** 2 + lengths**2 / 12, weights=sample.count * lengths)
    return float((sample.count * sample.failed) @ (sample.time - mean) / math.sqrt(sample.failures * variance))


def describe_trend(score: float | None) -> str:
    if score is None:
        return "Too few failures to test for a trend."
    chance = 2 * ndtr(-abs(score))
    test = f"(Laplace test: {score:z.2f}, p {'< 0.001' if chance < 0.001 else f'= {chance:.3f}'})"
    if chance >= _SIGNIFICANCE:
        return f"No clear trend: the failures fit a constant rate {test}."
    return f"Failures come {'faster' if score > 0 else 'more slowly'} with age {test}."
