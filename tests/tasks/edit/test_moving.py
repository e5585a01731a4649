"""Which visits a job is offered, and what is said of one that cannot take it."""

import pytest

import taskplan
from taskplan.models.planning.costing import cost_schedule
from taskplan.models.planning.replanning.move_options import move_options
from taskplan.schemas.formats.instance import Instance
from taskplan.schemas.formats.result import Result
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, HISTORY_HEADER, day, write_workspace

MINUTES = {7: 80, 14: 200, 21: 200, 28: 139, 35: 200}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    workspace = write_workspace(
        tmp_path_factory.mktemp("plant"),
        machines_csv="machine,site,model,installed_on,stop_cost\nM1,north,A,2023-11-20,300\nM2,north,B,2023-11-20,\n",
        tasks_csv="model,component,duration_minutes,spare_cost,failure_cost,nominal_days,t_failure_days,"
        "failure_probability,max_interval_days,positions\nA,tyre,70,9,5000,50,200,0.01,60,2\nB,belt,100,9,500,,,,80,\n",
        calendar_csv="site,date,crew,technicians,minutes,call_out_cost\n"
        + "".join(f"north,{day(offset)},plant,1,{minutes},40\n" for offset, minutes in MINUTES.items()),
        orders_csv=HISTORY_HEADER + f"{day(-42)},M1,tyre,preventive,,,,\n",
    )
    (workspace / "pins.csv").write_text(f"machine,component,date,position\nM1,tyre,{day(14)},1\nM1,tyre,{day(14)},2\n")
    return workspace, run_in_process(workspace, AS_OF)


def test_the_options_are_the_visits_that_fit_at_the_whole_plans_cost(plant):
    instance = Instance.model_validate_json((plant[1].folder / "instances/north.json").read_text())
    plan = Result.model_validate_json((plant[1].folder / "results/north.json").read_text()).executions
    tyres = {job.task for job in plan if job.order == str(day(14)) and "tyre" in job.task}
    options = list(move_options(instance, plan, tyres, str(day(14))))
    assert len(tyres) == 2 and [option.order for option in options] == [str(day(21)), str(day(35))]
    for option in options:
        moved = [job.model_copy(update={"order": option.order}) if job.task in tyres else job for job in plan]
        after = cost_schedule(instance, moved)
        assert option.extra_cost == pytest.approx(after.cost - cost_schedule(instance, plan).cost) and option.is_late
        assert option.has_room == (after.used_minutes[option.order, "plant"] <= 200)


def test_a_refusal_gives_the_minutes_and_a_visit_with_room(plant):
    with pytest.raises(taskplan.InputError) as caught:
        taskplan.change(plant[0], "move", machine="M1", date=day(14), to_date=day(7), whole_stop=True)
    assert [problem.without_place for problem in caught.value.problems] == [
        "These 2 jobs need 140 minutes, and 8 January has 80 free. 22 January has room."
    ]
