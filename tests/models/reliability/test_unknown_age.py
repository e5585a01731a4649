import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from benchmarks.unknown_age import fitted_on_a_late_log
from taskplan.models.planning.instance.sites import split_sites
from taskplan.models.planning.site_plan import plan_site
from taskplan.models.reliability.fitting.plain import Sample
from taskplan.models.reliability.life_model.laws import WEIBULL
from taskplan.models.reliability.life_model.likelihood import Likelihood
from taskplan.models.reliability.life_model.unknown_age import Habits
from taskplan.schemas.formats.instance import Life
from tests.support.findings import said
from tests.support.fleets import estimate, failure_days, fleet_of, names, record
from tests.support.workspaces import AS_OF, day

LIFE = Life(shape=3, scale_days=600)


def plan(fleet, estimation):
    return plan_site(split_sites(fleet, estimation, AS_OF)[0])


def test_a_first_spell_has_the_textbook_steady_state_likelihood():
    law, nothing = stats.weibull_min(3, scale=600), Sample(*np.empty((4, 0)))

    def likelihood(failed):
        first = Sample(*np.array([[250.0], [failed], [0], [1]]))
        found = Likelihood.of(nothing).with_first_spells(first, np.array([np.nan]), Habits())
        return math.exp(found.log_likelihood(WEIBULL, np.log([[1, 3]]), 600)[0])

    assert likelihood(1) == pytest.approx(law.sf(250) / law.mean(), rel=2e-3)
    assert likelihood(0) == pytest.approx(integrate.quad(law.sf, 250, 5000)[0] / law.mean(), rel=2e-3)


@pytest.mark.parametrize("preventive_days", [None, 450])
@pytest.mark.slow
def test_a_log_that_starts_long_after_its_machines_gives_the_true_life(preventive_days):
    """One large fleet: in small ones the scale, which lies past most ages seen, scatters by a tenth."""
    row = fitted_on_a_late_log(LIFE, 3000, preventive_days, 0)
    assert row["first_failures"] > 500
    assert (row["shape"], row["scale_days"]) == pytest.approx((3, 600), rel=0.06)


@pytest.mark.parametrize("failures", [[(-460, "M0"), (-210, "M0")], [(-1700 + 170 * n, f"M{n}") for n in range(10)]])
def test_first_failures_and_machines_that_never_failed_count(failures):
    fleet = fleet_of(names(20), failures_recorded_from=day(-1825))
    row, estimation = estimate(fleet, [record(*failure) for failure in failures])
    assert (row["failures"], row["method"]) == (len(failures), "constant_rate")
    site = plan(fleet, estimation)
    assert site.summary.jobs == 0
    # The average of uncertain rates is not quite their ratio: allow half a failure in the five years.
    assert site.tables["spares"]["expected_failures"].sum() == pytest.approx(len(failures) / 5, abs=0.1)


def test_a_part_of_unknown_age_is_not_due_unless_it_has_a_legal_limit():
    vendor = {"nominal_days": 150, "t_failure_days": 300, "failure_probability": 0.5}
    for limit, lowest, highest in ((None, 60, 120), (200, 200, 200)):
        fleet = fleet_of(["M0"], task=vendor | {"max_interval_days": limit})
        site = plan(fleet, estimate(fleet, [])[1])
        assert lowest <= site.tables["parts"]["age_days"][0] <= highest
        assert "age_assumed" in site.tables["schedule"]["flags"][0]


def test_too_little_exposure_plans_nothing_and_asks_for_figures():
    row, _ = estimate(fleet_of(["M0"], day(-31)), [record(-17, kind="preventive")])
    assert row["policy"] == "unplanned" and "nominal_days" in row["notes"]


def test_a_limit_without_a_life_forecasts_no_failure_even_when_it_is_broken():
    fleet = fleet_of(["M0"], day(-2), task={"max_interval_days": 5})
    site = plan(fleet, estimate(fleet, [])[1])
    assert site.tables["spares"]["expected_failures"].sum() == 0 and site.tables["late"].height > 40
    assert site.tables["budget"].select("work_cost", "budget_p90").row(0) == (52 * 160, 52 * 160)


def fleet_with_one_odd_machine(is_logged, seed=0):
    random = np.random.default_rng(seed)
    days = {name: failure_days(random, 4, 100, -1800) for name in names(5)}
    return [record(offset, name) for name in days for offset in days[name] if name != "M4" or is_logged(offset)]


