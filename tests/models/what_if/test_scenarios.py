import json
import math

import pytest

import taskplan
from taskplan.models.what_if.scenarios import apply_scenario
from taskplan.schemas.config.scenarios import WhatIfScenario
from tests.support.instances import tiny


def with_hired_crew(instance, every, first):
    document = json.loads(instance.to_json())
    document["crews"].append({"id": "hired", "cost_per_hour": 90})
    for order in document["orders"][first::every]:
        order["crews"]["hired"] = {"technicians": 1, "minutes": 50}
    return taskplan.Instance.model_validate(document)


def test_scenarios_change_what_they_name_and_nothing_else():
    instance = with_hired_crew(tiny([{}], orders=4, minutes=100), every=2, first=1)

    def shifts(**changes):
        changed = apply_scenario(instance, WhatIfScenario(name="x", **changes))
        assert changed.end_day == 4 and taskplan.Instance.model_validate_json(changed.to_json())
        return {
            crew: [
                (order.day, order.crews[crew].technicians, order.crews[crew].minutes)
                for order in changed.orders
                if crew in order.crews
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


@pytest.mark.parametrize(("every", "first"), [(2, 0), (2, 1), (3, 0), (4, 1)])
def test_each_crew_keeps_its_share_of_more_or_fewer_visits(every, first):
    instance = with_hired_crew(tiny([{}], orders=24), every, first)
    for count in range(60):
        orders = apply_scenario(instance, WhatIfScenario(name="x", visits=count)).orders
        attended = [sum(crew in order.crews for order in orders) for crew in ("own", "hired")]
        assert (len(orders), attended) == (count, [count, math.ceil(count / every)])
