from taskplan.store.database import history
from taskplan.store.database.connection import open_store
from taskplan.store.database.packed_records import load_records
from tests.support.workspaces import ingest


def test_texts_are_loaded_for_one_machine_but_not_for_all(workspace):
    ingest(workspace)
    with open_store(workspace) as store:
        assert "description" not in load_records(store)
        records = history.load_machine_records(store, "m1", "Belt")
    assert "description" in records and records.select("machine", "component").rows() == [("M1", "belt")] * 6
