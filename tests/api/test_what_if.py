import pytest

import taskplan
from tests.support.instances import brute_force, tiny
from tests.support.workspaces import AS_OF, append, cli, day, write


def saved(folder, instance):
    return write(folder, "site.json", instance.to_json())


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_cheapest_contract_is_marked(tmp_path):
    """One part that is best replaced every 4 days: more than every fourth visit buys nothing, and fewer cannot be."""
    instance = tiny([{"nominal_days": 4, "t_failure_days": 5, "failure_cost": 100}], orders=12)
    done = cli("what-if", saved(tmp_path, instance), "--visit-price", 2, "--gap", 0, cwd=tmp_path)
    assert "The cheapest is “3 visits”, at 8 in all." in done.stdout
    assert (tmp_path / "what-if-site" / "what_if.html").exists()


@pytest.mark.slow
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
        "there is no visit 2024-01-02",
        "2030-01-01 is outside the plan",
        "there is no crew 'nobody'",
    ]
    with pytest.raises(taskplan.TaskplanError, match="Did you mean 'north'"):
        taskplan.what_if(workspace, "nroth", as_of=AS_OF)
