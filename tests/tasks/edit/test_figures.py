"""The figures that a planner is asked for."""

from datetime import date, timedelta

import pytest

from taskplan.drafting.draft import draft_workspace, redraft_workspace
from taskplan.reading.inputs import read_inputs
from taskplan.tasks.edit.tables import read_sheet, save_cells
from taskplan.tasks.figures.answers import read_figures, save_answers
from tests.support.workspaces import write

TODAY = date.today()


def export(folder, *, with_downtime=True):
    rows = [
        f"{machine}{part}{turn},{TODAY - timedelta(5 + turn * gap + machine)},F{machine},filler,corrective,replace {part},{cost}"
        + f",{hours}" * with_downtime
        for machine in range(1, 5)
        for part, gap, cost, hours in (("bearing", 90, 900, 4), ("belt", 60, 300, 1))
        for turn in range(8)
    ]
    header = "work order,date,machine,model,type,description,cost" + ",downtime hours" * with_downtime
    return [write(folder, "orders.csv", "\n".join([header, *rows]))]


def failure_costs(workspace):
    return dict(read_inputs(workspace, TODAY).fleet.tasks.select("component", "failure_cost").rows())


def test_a_question_is_asked_once_though_its_rows_assume_differently(tmp_path, monkeypatch):
    draft_workspace(workspace := tmp_path / "plant", export(tmp_path), TODAY)
    sheet = read_sheet(workspace, "tasks")
    belt = next(cells for cells in sheet.rows.values() if cells["component"] == "belt")
    rows = {
        row: belt | {"model": model, "component": "seal", "spare_cost": cost, "assumed": "spare_cost"}
        for row, model, cost in ((-1, "*", "10"), (-2, "filler", "30"))
    }
    save_cells(workspace, "tasks", sheet.version, {(n, name): own for n in rows for name, own in rows[n].items()})
    monkeypatch.setattr("taskplan.tasks.figures.costs._LEAST_SHARE", -1)
    (asked,) = (own for own in read_figures(workspace).costs if "seal" in own.text)
    assert "from 10 to 30" in asked.note and [*asked.cells(20).values()] == ["20", "20"]


@pytest.mark.parametrize(
    ("with_downtime", "words", "costs"),
    [
        (True, "an hour’s standstill", {"bearing": 2900, "belt": 800}),
        (False, "a typical breakdown", {"bearing": 1400, "belt": 800}),
    ],
)
def test_answers_reach_the_tables_and_outlast_a_redraft(tmp_path, with_downtime, words, costs):
    draft_workspace(workspace := tmp_path / "plant", export(tmp_path, with_downtime=with_downtime), TODAY)
    figures = read_figures(workspace)
    (loss,), (rate,), (week,) = figures.costs, figures.rates, figures.weeks
    assert words in loss.text
    typed = {loss.id: "500", rate.id: "", week.people.id: "3", week.hours.id: "7,5", week.id: ""}
    wrong = {rate.id: "dear", week.hours.id: "40"}
    assert list(save_answers(workspace, figures, typed | wrong)) == [*wrong, week.id]
    assert save_answers(workspace, figures, typed | {f"{week.id}:Mon": "on", f"{week.id}:Thu": "on"}) == {}
    for _ in range(2):
        fleet = read_inputs(workspace, TODAY).fleet
        shifts = {
            (day.weekday(), *rest)
            for day, *rest in fleet.calendar.select("date", "technicians", "minutes", "assumed").rows()
        }
        assert failure_costs(workspace) == costs and shifts == {(0, 3, 450, None), (3, 3, 450, None)}
        assert fleet.crews["assumed"].to_list() == ["cost_per_hour"] and not read_figures(workspace).costs
        redraft_workspace(workspace, TODAY)
