"""The stages of a run in this process, on the real store, without Prefect's server or Dask."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path
from unittest.mock import patch

import taskplan
from taskplan.models.planning.site_plan import plan_site
from taskplan.tasks.estimate.stage import estimate_lives
from taskplan.tasks.ingest.intake import load_history
from taskplan.tasks.jobs.stage import follow_jobs
from taskplan.tasks.plan.stage import prepare_sites
from taskplan.tasks.publish.stage import publish_run
from taskplan.tasks.reconcile.stage import reconcile_plans
from tests.support.workspaces import AS_OF, started_run, write


def without_artifacts():
    """Attaching one would start a Prefect server."""
    return patch("taskplan.tasks.artifacts.create_table_artifact")


def run_in_process(workspace, as_of):
    with without_artifacts(), started_run(workspace, "run", as_of) as run:
        history = load_history(workspace, run.fleet, run.inputs.files)
        followed = follow_jobs.fn(workspace, run.fleet, history, as_of)
        reconciliation = reconcile_plans.fn(workspace, run.fleet, history, followed, as_of)
        estimation = estimate_lives.fn(run.fleet, history, as_of)
        sites = prepare_sites.fn(workspace, run.fleet, estimation, followed, as_of)
        plans = [*sites.unchanged.values(), *map(plan_site, sites.to_solve.values())]
        run.published = publish_run.fn(run.label, run.fleet, history, followed, estimation, reconciliation, plans)
    return run.published


def first_run(workspace):
    """A new workspace's run on AS_OF, as a test's starting point. The same files are run once, and then copied."""
    assert not (workspace / "taskplan.duckdb").exists()
    paths = sorted(path for path in workspace.rglob("*") if path.is_file())
    files = tuple((path.relative_to(workspace), path.read_bytes()) for path in paths)
    shutil.copytree(_after_first_run(files), workspace, symlinks=True, dirs_exist_ok=True)
    return taskplan.latest(workspace)


@cache
def _after_first_run(files):
    workspace = Path(tempfile.mkdtemp(prefix="first-run-"))
    atexit.register(shutil.rmtree, workspace)
    for name, content in files:
        write(workspace, name, content)
    run_in_process(workspace, AS_OF)
    return workspace


def reconcile_in_process(workspace, as_of, *periods):
    """One reconciliation for each period, which is a first and a last day."""
    with without_artifacts(), started_run(workspace, "reconcile", as_of) as run:
        history = load_history(workspace, run.fleet, run.inputs.files)
        followed = follow_jobs.fn(workspace, run.fleet, history, as_of)
        return [reconcile_plans.fn(workspace, run.fleet, history, followed, as_of, period) for period in periods]


def estimate_in_process(workspace, as_of):
    with without_artifacts(), started_run(workspace, "estimate", as_of) as run:
        return estimate_lives.fn(run.fleet, load_history(workspace, run.fleet, run.inputs.files), as_of)
