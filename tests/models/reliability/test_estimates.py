import math
from dataclasses import replace
from datetime import date

import lifelines
import numpy as np
import polars as pl
import pytest

from benchmarks.estimation import coverage
from benchmarks.trial import START, Scenario, Trial
from taskplan.models.reliability.distributions import draw_remaining_days
from taskplan.models.reliability.fitting.kaplan_meier import kaplan_meier
from taskplan.models.reliability.fitting.plain import Sample, fit_lognormal, fit_weibull
from taskplan.models.reliability.fleet.backtest import backtest
from taskplan.models.reliability.fleet.estimates import estimate_fleet
from taskplan.models.reliability.life_model.averaged import Averaged
from taskplan.models.reliability.life_model.figures import check_life, figures_of_the_model
from taskplan.models.reliability.life_model.vendor import Vendor
from taskplan.reading.inputs import read_inputs
from taskplan.schemas.formats.instance import Life
from tests.support.findings import said
from tests.support.fleets import estimate, fleet_of, names, replaced_at
from tests.support.workspaces import AS_OF, append, day, ingest, write


def sample_of(times, failed, counts=None):
    return Sample(
        np.array(times, float),
        np.array(failed, float),
        np.zeros(len(times)),
        np.array(counts or [1] * len(times), float),
    )


def simulated(seed, size=200, life=None):
    random = np.random.default_rng(seed)
    life = life or Life(shape=random.uniform(0.7, 5), scale_days=random.uniform(20, 900))
    entry = random.uniform(0, life.scale_days, size) * (random.random(size) < 0.3)
    fails, leaves = draw_remaining_days(life, entry, random), random.uniform(0, 2 * life.scale_days, size)
    return Sample(
        entry + np.minimum(fails, leaves),
        1.0 * (fails < leaves),
        entry,
        1.0 * random.integers(1, 4 if seed % 2 else 2, size),
    )


def estimates_of(workspace):
    estimation = estimate_fleet(read_inputs(workspace).valid_fleet(), ingest(workspace)[1], AS_OF)
    return {row["component"]: row for row in estimation.estimates.to_dicts()}, estimation


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(6))
def test_fits_match_lifelines(seed):
    sample = simulated(seed)
    data = {"durations": sample.time, "event_observed": sample.failed, "entry": sample.entry, "weights": sample.count}
    weibull, theirs = fit_weibull(sample), lifelines.WeibullFitter().fit(**data)
    assert (weibull.life.shape, weibull.life.scale_days, weibull.aic) == pytest.approx(
        (theirs.rho_, theirs.lambda_, theirs.AIC_), rel=1e-3
    )
    assert weibull.life.shape * math.sqrt(weibull.covariance[1, 1]) == pytest.approx(
        theirs.summary["se(coef)"]["rho_"], rel=1e-2
    )
    lognormal, theirs = fit_lognormal(sample, weibull), lifelines.LogNormalFitter().fit(**data)
    assert (lognormal.life.shape, lognormal.parameters[0], lognormal.aic) == pytest.approx(
        (theirs.sigma_, theirs.mu_, theirs.AIC_), rel=1e-3
    )
    curve, theirs = kaplan_meier(sample), lifelines.KaplanMeierFitter(alpha=0.1).fit(**data)
    assert curve.survival == pytest.approx(theirs.predict(curve.age).to_numpy(), abs=1e-9)
    assert np.column_stack(curve.band(0.9))[:-1] == pytest.approx(
        theirs.confidence_interval_.loc[curve.age[:-1]].to_numpy(), abs=1e-6
    )


@pytest.mark.parametrize("size", [200, 12])
def test_hours_or_days_give_the_same_shape(size):
    days = simulated(2, size)
    hours = replace(days, time=24 * days.time, entry=24 * days.entry)
    in_days, in_hours = (Averaged.of_sample(sample).life for sample in (days, hours))
    assert (in_hours.shape, in_hours.scale_days) == pytest.approx((in_days.shape, 24 * in_days.scale_days), rel=1e-5)


def test_the_life_is_called_lognormal_only_when_that_is_likelier():
    lognormal = Life(distribution="lognormal", shape=0.8, scale_days=100)
    assert Averaged.of_sample(simulated(0, 2000, lognormal)).method() == "lognormal"
    assert sum(Averaged.of_sample(simulated(2 * seed, 100)).method() == "lognormal" for seed in range(40)) <= 2


@pytest.mark.slow
def test_90_percent_intervals_cover_the_truth():
    _, shares = coverage(Life(shape=2.5, scale_days=200), 100, 300)
    assert all(0.85 <= share <= 0.95 for share in shares.values()), shares


def notes_on(sample):
    averaged = Averaged.of_sample(sample)
    row = figures_of_the_model(averaged, 0.99, 0.9) | {
        "method": averaged.method(),
        "oldest_life_days": sample.time.max(),
    }
    return " ".join(check_life(sample, averaged.life, row)[1])


def test_a_poor_fit_is_flagged_and_a_good_one_seldom():
    random = np.random.default_rng(0)
    two_modes = np.concatenate([10 * random.weibull(4, 150), 300 * random.weibull(6, 250)])
    assert "Poor fit" in notes_on(sample_of(two_modes, [1] * 400))
    assert sum("Poor fit" in notes_on(simulated(2 * seed)) for seed in range(40)) <= 2


