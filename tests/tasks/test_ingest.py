import duckdb

from tests.support.workspaces import FILES, HISTORY_HEADER, ingest, write, write_workspace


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
