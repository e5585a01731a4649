from datetime import date

import polars as pl

from taskplan.models.reliability.lives import count_lives, list_parts, parts_in_service, trace_lives
from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import MACHINES, RENEWALS

TASKS = pl.DataFrame({"model": ["*"], "component": ["belt"]})


def january(day):
    return day and date(2024, 1, day)


def trace(events, installed=None, retired=None, recorded_from=None, as_of=31):
    """The lives as (time, entry, failed), and the day of the last renewal if the part is in service."""
    machine = {
        "machine": "M",
        "site": "s",
        "model": "A",
        "installed_on": january(installed),
        "retired_on": january(retired),
    }
    rows = [{"date": january(day), "machine": "M", "component": "belt", "kind": kind} for day, kind in events]
    parts = list_parts(conform(MACHINES, [machine]), TASKS)
    lives = trace_lives(parts, conform(RENEWALS, rows), january(as_of), january(recorded_from))
    renewed = parts_in_service(parts, lives, january(as_of))["renewed_on"].to_list()
    return sorted(count_lives(parts, lives).select("time", "entry", "event").rows()), renewed


def test_a_failure_ends_a_life_and_a_replacement_or_the_as_of_date_censors_it():
    lives, renewed = trace([(3, "preventive"), (10, "corrective"), (19, "preventive")])
    assert lives == [(7, 0, True), (9, 0, False), (12, 0, False)]
    assert renewed == [january(19)]


def test_time_before_the_first_renewal_is_a_life_only_after_a_known_installation():
    assert trace([(10, "corrective")])[0] == [(21, 0, False)]
    assert trace([(10, "corrective")], installed=1)[0] == [(9, 0, True), (21, 0, False)]
    assert trace([]) == ([], [None])


def test_a_life_begun_before_failures_were_recorded_is_truncated():
    lives, _ = trace([(1, "preventive"), (4, "preventive"), (20, "corrective")], recorded_from=10)
    assert lives == [(11, 0, False), (16, 6, True)]


def test_history_after_the_as_of_date_is_not_seen():
    assert trace([(1, "preventive"), (20, "corrective")], as_of=19) == ([(18, 0, False)], [january(1)])
    assert trace([(1, "preventive"), (20, "corrective")], as_of=20) == ([(19, 0, True)], [january(20)])


def test_a_retired_machine_is_censored_at_retirement_and_out_of_service():
    assert trace([(5, "corrective")], installed=1, retired=15) == ([(4, 0, True), (10, 0, False)], [])


def test_a_model_with_its_own_row_is_not_covered_by_the_star():
    machines = conform(MACHINES, [{"machine": name, "site": "s", "model": name} for name in "AB"])
    tasks = pl.DataFrame({"model": ["*", "A"], "component": ["belt", "belt"]})
    assert list_parts(machines, tasks).select("machine", "task_model").rows() == [("A", "A"), ("B", "*")]
