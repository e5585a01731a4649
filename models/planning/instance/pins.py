"""The planner's pins: finding each pinned task a crew, or naming the pins that clash."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import count
from typing import Any, NamedTuple, Self

import polars as pl

from taskplan.models.history.parts import COMPONENT, ESTIMATE, list_components, position_key, split_positions
from taskplan.models.planning.bookings import Bookings
from taskplan.models.planning.instance.part import PartName
from taskplan.models.planning.instance.sites import build_orders
from taskplan.models.reliability.policy.rows import Estimate, TaskRow, new_part_task
from taskplan.schemas.formats.instance import Order, Pin, Task
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.wording import examples

_MOST_TRIES = 50_000


def assign_crews(
    tasks: list[Task], orders: dict[str, Order], preferred: dict[str, str] | None = None
) -> dict[str, str] | None:
    """A crew for each of these pinned tasks such that all their pins fit, by backtracking; None if none is found."""
    tasks = sorted(tasks, key=lambda task: (not any(pin.crew for pin in task.pins), -task.duration_minutes))
    bookings, chosen, tries = Bookings(), {}, count()

    def options(task: Task) -> Iterator[str]:
        """Each crew that fits, booked until the next is asked for."""
        visits = [orders[pin.order] for pin in task.pins]
        for crew in sorted(visits[0].crews, key=lambda crew: crew != (preferred or {}).get(task.id)):
            if all(pin.crew in (None, crew) for pin in task.pins) and all(
                bookings.has_room(task, order, crew) for order in visits
            ):
                for times in (1, -1):
                    for order in visits:
                        bookings.book(task, order, crew, times)
                    if times > 0:
                        yield crew

    stack = [options(task) for task in tasks[:1]]
    while stack and next(tries) < _MOST_TRIES + len(tasks):
        if (crew := next(stack[-1], None)) is None:
            stack.pop()
            continue
        chosen[tasks[len(stack) - 1].id] = crew
        if len(stack) == len(tasks):
            return chosen
        stack.append(options(tasks[len(stack)]))
    return None if tasks else {}


@dataclass(frozen=True)
class _PinRow:
    """A row of pins, with what machines and tasks say of its part."""

    row: int
    name: PartName
    retired_on: date | None
    date: date
    crew: str | None
    site: str
    positions: list[str]
    task: TaskRow | None
    """None if the machine's model lacks the component."""

    @classmethod
    def of(cls, row: dict[str, Any]) -> Self:
        task = TaskRow.of(row) if row["task_model"] else None
        own = {name: row[name] for name in ("row", "date", "crew", "site", "retired_on")}
        return cls(name=PartName.of(row), positions=split_positions(row["positions"]), task=task, **own)


class _Fault(NamedTuple):
    column: str
    what: str
    fix: str


def check_pins(fleet: Fleet, as_of: date) -> list[Problem]:
    """Why the pins after `as_of` cannot all hold."""
    file = next((name for name in fleet.file_hashes if name.casefold().startswith("pins.")), "pins.csv")
    edits_file = next((name for name in fleet.file_hashes if name.casefold().startswith("changes.")), "changes.csv")
    problems = []
    for pins, orders in _by_site(fleet, as_of):
        held: list[_PinRow] = []
        for pin in pins:
            if fault := _fault_alone(pin, orders) or _clash(pin, held, orders):
                message = f"the pin of {pin.name} for {pin.date} {fault.what}"
                problems.append(
                    Problem(file if pin.row > 0 else edits_file, message, fault.fix, abs(pin.row), fault.column)
                )
            else:
                held.append(pin)
    return problems


def describe_lack_of_room(fleet: Fleet, as_of: date, first_row: int, from_day: date | None) -> str | None:
    """Why the jobs that changes.csv pins from `first_row` on do not fit their visit, and the nearest that has room.

    None if they fit, or if time is not what they lack.
    """
    for pins, orders in _by_site(fleet, as_of):
        new = [pin for pin in pins if -pin.row >= first_row]
        if not new or any(pin.task is None for pin in pins) or (order := orders.get(str(new[0].date))) is None:
            continue
        held, day, tasks = (
            [pin for pin in pins if pin not in new and str(pin.date) in orders],
            new[0].date,
            _as_tasks(new),
        )
        able = [crew for crew in order.crews if all(crew in (task.crews or [crew]) for task in tasks)]
        if not able or (crews := assign_crews(_as_tasks(held), orders)) is None:
            return None
        booked, needed = Bookings(), Bookings()
        for task in _as_tasks([pin for pin in held if pin.date == day]):
            booked.book(task, order, crews[task.id])
        free = {crew: order.crews[crew].minutes - booked.minutes[order.id, crew] for crew in able}
        crew = max(able, key=lambda crew: free[crew] * order.crews[crew].technicians)
        for task in tasks:
            needed.book(task, order, crew)
        if (minutes := needed.minutes[order.id, crew]) <= free[crew] or _all_fit(held, new, day, orders):
            return None
        others = sorted(
            {date.fromisoformat(name) for name in orders} - {day, from_day}, key=lambda to: (abs(to - day), day - to)
        )
        roomy = next((other for other in others if _all_fit(held, new, other, orders)), None)
        jobs = f"these {len(new)} jobs need" if new[1:] else "this job needs"
        left = f"{math.floor(free[crew]):,} free" + f" for {crew}" * (len(order.crews) > 1)
        advice = f"{roomy.day} {roomy:%B} has room." if roomy else "No visit has room: lengthen one in the calendar."
        return f"{jobs} {math.ceil(minutes):,} minutes, and {day.day} {day:%B} has {left}. {advice}"
    return None


