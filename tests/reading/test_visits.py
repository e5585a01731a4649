"""Repeating rows of the calendar."""

import subprocess
import sys
from collections import defaultdict
from datetime import date, timedelta

import pytest

import taskplan
from taskplan.models.planning.instance.sites import _sites_with_no_visit_on
from taskplan.reading.cells.repeats import repeated_days
from taskplan.reading.inputs import read_inputs
from tests.support.workspaces import AS_OF, calendar, day, write, write_workspace

HEADER = "site,date,crew,technicians,minutes,repeat,until,call_out_cost\n"


def read(folder, *rows, toml="", as_of=AS_OF):
    write_workspace(folder, calendar_csv=HEADER + "\n".join(rows), taskplan_toml=toml)
    return read_inputs(folder, as_of, with_history=False)


def visits(inputs, site="north"):
    rows = inputs.valid_fleet().calendar.filter(site=site).drop("assumed").sort("date").rows()
    return {str(when)[5:]: tuple(rest) for _, when, _, *rest in rows if rest[0] and when.year == 2024}


@pytest.mark.parametrize(
    ("start", "repeat", "until", "days"),
    [
        ("01-31", "monthly", "04-30", "01-31 02-29 03-31 04-30"),
        ("01-02", "Every 2 weeks", "02-12", "01-02 01-16 01-30"),
        ("01-06", "weekdays", "01-09", "01-08 01-09"),
        ("02-28", "daily", "03-01", "02-28 02-29 03-01"),
        ("01-02", "RRULE:FREQ=MONTHLY;BYDAY=1MO", "04-01", "02-05 03-04 04-01"),
        ("01-02", "FREQ=WEEKLY;COUNT=2", "12-31", "01-02 01-09"),
        ("01-02", "FREQ=WEEKLY;UNTIL=20240109T235959Z", "12-31", "01-02 01-09"),
    ],
)
def test_a_row_repeats_on_the_days_of_a_wall_calendar(tmp_path, start, repeat, until, days):
    assert list(visits(read(tmp_path, f"north,2024-{start},plant,1,60,{repeat},2024-{until},"))) == days.split()


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("biweekly,", "repeat: 'biweekly' is not a known way"),
        ("FREQ=HOURLY,", "repeat: 'FREQ=HOURLY' is finer than a day"),
        ("FREQ=DAILY;INTERVAL=0,", "repeat: 'INTERVAL=0' cannot be part"),
        ("FREQ=WEEKLY;BYDAY=XX,", "repeat: 'FREQ=WEEKLY;BYDAY=XX' is not a valid"),
        ("FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30,", "repeat: 'FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30' gives no day"),
        ("weekly,2023-01-01", "until: 2023-01-01 is before"),
        (",2024-05-01", "repeat: it is empty, but until"),
    ],
)
def test_an_unclear_repeat_is_refused(tmp_path, cells, words):
    (problem,) = read(tmp_path, f"north,2024-01-02,plant,1,60,{cells},").problems
    assert f"calendar.csv, row 2, column {words}" in str(problem)


@pytest.mark.parametrize("scope", ["FREQ=MONTHLY", "FREQ=YEARLY", "FREQ=YEARLY;BYMONTH=2,12"])
@pytest.mark.parametrize("weekdays", ["MO,1FR", "-1SU,WE,2TU", "+2TH,TH,SA"])
def test_plain_and_numbered_weekdays_add_up(scope, weekdays):
    start, last = date(2024, 1, 1), date(2029, 12, 31)
    periods = defaultdict(list)
    for when in (start + timedelta(days) for days in range((last - start).days + 1)):
        if "BYMONTH" not in scope or when.month in (2, 12):
            name = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")[when.weekday()]
            periods[when.year, scope == "FREQ=YEARLY" or when.month, name].append(when)
    asked = weekdays.replace("+", "").split(",")
    expected = sorted(
        when
        for (*_, name), days in periods.items()
        for place, when in enumerate(days)
        if {name, f"{place + 1}{name}", f"{place - len(days)}{name}"}.intersection(asked)
    )
    rule = f"{scope};BYDAY={weekdays}"
    assert list(repeated_days(rule, start, last)) == expected
    assert list(repeated_days(f"{rule};COUNT=7", start, last)) == expected[:7]
    assert repeated_days(f"{rule};BYSETPOS=2", start, last)[0] == expected[1]


def test_a_country_whose_holidays_differ_by_region_says_so(tmp_path):
    rows = [f"{site},{AS_OF},plant,1,60,weekly" for site in ("north", "south")]
    (warning,) = read(tmp_path, *rows, toml='holidays = "gb"').warnings
    assert "2024-04-01 is one in GB-ENG" in warning.message and "SCT" in warning.mend and warning.level == "check"
    assert not read(tmp_path, *rows, toml='holidays = { north = "GB-SCT", south = "DK" }').warnings


