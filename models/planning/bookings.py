"""Keeping count of the minutes booked in each visit."""

from collections import defaultdict

from taskplan.models.planning.costing import TOLERANCE
from taskplan.schemas.formats.instance import Order, Task


class Bookings:
    def __init__(self) -> None:
        self.minutes: dict[tuple[str, str], float] = defaultdict(float)
        """By visit and crew."""

    def has_room(self, task: Task, order: Order, crew: str) -> bool:
        """Whether the crew is present and qualified, and the job fits."""
        if crew not in order.crews or (task.crews is not None and crew not in task.crews):
            return False
        needed = _minutes_needed(task, order, crew)
        return all(
            self.minutes[order.id, present] + needed[present] <= shift.minutes + TOLERANCE / 10
            for present, shift in order.crews.items()
        )

    def book(self, task: Task, order: Order, crew: str, times: int = 1) -> None:
        for present, minutes in _minutes_needed(task, order, crew).items():
            self.minutes[order.id, present] += times * minutes


def _minutes_needed(task: Task, order: Order, crew: str) -> dict[str, float]:
    work = task.duration_minutes / order.crews[crew].technicians
    return {present: task.warmup_minutes + work * (present == crew) for present in order.crews}
