import os
import re
import subprocess
import sys

import pytest
from typer.main import get_command

import taskplan
from taskplan.cli.app import app
from taskplan.runtime.server import free_port
from tests.support.commands import cli_in_process
from tests.support.workspaces import append, cli, write


@pytest.mark.prefect
def test_init_gives_a_workspace_that_checks_and_runs_quietly(tmp_path):
    assert cli("init", "new", cwd=tmp_path).returncode == 0
    before = sorted(tmp_path.rglob("*"))
    assert "Ready to run." in cli("check", "new", cwd=tmp_path).stdout
    assert sorted(tmp_path.rglob("*")) == before
    done = cli("run", "new", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "% of the best" in done.stdout and "optimal" not in done.stdout
    assert "new/published/latest/report.html" in done.stdout
    assert "INFO" not in done.stdout


def test_init_and_demo_overwrite_nothing(workspace):
    before = (workspace / "machines.csv").read_text()
    assert cli_in_process("init", workspace).returncode == cli_in_process("demo", workspace).returncode == 2
    assert (workspace / "machines.csv").read_text() == before


def test_bad_input_exits_2_with_every_problem_and_publishes_nothing(workspace):
    append(workspace, "tasks.csv", "A,knife,soon,-5,100,,,,,\n")
    append(workspace, "calendar.csv", "north,2024-02-30,plant,1.7,60\nnorth,2024-06-01,plnat,1,60\n")
    write(workspace, "history/odd.csv", "a,b\n1,2\n")
    done = cli("run", workspace)
    assert done.returncode == 2
    for message in (
        "tasks.csv, row 4, column duration_minutes: 'soon' is not a number.",
        "tasks.csv, row 4, column spare_cost: -5 is out of range. Use 0 or more.",
        "calendar.csv, row 26, column date: '2024-02-30' is not a date.",
        "calendar.csv, row 26, column technicians: '1.7' is not a whole number.",
        "calendar.csv, row 27, column crew: crew 'plnat' is not in crews.csv. Did you mean 'plant'?",
        "history/odd.csv",
    ):
        assert message in done.stderr
    assert not (workspace / "published").exists()


def test_help_imports_nothing_heavy():
    code = "import sys, taskplan.cli.app; print(*{'prefect', 'polars', 'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


def test_every_public_name_exists():
    assert all(callable(getattr(taskplan, name)) for name in taskplan.__all__)


def test_a_server_named_only_in_prefects_profile_is_asked(workspace, tmp_path):
    profiles = tmp_path / "profiles.toml"
    address = f"http://127.0.0.1:{free_port()}/api"
    profiles.write_text(f'active = "plant"\n[profiles.plant]\nPREFECT_API_URL = "{address}"\n')
    command = [sys.executable, "-m", "taskplan", "estimate", workspace]
    environment = os.environ | {"PREFECT_PROFILES_PATH": str(profiles)}
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == 2 and address in ended.stdout + ended.stderr


def test_help_lists_each_command_once_under_its_user():
    said = cli_in_process("--help").stdout
    assert re.findall(r"^For the (.*):", said, re.MULTILINE) == ["planner", "reliability engineer", "data engineer"]
    assert sorted(re.findall(r"^  ([a-z][\w-]+)  ", said, re.MULTILINE)) == sorted(get_command(app).commands)


def test_a_thread_left_inside_duckdb_does_not_abort_the_exit():
    code = """
import threading, duckdb
from taskplan.cli.app import main
def work():
    while True:
        with duckdb.connect() as store:
            store.execute("SELECT sum(range) FROM range(200000)").fetchall()
threading.Thread(target=work, daemon=True).start()
main()
"""
    ended = subprocess.run([sys.executable, "-c", code, "--version"], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "") and ended.stdout.startswith("taskplan")