def test_rows_that_meet_on_a_day(tmp_path):
    inputs = read(
        tmp_path,
        "north,2024-01-02,plant,1,60,weekly,2024-02-06,80",
        "north,2024-01-02,plant,2,480,every 4 weeks,2024-02-06,",
        "north,2024-01-08,plant,0,0,daily,2024-01-17,",
        "north,2024-01-16,plant,3,30,,,",
        "north,2024-01-23,plant,0,0,,,",
    )
    long, usual = (2, 480, None), (1, 60, 80)
    assert visits(inputs) == {"01-02": long, "01-16": (3, 30, None), "01-30": long, "02-06": usual}


def test_an_override_keeps_the_call_out_cost_unless_it_gives_one(tmp_path):
    rows = ("02,plant,1,60,weekly,2024-01-09,80", "02,plant,2,60,,,", "09,plant,2,60,,,0")
    inputs = read(tmp_path, *(f"north,2024-01-{row}" for row in rows))
    assert visits(inputs) == {"01-02": (2, 60, 80), "01-09": (2, 60, 0)}


def test_rows_that_do_less_than_they_seem_to_are_warned_of(tmp_path):
    rows = ("north,2024-01-02,plant,2,60,weekly", "north,2024-03-05,plant,1,60,weekly")
    hidden = read(tmp_path, *rows, "south,2024-01-31,plant,1,60,FREQ=MONTHLY").warnings
    assert sorted(warning.row for warning in hidden) == [3, 4]


def test_holidays_are_skipped_by_site_but_a_dated_row_stays(tmp_path):
    rows = [f"{site},2024-05-23,plant,1,60,weekly,2024-06-06," for site in ("north", "south")]
    toml = 'holidays = { North = "de-by", "*" = "DE-HH" }'  # Corpus Christi, 30 May, is one in Bavaria alone.
    inputs = read(tmp_path, *rows, toml=toml)
    assert (list(visits(inputs)), len(visits(inputs, "south"))) == (["05-23", "06-06"], 3)
    assert len(visits(read(tmp_path, *rows, "north,2024-05-30,plant,1,60", toml=toml))) == 3
    assert "01-14" in visits(read(tmp_path, "north,2024-01-07,plant,1,60,weekly", toml='holidays = "SE"'))


def test_unknown_holidays_are_refused(tmp_path):
    found = str([*map(str, read(tmp_path, toml='holidays = { nort = "Germany", south = "DE-XX" }').problems)])
    assert "Did you mean 'north'?" in found and "no known country" in found and "BW, BY" in found


@pytest.mark.parametrize("as_of", [AS_OF, date(2080, 1, 1)])
def test_an_endless_row_fills_the_horizon_and_knows_todays_visit(tmp_path, as_of):
    rows = ("north,2001-01-01,plant,1,60,weekly", "south,2001-01-02,plant,1,60,weekly")
    inputs = read(tmp_path, *rows, as_of=as_of)  # Both days are Mondays.
    ahead = [(when - as_of).days for when in inputs.valid_fleet().calendar.filter(site="north")["date"]]
    assert [days for days in ahead if 0 < days <= 365] == list(range(7, 365, 7)) and not inputs.warnings
    assert _sites_with_no_visit_on(inputs.fleet.calendar, as_of) == {"south"}


def test_a_pin_holds_on_a_repeated_visit_however_far_ahead(tmp_path):
    write(tmp_path, "pins.csv", f"machine,component,date\nM1,belt,{day(7 * 300)}\nM2,belt,{day(7 * 300 + 1)}\n")
    (problem,) = read(tmp_path, f"north,{AS_OF},plant,1,60,weekly").problems
    assert problem.row == 3 and f"The nearest is on {day(7 * 300)}" in problem.mend


def test_check_warns_when_a_calendar_is_about_to_end(tmp_path):
    write_workspace(tmp_path, calendar_csv=calendar(["north"], weeks=12))
    ending = f"the visits of site 'north' end on {day(84)}"
    assert ending in str(taskplan.check(tmp_path, day(40)).warnings)
    assert ending not in str(taskplan.check(tmp_path, AS_OF).warnings)


def test_holidays_are_imported_only_when_set(tmp_path):
    read(tmp_path, f"north,{AS_OF},plant,1,60,weekly")
    script = "import sys, taskplan; taskplan.check(sys.argv[1]); sys.exit('holidays' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 0
