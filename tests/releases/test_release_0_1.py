"""What version 0.1.0 stored still opens, and programs written against it still run.

The archive is a simulated workspace written by commit f2fff2a, less its HTML files: two runs, a pin, a what-if study,
and one export that was removed after it was ingested, so that only the store holds it. Never write it again.
"""

import json
import tarfile
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pytest
from fastapi.testclient import TestClient

import taskplan
from taskplan.dashboard.app import create_app
from tests.support.workspaces import cli

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface-0.1.0.json").read_text())
LAST_RUN = "run-0002-2024-01-23"
KEPT_TABLES = ("records", "rejected", "renewals", "plans", "planned_jobs", "planned_parts", "ledger")


@pytest.fixture
def plant(tmp_path):
    with tarfile.open(HERE / "workspace-0.1.0.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "plant"


def stored(workspace):
    with duckdb.connect(workspace / "taskplan.duckdb") as store:
        return {table: store.sql(f"SELECT * FROM {table}").pl() for table in KEPT_TABLES}


@pytest.mark.prefect
def test_the_store_opens_whole_and_the_fleet_is_replanned(plant):
    before = stored(plant)
    old = taskplan.latest(plant)
    run = taskplan.run(plant, "2024-01-23", workers=1)
    for table, rows in stored(plant).items():
        assert set(before[table].rows()) <= set(rows.select(before[table].columns).rows()), table
    fates = [(s.file, s.read, s.loaded, s.duplicates, s.ignored, s.rejected) for s in run.summary.intake.sources]
    assert fates == [
        ("history/orders.csv", 39, 39, 0, 0, 0),
        ("history/sap_2023.csv", 4, 1, 1, 1, 1),
        ("history/week3.csv", 5, 5, 0, 0, 0),
    ]
    assert (run.number, run.summary.intake.renewals, run.summary.intake.failures) == (4, 45, 16)
    # The release did not make a vendor-priced part's risk conditional on its age, which adds 0.02 for each of two filters.
    for amount, correction in (("planned_cost", 0.04), ("actual_cost", 0)):
        assert run.summary.reconciliation.amounts[amount] == round(
            old.summary.reconciliation.amounts[amount] + correction, 2
        )
    jobs = [published.table("schedule").select("date", "machine", "component", "crew") for published in (old, run)]
    # The belts' life is no longer the release's plain Weibull, so their later jobs may move. All else stays.
    is_kept = (pl.col("component") != "belt") | (pl.col("date") == pl.col("date").min().over("machine", "component"))
    assert jobs[0].height == 21 and set(jobs[0].filter(is_kept).rows()) == set(jobs[1].filter(is_kept).rows())
    for path in (old.folder / "data").glob("*.parquet"):
        assert set(pl.read_parquet_schema(path).items()) <= set(run.table(path.stem).schema.items()), path.stem
    assert {path.name for path in old.folder.iterdir()} <= {path.name for path in run.folder.iterdir()}


@pytest.mark.slow
def test_an_old_run_shows_on_every_route_and_its_instances_replay(plant):
    client = TestClient(create_app(plant), base_url="http://127.0.0.1")
    for route in RELEASED["routes"]:
        assert client.get(route).status_code == 200, route
    for metric in RELEASED["metrics"]:
        assert metric in client.get("/metrics").text
    run = taskplan.latest(plant)
    assert run.name == LAST_RUN and run.settings.currency == "EUR"
    for site in run.summary.sites:
        replay = taskplan.solve(run.folder / "instances" / f"{site.file_name}.json")
        assert replay.objective == pytest.approx(site.objective, rel=1e-3)


@pytest.mark.prefect
def test_a_program_written_against_the_release_runs(plant):
    from taskplan.flows.pipeline import backtest_flow, estimate_flow, ingest_flow, reconcile_flow, run_flow
    from taskplan.runtime.server import prefect_server

    report = taskplan.check(plant, as_of="2024-01-23")
    assert (report.problems, report.rejected, report.intake.total("read")) == ((), (), 44)
    with prefect_server():
        assert ingest_flow(str(plant)).failures == 16
        assert estimate_flow(str(plant), as_of=date(2024, 1, 23))["failures"].sum() == 16
        assert backtest_flow(str(plant), date(2023, 10, 1))["actual_failures"][-1] == 6
        costs = reconcile_flow(str(plant), date(2024, 1, 23), first_day=date(2024, 1, 2), last_day=date(2024, 1, 23))
        assert costs.summary.reconciliation.amounts["actual_cost"] == 2980
        planned = run_flow(str(plant), date(2024, 1, 30), time_limit_seconds=5, workers=1, ingest=False, fresh=True)
    assert planned.sites["status"].to_list() == ["optimal", "optimal"]
    assert all(0 < site.saving < 1 and site.nominal_cost > site.cost for site in planned.summary.sites)
    assert taskplan.forget(plant, "history/sap_2023.csv").renewals == 44
    done = cli("plan", plant, "--as-of", "2024-01-30", "--time-limit", "5", "--workers", "1", "--fresh")
    assert done.returncode == 0, done.stderr
