"""A workspace with stop costs, from its files to the next run's reconciliation.

Two filters in one line are planned for day 35: 80 each, one stop of 100.01 and one call-out of 30.
"""

import polars as pl
import pytest

from taskplan.reading.inputs import read_inputs
from taskplan.schemas.tables.outputs import VARIANCES
from tests.support.runs import first_run, run_in_process
from tests.support.workspaces import HISTORY_HEADER, day, write, write_workspace


def line_workspace(folder, machines="M1,north,A,100.01,L\nM2,north,A,40,l\n"):
    return write_workspace(
        folder,
        machines_csv="machine,site,model,stop_cost,line\n" + machines,
        tasks_csv="model,component,duration_minutes,spare_cost,failure_cost,nominal_days,t_failure_days,"
        "failure_probability\nA,filter,30,50,60,28,56,0.1\n",
        calendar_csv="site,date,crew,technicians,minutes,call_out_cost\n"
        + "".join(f"north,{day(7 * week)},plant,1,120,30\n" for week in range(1, 13)),
        orders_csv=HISTORY_HEADER + f"{day(-21)},M1,filter,preventive,,,,\n{day(-14)},M2,filter,preventive,,,,\n",
    )


@pytest.mark.parametrize(
    ("done_on", "variance"),
    [((35, 35), 0), ((35, 37), 130.01), ((35,), 0), ((), -130.01)],
    ids=["as planned", "on two days", "one missed", "both missed"],
)
def test_the_stops_that_the_records_imply_are_set_against_those_planned(tmp_path, done_on, variance):
    first = first_run(line_workspace(tmp_path))
    assert pl.read_csv(first.folder / "schedule.csv")["stop_cost"].to_list() == [50.01, 50]
    rows = (f"{day(offset)},M{number},filter,preventive,,,85,\n" for number, offset in enumerate(done_on, 1))
    write(tmp_path, "history/later.csv", HISTORY_HEADER + "".join(rows))
    write(tmp_path, "machines.csv", (tmp_path / "machines.csv").read_text().replace("100.01", "55"))
    second = run_in_process(tmp_path, day(55))
    amounts = second.summary.reconciliation.amounts
    assert (amounts["variance_stops"], amounts["variance_price"]) == (variance, 5 * len(done_on))
    assert amounts["actual_cost"] == pytest.approx(85 * len(done_on) + 130.01 + variance)
    for line in second.table("reconciliation_lines").to_dicts():
        assert sum(line[name] for name in VARIANCES) == pytest.approx(line["actual_cost"] - line["planned_cost"])


def test_check_doubts_a_line_with_no_cost_and_a_stop_dearer_than_a_failure(tmp_path):
    warnings = read_inputs(line_workspace(tmp_path, "M1,north,A,,L\nM2,north,A,5000,\n")).warnings
    no_cost, too_dear = (str(warning) for warning in warnings if "stop_cost" in str(warning))
    assert "row 2" in no_cost
    assert "line 'L'" in no_cost
    assert "row 3" in too_dear
    assert "failure_cost" in too_dear


def test_check_refuses_a_negative_stop_cost(tmp_path):
    (problem,) = read_inputs(line_workspace(tmp_path, "M1,north,A,-5,\nM2,north,A,,\n")).problems
    assert (problem.row, problem.column) == (2, "stop_cost")
