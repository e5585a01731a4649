import json
import signal
import subprocess
import threading
import time

import pytest

import taskplan
from tests.support.commands import cli_in_process
from tests.support.instances import INSTANCES, tiny
from tests.support.workspaces import cli, command


@pytest.mark.parametrize(
    ("name", "gap", "known_bound", "known_cost"),
    [
        ("paper-20x20", 1e-4, 129_668.38, 129_669.89),
        ("paper-20x40", 1e-4, 275_500.34, 275_502.28),
        ("paper-40x20", 1e-4, 259_334.65, 259_335.93),
        ("paper-40x40", 1e-4, 551_000.68, 551_001.09),
        ("paper-20x20-load114", 0.1, 147_875.45, 160_913.40),
        ("site-500x52", 1e-3, 4_069_777.28, 4_071_599.07),
    ],
)
@pytest.mark.slow
def test_benchmark_instances_lie_within_independently_known_values_and_repeat_exactly(
    name, gap, known_bound, known_cost
):
    result, again = (taskplan.solve(INSTANCES / f"{name}.json", gap=gap, time_limit=600) for _ in range(2))
    assert (result.status, result.stopped_by) == ("optimal", "gap")
    assert result.gap <= gap and result.objective >= known_bound and result.bound <= known_cost
    assert again.executions == result.executions


def test_solve_writes_the_result_and_prints_the_indices(tmp_path):
    done = cli("solve", INSTANCES / "paper-20x20.json", "--out", tmp_path / "result.json")
    result = json.loads((tmp_path / "result.json").read_text())
    assert done.returncode == 0 and result["status"] == "optimal"
    assert set(result["executions"][0]) == {"task", "order", "crew"}
    rows = {line.split()[0]: line.split() for line in done.stdout.splitlines() if line.strip()}
    assert rows["A"][-2:] == ["92", str(len(result["executions"]))]
    assert sum(int(rows[timing][-1]) for timing in ("early", "on", "delayed")) == len(result["executions"])
    assert "planned share" in done.stdout


def test_an_infeasible_instance_exits_3_and_says_which_task_cannot_fit():
    done = cli_in_process("solve", INSTANCES / "paper-20x20-load200.json")
    assert done.returncode == 3
    assert "Task t2 must be done by day 21" in done.stdout
    assert "it needs 45 minutes of crew user, which has 44" in done.stdout


def test_a_lack_of_capacity_is_explained_in_minutes():
    result = taskplan.solve(tiny([{}] * 4, orders=3, minutes=100))
    assert result.status == "infeasible"
    assert [lack.minutes for lack in result.shortfalls] == [20]
    assert "lacks 20 minutes" in result.explanation[-1]


def test_a_bad_instance_file_is_refused_with_every_fault_by_name(tmp_path):
    document = json.loads(tiny([{}, {}, {}]).to_json())
    document["tasks"][0]["t_failure_days"] = 2
    document["tasks"][1]["spare_cost"] = -1
    document["tasks"][2]["age_day"] = 1
    (tmp_path / "bad.json").write_text(json.dumps(document))
    done = cli_in_process("solve", tmp_path / "bad.json")
    assert done.returncode == 2
    assert "'t1': t_failure_days (2) is not above nominal_days (2)" in done.stderr
    assert "'t2' > spare_cost is -1" in done.stderr
    assert "Did you mean age_days?" in done.stderr


def test_a_newer_instance_format_is_refused_by_name(tmp_path):
    (tmp_path / "new.json").write_text(json.dumps(json.loads(tiny([{}]).to_json()) | {"format": 99}))
    with pytest.raises(taskplan.InputError, match="this is format 99"):
        taskplan.solve(tmp_path / "new.json")


def test_even_no_time_at_all_gives_a_greedy_schedule():
    interrupt = threading.Event()
    interrupt.set()
    result = taskplan.solve(INSTANCES / "fitted-100x52.json", interrupt=interrupt)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")


@pytest.mark.slow
def test_ctrl_c_returns_the_best_so_far(tmp_path):
    arguments = command(
        "solve", INSTANCES / "site-100x52.json", "--time-limit", 3000, "--out", tmp_path / "result.json"
    )
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().startswith("Solving")
        time.sleep(3)
        process.send_signal(signal.SIGINT)
        assert "Stopped by Ctrl-C" in process.communicate(timeout=120)[0]
    assert process.returncode == 0
    assert json.loads((tmp_path / "result.json").read_text())["executions"]
