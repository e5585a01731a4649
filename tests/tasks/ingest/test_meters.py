import shutil

import taskplan
from taskplan.tasks.ingest.intake import load_history
from taskplan.tasks.run import start_run
from tests.support.workspaces import AS_OF, append, write

HEADER = "date,machine,reading\n"
ROWS = [f"2023-{month:02}-01,m1,{100 * month}\n" for month in range(1, 13)]


def load(workspace):
    with start_run(workspace, "ingest", AS_OF) as run:
        return load_history(workspace, run.fleet, run.inputs.files)


def test_every_row_is_accounted_for_and_readings_outlive_their_file(workspace):
    assert load(workspace).readings.is_empty()
    append(workspace, "taskplan.toml", "max_rejected_share = 0.3\n")
    write(workspace, "meters/a.csv", HEADER + "".join(ROWS[:8]) + "2023-03-05,M9,1\n2023-03-06,M1,-4\n2023-03-07,M1,\n")
    later = write(workspace, "meters/b.csv", HEADER + "".join(ROWS[4:]))
    past = load(workspace)
    counts = [(own.read, own.loaded, own.duplicates, own.rejected) for own in past.intake.sources[1:]]
    assert counts == [(11, 8, 0, 3), (8, 4, 4, 0)]
    assert [reason.partition(":")[0] for reason in past.rejected["reason"]] == ["machine", "reading", "reading"]
    assert past.readings.drop("date").row(0) == ("M1", "", 100, "meters/a.csv", 2)
    later.unlink()
    assert load(workspace).readings.equals(past.readings)
    taskplan.forget(workspace, "meters/b.csv")
    assert load(workspace).readings.height == 8


def test_history_rows_give_readings_even_if_ignored(workspace):
    rows = "2023-05-01,M1,belt,pm,,500,h\n2023-06-01,M1,,,cancelled,600,\n2023-07-01,M1,belt,pm,,lots,\n"
    write(workspace, "history/more.csv", "date,machine,component,kind,status,reading,meter\n" + rows)
    past = load(workspace)
    assert past.readings.select("meter", "reading").rows() == [("h", 500), ("", 600)] and past.rejected.is_empty()
    assert any("row 4, column reading" in str(warning) for warning in taskplan.check(workspace, AS_OF).warnings)


def test_other_headers_are_mapped_and_check_names_a_slip(workspace):
    text = "".join(ROWS).replace(",600", ",6000").replace(",", ";")
    write(workspace, "meters/t.csv", "date;machine;Stand\n" + text)
    assert "what gives the reading" in str(taskplan.check(workspace, AS_OF).problems[0])
    append(workspace, "taskplan.toml", '[[sources]]\nfiles="meters/*"\ncolumns={reading="Stand"}\nmeter="km"\n')
    report = taskplan.check(workspace, AS_OF)
    assert any("M1 at 6,000 (meters/t.csv, row 7)" in str(warning) for warning in report.warnings)
    assert "Meter 'km': 12 readings of 1 machine, from 2023-01-01 to 2023-12-01." in report.intake.notes


def test_an_export_saved_over_another_leaves_a_copy_that_loads(workspace):
    for rows in (ROWS[:6], ROWS[6:]):
        write(workspace, "meters/a.csv", HEADER + "".join(rows))
        assert load(workspace).readings.height == 6
    shutil.move(next((workspace / "reports").glob("dropped-*.csv")), workspace / "meters")
    assert load(workspace).readings.height == 12


def test_a_reading_can_be_fixed_in_the_list_of_rejects(workspace):
    write(workspace, "meters/a.csv", HEADER + "".join(ROWS) + "2023-12-09,M9,1230\n")
    write(workspace, "history/rejected.csv", load(workspace).rejected.write_csv().replace(",M9,", ",M1,"))
    past = load(workspace)
    assert past.readings.height == 13 and past.rejected.is_empty()
