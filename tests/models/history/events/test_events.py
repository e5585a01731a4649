import numpy as np
import pytest

from tests.support.findings import said
from tests.support.fleets import estimate, events_of, failure_days, fleet_of, names, record
from tests.support.workspaces import day


def roles(records, *columns, task=None, **settings):
    return events_of(fleet_of(["M0"], task=task, **settings), records).select("role", *columns).rows()


def test_kind_and_effect_give_the_role():
    effects = (None, "replaced", "repaired", "inspected")
    corrective = [record(50 * n, effect=effect) for n, effect in enumerate(effects)]
    preventive = [row | {"kind": "preventive"} for row in corrective]
    assert roles(corrective) == [("failure",)] * 3 + [("service",)]
    assert roles(preventive) == [("job",)] * 2 + [("service",)] * 2


def test_a_costed_job_stays_beside_a_failure_of_its_day_and_a_bare_one_is_that_failures_replacement():
    assert roles([record(0, kind="preventive", cost=160), record(0)], "cost") == [("failure", None), ("job", 160)]
    assert roles([record(0, kind="preventive"), record(0, effect="repaired")], "effect") == [("failure", "replaced")]


def test_the_window_runs_from_the_failure_and_a_job_closes_it():
    records = [record(offset, cost=1) for offset in (0, 4, 7, 8, 12, 30, 33)] + [record(31, kind="preventive")]
    expected = ["failure", "follow_up", "follow_up", "failure", "follow_up", "failure", "job", "failure"]
    assert [role for (role,) in roles(records, repeat_within_days=7)] == expected
    assert ("follow_up",) not in roles(records, repeat_within_days=0)


def test_a_follow_up_that_replaces_the_part_makes_the_failure_a_replacement():
    records = [record(0, effect="repaired"), record(2, effect="replaced")]
    assert roles(records, "effect", repeat_within_days=7)[0] == ("failure", "replaced")


@pytest.mark.parametrize("seed", range(4))
def test_follow_ups_do_not_hide_wear_out(seed):
    random, fleet = np.random.default_rng(seed), fleet_of(names(10), day(-1800))
    true = [(offset, name) for name in names(10) for offset in failure_days(random, 3, 300, -1800, -6)]
    again = [(offset + int(random.integers(1, 6)), name) for offset, name in true if random.random() < 1 / 3]
    clean, messy = (estimate(fleet, [record(*row) for row in rows])[0] for rows in (true, true + again))
    assert messy["failures"] == len(true)
    assert messy["weibull_shape"] == pytest.approx(clean["weibull_shape"], rel=0.01)


@pytest.mark.parametrize("shape", [0.5, 0.8, 1])
@pytest.mark.slow
def test_true_early_failures_stay(shape):
    merged = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        records = [record(offset, name) for name in names(20) for offset in failure_days(random, shape, 200, -1500)]
        merged += (events_of(fleet_of(names(20)), records)["role"] == "follow_up").any()
    assert merged <= 2


def test_a_record_may_name_several_positions_or_all_and_shares_its_cost():
    records = [record(0, position="L | r", cost=10), record(40, kind="preventive", position="All", cost=30)]
    assert roles(records, "position", "cost", task={"positions": "L|R|spare"}) == [
        ("failure", "L", 5),
        ("job", "L", 10),
        ("failure", "R", 5),
        ("job", "R", 10),
        ("job", "spare", 10),
    ]


def test_records_with_no_position_go_to_the_oldest_part():
    jobs = [record(90, kind="preventive", work_order=number) for number in "AB"]
    events = events_of(fleet_of(["M0"], task={"positions": "3"}), [record(0, position="1"), record(50), *jobs])
    assert events.sort("date", "position")["position"].to_list() == ["1", "2", "1", "3"]


def tyres(seed, says_position):
    random = np.random.default_rng(seed)
    return [
        record(offset, name, position=str(position) if says_position else None)
        for name in names(6)
        for position in range(6)
        for offset in failure_days(random, 4, 400, -1800)
    ]


def test_positions_in_the_history_make_separate_parts():
    row, estimation = estimate(fleet_of(names(6), day(-1800)), tyres(0, True))
    assert (row["shape"], row["nominal_days"]) == pytest.approx((4, 363), rel=0.12)
    assert (row["policy"], estimation.parts.height, said(estimation)) == ("preventive", 36, [])


@pytest.mark.slow
def test_several_parts_logged_as_one_are_mostly_pointed_out_and_one_memoryless_part_seldom():
    fleet, random = fleet_of(names(6), day(-1800)), np.random.default_rng(0)

    def is_pointed_out(records):
        return "several parts logged as one" in " ".join(said(estimate(fleet, records)[1]))

    def single():
        return [record(offset, name) for name in names(6) for offset in failure_days(random, 1, 60, -1800)]

    assert sum(is_pointed_out(tyres(seed, False)) for seed in range(20)) >= 16
    assert sum(is_pointed_out(single()) for _ in range(20)) <= 2


def test_with_only_a_count_of_positions_the_rate_is_used_and_no_shape():
    records = tyres(0, False)
    row, _ = estimate(
        fleet_of(names(6), day(-1800), task={"positions": "6"}, failures_recorded_from=day(-1800)), records
    )
    assert (row["method"], row["policy"]) == ("constant_rate", "run to failure")
    assert row["nominal_days"] == pytest.approx(36 * 1800 / len(records), rel=0.05)
    assert "do not say which position" in row["notes"]


def test_a_part_repaired_and_replaced_on_one_day_is_new():
    records = [record(0, effect="repaired", cost=1), record(0, effect="replaced", cost=20)]
    assert roles(records, "effect", "cost") == [("failure", "replaced", 21)]


def test_a_job_on_the_failures_own_work_order_is_its_replacement():
    records = [
        record(0, effect="repaired", work_order="A", cost=1),
        record(0, "M0", "preventive", work_order="A", cost=20),
    ]
    assert roles(records, "effect", "cost") == [("failure", "replaced", 21)]


def test_a_follow_up_with_no_position_stays_with_its_failure():
    placed = roles([record(0), record(2)], "position", task={"positions": "L|R"}, repeat_within_days=7)
    assert placed == [("failure", "L"), ("follow_up", "L")]


def test_the_usual_spellings_of_a_position_are_one_part():
    spellings = ("L", "LH", "l/h", "Left hand", "left side", "R", "rhs", "Right")
    records = [record(-50 * number, position=name) for number, name in enumerate(spellings)]
    assert events_of(fleet_of(["M0"]), records)["position"].value_counts(sort=True)["count"].to_list() == [5, 3]
