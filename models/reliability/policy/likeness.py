"""Like parts: tasks that differ only in their name and their machine. A large site has few kinds, each priced once."""

from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import TypeVar

from taskplan.schemas.formats.instance import Task

Answer = TypeVar("Answer")
_plain_fields = attrgetter(*sorted(Task.model_fields.keys() - {"id", "stop_group", "life", "due", "kept_orders"}))


def likeness(task: Task) -> Hashable:
    """Every field but the id and which stop group it has. The models within it are unpacked, for they are slow to hash."""
    life, due, kept = task.life, task.due, task.kept_orders
    return (
        _plain_fields(task),
        task.stop_group is None,
        life and tuple(vars(life).values()),
        due and tuple(vars(due).values()),
        tuple(kept.items()),
    )


def once_for_like(compute: Callable[..., Answer]) -> Callable[..., Answer]:
    """`compute`, which takes a task and then hashable arguments, asked only once for like tasks."""
    answers: dict[Hashable, Answer] = {}

    def shared(task: Task, *others: Hashable) -> Answer:
        key = likeness(task), others
        try:
            return answers[key]
        except KeyError:
            return answers.setdefault(key, compute(task, *others))

    return shared
