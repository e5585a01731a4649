"""The one life model, on simulated fleets whose lives are no single Weibull and whose logs are imperfect."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from benchmarks.arena.fleet import START, Fleet
from benchmarks.arena.worlds import WORLDS
from benchmarks.coverage import estimate_simulated
from taskplan.models.reliability.distributions import mean_days
from taskplan.models.reliability.fitting.plain import Sample
from taskplan.models.reliability.life_model.averaged import Averaged
from taskplan.models.reliability.life_model.laws import CONSTANT_RATE, MIXED
from taskplan.models.reliability.life_model.likelihood import Likelihood
from taskplan.models.reliability.life_model.posterior import weigh
from taskplan.models.reliability.life_model.sampling import draw
from taskplan.models.reliability.policy.cycles import cycle_of
from taskplan.models.reliability.policy.renewal_function import expected_failures
from taskplan.schemas.formats.instance import Life
from tests.support.fleets import estimate, fleet_of, names, published_hazard, record, replaced_at
from tests.support.workspaces import day

DISCOVERIES = {"early_failures", "life_changed", "lost_records"}


def estimated(name, seed=0, **changes):
    world = replace(WORLDS[name], **changes)
    estimation = estimate_simulated(Fleet(world, seed))
    rows = estimation.estimates.rows_by_key("component", named=True, unique=True)
    return [(part, rows[part.name]) for part in world.components], estimation


def loss(part, interval_days):
    """What this interval costs over the best, under the true law."""
    days = np.arange(1.0, 1500)
    survival = np.exp(-part.hazard_by(days))
    rates = (part.job_cost * survival + part.failure_cost * (1 - survival)) / survival.cumsum()
    return rates[round(interval_days or days[-1]) - 1] / rates.min() - 1


def test_the_sampler_finds_a_far_narrow_density_and_its_integral():
    law = stats.multivariate_normal([2, -1, 0.5], [[4e-4, 3e-4, 0], [3e-4, 4e-4, 0], [0, 0, 0.1]])
    draws = draw(lambda points: law.logpdf(points) + 7, np.zeros(3), np.eye(3))
    mean, covariance = draws.moments
    assert draws.log_integral == pytest.approx(7, abs=0.05)
    assert mean == pytest.approx(law.mean, abs=0.02) and np.diag(covariance) == pytest.approx(
        np.diag(law.cov), rel=0.15
    )


def test_a_marginal_likelihood_matches_numerical_integration():
    likelihood = Likelihood.of(Sample(np.array([30.0, 80, 100]), np.array([1.0, 1, 0]), np.zeros(3), np.ones(3)))
    prior = likelihood.usual_prior().only(CONSTANT_RATE)
    belief = prior.beliefs[CONSTANT_RATE]

    def density(level):
        rate = math.exp(level) / prior.reference_days
        return rate**2 * math.exp(-210 * rate) * stats.norm.pdf(level, belief.mean[0], belief.covariance[0, 0] ** 0.5)

    evidence = math.log(belief.chance * integrate.quad(density, -15, 10, epsabs=0)[0])
    assert weigh({likelihood: 1}, prior).log_evidence == pytest.approx(evidence, abs=0.01)


def test_sharing_ages_between_knots_keeps_the_likelihood():
    random = np.random.default_rng(0)
    time = 1 + 200 * random.weibull(2, 300)
    entry, failed = time * random.random(300) * (random.random(300) < 0.3), 1.0 * (random.random(300) < 0.5)
    likelihood = Likelihood.of(Sample(time, failed, entry, np.ones(300)))

    def hazard(days):
        return 0.5 * (days / 200) ** 3 + 0.25 * days / 200 + 0.25 * (days / 200) ** 0.5

    exact = failed @ np.log((hazard(time + 1e-5) - hazard(time)) / 1e-5) - (hazard(time) - hazard(entry)).sum()
    assert likelihood.log_likelihood(MIXED, np.log([[1, 3, 0.5, 0.5]]), 200)[0] == pytest.approx(
        exact, abs=0.01 * failed.sum()
    )


@pytest.mark.parametrize("repaired_share", [0, 0.6])
def test_a_curve_through_a_weibulls_points_costs_what_the_weibull_does(repaired_share):
    plain = Life(shape=3, scale_days=100, repaired_share=repaired_share)
    curved = Life(shape=1, scale_days=100, repaired_share=repaired_share, curve="0.5:0.125 1:1 2:8")
    assert np.array(cycle_of(curved, [30, 90, 900], 40)) == pytest.approx(np.array(cycle_of(plain, [30, 90, 900], 40)))
    assert mean_days(curved) == pytest.approx(mean_days(plain), rel=1e-4)
    assert expected_failures(curved, 365, 20) == pytest.approx(expected_failures(plain, 365, 20), rel=1e-4)


@pytest.mark.parametrize("curve", ["", "1:1", "1:1 0.5:2", "0:0 1:1", "1:1 2:nan", "1 2", "1:1 2:inf"])
def test_a_curve_that_does_not_rise_is_refused(curve):
    with pytest.raises(ValueError, match="two or more pairs"):
        Life(shape=1, scale_days=1, curve=curve)


@pytest.mark.parametrize("name", ["early-and-wear", "random-and-wear", "lognormal", "month-end"])
def test_the_best_interval_costs_little_more_than_the_true_one(name):
    assert np.mean([loss(part, row["best_interval_days"]) for part, row in estimated(name)[0]]) < 0.02


def test_early_failures_are_told_and_the_wear_out_behind_them_is_found():
    parts, estimation = estimated("early-and-wear")
    for part, row in parts:
        assert row["weibull_shape"] < 1.2 and row["method"] == "mixed"
        assert (row["wear_out_shape"], row["wear_out_scale_days"]) == pytest.approx((4, part.scale_days), rel=0.3)
        assert row["early_failure_share"] == pytest.approx(-math.expm1(-part.hazard_by(np.array(30))), abs=0.04)
    assert any("fails within a month" in finding.text for finding in estimation.findings)


@pytest.mark.parametrize(("name", "factor"), [("worse-supplier", 1 / 1.8), ("better-supplier", 1 / 0.55)])
def test_a_change_of_supplier_is_dated_and_the_plan_follows_the_new_parts(name, factor):
    parts, estimation = estimated(name, machines=100)
    for part, row in parts:
        assert abs(row["life_changed_on"] - (START - timedelta(weeks=60))) < timedelta(100)
        assert row["life_change_factor"] == pytest.approx(factor, rel=0.2)
        assert loss(part, row["best_interval_days"]) < 0.03
    assert {finding.code for finding in estimation.findings} & DISCOVERIES == {"life_changed"}


def test_a_part_fitted_before_a_change_keeps_its_old_life():
    records = [row for row in replaced_at(10_000, names(40)) if row["date"] < day(-150)]
    random = np.random.default_rng(0)
    for name in names(30):
        offset = -150
        records.append(record(offset, name, "preventive"))
        while (offset := offset + 1 + round(50 * random.weibull(3))) < 0:
            records.append(record(offset, name))
    records += [record(-170, name, "preventive") for name in names(40)[30:]]
    paces = dict(estimate(fleet_of(names(40), day(-1500)), records)[1].parts.select("machine", "pace").rows())
    assert paces["M0"] == pytest.approx(1, rel=0.15) and paces["M39"] == pytest.approx(0.25, rel=0.4)


@pytest.mark.parametrize("changes", [{}, {"components": WORLDS["early-and-wear"].components}])
def test_lost_records_are_told_and_do_not_hide_the_wear_out(changes):
    parts, _ = estimated("holes-in-the-log", machines=100, **changes)
    assert np.mean([row["lost_record_share"] for _, row in parts]) == pytest.approx(0.2, abs=0.06)
    assert np.mean([loss(part, row["best_interval_days"]) for part, row in parts]) < 0.03


def test_jobs_that_were_really_skipped_are_not_taken_for_lost_records():
    random, records = np.random.default_rng(0), []
    for name in names(40):
        offset = -1500
        while (
            offset := offset + (life := min(1 + round(200 * random.weibull(3)), due := 100 * random.geometric(0.8)))
        ) < 0:
            records.append(record(offset, name, "preventive" if life == due else "corrective"))
    row, _ = estimate(fleet_of(names(40), day(-1500)), records)
    assert row["lost_record_share"] is None and published_hazard(row, 150) == pytest.approx(0.75**3, rel=0.25)


def test_models_that_share_a_row_of_tasks_get_their_own_lives():
    fleet = Fleet(replace(WORLDS["many-models"], machines=240), 0)
    parts = estimate_simulated(fleet).parts.filter(component="seal").sort(pl.col("machine").str.slice(1).cast(int))
    assert np.corrcoef(-np.log(parts["pace"]), np.log(fleet.model_life[:, 1]))[0, 1] > 0.85


def test_one_more_failure_changes_a_thin_life_only_a_little():
    ages, scales = 100 * np.random.default_rng(0).weibull(2.5, 40), []
    for count in range(8, 40):
        scales.append(Averaged.of_sample(Sample(ages[:count], *np.outer([1, 0, 1], np.ones(count)))).life.scale_days)
    assert np.abs(np.diff(np.log(scales))).max() < 0.12


@pytest.mark.slow
def test_a_textbook_fleet_is_seldom_told_of_a_trouble():
    told = pl.Series([code for seed in range(20) for code in {f.code for f in estimated("textbook", seed)[1].findings}])
    assert all((told.cast(pl.String) == code).sum() <= 1 for code in DISCOVERIES)


def test_true_early_failures_are_not_merged_as_follow_ups():
    assert (estimated("early-and-wear")[1].lives["entry"] == 0).all()


@pytest.mark.parametrize("name", ["month-end", "mixed-unsaid"])
def test_uneven_jobs_are_not_taken_for_lost_records(name):
    assert all(finding.code != "lost_records" for seed in range(4) for finding in estimated(name, seed)[1].findings)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(40))
def test_an_odd_history_still_gives_a_life(seed):
    """Failures like clockwork or in bursts, many or few, on machines of known or unknown age."""
    random, records = np.random.default_rng(seed), []
    machines, gap, shape = random.choice([1, 3, 20]), random.choice([3, 30, 400]), random.choice([0.3, 2, 500])
    effects = [[None], ["repaired"], ["replaced", "repaired"]][seed % 3]
    for name in names(machines):
        offsets = np.ceil(gap * random.weibull(shape, 40)).cumsum() - 1500
        kinds = random.choice(["corrective", "preventive"], 40, p=[0.2, 0.8] if seed % 5 == 0 else [1, 0])
        records += [
            record(int(at), name, kind, effect=effects[n % len(effects)])
            for n, (at, kind) in enumerate(zip(offsets, kinds, strict=True))
            if at < 0
        ]
    row, estimation = estimate(fleet_of(names(machines), day(-1500) if seed % 2 else None), records)
    assert "could not be fitted" not in (row["notes"] or "")
    assert all(math.isfinite(value) for value in row.values() if isinstance(value, float))
    assert estimation.parts["pace"].is_finite().all() and estimation.parts["likely_age_days"].is_finite().all()
