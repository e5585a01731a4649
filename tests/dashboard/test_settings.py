"""The settings that findings link to, set in the browser."""

import tomllib

import pytest
from fastapi.testclient import TestClient

from taskplan.dashboard.app import create_app
from tests.support.workspaces import write_workspace

SETTINGS = '# Ours.\ngap = 0.01\n\n[[sources]]\nfiles = "history/*.csv"\n'


@pytest.fixture
def client(tmp_path):
    app = create_app(write_workspace(tmp_path, taskplan_toml=SETTINGS))
    with TestClient(app, base_url="http://127.0.0.1", headers={"origin": "http://127.0.0.1"}) as client:
        yield client


def test_a_setting_is_saved_above_the_sources_and_a_bad_one_is_refused(client, tmp_path):
    path = tmp_path / "taskplan.toml"
    for bad in ("soon", "400", "-1"):
        assert client.post("/settings", data={"repeat_within_days": bad}).status_code == 422
    assert path.read_text() == SETTINGS
    client.post("/settings", data={"repeat_within_days": "0", "failures_recorded_from": "2020-02-03"})
    saved = tomllib.loads(path.read_text())
    assert (saved["repeat_within_days"], str(saved["failures_recorded_from"])) == (0, "2020-02-03")
    assert path.read_text().startswith("# Ours.") and 'value="2020-02-03"' in client.get("/settings").text