@pytest.mark.parametrize(
    ("is_logged", "words"),
    [
        (lambda offset: offset < -1400, "treated as retired: M4 (since"),
        (lambda offset: offset > -600, "begin late, so the time before is not counted: M4"),
        (lambda offset: not -1400 < offset < -400, "without work orders is not counted: M4"),
        (lambda offset: False, "like machines have many: M4"),
    ],
)
def test_a_silence_beyond_chance_is_named_and_does_not_spoil_the_fit(is_logged, words):
    fleet = fleet_of(names(5), day(-1800))
    row, estimation = estimate(fleet, fleet_with_one_odd_machine(is_logged))
    assert words in said(estimation)[0]
    assert (row["weibull_shape"], row["weibull_scale_days"]) == pytest.approx((4, 100), rel=0.15)
    assert ("M4" in plan(fleet, estimation).tables["schedule"]["machine"]) == ("retired" not in words)


def test_an_old_export_is_named_and_its_machines_are_still_planned():
    fleet = fleet_of(names(5), day(-1800))
    row, estimation = estimate(fleet, [row for row in fleet_with_one_odd_machine(bool) if row["date"] < day(-500)])
    assert len(said(estimation)) == 1 and "The history stops early" in said(estimation)[0]
    assert row["weibull_shape"] == pytest.approx(4, rel=0.2) and not estimation.parts["is_silent"].any()


@pytest.mark.parametrize(("shape", "scale_days"), [(0.7, 150), (1, 400), (4, 900)])
@pytest.mark.slow
def test_chance_alone_seldom_makes_a_machine_silent(shape, scale_days):
    random = np.random.default_rng(0)
    records = [record(offset, name) for name in names(300) for offset in failure_days(random, shape, scale_days, -1800)]
    row, estimation = estimate(fleet_of(names(300), day(-1800)), records)
    assert estimation.parts["is_silent"].sum() <= 3
    assert row["weibull_shape"] == pytest.approx(shape, rel=0.1)


def test_several_machines_of_a_sparse_log_that_fall_silent_together_are_named():
    random = np.random.default_rng(0)
    records = [
        record(offset, name)
        for number, name in enumerate(names(20))
        for offset in failure_days(random, 3, 225, -2500, -900 if number < 6 else 0)
    ]
    row, estimation = estimate(fleet_of(names(20), day(-2500)), records)
    assert set(estimation.parts.filter("is_silent")["machine"]) == set(names(6))
    assert (row["shape"], row["scale_days"]) == pytest.approx((3, 225), rel=0.15)


def test_a_site_whose_log_begins_later_than_the_others_gets_no_long_first_lives():
    random, fleet = np.random.default_rng(0), fleet_of(names(30), day(-2500))
    sites = pl.Series(["s"] * 15 + ["late"] * 15)
    fleet = replace(fleet, machines=fleet.machines.with_columns(site=sites))
    days = {name: failure_days(random, 3, 335, -2500) for name in names(30)}
    records = [record(offset, name) for name in days for offset in days[name] if name in names(15) or offset > -1900]
    row, estimation = estimate(fleet, records)
    assert ": site late (on" in said(estimation)[0]
    assert (row["shape"], row["scale_days"]) == pytest.approx((3, 335), rel=0.12)


@pytest.mark.parametrize("log_days", [300, 420])
def test_a_log_shorter_than_the_preventive_interval_still_gives_the_life_and_that_interval(log_days):
    random, records = np.random.default_rng(0), []
    for name in names(1000):
        offset = -random.uniform(3000, 4400)
        while offset <= 0:
            lasts, due = 600 * random.weibull(2.5), 450 * random.uniform(0.85, 1.15)
            offset += min(lasts, due)
            if -log_days < offset <= 0:
                records.append(record(int(offset), name, "corrective" if lasts < due else "preventive"))
    row, estimation = estimate(fleet_of(names(1000), failures_recorded_from=day(-log_days)), records)
    assert (row["scale_days"], row["present_interval_days"]) == pytest.approx((600, 450), rel=0.1)
    assert row["shape"] == pytest.approx(2.5, rel=0.15)
    assert any("shorter than the interval" in warning for warning in said(estimation))
