from datetime import date

import polars as pl

from taskplan.models.history.events.from_records import as_events
from taskplan.models.history.parts import list_components
from taskplan.models.reliability.lives.fleet_lives import trace_fleet
from taskplan.models.reliability.lives.spells import parts_in_service
from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import MACHINES
from tests.support.fleets import fleet_of

_TYPES = {"date": pl.Date, "machine": pl.String, "component": pl.String, "kind": pl.String, "effect": pl.String}


def january(day):
    return day and date(2024, 1, day)


def traced(events, installed=None, retired=None, recorded_from=None, as_of=31):
    fleet = fleet_of(["M"], january(installed), january(retired), failures_recorded_from=january(recorded_from))
    rows = [(january(day), "M", "belt", kind, *(effect or [None])) for day, kind, *effect in events]
    return trace_fleet(fleet, as_events(pl.DataFrame(rows, _TYPES, orient="row")), january(as_of)).plain


def trace(events, as_of=31, **dates):
    """The lives as (time, entry, failed), and the day of the last renewal if the part is in service."""
    found = traced(events, as_of=as_of, **dates)
    renewed = parts_in_service(found.parts, found.spells, january(as_of))["renewed_on"].to_list()
    return sorted(found.evidence["*", "belt"].lives.select("time", "entry", "event").rows()), renewed


def test_a_repair_continues_the_life_and_an_inspection_changes_nothing():
    events = [(5, "corrective", "repaired"), (8, "preventive", "inspected"), (9, "corrective", "inspected")]
    events += [(10, "preventive", "repaired"), (12, "corrective", "replaced")]
    assert trace(events, installed=1) == ([(4, 0, True), (11, 4, True), (19, 0, False)], [january(12)])


def test_a_machine_older_than_the_log_starts_it_with_a_part_of_unknown_age():
    found = traced([(15, "corrective", "repaired"), (20, "corrective")], installed=1, recorded_from=11)
    first = found.evidence["*", "belt"].spells.filter(age_known=False)
    assert first.select("entry", "time", "ended", "oldest").rows() == [(0, 5, "repair", 9), (5, 10, "failure", 9)]
    assert found.evidence["*", "belt"].lives.select("time", "entry", "event").rows() == [(11, 0, False)]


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
    assert list_components(machines, tasks).select("machine", "task_model").rows() == [("A", "A"), ("B", "*")]
