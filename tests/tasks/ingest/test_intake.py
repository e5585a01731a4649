import duckdb

from taskplan.reading.formats import delimited
from taskplan.reading.records import rows as records
from taskplan.store.database import connection
from taskplan.store.database.connection import open_store
from taskplan.tasks.ingest.intake import load_history
from taskplan.tasks.run import start_run
from tests.support.workspaces import AS_OF, FILES, HISTORY_HEADER, append, ingest, write, write_workspace


def test_ingesting_the_same_or_overlapping_files_changes_nothing(workspace):
    first, renewals, _ = ingest(workspace)
    with duckdb.connect(workspace / "taskplan.duckdb") as store:
        stored = store.sql("SELECT * FROM records").fetchall()
    again, same, _ = ingest(workspace)
    with duckdb.connect(workspace / "taskplan.duckdb") as store:
        assert store.sql("SELECT * FROM records").fetchall() == stored
    assert (first.changed_files, again.changed_files) == (("history/orders.csv",), ())
    lines = FILES["history/orders.csv"].splitlines(keepends=True)
    write(workspace, "history/overlap.csv", "".join([lines[0], *lines[10:20]]))
    overlapped, still, _ = ingest(workspace)
    assert renewals.equals(same) and renewals.equals(still)
    assert (overlapped.total("loaded"), overlapped.total("duplicates")) == (first.total("loaded"), 10)


def test_a_preventive_and_a_corrective_record_of_one_day_are_one_corrective_renewal(tmp_path):
    rows = "2023-05-01,M1,belt,preventive,,,,\n2023-05-01,M1,belt,corrective,,,,\n2023-05-01,M2,belt,preventive,,,,\n"
    _, renewals, _ = ingest(write_workspace(tmp_path, orders_csv=HISTORY_HEADER + rows))
    assert renewals.select("machine", "kind", "cost").rows() == [("M1", "corrective", None), ("M2", "preventive", None)]


def test_a_long_file_reads_the_same_in_pieces(tmp_path, monkeypatch):
    """Only the last row shows that days come first, and that the comma is the decimal mark."""
    rows = [f"0{day}/02/2023;M1;belt;corrective;W{day % 7};1.500" for day in range(1, 10)]
    rows += [
        "01/02/2023;M9;belt;corrective;;",
        "01/02/2023;M1;belt;corrective;;;shifted",
        rows[0],
        "20/03/2023;M2;belt;preventive;;0,5",
    ]
    files = {
        "orders_csv": "\n".join(["date;machine;component;kind;work_order;cost", *rows]),
        "taskplan_toml": "max_rejected_share = 1",
    }
    whole = ingest(write_workspace(tmp_path / "whole", **files))
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 50)
    monkeypatch.setattr(records, "ROWS_AT_A_TIME", 2)
    monkeypatch.setattr(connection, "_ROWS_AT_A_TIME", 3)
    intake, renewals, rejected = ingest(write_workspace(tmp_path / "pieces", **files))
    assert renewals.equals(whole[1]) and rejected.equals(whole[2])
    assert [intake.total(fate) for fate in ("read", "loaded", "duplicates", "rejected")] == [13, 10, 1, 2]
    assert (renewals["cost"].sum(), set(renewals["date"].dt.month()), list(rejected["row"])) == (
        13_500.5,
        {2, 3},
        [11, 12],
    )


def test_an_unchanged_file_is_not_read_again_but_says_the_same(workspace):
    def read():
        with start_run(workspace, "ingest", AS_OF) as run:
            is_recalled = [bool(file.stored_reading) for file in run.inputs.files]
            past = load_history(workspace, run.fleet, run.inputs.files)
        return is_recalled, (past.intake.sources, run.inputs.warnings, run.inputs.rejected.rows(), past.events.rows())

    write(
        workspace,
        "history/new.csv",
        "date,machine,component,kind,Price\n2023-12-01,M9,belt,pm,5\n2023-12-01,M1,belt,pm,5\n",
    )
    (first_recalled, first), (recalled, again) = read(), read()
    assert (first_recalled, recalled, again) == ([False, False], [True, True], first) and first[1] and first[2]
    append(workspace, "machines.csv", "M9,north,A,2023-01-01,\n")
    recalled, after = read()
    assert (recalled, after[2], len(after[3])) == ([False, False], [], len(first[3]) + 1)
    with open_store(workspace) as store:
        assert sorted(store.sql("SELECT * FROM events").fetchall(), key=str) == sorted(after[3], key=str)
