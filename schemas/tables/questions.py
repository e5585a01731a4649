"""The few figures that a planner is asked for, and where each answer goes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from taskplan.schemas.tables.sheet import Edits

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def as_cell(figure: float) -> str:
    """With at most two decimals, since before three the point could be taken for a thousands mark."""
    return f"{round(figure, 2):.15g}"


class Question(NamedTuple):
    id: str
    """The same for as long as it is asked, wherever its rows move."""
    text: str
    table: str
    cells: Callable[[float], Edits]
    """What an answer sets."""
    value: float | None = None
    """The figure in use, if the answer takes its place."""
    is_assumed: bool = True
    note: str = ""
    most: float = math.inf


class Week(NamedTuple):
    """A row of the calendar that repeats every week."""

    id: str
    name: str
    row: int
    days: frozenset[str]
    are_days_assumed: bool
    people: Question
    hours: Question


@dataclass(frozen=True)
class Figures:
    versions: dict[str, str]
    """Of each table that they were read from."""
    costs: list[Question]
    rates: list[Question]
    weeks: list[Week]
    notes: list[str]
    """Why some cannot be asked here."""

    @property
    def questions(self) -> list[Question]:
        return [*self.costs, *self.rates, *(one for week in self.weeks for one in (week.people, week.hours))]
