"""Seasons of use: found where they are and nowhere else, and planned by. All meters are simulated."""

import math
import random
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import taskplan
from taskplan.models.meters.usage import build_usage
from taskplan.models.planning.costing import cost_schedule
from taskplan.models.planning.reports.forecast import monthly_failures
from taskplan.schemas.formats.instance import Instance, Life, use_by
from taskplan.schemas.formats.result import Execution
from tests.support.instances import brute_force, random_instance, tiny

START = date(2021, 1, 4)
DAYS = np.arange(5 * 365)
SWING = 1 - 0.7 * np.cos(2 * np.pi * DAYS / 365.25)
QUIET_THEN_BUSY = "10:5 20:20"


def rates_of(paces, days, scatter=0.0, every=7, machines=200):
    """Each week's use is off by a factor of about `scatter`."""
    chance = np.random.default_rng(0).lognormal(0, scatter, (machines, len(DAYS) // 7 + 1))[:, DAYS // 7]
    use, read = np.cumsum(10 * paces * chance, axis=1), np.arange(days, 0, -every)
    names = [f"M{number}" for number in range(machines)]
    readings = pl.DataFrame(
        {
            "machine": np.repeat(names, len(read)),
            "date": [START + timedelta(int(day)) for day in read] * machines,
            "reading": use[:, read].ravel(),
        }
    ).with_columns(meter=pl.lit("hours"), file=pl.lit("meters/m.csv"), row=2)
    undated = dict.fromkeys(("installed_on", "retired_on"), pl.lit(None, pl.Date))
    fleet = pl.DataFrame({"machine": names, "model": "x"}).with_columns(**undated)
    return build_usage(readings, fleet, ["hours"], START + timedelta(days)).rates


@pytest.mark.parametrize("paces", [1, 0.2 + DAYS / 400, 1 + (DAYS > 393), 1 + (DAYS > 600), 1.4 * (DAYS % 7 < 5)])
@pytest.mark.parametrize(("scatter", "every"), [(0, 7), (0.4, 7), (0.4, 91)])
def test_steady_growing_or_noisy_use_has_no_season(paces, scatter, every):
    assert rates_of(paces, 780, scatter, every)["use_curve"].count() <= 2 * bool(scatter)


@pytest.mark.parametrize("days", [800, 1000, 1300])
def test_the_forecast_follows_known_seasons_and_like_machines_share_it(days):
    rates = rates_of(SWING, days, 0.15, machines=30)
    assert rates["use_curve"].null_count() == 0 and rates["use_curve"].n_unique() <= 3
    forecast = use_by(rates["use_curve"].mode()[0], np.arange(1, 366))
    assert forecast == pytest.approx(SWING[days + 1 : days + 366].cumsum(), abs=5)


def test_a_busier_year_is_not_counted_twice_in_the_busy_season():
    rates = rates_of(SWING * np.where(DAYS > 1480, 1.8, 1), 1670, machines=1)
    assert rates["use_curve"][0] and rates["rate_per_day"][0] == pytest.approx(18, rel=0.1)


@pytest.mark.parametrize("seed", range(80))
def test_the_solver_agrees_with_brute_force(seed):
    pick, document = random.Random(seed).choice, random_instance(seed).model_dump()
    for task in document["tasks"]:
        task["use_curve"] = pick([None, QUIET_THEN_BUSY, "6:13.3 17:15 25:25"])
        task |= {"max_use_days": pick([None, None, 15, 22]), "replanned": pick([False, True])}
    instance = Instance.model_validate(document)
    result = taskplan.solve(instance, gap=0)
    found = math.inf if result.status == "infeasible" else result.objective
    assert found == pytest.approx(brute_force(instance), rel=1e-6, abs=1e-5)


def test_the_costing_and_the_forecast_count_failures_by_use():
    """At a constant rate, failures are use over the scale: 2 days of it by day 4, and 14 by day 16."""
    life = Life(shape=1, scale_days=10)
    instance = tiny([{"life": life, "age_days": 0.0, "use_curve": QUIET_THEN_BUSY}], orders=16)
    costing = cost_schedule(instance, [Execution(task="t1", order="o4", crew="own")])
    assert (costing.jobs[0].failure_cost, costing.closing_costs["t1"]) == pytest.approx((2, 12), rel=1e-3)
    part = instance.tasks[0].model_dump(
        include={"id", "age_days", "nominal_days", "t_failure_days", "failure_probability"}
    )
    dates = {"as_of": START, "after": START, "until": START + timedelta(16), "retired_on": date.max}
    parts = pl.DataFrame([part | vars(life) | dates | {"use_curve": QUIET_THEN_BUSY}])
    months = monthly_failures(parts, pl.DataFrame({"id": ["t1"], "date": [START + timedelta(4)]}), ["id"])
    assert months["expected_failures"].to_list() == pytest.approx([0.2, 1.2], rel=1e-3)
