"""A what-if file."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from taskplan.schemas.base import Frozen, NonNegative

Day = date | NonNegative
"""A date for a site; a day's number for an instance file."""
Visit = date | str
"""A date for a site; an order's id for an instance file."""


class WhatIfScenario(Frozen):
    """A `[[scenario]]` entry."""

    name: str = Field(min_length=1)
    """Shown in the table and the plot."""
    crew: str | None = None
    """The visits, technicians and minutes below are this crew's alone. By default, all crews'."""
    drop_visits: tuple[Visit, ...] = ()
    """Visits to drop, by date (in an instance file, by order id)."""
    move_visits: dict[str, Day] = {}  # noqa: RUF012
    """Visit = its new date (in an instance file, its new day number)."""
    add_visits: tuple[Day, ...] = ()
    """Dates or day numbers to add. Each is a copy of the nearest visit."""
    visits: int | None = Field(default=None, ge=0, le=1000)
    """Then thin the visits out evenly, or add more between them, until there are this many."""
    extra_technicians: int = Field(default=0, ge=-1000, le=1000)
    """Added to each visit; negative for fewer."""
    minutes_factor: NonNegative = 1
    """Multiplies each visit's length."""
    extra_minutes: float = Field(default=0, ge=-1e6, le=1e6)
    """Then added to it."""
    cost_per_hour: dict[str, NonNegative] = {}  # noqa: RUF012
    """Crew = its new rate."""
    failure_cost_factor: NonNegative = 1
    """Multiplies every failure cost."""
    stop_cost_factor: NonNegative = 1
    """Multiplies the cost of every stop of a machine or line."""
    call_out_cost_factor: NonNegative = 1
    """Multiplies the call-out cost on each visit."""


class Scenarios(Frozen):
    visit_price: NonNegative | None = None
    scenario: tuple[WhatIfScenario, ...] = Field(default=(), max_length=200)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [scenario.name for scenario in self.scenario]
        if repeated := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"two scenarios are called {repeated!r}. Give each its own name")
        return self
