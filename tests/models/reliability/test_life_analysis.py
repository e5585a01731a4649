import numpy as np
import polars as pl
import pytest
from lifelines import NelsonAalenFitter

from taskplan.models.reliability.diagnostics.mean_cumulative import laplace_score, mean_cumulative
from taskplan.models.reliability.distributions import quantile_days
from taskplan.models.reliability.fitting.plain import Sample, fit_weibull
from taskplan.models.reliability.fitting.regression import Brackets, fit_regression
from taskplan.models.reliability.fitting.repairable import unit_spells
from taskplan.models.reliability.fitting.turnbull import turnbull
from taskplan.pages.lives.life_charts import fitted_heights

TRIALS = 400


def repaired_units(random, shape):
    """Thirty units of scale 100, half of them watched from a later age."""
    rows = []
    for unit in range(30):
        entry, end = unit % 2 * random.uniform(0, 100), random.uniform(150, 300)
        ages = 100 * np.cumsum(random.exponential(size=40)) ** (1 / shape)
        rows += [(unit, age, 1, entry, 1) for age in ages if entry < age < end] + [(unit, end, 0, entry, 1)]
    table = pl.DataFrame(rows, ["unit", "time", "event", "entry", "count"], orient="row")
    return Sample.of(unit_spells(table, repaired=True))


def covers(fit):
    """Of shape 2 and scale 100: the shape, the scale, B10, and the plot's bounds at the scale."""
    figures = (lambda life: life.shape, lambda life: life.scale_days, lambda life: quantile_days(life, 0.1))
    ends = [fit.interval(figure, 0.9) for figure in figures]
    ends.append(fitted_heights(fit.life, fit.covariance, 0.9, np.array([100.0]))[1:, 0])
    truths = (2, 100, 100 * np.sqrt(-np.log(0.9)), 0)
    return [low < truth < high for (low, high), truth in zip(ends, truths, strict=True)]


def inspected(random):
    lower = np.minimum(100 * random.weibull(2, 100) // 30 * 30, 120)
    lives = Brackets(lower, np.where(lower < 120, lower + 30, np.inf), np.zeros(100), np.ones(100))
    return covers(fit_regression(lives, np.empty((100, 0))).at(np.empty(0)))


def loaded(random):
    load = random.normal(size=(100, 1))
    ages = 100 * np.exp(-0.4 * load[:, 0]) * random.weibull(2, 100)
    lives = Brackets(np.minimum(ages, 130), np.where(ages < 130, ages, np.inf), np.zeros(100), np.ones(100))
    found = fit_regression(lives, load)
    return [*covers(found.at(np.zeros(1))), abs(found.parameters[1] + 0.4) < 1.645 * found.covariance[1, 1] ** 0.5]


def repaired(random):
    sample = repaired_units(random, 2)
    step = mean_cumulative(sample, 0.9).filter(pl.col("age_days") <= 150).row(-1, named=True)
    return [*covers(fit_weibull(sample)), step["mean_failures_low"] < 1.5**2 < step["mean_failures_high"]]


def without_trend(random):
    return [abs(laplace_score(repaired_units(random, 1))) < 1.645]


@pytest.mark.parametrize("trial", [inspected, loaded, repaired, without_trend])
def test_90_percent_intervals_cover(trial):
    random = np.random.default_rng(0)
    coverage = np.mean([trial(random) for _ in range(TRIALS)], axis=0)
    assert coverage == pytest.approx(0.9, abs=0.05)


def test_the_mean_cumulative_function_agrees_with_lifelines():
    sample = repaired_units(np.random.default_rng(0), 2)
    ours = mean_cumulative(sample, 0.9)
    theirs = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(sample.time, sample.failed, entry=sample.entry)
    assert ours["mean_failures"].to_numpy() == pytest.approx(theirs.predict(ours["age_days"].to_numpy()).to_numpy())
    assert ours["trend_score"][0] > 1.96


def test_one_unit_gives_the_textbook_laplace_statistic():
    ages = np.array([30.0, 55, 70, 90, 100])
    sample = Sample(ages, np.array([1.0, 1, 1, 1, 0]), np.append(0, ages[:-1]), np.ones(5))
    assert laplace_score(sample) == pytest.approx((ages[:-1].mean() - 50) / (100 * np.sqrt(1 / 48)))


def test_turnbull_on_common_inspections_is_the_share_found():
    lives = Brackets(np.array([0.0, 2, 4]), np.array([2, 4, np.inf]), np.zeros(3), np.array([1.0, 3, 6]))
    assert np.array(turnbull(lives)) == pytest.approx(np.array([[2, 4], [0.9, 0.6]]))
