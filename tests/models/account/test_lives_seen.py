"""The check with no model, and trials, on simulated belts whose truth is known."""

import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad

from taskplan.models.account.lives_seen import Change, confirmation, contradiction, reach_days, saved_shares
from taskplan.models.planning.instance.sites import split_sites
from taskplan.models.planning.site_plan import plan_site
from tests.models.account.test_tie import planned
from tests.support.fleets import estimate, fleet_of, names, record, replaced_at
from tests.support.workspaces import AS_OF, day

NEVER = math.inf


def lives_of(count, interval_days, seed=0, shape=3, repaired_share=0):
    random, rows = np.random.default_rng(seed), []
    for _ in range(count):
        age, ended = 0.0, "repair"
        while ended == "repair":
            entry, age = age, min(200 * ((age / 200) ** shape + random.exponential()) ** (1 / shape), interval_days)
            ended = (
                "replacement" if age == interval_days else "repair" if random.random() < repaired_share else "failure"
            )
            rows.append(
                {"time": float(age), "entry": entry, "ended": ended, "event": ended != "replacement", "count": 1}
            )
    return pl.DataFrame(rows)


def change(today_days, proposed_days, pace=1):
    return Change(today_days, "history", proposed_days, pace, 160, 2000)


def true_cost_per_day(interval_days, repaired_share=0):
    def survival(age):
        return math.exp(-(1 - repaired_share) * (age / 200) ** 3)

    end = min(interval_days, 2000)
    failures = quad(lambda age: 3 * age**2 / 200**3 * survival(age), 0, end)[0]
    return (160 * survival(end) + 2000 * failures) / quad(survival, 0, end)[0]


@pytest.mark.parametrize(("today", "repaired_share"), [(150, 0), (NEVER, 0), (250, 0.6), (250, 1)])
def test_many_lives_give_the_true_saving(today, repaired_share):
    lives = lives_of(20_000, today, repaired_share=repaired_share)
    truth = 1 - true_cost_per_day(70, repaired_share) / true_cost_per_day(today, repaired_share)
    assert saved_shares(lives, change(today, 70))[0] == pytest.approx(truth, abs=0.02)
    assert saved_shares(lives, change(today / 2, 35, pace=2))[0] == pytest.approx(truth, abs=0.02)


def test_its_range_covers_the_truth_nine_times_in_ten():
    truth = 1 - true_cost_per_day(70) / true_cost_per_day(150)
    ranges = [np.quantile(saved_shares(lives_of(200, 150, seed), change(150, 70)), [0.05, 0.95]) for seed in range(200)]
    assert 0.85 <= np.mean([low < truth < high for low, high in ranges]) <= 0.95


def test_a_right_change_is_mostly_confirmed_and_a_wrong_one_is_contradicted():
    right, wrong = ([lives_of(200, 150, seed, shape) for seed in range(40)] for shape in (3, 1))
    assert sum(confirmation(lives, change(150, 70), 70)[0] == "confirmed" for lives in right) >= 36
    assert not any(contradiction(lives, change(150, 70)) for lives in right)
    assert sum(confirmation(lives, change(150, 70), 70)[0] == "confirmed" for lives in wrong) <= 2
    assert sum(bool(contradiction(lives, change(150, 20))) for lives in wrong) >= 20


def test_young_lives_neither_confirm_nor_contradict_a_start():
    young = lives_of(500, 80).with_columns(pl.col("ended").replace("replacement", "running"))
    assert contradiction(young, change(NEVER, 70)) is None
    assert confirmation(young, change(NEVER, 70), None)[0] == "not confirmed"


def test_the_lives_reach_as_far_as_ten_parts_or_to_the_end():
    assert [reach_days(lives_of(*own)) for own in ((5, 60), (100, 60), (100, NEVER))] == [0, 60, NEVER]
    assert reach_days(pl.concat([lives_of(100, 60), lives_of(2, NEVER)])) == 60


