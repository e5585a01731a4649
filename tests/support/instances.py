"""Small random instances, and a brute force that shares only the costing with the product."""

import itertools
import math
import random

from taskplan.models.planning.costing import cost_schedule
from taskplan.schemas.formats.instance import Instance
from taskplan.schemas.formats.result import Execution
from tests.support.workspaces import ROOT

INSTANCES = ROOT / "data" / "instances"


def tiny(tasks, orders=4, minutes=1000, **changes):
    """One crew, an order each day. Each entry of `tasks` changes one default task."""
    task = {
        "duration_minutes": 60,
        "spare_cost": 1,
        "failure_cost": 10,
        "nominal_days": 2,
        "t_failure_days": 3,
        "failure_probability": 0,
    }
    shift = {"own": {"technicians": 1, "minutes": minutes}}
    return Instance.model_validate(
        {
            "crews": [{"id": "own"}],
            "orders": [{"id": f"o{day}", "day": day, "crews": shift} for day in range(1, orders + 1)],
            "tasks": [{"id": f"t{number}"} | task | own for number, own in enumerate(tasks, 1)],
        }
        | changes
    )


def random_instance(
    seed, *, paper=False, tasks=(0, 3, 4, 4, 5, 5), orders=(0, 1, 3, 4, 4, 4, 5), minutes=(0, 45, 60, 60, 60, 65.5, 75)
):
    """With `paper`, only what the paper's equations can express."""
    pick = random.Random(seed).choice
    count, crews = pick(orders), pick([["a"], ["a", "b"], ["a", "b"]])
    days = (
        [7 * (j + 1) for j in range(count)]
        if paper
        else list(itertools.accumulate(pick([0, 2, 5.5, 7, 7, 12]) for _ in range(count)))
    )
    ids = [f"o{j}" for j in range(count)]

    def task(number):
        nominal = pick([7, 10, 14, 14, 21, 70])
        fields = {
            "id": f"t{number}",
            "duration_minutes": pick([0, 30, 45, 45, 60, 37.5]),
            "warmup_minutes": pick([0, 0, 5, 10]),
            "spare_cost": pick([0, 10, 35, 80]),
            "failure_cost": pick([0, 50, 300, 900]),
            "nominal_days": nominal,
            "t_failure_days": 7 * (nominal // 7 + pick([1, 2, 3])),
            "failure_probability": pick([0, 0.05, 0.3, 0.9, 1]),
        }
        extras = {
            "age_days": (2, pick([3, 6, 9, 30])),
            "life": (
                3,
                {
                    "distribution": pick(["weibull", "lognormal"]),
                    "shape": pick([0.5, 1, 3]),
                    "scale_days": pick([8, 25]),
                },
            ),
            "max_interval_days": (8, pick([12, 20])),
            "crews": (6, [pick(crews)]),
            "run_to_failure": (30, True),
            "limit_waived_until_day": (12, pick([7, 14])),
            "retired_on_day": (12, pick([7, 16])),
        }
        if ids:
            extras["pins"] = (8, [{"order": pick(ids), "crew": pick([None, *crews])}])
            extras |= {"closed_orders": (6, [pick(ids)]), "kept_orders": (4, {pick(ids): pick([0, 25])})}
        return fields | {
            name: value for name, (one_in, value) in extras.items() if not paper and pick(range(one_in)) == 0
        }

    def shifts():
        return {crew: {"technicians": pick([1, 1, 1, 2]), "minutes": pick(minutes)} for crew in crews if pick(range(7))}

    options = {
        "horizon_end": pick(["free", "priced"]),
        "late_cost_per_day": pick([None] * 4 + [40]),
    }
    return Instance.model_validate(
        {
            "crews": [{"id": crew, "cost_per_hour": pick([0, 40, 90])} for crew in crews],
            "orders": [{"id": name, "day": day, "crews": shifts()} for name, day in zip(ids, days, strict=True)],
            "tasks": [task(number) for number in range(pick(tasks))],
        }
        | ({} if paper else options | {"horizon_days": pick([None] * 5 + [30])})
    )


def brute_force(instance):
    """The least cost over every subset of orders and every crew of every task; infinite if there is no schedule."""
    capacity = {(order.id, crew): shift.minutes for order in instance.orders for crew, shift in order.crews.items()}
    subsets = [
        subset for size in range(len(instance.orders) + 1) for subset in itertools.combinations(instance.orders, size)
    ]
    options = []
    for task in instance.tasks:
        alone = instance.model_copy(update={"tasks": (task,)})
        plans = (
            [Execution(task=task.id, order=order.id, crew=crew.id) for order in subset]
            for crew in instance.crews
            for subset in subsets
        )
        costings = (cost_schedule(alone, plan) for plan in plans)
        options.append(
            sorted(((c.objective, c.used_minutes) for c in costings if not c.broken), key=lambda option: option[0])
        )

    def best_from(position, free, cost, best):
        if position == len(options):
            return cost
        for own, used in options[position]:
            if cost + own >= best:
                break
            if all(minutes <= free[row] + 1e-6 for row, minutes in used.items()):
                best = min(
                    best,
                    best_from(
                        position + 1, {row: left - used.get(row, 0) for row, left in free.items()}, cost + own, best
                    ),
                )
        return best

    return best_from(0, capacity, 0.0, math.inf)
