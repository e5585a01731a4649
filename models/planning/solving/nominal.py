"""The nominal calendar: each task every f days, as a CMMS would repeat it, on the same visits and crews."""

import heapq
import math
from bisect import bisect_left
from functools import lru_cache

from taskplan.models.planning.bookings import Bookings
from taskplan.models.planning.costing import cost_schedule
from taskplan.schemas.formats.instance import Instance, Order, Task
from taskplan.schemas.formats.result import Execution


def nominal_cost(instance: Instance) -> float:
    """What the nominal calendar costs under the instance's own risk curves and horizon end."""
    return cost_schedule(instance, nominal_schedule(instance)).cost


def nominal_schedule(instance: Instance) -> list[Execution]:
    """Jobs are booked as they fall due, each in the nearest order with room. Hard limits come before nearness."""
    days = [order.day for order in instance.orders]
    rates = {crew.id: crew.cost_per_hour for crew in sorted(instance.crews, key=lambda crew: crew.cost_per_hour)}
    bookings = Bookings()
    crew_of: dict[str, str] = {}

    def crew_with_room(task: Task, order: Order) -> str | None:
        def cost(crew: str) -> float:
            return task.duration_minutes / 60 * rates[crew] + order.crews[crew].call_out_cost

        able = (
            [crew_of[task.id]]
            if task.id in crew_of
            else sorted((crew for crew in rates if crew in order.crews), key=cost)
        )
        return next((crew for crew in able if bookings.has_room(task, order, crew)), None)

    def period(task: Task) -> float:
        return min(task.due.interval_days if task.due else task.nominal_days, task.limit_days)

    def first_due_day(task: Task) -> float:
        """A one-off job is done as soon as it can be."""
        chances = (order.day for order in instance.orders if order.id not in task.unavailable_orders)
        return next(chances, math.inf) if task.one_off else period(task) - task.age_days

    @lru_cache(maxsize=4096)
    def by_preference(earliest: int, due_day: float, last_day: float, limit_days: float) -> list[int]:
        return sorted(
            range(earliest, len(days)), key=lambda j: (days[j] - last_day > limit_days, abs(days[j] - due_day))
        )

    executions, end_day = [], instance.end_day
    queue = [(first_due_day(task), i, -task.age_days, 0) for i, task in enumerate(instance.tasks)]
    heapq.heapify(queue)
    while queue and queue[0][0] <= end_day:
        due_day, i, last_day, first_open = heapq.heappop(queue)
        task = instance.tasks[i]
        if not task.serves_after(due_day):
            continue
        # A job may come forward by up to half its period; otherwise it waits for room.
        earliest = max(first_open, bisect_left(days, due_day - period(task) / 2))
        for j in by_preference(earliest, due_day, last_day, float(task.limit_days_from(last_day))):
            order = instance.orders[j]
            if task.serves_after(order.day) and (crew := crew_with_room(task, order)):
                bookings.book(task, order, crew)
                crew_of[task.id] = crew
                executions.append(Execution(task=task.id, order=order.id, crew=crew))
                heapq.heappush(queue, (order.day + period(task), i, order.day, j + 1))
                break
    return executions
