"""Shared stops and call-outs, against cases worked by hand and a published optimum."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import taskplan
from taskplan.models.reliability.policy.best_interval import closing_cost
from taskplan.models.reliability.policy.stop_shares import with_stop_shares
from taskplan.schemas.formats.instance import Instance
from tests.support.instances import INSTANCES, random_instance, tiny

MACHINE = {"stop_groups": [{"id": "m", "stop_cost": 100}]}
EVERY_3 = {"stop_group": "m", "failure_cost": 0}
EVERY_4 = EVERY_3 | {"t_failure_days": 4}


def test_two_parts_share_their_stops():
    """The first needs 4 stops, and the second rides along in 3 of them."""
    result = taskplan.solve(tiny([EVERY_3, EVERY_4], orders=12, **MACHINE), gap=0)
    assert (result.objective, result.status) == (407, "optimal")


@pytest.mark.parametrize(("fee", "crew", "cost"), [(30, "hired", 32), (200, "own", 122)])
def test_a_cheap_crew_is_called_out_only_if_that_pays(fee, crew, cost):
    document = tiny([{"failure_cost": 0}] * 2, orders=3).model_dump()
    document["crews"] = [{"id": "own", "cost_per_hour": 60}, {"id": "hired"}]
    for order in document["orders"]:
        order["crews"]["hired"] = {"technicians": 1, "minutes": 200, "call_out_cost": fee}
    result = taskplan.solve(Instance.model_validate(document), gap=0)
    assert ({job.crew for job in result.executions}, result.objective) == ({crew}, cost)


def test_the_part_that_is_due_most_often_bears_the_stop_and_like_parts_share_it():
    instance = with_stop_shares(tiny([EVERY_3, EVERY_3, EVERY_4], horizon_end="priced", **MACHINE))
    assert [task.stop_share for task in instance.tasks] == pytest.approx([50, 50, 0])


@pytest.mark.slow
def test_the_chalmers_optimum_is_found_and_bounded_above_its_linear_relaxation():
    result = taskplan.solve(taskplan.load_instance(INSTANCES / "chalmers-125.json"), gap=0.02, time_limit=120)
    assert result.objective == 762 and 724 < result.bound <= 762


@pytest.mark.slow
def test_branching_proves_a_gap_that_the_root_cannot_and_repeats_exactly():
    instance = taskplan.load_instance(INSTANCES / "stops-40x40.json")
    first, second = (taskplan.solve(instance, gap=0.005, time_limit=600) for _ in range(2))
    assert first.status == "optimal" and first.executions == second.executions


def test_the_end_surcharge_falls_only_on_tasks_that_share_a_stop():
    instance = taskplan.load_instance(INSTANCES / "stops-40x40.json").model_copy(update={"horizon_end": "priced"})
    charged, task = instance.model_copy(update={"end_surcharge": 0.1}), instance.tasks[0]
    alone = task.model_copy(update={"stop_group": None})
    assert closing_cost(charged, task, 30) == pytest.approx(1.1 * closing_cost(instance, task, 30))
    assert closing_cost(charged, alone, 30) == closing_cost(instance, alone, 30) > 0


def test_the_papers_formulation_refuses_stops_by_name():
    with pytest.raises(taskplan.InputError, match="stop_groups"):
        taskplan.solve(tiny([EVERY_3], **MACHINE), formulation="paper")


@pytest.mark.slow
def test_solves_in_threads_give_what_they_give_alone():
    instances = [random_instance(seed, paper=True, tasks=(4,), orders=(5,), minutes=(200,)) for seed in range(6)]

    def cost(instance):
        return taskplan.solve(instance, formulation="paper", gap=0).objective

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(cost, instances, timeout=120)) == list(map(cost, instances))
