"""Taking the tasks, intervals and durations of a PM schedule into the draft."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from taskplan.drafting import vocabulary as words
from taskplan.drafting.columns.profiles import Profile
from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.sources.entries import is_in_minutes
from taskplan.drafting.sources.exports import Export, Exports
from taskplan.drafting.work.figures import ASSUMED_SERVICE_MINUTES, Prices
from taskplan.drafting.work.routines import VISIT_EVERY_DAYS
from taskplan.reading.cells.intervals import Interval, parse_interval, unit_of_meter
from taskplan.reading.cells.numbers import AmbiguousNumberError, parse_number
from taskplan.reading.cells.reader import CellError
from taskplan.reading.columns.header_hints import header_score
from taskplan.reading.names import folded, header_key, key
from taskplan.reading.records.phrases import Phrases
from taskplan.schemas.tables.assumed import assumed_columns
from taskplan.schemas.tables.inputs import ANY_MODEL
from taskplan.schemas.wording import examples

Row = dict[str, Any]


class Scheduled(NamedTuple):
    """What a schedule asks of all the machines of a model."""

    model: str
    component: str
    interval: Interval
    minutes: float | None


def read_schedules(exports: Exports, machines: list[Row], dialogue: Dialogue) -> list[Scheduled]:
    """A task that the history does not show becomes one of its `services`, so that its records will count."""
    by_letters = {header_key(row["machine"]): row for row in machines}
    found: dict[tuple[str, str], dict[str, tuple[Interval | None, float | None]]] = defaultdict(dict)
    left_out = []
    for export in exports.schedules:
        texts = export.values("description" if "description" in export.columns else "component")
        dialogue.findings.append(
            f"{export.place}: a PM schedule, whose tasks and intervals go into tasks.csv, before those of the history."
        )
        for name, text, figures in zip(export.machines, texts, _figures(export), strict=True):
            if text and (row := by_letters.get(header_key(name))):
                found[row["model"], key(text)][row["machine"]] = figures
            else:
                left_out.append(f"{text or 'a row with no task'} on {name or 'no machine'}")
    scheduled = []
    for (model, text), own in found.items():
        working = {row["machine"] for row in machines if row["model"] == model and not row.get("retired_on")}
        interval, *others = {interval for interval, _ in own.values()}
        if (
            interval is None
            or (interval.days or VISIT_EVERY_DAYS) < VISIT_EVERY_DAYS
            or others
            or not working <= own.keys()
        ):
            left_out.append(f"{text} on {model}")
            continue
        minutes = max((minutes for _, minutes in own.values() if minutes), default=None)
        rivals = [other for other_model, other in found if other_model == model and other != text]
        scheduled.append(Scheduled(model, _component(text, rivals, exports.history), interval, minutes))
    if left_out:
        dialogue.guesses.append(
            "Left out of the PM schedule, as the machine or interval is unclear, it is more than weekly, "
            f"or a model's machines differ: {examples(left_out)}. "
            "Add them to tasks.csv, with a `machine` column if need be."
        )
    return scheduled


def _figures(export: Export) -> Iterator[tuple[Interval | None, float | None]]:
    """Each row's interval and minutes. A bare interval takes its unit from a column of units, or from its header."""
    column = max(export.profiles, key=lambda own: (own.suggests("interval") > 0, "unit" not in own.header.casefold()))
    units = next(
        (
            own.values
            for own in export.profiles
            if re.search(r"(?i)unit|uom", own.header)
            and own.words < 2
            and own.share(lambda cell: _interval(f"1 {cell}")) > 0.8
        ),
        None,
    )
    in_header = re.findall(r"[^\W\d_]+", column.header)[-1]
    labour = next((own for own in export.profiles if own is not column and own.is_number and _is_duration(own)), None)
    for number, cell in enumerate(column.values):
        try:
            minutes = (
                parse_number(labour.cells[number], None, "minutes" if is_in_minutes(labour) else "hours")
                if labour
                else None
            )
        except AmbiguousNumberError:
            minutes = None
        yield _interval(cell) or _interval(f"{cell} {units[number] if units else in_header}"), minutes


def _is_duration(column: Profile) -> bool:
    """A history's hours are not to be estimates, but a schedule's are."""
    return (
        header_score("labour", re.sub(r"(?i)\b(est|estimated|plan|planned|std|standard)\b\W*", "", column.header)) > 0
    )


def _interval(cell: str) -> Interval | None:
    try:
        return parse_interval(cell, None) if cell[:1].strip() else None
    except CellError:
        return None


def _component(text: str, rivals: list[str], history: list[Export]) -> str:
    """The history's name for the task, unless that fits one of the model's other tasks too."""
    services = {name: own for export in history for name, own in export.entry.get("services", {}).items()}
    parts = {name: [key(name)] for export in history for name in set(export.values("component")) if name.strip("* ")}
    parts |= {name: own for export in history for name, own in export.entry.get("keywords", {}).items()}
    service_in, part_in = Phrases(services).first, Phrases(parts).first

    def known_name(own: str) -> str | None:
        renews = words.REPLACED.search(folded(own)) or own in map(key, parts)
        return service_in(own) or (part_in(own) if renews else None)

    name = known_name(text)
    if name and (name == text or name not in map(known_name, rivals)):
        return name
    for export in history:
        export.entry["services"] = export.entry.get("services", {}) | {text: [text]}
    return text


def apply_schedules(
    tasks: list[Row], scheduled: list[Scheduled], models: set[str], meters: list[str], prices: Prices
) -> None:
    """A service's interval is its limit. That of a part that has failed is present practice, which the plan may change."""
    for model, component, interval, minutes in scheduled:
        drafted = [row for row in tasks if key(row["component"]) == key(component)]
        rows = {row["model"]: row for row in reversed(drafted)}
        for row in (row for row in drafted if row["model"] == model and row is not rows[model]):
            tasks.remove(row)  # The schedule is for all of the model's machines.
        task = rows.get(model) or rows.get(ANY_MODEL)
        if task is None:
            task = {"model": model, "component": component, "records": 0, "renews": "no", "spare_cost": 0}
            task |= {"duration_minutes": ASSUMED_SERVICE_MINUTES, "assumed": "duration_minutes|spare_cost"}
            tasks.append(task)
        elif task["model"] != model and len(models) > 1:
            task = task | {"model": model}
            tasks.append(task)
        assumed = [name for name in assumed_columns(task["assumed"]) if name != "current_interval_days"]
        if minutes and "duration_minutes" in assumed:
            # The recorded cost of the whole job stays as it was.
            spare_cost = task["spare_cost"] and task["spare_cost"] + prices.labour(task["duration_minutes"] - minutes)
            task |= {"duration_minutes": minutes, "spare_cost": max(round(spare_cost, 2), 0)}
            assumed.remove("duration_minutes")
        if task.get("renews") == "no":
            task |= {"max_interval_days": interval.days, "machines": None}
        task |= {"current_interval_days": interval.days, "assumed": "|".join(assumed)}
        if interval.usage:
            meter = next((name for name in meters if unit_of_meter(name) == interval.meter), interval.meter)
            task |= {"max_interval_usage": interval.usage, "meter": meter}
