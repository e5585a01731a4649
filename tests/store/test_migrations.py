import duckdb
import pytest

import taskplan
from taskplan.store import database
from taskplan.store.migrations import MIGRATIONS
from tests.support.workspaces import ingest


def test_the_store_migrates_whole_or_not_at_all_and_refuses_a_newer_format(workspace):
    renewals = ingest(workspace)[1].height
    with (
        pytest.raises(duckdb.Error),
        database.open_store(workspace, (*MIGRATIONS, "DELETE FROM events; nonsense_function()")),
    ):
        pass
    with database.open_store(workspace, (*MIGRATIONS, "ALTER TABLE events ADD COLUMN note VARCHAR")) as store:
        assert store.sql("SELECT count(*), count(note) FROM events").fetchall() == [(renewals, 0)]
    with pytest.raises(
        taskplan.TaskplanError, match=f"store format {len(MIGRATIONS) + 1}, and this taskplan reads up to format"
    ):
        ingest(workspace)
