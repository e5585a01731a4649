import time
from datetime import timedelta

import pytest

from taskplan.runtime.cron import local_zone, next_run
from taskplan.schemas.problems import TaskplanError


@pytest.fixture
def set_zone(monkeypatch):
    yield lambda zone: (monkeypatch.setenv("TZ", zone), time.tzset())
    monkeypatch.undo()
    time.tzset()


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be changed here")
@pytest.mark.parametrize(
    ("zone", "hours"), [("JST-9", {9}), ("IST-5:30", {5.5}), ("CET-1CEST,M3.5.0,M10.5.0/3", {1, 2})]
)
def test_a_zone_with_no_name_is_scheduled_in_local_time(set_zone, zone, hours):
    set_zone(zone)
    runs = [next_run(f"0 5 1 {month} *", local_zone()) for month in (1, 7)]
    assert {run.utcoffset() / timedelta(hours=1) for run in runs} == hours
    assert {time.localtime(run.timestamp()).tm_hour for run in runs} == {5}


@pytest.mark.parametrize(
    ("cron", "zone"), [("0 5 LW * *", "UTC"), ("0 5 31 2 *", "UTC"), ("@weekly", "UTC"), ("0 5 * * 1", "Mars")]
)
def test_what_prefect_cannot_run_is_refused(cron, zone):
    with pytest.raises(TaskplanError):
        next_run(cron, zone)