def _all_fit(held: list[_PinRow], new: list[_PinRow], day: date, orders: dict[str, Order]) -> bool:
    return assign_crews(_as_tasks([*held, *(replace(pin, date=day) for pin in new)]), orders) is not None


def _by_site(fleet: Fleet, as_of: date) -> Iterator[tuple[list[_PinRow], dict[str, Order]]]:
    """Each site's pins after `as_of`, those of the planner's changes last, and its visits."""
    pins = fleet.pins.filter(pl.col("date") > as_of).join(fleet.machines.select("machine", "site"), on="machine")
    components = list_components(fleet.machines.join(pins, on="machine", how="semi"), fleet.tasks)
    components = components.drop("site").join(fleet.tasks.rename({"model": "task_model"}), on=ESTIMATE)
    pins = pins.join(components, on=COMPONENT, how="left").sort(pl.col("row") < 0, pl.col("row").abs())
    for (site,), rows in pins.partition_by("site", as_dict=True).items():
        visits = build_orders(fleet.calendar.filter(site=site), as_of, fleet.settings.max_booked_share)
        yield [_PinRow.of(row) for row in rows.to_dicts()], {order.id: order for order in visits}


def _as_tasks(pins: list[_PinRow]) -> list[Task]:
    tasks: dict[str, Task] = {}
    for pin in pins:
        assert pin.task is not None
        task = tasks.get(pin.name.id) or new_part_task(pin.task, Estimate.of({}))
        own = {"id": pin.name.id, "pins": (*task.pins, Pin(order=str(pin.date), crew=pin.crew))}
        tasks[pin.name.id] = task.model_copy(update=own)
    return list(tasks.values())


def _fault_alone(pin: _PinRow, orders: dict[str, Order]) -> _Fault | None:
    order, position = orders.get(str(pin.date)), position_key(pin.name.position)
    if pin.task is None:
        return _Fault(
            "component", "names a component that this machine's model lacks", "Fix it, or add the row to tasks."
        )
    if position and len(pin.positions) > 1 and position not in map(position_key, pin.positions):
        return _Fault(
            "position", "names a position that tasks does not list", f"Use one of {', '.join(pin.positions)}."
        )
    if pin.retired_on and pin.date >= pin.retired_on:
        return _Fault("date", "comes after the machine is retired", "Remove the pin.")
    if order is None:
        nearest = min(orders, key=lambda day: abs(date.fromisoformat(day) - pin.date), default=None)
        hint = f" The nearest is on {nearest}." if nearest else ""
        return _Fault(
            "date", f"is on no visit of site {pin.site}", f"Move it to a visit, or add one to the calendar.{hint}"
        )
    if not any(pin.crew in (None, crew) and crew in (pin.task.crews or [crew]) for crew in order.crews):
        who = f"crew {pin.crew} is absent or not qualified" if pin.crew else "no qualified crew is present"
        return _Fault("crew", f"cannot hold: {who}", "Choose another crew or visit.")
    if assign_crews(_as_tasks([pin]), orders) is None:
        return _Fault("date", "does not fit that visit even alone", "Lengthen the visit, or move the pin.")
    return None


def _named(other: _PinRow, pin: _PinRow) -> str:
    """Changes are made in the dashboard, where they have no rows."""
    if pin.row > 0:
        return f"row {other.row} ({other.name})"
    return f"that of {other.name} for {other.date}" + " in pins" * (other.row > 0)


def _clash(pin: _PinRow, held: list[_PinRow], orders: dict[str, Order]) -> _Fault | None:
    if assign_crews(_as_tasks([*held, pin]), orders) is not None:
        return None

    def clashes_with(others: list[_PinRow]) -> str:
        return "clashes with " + examples([_named(other, pin) for other in others])

    same_part = [other for other in held if other.name == pin.name]
    if assign_crews(_as_tasks([*same_part, pin]), orders) is None:
        return _Fault(
            "crew", f"{clashes_with(same_part)}: one crew keeps a task for the whole plan", "Give them one crew."
        )
    days = {other.date for other in (*same_part, pin)}
    rivals = [other for other in held if other.date in days]
    return _Fault(
        "date", f"{clashes_with(rivals)}: together they do not fit the visit", "Move one, or lengthen the visit."
    )
