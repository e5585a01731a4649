"""Routines drafted from logs whose rhythms are known."""

import random
from datetime import timedelta

import pytest

from taskplan.drafting.vocabulary import stated_days
from taskplan.models.history.parts import ESTIMATE, list_components
from taskplan.pages.review.rows import review_rows
from tests.drafting.test_draft import read
from tests.drafting.test_parts import HEADER, START, at_random, drafted
from tests.support.runs import run_in_process


def done(machine, text, days):
    return [[START + timedelta(day), machine, "PM", text, 100] for day in days]


def intervals(folder):
    """By machine and routine, as a run reads them."""
    fleet, *_ = read(folder / "plant")
    tasks = fleet.tasks.filter(renews="no").rename({"model": "task_model"})
    assert not tasks["max_interval_days"].count()
    rows = list_components(fleet.machines, fleet.tasks).join(tasks, on=ESTIMATE)
    return {
        (machine, name): days for machine, name, days in rows["machine", "component", "current_interval_days"].rows()
    }


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Annual PM", 365),
        ("Semi-Annual check", 182),
        ("half-yearly service", 182),
        ("Mantenimiento mensual", 30),
        ("Jahreswartung", 365),
        ("every six weeks", 42),
        ("3-monthly", 91),
        ("fitted 2 years ago", None),
        ("500 h service", None),
    ],
)
def test_stated_intervals(text, days):
    assert stated_days(text) == days


@pytest.mark.parametrize(("text", "expected"), [("Yearly safety test", {365}), ("Safety test", set())])
def test_a_few_quick_repeats_make_no_habit(tmp_path, text, expected):
    rows = [row for n in range(30) for row in done(f"M{n}", text, [2 * n, 2 * n + 9][: 1 + (n < 7)])]
    drafted(tmp_path, rows)
    assert set(intervals(tmp_path).values()) == expected


def test_a_campaign_is_no_routine(tmp_path):
    rows = [row for n in range(40) for row in done(f"M{n}", "safety test", [400 + n, n][: 1 + (n < 4)])]
    assert not drafted(tmp_path, rows)[1]


def test_each_machine_keeps_its_own_rhythm_in_any_language(tmp_path):
    every = {"M0": 28, "M1": 28, "M2": 91}
    rows = [row for machine, days in every.items() for row in done(machine, "kuukausihuolto", range(0, 1000, days))]
    rows += done("M3", "kuukausihuolto", range(0, 400, 28)) + at_random(["letku vuotaa"])
    drafted(tmp_path, rows)
    assert intervals(tmp_path) == {(machine, "kuukausihuolto"): days for machine, days in every.items()}
    assert read(tmp_path / "plant")[0].machines["model"].n_unique() == 1


def test_what_nearly_all_of_a_model_have_the_rest_get_too(tmp_path):
    rows = [row for n in range(4) for row in done(f"M{n}", "greasing", range(n, 1000, 60))]
    drafted(tmp_path, rows + done("M0", "oil sample", range(0, 1000, 91)) + at_random(["replace hose"], 30))
    assert intervals(tmp_path) == {(f"M{n}", "greasing"): 61 for n in range(5)} | {("M0", "oil sample"): 91}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_even", [True, False])
def test_a_years_jobs_match_those_lately_done(tmp_path, seed, is_even):
    """A monthly round that is often skipped, and one that is done when there is time."""
    luck = random.Random(seed)
    days = [
        [day for day in range(0, 1000, 30) if luck.random() < 0.7] if is_even else luck.sample(range(1000), 25)
        for _ in range(12)
    ]
    drafted(tmp_path, [row for n, own in enumerate(days) for row in done(f"M{n}", "monthly round", own)])
    last_year = sum(day > 1000 - 365 for own in days for day in own)
    assert sum(365 / own for own in intervals(tmp_path).values()) == pytest.approx(last_year, rel=0.2)


def test_repairs_that_are_booked_as_planned_are_no_routine(tmp_path):
    rows = [
        [day, machine, "PM", *rest] for day, machine, _, *rest in at_random(["door noisy", "lamppu", "greasing"], 60)
    ]
    assert set(drafted(tmp_path, rows)[1]) == {"greasing"}


def test_coverage_counts_only_the_machines_that_get_the_task(tmp_path):
    rows = done("M0", "greasing", range(0, 900, 30)) + done("M1", "greasing", range(0, 300, 30))
    rows += [[START + timedelta(day), "M1", "CM", f"noise {day}", 100] for day in range(0, 1000, 100)]
    draft, *_ = drafted(tmp_path, rows)
    assert list(intervals(tmp_path)) == [("M0", "greasing")]
    assert any("cover 60% of them" in finding and "'greasing' (10)" in finding for finding in draft.findings)


def test_a_service_that_changes_a_part_is_a_routine(tmp_path):
    drafted(
        tmp_path, done("M0", "full inspection, replace air filter", range(0, 1000, 120)) + at_random(["replace hose"])
    )
    assert intervals(tmp_path) == {("M0", "full inspection"): 120}


