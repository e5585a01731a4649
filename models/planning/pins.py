"""The planner's pins: finding each pinned task a crew, or naming the pins that clash."""

from collections.abc import Iterator
from datetime import date
from itertools import count
from typing import Any

import polars as pl

from taskplan.models.history.parts import COMPONENT, PART, list_components, split_positions
from taskplan.models.planning.bookings import Bookings
from taskplan.models.planning.sites import build_orders, id_of
from taskplan.schemas.formats.instance import Order, Pin, Task
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.inputs import Fleet

_MOST_TRIES = 50_000


def assign_crews(tasks: list[Task], orders: dict[str, Order]) -> dict[str, str] | None:
    """A crew for each of these pinned tasks such that all their pins fit, by backtracking; None if none is found."""
    tasks = sorted(tasks, key=lambda task: (not any(pin.crew for pin in task.pins), -task.duration_minutes))
    bookings, chosen, tries = Bookings(), {}, count()

    def options(task: Task) -> Iterator[str]:
        """Each crew that fits, booked until the next is asked for."""
        visits = [orders[pin.order] for pin in task.pins]
        for crew in visits[0].crews:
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


def check_pins(fleet: Fleet, as_of: date) -> list[Problem]:
    """Why the pins after `as_of` cannot all hold."""
    file = next((name for name in fleet.file_hashes if name.casefold().startswith("pins.")), "pins.csv")
    tasks = fleet.tasks.select(
        "component", "duration_minutes", "warmup_minutes", "crews", "positions", task_model="model"
    )
    pins = fleet.pins.filter(pl.col("date") > as_of).join(fleet.machines.select("machine", "site"), on="machine")
    parts = list_components(fleet.machines.join(pins, on="machine", how="semi"), fleet.tasks).join(
        tasks, on=["task_model", "component"]
    )
    problems = []
    for (site,), rows in (
        pins.join(parts.drop("site"), on=COMPONENT, how="left").sort("row").partition_by("site", as_dict=True).items()
    ):
        orders = {
            order.id: order
            for order in build_orders(fleet.calendar.filter(site=site), as_of, fleet.settings.max_booked_share)
        }
        held: list[dict[str, Any]] = []
        for pin in rows.to_dicts():
            if fault := _fault_alone(pin, orders) or _clash(pin, held, orders):
                message = f"the pin of {pin['component']} on {pin['machine']} for {pin['date']} {fault[1]}"
                problems.append(Problem(file, message, fault[2], pin["row"], fault[0]))
            else:
                held.append(pin)
    return problems


def _as_tasks(pins: list[dict[str, Any]]) -> list[Task]:
    tasks: dict[str, Task] = {}
    for pin in pins:
        name = id_of(pin)
        tasks[name] = Task.model_construct(  # type: ignore[call-arg]
            id=name, duration_minutes=pin["duration_minutes"], warmup_minutes=pin["warmup_minutes"],
            crews=pin["crews"] and tuple(pin["crews"].split("|")),
            pins=(*(tasks[name].pins if name in tasks else ()), Pin(order=str(pin["date"]), crew=pin["crew"])),
        )  # fmt: skip
    return list(tasks.values())


def _fault_alone(pin: dict[str, Any], orders: dict[str, Order]) -> tuple[str, str, str] | None:
    """The column, what is wrong, and the mend."""
    order = orders.get(str(pin["date"]))
    if pin["task_model"] is None:
        return "component", "names a component that this machine's model lacks", "Mend it, or add the row to tasks."
    names = split_positions(pin["positions"])
    if pin["position"] and len(names) > 1 and pin["position"].lower() not in map(str.lower, names):
        return "position", "names a position that tasks does not list", f"Use one of {', '.join(names)}."
    if pin["retired_on"] and pin["date"] >= pin["retired_on"]:
        return "date", "comes after the machine is retired", "Remove the pin."
    if order is None:
        nearest = min(orders, key=lambda day: abs(date.fromisoformat(day) - pin["date"]), default=None)
        hint = f" The nearest is on {nearest}." if nearest else ""
        return "date", f"is on no visit of site {pin['site']}", f"Move it to a visit, or add one to the calendar.{hint}"
    able = [crew for crew in order.crews if pin["crew"] in (None, crew) and crew in (pin["crews"] or crew).split("|")]
    if not able:
        who = f"crew {pin['crew']} is absent or not qualified" if pin["crew"] else "no qualified crew is present"
        return "crew", f"cannot hold: {who}", "Choose another crew or visit."
    if assign_crews(_as_tasks([pin]), orders) is None:
        return "date", "does not fit that visit even alone", "Lengthen the visit, or move the pin."
    return None


def _clash(pin: dict[str, Any], held: list[dict[str, Any]], orders: dict[str, Order]) -> tuple[str, str, str] | None:
    if assign_crews(_as_tasks([*held, pin]), orders) is not None:
        return None

    def named(others: list[dict[str, Any]]) -> str:
        return ", ".join(f"row {other['row']} ({other['component']} on {other['machine']})" for other in others)

    same_part = [other for other in held if all(other[name] == pin[name] for name in PART)]
    if assign_crews(_as_tasks([*same_part, pin]), orders) is None:
        return (
            "crew",
            f"clashes with {named(same_part)}: one crew keeps a task for the whole plan",
            "Give them one crew.",
        )
    days = {other["date"] for other in (*same_part, pin)}
    rivals = [other for other in held if other["date"] in days]
    return (
        "date",
        f"clashes with {named(rivals)}: together they do not fit the visit",
        "Move one, or lengthen the visit.",
    )