THIN = {
    "no failure": sample_of([100, 120, 90], [0, 0, 0]),
    "one failure": sample_of([100], [1]),
    "one failure, the oldest": sample_of([100, 40], [1, 0], [1, 10]),
    "all on one day": sample_of([100], [1], [6]),
    "very many on one day": sample_of([100], [1], [500]),
    "five among a hundred tied suspensions": sample_of([20, 40, 60, 80, 95, 100], [1] * 5 + [0], [1] * 5 + [100]),
    "five tied with them": sample_of([100, 100], [1, 0], [5, 100]),
}


@pytest.mark.parametrize("case", THIN)
@pytest.mark.parametrize("vendor", [None, Vendor(150, 300, 0.5).life(0.99)])
def test_thin_data_gives_a_finite_sensible_estimate(case, vendor):
    averaged = Averaged.of_sample(THIN[case], vendor)
    row = figures_of_the_model(averaged, 0.99, 0.9)
    assert 0.5 < averaged.weibull_shape < 50
    assert 80 < row["nominal_days"] < 1500 and row["nominal_days"] < row["t_failure_days"] < 6000
    assert all(math.isfinite(value) for value in row.values() if isinstance(value, float))


def test_an_extrapolated_figure_is_flagged():
    notes = notes_on(THIN["five among a hundred tied suspensions"])
    assert "Extrapolated: f and T_failure" in notes and "(100 days on a typical machine)." in notes


def test_what_is_borrowed_fades_as_failures_accumulate():
    vendor, pulls = Vendor(1000, 2000, 0.5).life(0.99), []
    for failures in (2, 6, 14, 100):
        sample = sample_of(100 * np.sqrt(-np.log((np.arange(failures) + 0.5) / failures)), [1] * failures)
        pulls.append(Averaged.of_sample(sample, vendor).life.scale_days / fit_weibull(sample).life.scale_days - 1)
    assert pulls == sorted(pulls, reverse=True) and pulls[0] > 0.2 and abs(pulls[-1]) < 0.02


def test_a_new_model_borrows_from_the_others():
    fleet = fleet_of([*names(30), "new"], day(-1500))
    is_new = pl.col("machine") == "new"
    machines = fleet.machines.with_columns(
        model=pl.when(is_new).then(pl.lit("B")).otherwise("model"),
        installed_on=pl.when(is_new).then(day(-40)).otherwise("installed_on"),
    )
    fleet = replace(fleet, machines=machines, tasks=pl.concat(fleet.tasks.with_columns(model=pl.lit(m)) for m in "AB"))
    row = estimate(fleet, replaced_at(10_000, names(30)))[1].estimates.row(1, named=True)
    assert row["method"] == "weibull+other_models"
    assert (row["shape"], row["scale_days"]) == pytest.approx((3, 200), rel=0.15)


def test_vendor_figures_stand_until_the_history_contradicts_them(workspace):
    row = estimates_of(workspace)[0]["filter"]
    assert (row["method"], row["priced_by"], row["weibull_shape"]) == ("vendor", "three_point", None)
    assert (row["nominal_days"], row["t_failure_days"], row["failure_probability"]) == (28, 56, 0.01)
    assert Averaged.of_sample(sample_of([900] * 5, [0] * 5), Vendor(100, 200, 0.5).life(0.99)).life.scale_days > 900


def test_with_no_basis_a_task_is_unplanned_and_the_rest_go_on(workspace):
    append(workspace, "tasks.csv", "*,mystery,10,10,100,,,,,\n*,odd,10,10,100,1e-300,1e12,1,,\n")
    rows, estimation = estimates_of(workspace)
    assert rows["mystery"]["policy"] == "unplanned" and rows["belt"]["policy"] == "preventive"
    assert "no jobs are planned, for mystery." in said(estimation)[0] and "nominal_days" in said(estimation)[0]


def test_the_percentile_is_a_setting(workspace):
    write(workspace, "taskplan.toml", "t_failure_percentile = 90")
    row = estimates_of(workspace)[0]["belt"]
    assert row["t_failure_days"] == pytest.approx(row["scale_days"] * math.log(10) ** (1 / row["shape"]), rel=0.005)


@pytest.mark.slow
def test_a_backtest_of_a_true_model_forecasts_well_and_one_of_a_changed_world_does_not():
    trial = Trial(Scenario(), 1)
    table = backtest(trial.fleet, trial.renewals, date(2028, 1, 1), START)
    assert table["verdict"][-1] == "as forecast"
    assert table["forecast_failures"][-1] == pytest.approx(table["actual_failures"][-1], rel=0.12)
    all_failures = trial.renewals.with_columns(
        role=pl.when(pl.col("date") > date(2028, 1, 1)).then(pl.lit("failure")).otherwise("role")
    )
    assert backtest(trial.fleet, all_failures, date(2028, 1, 1), START)["verdict"][-1] == "more than forecast"


def test_installation_long_before_the_history_is_pointed_out(workspace):
    assert not said(estimates_of(workspace)[1])
    append(workspace, "machines.csv", "OLD,south,B,2009-01-01,\n")
    assert "failures_recorded_from" in said(estimates_of(workspace)[1])[0]
