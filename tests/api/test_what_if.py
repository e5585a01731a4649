import json
import math

import pytest

import taskplan
from taskplan.models.what_if.scenarios import apply_scenario
from taskplan.schemas.config.scenarios import WhatIfScenario
from tests.support.instances import brute_force, tiny
from tests.support.workspaces import AS_OF, append, cli, day, write


def saved(folder, instance):
    return write(folder, "site.json", instance.to_json())


def with_hired_crew(instance, every, first):
    document = json.loads(instance.to_json())
    document["crews"].append({"id": "hired", "cost_per_hour": 90})
    for order in document["orders"][first::every]:
        order["crews"]["hired"] = {"technicians": 1, "minutes": 50}
    return taskplan.Instance.model_validate(document)


def test_the_default_sweep_runs_from_ample_to_infeasible_and_matches_brute_force(tmp_path):
    tasks = [{"duration_minutes": minutes, "failure_cost": cost} for minutes, cost in ((60, 10), (40, 30), (30, 5))]
    instance = tiny(tasks, orders=5, minutes=100)
    table = taskplan.what_if(saved(tmp_path, instance), gap=0, out=tmp_path / "out")
    assert table["status"].to_list() == ["optimal"] * 8 + ["infeasible"]
    assert table["index_c"].is_sorted() and table["index_c"][4] == pytest.approx(2 * 130 / 500)
    expected = [
        brute_force(tiny(tasks, orders=5, minutes=minutes)) for minutes in (400, 200, 150, 125, 100, 85, 75, 65)
    ]
    assert table["cost"][:8].to_list() == pytest.approx(expected)
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".csv", ".html", ".parquet"}


def test_the_cheapest_contract_is_marked(tmp_path):
    """One part that is best replaced every 4 days: more than every fourth visit buys nothing, and fewer cannot be."""
    instance = tiny([{"nominal_days": 4, "t_failure_days": 5, "failure_cost": 100}], orders=12)
    done = cli("what-if", saved(tmp_path, instance), "--visit-price", 2, "--gap", 0, cwd=tmp_path)
    assert "The cheapest is “3 visits”, at 8 in all." in done.stdout
    assert (tmp_path / "what-if-site" / "what_if.html").exists()


def test_scenarios_change_what_they_name_and_nothing_else():
    instance = with_hired_crew(tiny([{}], orders=4, minutes=100), every=2, first=1)

    def shifts(**changes):
        changed = apply_scenario(instance, WhatIfScenario(name="x", **changes))
        assert changed.end_day == 4 and taskplan.Instance.model_validate_json(changed.to_json())
        return {
            crew: [
                (order.day, *order.crews[crew].model_dump().values()) for order in changed.orders if crew in order.crews
            ]
            for crew in ("own", "hired")
        }

    own = shifts()["own"]
    assert shifts(crew="hired", drop_visits=["o2"], add_visits=[1], move_visits={"o4": 3.5}) == {
        "own": own,
        "hired": [(1, 1, 50), (3.5, 1, 50)],
    }
    assert shifts(crew="hired", extra_technicians=2, minutes_factor=2, extra_minutes=5)["hired"] == [
        (2, 3, 105),
        (4, 3, 105),
    ]
    assert shifts(crew="hired", visits=4) == {"own": own, "hired": [(day, 1, 50) for day in (1, 2, 3, 4)]}
    assert shifts(visits=2)["own"] == own[1::2]
    dearer = apply_scenario(instance, WhatIfScenario(name="x", cost_per_hour={"own": 7}, failure_cost_factor=3))
    assert ([crew.cost_per_hour for crew in dearer.crews], dearer.tasks[0].failure_cost) == ([7, 90], 30)


def test_a_site_is_studied_without_touching_what_is_published(workspace):
    text = (
        '[[scenario]]\nname = "same"\n[[scenario]]\nname = "fewer"\n'
        f"drop_visits = [{day(7)}, {day(14)}]\nadd_visits = [{day(20)}]\n"
    )
    table = taskplan.what_if(workspace, "NORTH", scenarios=write(workspace, "cases.toml", text), as_of=AS_OF)
    assert table.select("scenario", "visits", "cannot_be_told_from").rows() == [
        ("as it is", 12, "same"),
        ("same", 12, "as it is"),
        ("fewer", 11, None),
    ]
    assert table["cost"][2] > table["cost"][0]
    assert not (workspace / "published").exists() and (workspace / "reports/what-if/north/what_if.html").exists()


def test_every_fault_in_the_scenarios_is_named(workspace):
    path = write(
        workspace, "cases.toml", '[[scenario]]\nname = "a"\ndrop_visits = [2024-01-02]\nadd_visits = [2030-01-01]\n'
    )
    append(workspace, "cases.toml", '[[scenario]]\nname = "b"\ncost_per_hour = { nobody = 1 }\n')
    with pytest.raises(taskplan.InputError) as error:
        taskplan.what_if(workspace, "north", scenarios=path, as_of=AS_OF)
    assert [problem.message for problem in error.value.problems] == [
        "there is no visit 2024-01-02", "2030-01-01 is outside the plan", "there is no crew 'nobody'",
    ]  # fmt: skip
    with pytest.raises(taskplan.TaskplanError, match="Did you mean 'north'"):
        taskplan.what_if(workspace, "nroth", as_of=AS_OF)


@pytest.mark.parametrize(("every", "first"), [(2, 0), (2, 1), (3, 0), (4, 1)])
def test_each_crew_keeps_its_share_of_more_or_fewer_visits(every, first):
    instance = with_hired_crew(tiny([{}], orders=24), every, first)
    for count in range(60):
        orders = apply_scenario(instance, WhatIfScenario(name="x", visits=count)).orders
        attended = [sum(crew in order.crews for order in orders) for crew in ("own", "hired")]
        assert (len(orders), attended) == (count, [count, math.ceil(count / every)])
