"""The flows, whole, on the real Prefect, DuckDB and Dask."""

import json

import polars as pl
import pytest

import taskplan
from taskplan.schemas.tables.outputs import VARIANCES
from tests.support.workspaces import AS_OF, HISTORY_HEADER, day, write, write_workspace


@pytest.fixture(scope="module")
def replanned(tmp_path_factory):
    """A plan, three weeks in which all but its first job are done and one belt fails, and a second plan."""
    workspace = write_workspace(tmp_path_factory.mktemp("fleet"))
    first = taskplan.run(workspace, AS_OF, workers=1)
    due = first.table("schedule").filter(pl.col("date") <= day(21))
    done = [f"{job['date']},{job['machine']},{job['component']},preventive,,,,\n" for job in due.to_dicts()[1:]]
    write(workspace, "history/new.csv", HISTORY_HEADER + "".join(done) + f"{day(20)},007,belt,corrective,X1,,2500,\n")
    return workspace, first, due, taskplan.run(workspace, day(21), workers=1)


def test_a_run_publishes_every_promised_file(replanned):
    workspace, first, _, second = replanned
    latest = workspace / "published" / "latest"
    names = {path.name for path in latest.iterdir()}
    assert {
        "schedule.csv",
        "estimates.csv",
        "reconciliation.csv",
        "rejected.csv",
        "summary.json",
        "settings.json",
    } <= names
    assert {"report.html", "schedule.xlsx", "north.ics", "south.ics"} <= names
    assert json.loads((latest / "summary.json").read_text())["as_of"] == "2024-01-22"
    assert taskplan.latest(workspace).folder == second.folder != first.folder


def test_solve_replays_each_published_instance(replanned):
    *_, run = replanned
    for site in run.summary.sites:
        replay = taskplan.solve(run.folder / "instances" / f"{site.file_name}.json")
        assert replay.objective == pytest.approx(site.objective, rel=1e-3)


def test_the_second_run_reconciles_the_first_plan(replanned):
    _, _, due, run = replanned
    table = pl.read_csv(run.folder / "reconciliation.csv")
    costs = due["spare_cost"] + due["labour_cost"]
    assert table["actual_cost"].sum() == pytest.approx(costs[1:].sum() + 2500)
    assert table["variance_work_missed"].sum() == -costs[0]
    assert table["variance_failure_cost"].sum() == 500
    for row in table.to_dicts():
        assert sum(row[name] for name in VARIANCES) == pytest.approx(row["actual_cost"] - row["planned_cost"], abs=1e-6)


def test_single_stages_agree_with_the_run(replanned):
    workspace, _, _, run = replanned
    assert taskplan.ingest(workspace).changed_files == ()
    assert taskplan.estimate(workspace, day(21)).equals(run.table("estimates"))
    reconciled = taskplan.reconcile(workspace, day(21))
    assert reconciled.table("reconciliation").equals(run.table("reconciliation"))
    assert reconciled.table("schedule").equals(run.table("schedule"))


def test_the_azure_fleet_gives_the_published_counts_and_fits(azure):
    run = taskplan.run(azure, "2016-01-01", time_limit=1.5)
    assert (run.summary.intake.renewals, run.summary.intake.failures) == (3304, 761)
    fits = {
        "comp1": (807, 192, 1.7277, 143.63),
        "comp2": (862, 259, 1.6210, 118.51),
        "comp3": (808, 131, 1.9052, 173.01),
        "comp4": (811, 179, 1.9385, 148.06),
    }
    for row in run.table("estimates").to_dicts():
        lives, failures, shape, scale = fits.pop(row["component"])
        assert (row["failures"] + row["suspensions"], row["failures"]) == (lives, failures)
        assert (row["weibull_shape"], row["weibull_scale_days"]) == pytest.approx((shape, scale), rel=1e-4)
    assert not fits
    jobs = pl.read_csv(run.folder / "schedule.csv").join(pl.read_csv(azure / "tasks.csv"), on="component")
    visits = pl.read_csv(azure / "calendar.csv")
    work = jobs.group_by("site", "date", "crew").agg(work=pl.col("duration_minutes").sum())
    warmup = jobs.group_by("site", "date").agg(warmup=pl.col("warmup_minutes").sum())
    load = visits.join(work, on=["site", "date", "crew"], how="left").join(warmup, on=["site", "date"]).fill_null(0)
    assert jobs["site"].n_unique() == 5
    assert load["work"].sum() == jobs["duration_minutes"].sum()
    assert (load["work"] / load["technicians"] + load["warmup"] <= load["minutes"] + 1e-6).all()
