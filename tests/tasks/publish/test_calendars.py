from datetime import UTC, date, datetime

import polars as pl
from icalendar import Calendar

from taskplan.tasks.publish.calendars import calendar_bytes, visit_events
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, calendar, day, write, write_workspace


def test_a_calendar_library_reads_long_and_odd_names_back():
    machine, stamp = "Füller; 北, a\\b " * 12, datetime(2024, 1, 1, 5, tzinfo=UTC)
    job = {
        "site": "a",
        "date": date(2024, 2, 29),
        "machine": machine,
        "position": "",
        "crew": "own",
        "duration_minutes": 60.0,
        "job_id": "TP1",
    }
    events = visit_events("a,b\r\nEND:VEVENT", pl.DataFrame([job | {"component": name} for name in "xy"]))
    content = calendar_bytes(list(events), 3, stamp)
    assert max(len(line.decode().encode()) for line in content.split(b"\r\n")) <= 75
    (event,) = Calendar.from_ical(content).walk("VEVENT")
    assert event["description"] == "\n".join(f"{machine}: {name} (own, 60 min) TP1" for name in "xy")
    assert (event["location"], event.start, event["dtstamp"].dt) == ("a,b  END:VEVENT", date(2024, 2, 29), stamp)


def test_a_long_visit_is_listed_by_routine():
    job = {"site": "a", "date": date(2024, 2, 29), "position": "", "crew": "own", "duration_minutes": 5.0, "job_id": ""}
    machines = [f"M{number}" for number in range(10, 50)]
    jobs = [
        job | {"machine": "M10", "component": "belt"},
        *(job | {"machine": m, "component": "oil"} for m in machines),
    ]
    (event,) = Calendar.from_ical(
        calendar_bytes(list(visit_events("a", pl.DataFrame(jobs))), 1, datetime.now(UTC))
    ).walk("VEVENT")
    assert event["summary"].endswith("41 jobs")
    assert event["description"] == f"own: oil on {', '.join(machines)}\nown: belt on M10"


def test_a_dropped_visit_is_cancelled_until_its_day_has_passed(tmp_path):
    def events(as_of, site="north"):
        content = (run_in_process(tmp_path, as_of).folder / f"{site}.ics").read_bytes()
        return {event.start: event for event in Calendar.from_ical(content).walk("VEVENT")}

    write_workspace(tmp_path, calendar_csv=calendar(minutes=240))
    first = events(AS_OF)[day(7)]
    write(tmp_path, "calendar.csv", calendar(minutes=240).replace(f"north,{day(7)},", f"north,{day(8)},"))
    for sequence, as_of in enumerate((day(1), day(7)), first["sequence"] + 1):
        now = events(as_of)
        assert [now[day(7)][name] for name in ("uid", "sequence", "status")] == [first["uid"], sequence, "CANCELLED"]
        assert now[day(8)]["status"] == "CONFIRMED"
    assert day(7) not in events(day(8))

    machines = (tmp_path / "machines.csv").read_text()
    write(tmp_path, "machines.csv", machines.replace("south", "north"))
    write(tmp_path, "calendar.csv", calendar(["north"], minutes=240))
    assert {str(event["status"]) for event in events(day(8), "south").values()} == {"CANCELLED"}


def test_a_visit_that_was_worked_today_is_not_cancelled(tmp_path):
    jobs = run_in_process(write_workspace(tmp_path), AS_OF).table("schedule").filter(site="north", date=day(7))
    records = (
        f"{day(7)},{machine},{component},preventive\n" for machine, component in jobs["machine", "component"].rows()
    )
    write(tmp_path, "history/today.csv", "date,machine,component,kind\n" + "".join(records))
    events = Calendar.from_ical((run_in_process(tmp_path, day(7)).folder / "north.ics").read_bytes()).walk("VEVENT")
    assert jobs.height and not [event for event in events if event.start == day(7) and event["status"] == "CANCELLED"]
