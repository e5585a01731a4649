import duckdb
import pytest

import taskplan
from taskplan.store.database import connection
from taskplan.store.database.migrations import MIGRATIONS
from tests.support.workspaces import ingest


def test_the_store_migrates_whole_or_not_at_all_and_refuses_a_newer_format(workspace):
    renewals = ingest(workspace)[1].height
    with (
        pytest.raises(duckdb.Error),
        connection.open_store(workspace, (*MIGRATIONS, "DELETE FROM events; nonsense_function()")),
    ):
        pass
    with connection.open_store(workspace, (*MIGRATIONS, "ALTER TABLE events ADD COLUMN note VARCHAR")) as store:
        assert store.sql("SELECT count(*), count(note) FROM events").fetchall() == [(renewals, 0)]
    with pytest.raises(
        taskplan.TaskplanError, match=f"store format {len(MIGRATIONS) + 1}, and this taskplan reads up to format"
    ):
        ingest(workspace)


def test_a_store_of_format_2_keeps_its_records_and_has_its_events_written_afresh(workspace):
    events = ingest(workspace)[1]
    (workspace / "history/orders.csv").unlink()
    (workspace / connection.STORE_FILE).rename(workspace / "newest.duckdb")
    with connection.open_store(workspace, MIGRATIONS[:2]):
        pass
    with duckdb.connect(workspace / "newest.duckdb") as newest:
        newest.execute(f"ATTACH '{workspace / connection.STORE_FILE}' AS old")
        for table in ("source_files", "records", "events"):
            columns = ", ".join(f'"{name}"' for name in newest.table(f"old.{table}").columns)
            newest.execute(f"INSERT INTO old.{table} SELECT {columns} FROM {table}")
    assert ingest(workspace)[1].equals(events)
    with connection.open_store(workspace) as store:
        assert store.sql("SELECT count(*) FROM events").fetchall() == [(events.height,)]
