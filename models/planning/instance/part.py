"""A part in service, with all that planning needs to know of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import date
from functools import cache
from typing import Any, NamedTuple, Self, TypeVar

import polars as pl

from taskplan.models.history.parts import PART
from taskplan.models.reliability.policy.rows import Estimate, TaskRow, new_part_task
from taskplan.schemas.formats.instance import Task

Record = TypeVar("Record", TaskRow, Estimate)


class PartName(NamedTuple):
    machine: str
    component: str
    position: str = ""

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        return cls(row["machine"], row["component"], row["position"] or "")

    @property
    def id(self) -> str:
        """The id of its task in an instance: readable, and distinct even where a name holds a slash."""
        return "/".join(name.replace("%", "%25").replace("/", "%2F") for name in self if name)

    def __str__(self) -> str:
        return f"{self.component}{f' ({self.position})' if self.position else ''} on {self.machine}"


@dataclass(slots=True)
class Part:
    """One component in one position of one machine, with its row of tasks and its estimate."""

    name: PartName
    model: str
    task_model: str
    """The model of its row of tasks, which may be `*`."""
    renewed_on: date | None
    """None where its age is assumed."""
    retired_on: date | None
    age_days: float
    limit_age_days: float | None
    """How much of its limit is used up, where a meter makes that differ from its age."""
    stop_group: str | None
    """Its line or machine, if stopping that costs anything."""
    stops_per_job: float | None
    """This and the next two are what the history shows, if it does."""
    site_stops_per_job: float | None
    call_outs_per_job: float | None
    habit_days: float | None
    """The interval to keep up, where the plan does not choose one."""
    is_deadline: bool
    """Whether that interval is a hard limit, kept by fixed dates or in a season only."""
    is_one_off: bool
    """Whether it is no part, but a one-off job."""
    tolerance_days: float | None
    due_on: date | None
    season: str | None
    failure_cost_factor: float | None
    standing: str | None
    """This and the next three are its component's `Verdict`. A part with no life has none."""
    evidence: str | None
    ask_for: str | None
    confirmation: str | None
    step_days: float | None
    """The longest interval to try for now, where the ages seen set one."""
    logged_failure_cost: float | None
    """What the orders of one failure have lately recorded, and how many they were."""
    orders_per_failure: float | None
    pace: float
    use_per_day: float | None
    use_curve: str | None
    max_use_days: float | None
    """Its limit on a seasonal meter, with the `use_left_days` of that, and the `max_calendar_days` beside it."""
    use_left_days: float | None
    max_calendar_days: float | None
    row: TaskRow
    estimate: Estimate
    """This and `row` hold the part's own figures: at its pace, and with its machine's cost of a failure."""

    @property
    def family(self) -> tuple[str, str, bool]:
        """What parts under one estimate share. Those of a silent machine, planned with no life, stand apart."""
        return self.name.component, self.task_model, self.estimate.nominal_days is None

    def as_task(self, as_of: date) -> Task:
        """The solver's task, in days after `as_of`."""
        retired_on_day = self.retired_on and float((self.retired_on - as_of).days)
        own = {
            "id": self.name.id,
            "age_days": self.age_days,
            "retired_on_day": retired_on_day,
            "stop_group": self.stop_group,
            "use_curve": self.use_curve,
        }
        if self.max_use_days and self.row.max_interval_days:
            own |= {"max_use_days": self.max_use_days, "max_interval_days": self.max_calendar_days}
        task = new_part_task(self.row, self.estimate).model_copy(update=own)
        if self.limit_age_days is None or self.row.max_interval_days is None:
            return task
        days_left = self.row.max_interval_days - self.limit_age_days
        if task.life is None:
            days_left = min(days_left, float(task.days_to_use(task.t_failure_days - self.age_days)))
        if self.use_left_days is not None:
            days_left = min(days_left, float(task.days_to_use(self.use_left_days)))
        return task.model_copy(update={"limit_age_days": max(task.limit_days - days_left, 0)})


def stop_group_of(machine: Mapping[str, Any]) -> str:
    return f"line {machine['line']}" if machine["line"] else f"machine {machine['machine']}"


def read_parts(parts: pl.DataFrame) -> dict[str, Part]:
    """The parts of a site's inputs, by task id."""
    own = parts.select(field.name for field in fields(Part) if field.name in parts.columns).iter_rows(named=True)
    machines = parts.select(*PART, "line", "stop_cost").iter_rows(named=True)
    absent: dict[str, Any] = dict.fromkeys(field.name for field in fields(Part))
    found = {}
    for cells, machine, row, estimate in zip(own, machines, _read(TaskRow, parts), _read(Estimate, parts), strict=True):
        name, stop_group = PartName.of(machine), stop_group_of(machine) if machine["stop_cost"] else None
        cells |= {"name": name, "stop_group": stop_group, "row": row, "estimate": estimate}
        found[name.id] = Part(**absent | cells)
    return found


def _read(kind: type[Record], parts: pl.DataFrame) -> Iterator[Record]:
    """Each part's record. Like parts share one."""
    names = [field.name for field in fields(kind) if field.name in parts.columns]
    return map(cache(lambda cells: kind.of(dict(zip(names, cells, strict=True)))), parts.select(names).iter_rows())
