"""Deployment and `serve`, on a real Prefect server and worker on loopback."""

import inspect
import os
import re
import signal
import subprocess
import sys
from datetime import date, timedelta
from importlib import import_module

import httpx
import psutil
import pytest
import yaml

import taskplan
from taskplan.runtime.server import Server
from tests.support.processes import background, has_ended, wait_for
from tests.support.workspaces import AS_OF, ROOT, cli, command

DEPLOYMENTS = yaml.safe_load((ROOT / "prefect.yaml").read_text())["deployments"]


@pytest.mark.parametrize("deployment", DEPLOYMENTS, ids=lambda deployment: deployment["name"])
def test_deployment_parameters_fit_their_flow(deployment):
    module, _, name = deployment["entrypoint"].rpartition(".")
    flow = getattr(import_module(module), name)
    assert inspect.signature(flow.fn).bind(**deployment["parameters"]).arguments.keys() == {"workspace"}


def listed(api_url, what):
    return httpx.post(f"{api_url}/{what}/filter", json={}, trust_env=False).json()


def run_deployment(api_url, name, **parameters):
    """Trigger it, and wait for its flow run to end."""
    deployment = wait_for(
        lambda: next((found for found in listed(api_url, "deployments") if found["name"].startswith(name)), None)
    )
    created = httpx.post(
        f"{api_url}/deployments/{deployment['id']}/create_flow_run", json={"parameters": parameters}, trust_env=False
    ).json()

    def ended():
        flow_run = httpx.get(f"{api_url}/flow_runs/{created['id']}", trust_env=False).json()
        return flow_run["state_type"] in ("COMPLETED", "FAILED", "CRASHED") and flow_run

    flow_run = wait_for(ended)
    assert flow_run["state_type"] == "COMPLETED", flow_run["state"]["message"]
    return flow_run


def test_a_worker_runs_the_deployed_flow_and_publishes_its_plan(workspace, tmp_path):
    server = Server(database=tmp_path / "prefect.db")
    try:
        server.wait_until_up()
        settings = {
            "PREFECT_API_URL": server.api_url,
            "PREFECT_HOME": str(tmp_path / "home"),
            "PREFECT_WORKER_QUERY_SECONDS": "1",
        }
        environment = os.environ | settings | {"TASKPLAN_WORKSPACE": str(workspace)}
        prefect = [sys.executable, "-m", "prefect", "--no-prompt"]
        for step in (["work-pool", "create", "taskplan", "--type", "process"], ["deploy", "--all"]):
            subprocess.run([*prefect, *step], cwd=ROOT, env=environment, check=True, capture_output=True)
        with background(
            [*prefect, "worker", "start", "--pool", "taskplan", "--limit", 1], cwd=tmp_path, env=environment
        ):
            flow_run = run_deployment(server.api_url, "weekly-replan", as_of=str(AS_OF))
        assert {found["name"] for found in listed(server.api_url, "deployments")} == {
            deployment["name"] for deployment in DEPLOYMENTS
        }
        summary = taskplan.latest(workspace).summary
        assert [site.status for site in summary.sites] == ["optimal", "optimal"]
        assert flow_run["name"] == "fleet as of 2024-01-01" and summary.prefect_url.endswith(flow_run["id"])
        wait_for(
            lambda: (
                {"solve north", "solve south", "ingest", "publish"}
                <= {task["name"] for task in listed(server.api_url, "task_runs")}
            )
        )
        runs = {task["id"]: task for task in listed(server.api_url, "task_runs")}
        feeds = {
            task["name"]: {
                name: {runs[link["id"]]["name"] for link in links} for name, links in task["task_inputs"].items()
            }
            for task in runs.values()
        }
        assert feeds["estimate"] == {"fleet": set(), "history": {"ingest"}, "as_of": set()}
        assert feeds["solve north"]["job"] == {"prepare"}
        assert feeds["publish"]["site_plans"] >= {"solve north", "solve south"}
        keys = {artifact["key"] for artifact in listed(server.api_url, "artifacts")}
        assert keys == {"taskplan-site-results", "taskplan-data-quality", "taskplan-reconciliation"}
    finally:
        server.stop()


def test_serve_replans_on_its_schedule_and_stops_everything_on_sigterm(tmp_path):
    taskplan.init(tmp_path := tmp_path / "plant?50%")
    with background(command("serve", tmp_path, "--port", 0, "--prefect-port", 0), stdout=subprocess.PIPE) as process:
        output = "".join(iter(process.stdout.readline, "Ctrl-C stops everything.\n"))
        dashboard, prefect = re.findall(r"http://127\.0\.0\.1:\d+", output)
        run_deployment(f"{prefect}/api", "replan-")
        (deployment,) = listed(f"{prefect}/api", "deployments")
        assert deployment["schedules"][0]["schedule"]["cron"] == "0 5 * * 1" and not deployment["paused"]
        wait_for(lambda: any(run["state_type"] == "SCHEDULED" for run in listed(f"{prefect}/api", "flow_runs")))
        assert "main plant" in httpx.get(dashboard, trust_env=False, follow_redirects=True).text
        assert date.today() - taskplan.latest(tmp_path).summary.as_of <= timedelta(1)
        assert (tmp_path / ".taskplan" / "prefect.db").exists() and "(UTC" in output
        assert httpx.get(f"{prefect}/api/health", headers={"Host": "other.example"}, trust_env=False).status_code == 400
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
        wait_for(lambda: all(map(has_ended, children)), 30)


def test_a_bad_schedule_is_refused(workspace):
    done = cli("serve", workspace, "--cron", "weekly")
    assert done.returncode == 2 and "0 5 * * 1" in done.stderr