@pytest.mark.parametrize("every", [45, 120, 170, 250])
def test_an_even_interval_does_not_depend_on_where_the_log_ends(tmp_path, every):
    drafted(tmp_path, [row for n in range(3) for row in done(f"M{n}", "inspection", range(0, 1100, every))])
    assert set(intervals(tmp_path).values()) == {every}


def test_a_plan_column_names_the_routines(tmp_path):
    plans = {"JP-A": 14, "JP-B": 182}
    rows = [
        [*row, plan]
        for plan, every in plans.items()
        for machine in ("M0", "M1")
        for row in done(machine, "work as per sheet", range(every // 2, 1000, every))
    ]
    drafted(tmp_path, rows + [[*row, ""] for row in at_random(["replace hose"])], [*HEADER, "Job Plan"])
    assert intervals(tmp_path) == {(machine, plan): every for plan, every in plans.items() for machine in ("M0", "M1")}


def test_with_no_kind_column_clockwork_is_a_routine(tmp_path):
    rows = done("M0", "voitelu", range(0, 1000, 28)) + at_random(["letku vuotaa"], 40)
    drafted(tmp_path, [[day, machine, text] for day, machine, _, text, _ in rows], ["Date", "Machine", "Description"])
    assert intervals(tmp_path) == {("M0", "voitelu"): 28}


def test_a_stated_routine_that_lapsed_is_overdue_unless_another_took_its_place(tmp_path):
    rows = done("M0", "half-yearly test", (0, 182, 364)) + at_random(["replace hose"], 30)
    _, tasks, _ = drafted(tmp_path, rows)
    assert "current_interval_days" in tasks["half-yearly test"]["assumed"]
    (other := tmp_path / "other").mkdir()
    drafted(other, rows + done("M0", "safety check", range(500, 1000, 91)))
    assert intervals(other) == {("M0", "safety check"): 91}


def test_a_machine_whose_first_job_is_still_on_order_has_the_routine_too(tmp_path):
    rows = [[*row, "done"] for n in range(4) for row in done(f"M{n}", "Annual PM", [n, n + 365, n + 730])]
    rows += [[*row, "done"] for row in at_random(["replace hose"], 60)]
    rows += [[*row, "done"] for n in range(4, 12) for row in done(f"M{n}", "moved to ward", [700])]
    rows += [[*done("M7", "Annual PM", [700])[0], "open"], [*done("M8", "Annual PM", [700])[0], "cancelled"]]
    drafted(tmp_path, rows, [*HEADER, "Status"])
    assert intervals(tmp_path) == {(f"M{n}", "annual pm"): 365 for n in (0, 1, 2, 3, 7)}


def test_a_visit_stands_for_a_week_of_shifts(tmp_path):
    """100 jobs of an hour a week, and as much again to spare, are 25 shifts."""
    drafted(tmp_path, [row for n in range(100) for row in done(f"M{n}", "weekly check", range(0, 70, 7))])
    calendar = read(tmp_path / "plant")[0].calendar
    assert set(calendar["technicians", "minutes"].rows()) == {(5, 2400)}


@pytest.mark.parametrize(("hours", "minutes"), [(3, 180), (26, 60)])
def test_a_stop_longer_than_a_shift_is_no_guide_to_the_work(tmp_path, hours, minutes):
    rows = [[*row, hours] for n in range(4) for row in done(f"M{n}", "monthly check", range(n, 400, 30))]
    drafted(tmp_path, rows, [*HEADER, "Downtime (h)"])
    assert read(tmp_path / "plant")[0].tasks["duration_minutes"].to_list() == [minutes]


def test_a_machine_that_joins_late_does_not_stretch_an_uneven_weekly_round(tmp_path):
    days = [day for start in range(0, 700, 21) for day in (start, start + 4, start + 11)]
    drafted(tmp_path, done("M0", "weekly check", days) + done("M1", "weekly check", days[-8:]))
    assert intervals(tmp_path) == {("M0", "weekly check"): 7, ("M1", "weekly check"): 7}


def test_the_review_names_a_rows_machines_and_the_interval_that_its_orders_state(tmp_path):
    every = {"M0": 7, "M1": 7, "M2": 7, "M3": 14, "M4": 14}
    drafted(tmp_path, [row for name, days in every.items() for row in done(name, "weekly check", range(0, 400, days))])
    rows = review_rows(run_in_process(tmp_path / "plant", START + timedelta(400))).sort("present_interval_days")
    kept, stretched = rows.to_dicts()
    assert stretched["model"].endswith("(M3 and 1 more)") and stretched["present_interval_days"] == 14
    assert "orders say every 7 days" in stretched["evidence"] and "orders say" not in kept["evidence"]


@pytest.mark.parametrize(("hours", "minutes", "is_assumed"), [(16, 960, False), (126, 480, True)])
def test_a_routine_of_many_shifts_is_only_assumed(tmp_path, hours, minutes, is_assumed):
    rows = [[*row, hours] for row in done("M0", "monthly check", range(0, 400, 30))]
    drafted(tmp_path, rows, [*HEADER, "Labour hours"])
    task = read(tmp_path / "plant")[0].tasks.row(0, named=True)
    assert (task["duration_minutes"], "duration_minutes" in (task["assumed"] or "")) == (minutes, is_assumed)
