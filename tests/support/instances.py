"""Small random instances, and a brute force that shares only the costing with the product."""

import itertools
import math
import random

from taskplan.models.planning.costing import cost_schedule
from taskplan.models.reliability.policy.stop_shares import with_stop_shares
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


def with_random_stops(instance, seed):
    """Two stop groups, and a call-out cost on some shifts."""
    pick, document = random.Random(-seed - 1).choice, instance.model_dump()
    document["stop_groups"] = [{"id": name, "stop_cost": pick([0, 20, 90, 400])} for name in "gh"]
    for task in document["tasks"]:
        task["stop_group"] = pick(["g", "g", "g", "h", "h", None])
    fees = pick([[0], [0], [0, 30, 200]])
    document["end_surcharge"] = 0.1 * (seed % 2)
    for shift in (shift for order in document["orders"] for shift in order["crews"].values()):
        shift["call_out_cost"] = pick(fees)
    return with_stop_shares(Instance.model_validate(document))


def with_random_due_days(instance, seed):
    """Due days on about half the tasks, some of them overdue or out of the calendar's reach."""
    pick, document = random.Random(f"due {seed}").choice, instance.model_dump()
    for task in document["tasks"]:
        first, step = pick([-4, 0, 3.5, 9]), pick([5, 9, 14, 40])
        charges = {
            "tolerance_days": pick([0, 2, 6]),
            "cost_per_day": pick([0, 3, 30]),
            "miss_cost": pick([0, 150, 900]),
        }
        days = [first + step * number for number in range(pick([0, 1, 2, 4]))]
        charges["is_deadline"] = pick([False, False, True])
        task["unavailable_orders"] = [order["id"] for order in document["orders"] if pick(range(6)) == 0]
        task["due"] = pick([None, {"days": days, "interval_days": step} | charges])
    return Instance.model_validate(document)


def with_random_one_offs(instance, seed):
    """A one-off job on about half the tasks, some with a spare still to arrive."""
    pick, document = random.Random(f"one-off {seed}").choice, instance.model_dump()
    for task in document["tasks"]:
        if pick([False, True]):
            not_before = pick([0, 0, 8, 20])
            task["unavailable_orders"] = [order["id"] for order in document["orders"] if order["day"] < not_before]
            task["one_off"] = {
                "due_day": pick([None, 0, 6, 15]),
                "cost_per_day": pick([0, 1, 20]),
                "late_cost_per_day": pick([0, 60]),
                "miss_cost": pick([0, 300, 5000]),
                "is_only": pick([False, True]),
            }
    return Instance.model_validate(document)


def brute_force(instance):
    """The least cost over every subset of orders and every crew of every task; infinite if there is no schedule."""
    capacity = {(order.id, crew): shift.minutes for order in instance.orders for crew, shift in order.crews.items()}
    subsets = [
        subset for size in range(len(instance.orders) + 1) for subset in itertools.combinations(instance.orders, size)
    ]
    options, stop_costs = [], {group.id: group.stop_cost for group in instance.stop_groups}

    def fixed_charges(costing):
        stops = {
            ("stop", job.order.id, job.task.stop_group): stop_costs.get(job.task.stop_group, 0) for job in costing.jobs
        }
        return stops | {
            ("call", job.order.id, job.crew): job.order.crews[job.crew].call_out_cost for job in costing.jobs
        }

    for task in instance.tasks:
        alone = instance.model_copy(update={"tasks": (task,)})
        plans = (
            [Execution(task=task.id, order=order.id, crew=crew.id) for order in subset]
            for crew in instance.crews
            for subset in subsets
        )
        costings = (cost_schedule(alone, plan) for plan in plans)
        options.append(
            sorted(
                ((c.objective - c.shared_cost, c.used_minutes, fixed_charges(c)) for c in costings if not c.broken),
                key=lambda option: option[0],
            )
        )

    def best_from(position, free, paid, cost, best):
        if position == len(options):
            return cost
        for own, used, charges in options[position]:
            if cost + own >= best:
                break
            total = cost + own + sum(charge for name, charge in charges.items() if name not in paid)
            if total < best and all(minutes <= free[row] + 1e-6 for row, minutes in used.items()):
                left = {row: minutes - used.get(row, 0) for row, minutes in free.items()}
                best = min(best, best_from(position + 1, left, paid | charges.keys(), total, best))
        return best

    return best_from(0, capacity, set(), 0.0, math.inf)