def test_a_confirmed_change_says_so_first():
    _, row, _ = planned(replaced_at(220, names(20)))
    assert (row["decision"], row["confirmation"]) == ("shorten", "confirmed")
    assert f"cheaper at {row['proposed_interval_days']:.0f} days than at 220 days. Last year" in row["evidence"]


def test_a_change_forced_by_a_wrong_life_does_not_go_ahead():
    fleet = fleet_of(names(40), day(-1500), gap=0.01)
    estimation = estimate(fleet, replaced_at(70, names(40)))[1]
    # As many failures by 70 days as there really are, and then hardly any: it asks for no jobs at all.
    wrong = estimation.estimates.with_columns(curve=pl.lit("0.1:0.001 0.35:0.043 1:0.05"), scale_days=200.0)
    older = lives_of(200, 200).with_columns(task_model=pl.lit("*"), component=pl.lit("belt"))
    lives = pl.concat([estimation.lives, older], how="diagonal_relaxed")
    plan = plan_site(split_sites(fleet, replace(estimation, estimates=wrong, lives=lives), AS_OF)[0])
    row = plan.tables["savings"].row(0, named=True)
    assert (row["confirmation"], row["decision"], row["saving_per_year"]) == ("contradicted", "keep", 0)
    assert "dearer at 200 days than at 70 days" in row["evidence"]
    assert plan.tables["schedule"]["interval_days"].median() == 70


def test_a_far_interval_is_a_trial_of_one_step_and_only_that_is_claimed():
    plan, row, _ = planned(replaced_at(42, names(20)), failure_cost=300)
    assert (row["decision"], row["confirmation"], row["proposed_interval_days"]) == ("lengthen", "trial", 63)
    assert row["evidence"].startswith("A trial of 63 days, as a step toward")
    assert plan.tables["schedule"]["interval_days"].max() <= 70
    assert row["saving_per_year"] == pytest.approx(20 * 365 * 160 * (1 / 42 - 1 / 63), rel=0.2)
    assert plan.tables["late"].is_empty() and not plan.summary.findings


def test_repeated_runs_reach_the_best_interval_in_steps():
    """The fleet is large enough for its failures to place the best interval within a few per cent."""
    random, records, steps, plans = np.random.default_rng(0), replaced_at(21, names(200)), [], []
    task = {"failure_cost": 800, "duration_minutes": 10, "spare_cost": 150}
    for _ in range(6):
        plan, row, _ = planned(records, 200, installed_on=day(-1500 - 400 * len(steps)), in_force=plans, **task)
        plans, interval = [plan], round(row["proposed_interval_days"])
        steps.append((interval, row["confirmation"]))
        records = [own | {"date": own["date"] - (AS_OF - day(-400))} for own in records]
        for name, last in {own["machine"]: own["date"] for own in records}.items():
            offset = (last - AS_OF).days
            while (offset := offset + (life := min(max(1, round(200 * random.weibull(3))), interval))) < 0:
                records.append(record(offset, name, "preventive" if life == interval else "corrective"))
    intervals = [interval for interval, _ in steps]
    assert steps[:3] == [(32, "trial"), (48, "trial"), (72, "trial")]
    assert intervals[-1] == pytest.approx(101, rel=0.15) and steps[-1][1] != "trial"  # The true best, by closed form.


def test_a_habit_that_does_not_pay_is_stopped_by_way_of_a_trial():
    records = replaced_at(60, names(20))
    _, row, _ = planned(records, failure_cost=150)
    oldest_as_fitted = estimate(fleet_of(names(20), day(-1500)), records)[0]["oldest_life_days"]
    assert (row["decision"], row["proposed_interval_days"]) == ("lengthen", round(1.5 * oldest_as_fitted))
    assert "as a step toward running to failure" in row["evidence"]


@pytest.mark.parametrize("task", [{"duration_minutes": 9000}, {"max_interval_days": 50}])
def test_a_forced_change_is_not_checked(task):
    _, row, _ = planned(replaced_at(100, names(20)), **task)
    assert row["decision"] != "keep" and row["confirmation"] is None
