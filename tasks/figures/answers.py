"""The questions about a workspace's figures and its crews' week, and saving their answers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import polars as pl

from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.work.figures import ASSUMED_COST_PER_HOUR
from taskplan.reading.cells.reader import CellError
from taskplan.reading.cells.repeats import repeated_days
from taskplan.reading.formats.files import read_bytes
from taskplan.reading.workspace.own_tables import read_own_table
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.assumed import assumed_columns
from taskplan.schemas.tables.columns import empty
from taskplan.schemas.tables.questions import WEEKDAYS, Figures, Question, Week, as_cell
from taskplan.schemas.tables.sheet import EDITABLE, RefusedError
from taskplan.tasks.edit.drafts import planning_day
from taskplan.tasks.edit.journal import settings_of
from taskplan.tasks.edit.tables import read_sheet, save_cells
from taskplan.tasks.figures.costs import ask_costs

Row = dict[str, Any]
_WEEKS_COMPARED = 53
"""A row is weekly if a whole year's weeks are alike."""


def read_figures(workspace: Path) -> Figures:
    versions, rows, notes = {}, {}, []
    for name in ("tasks", "crews", "calendar"):
        sheet = read_sheet(workspace, name)
        versions[name], rows[name] = sheet.version, empty(EDITABLE[name]).with_columns(row=0)
        if sheet.why_locked:
            notes.append(sheet.why_locked)
        elif sheet.version:
            content = read_bytes(workspace / sheet.file, sheet.file)
            rows[name] = read_own_table(content, sheet.file, EDITABLE[name], settings_of(workspace))[0]
    rate, as_of = (
        next(iter(rows["crews"]["cost_per_hour"].drop_nulls()), ASSUMED_COST_PER_HOUR),
        planning_day(workspace),
    )
    rates = [
        _ask("crews", row, "cost_per_hour", f"What does an hour of one technician cost ({_name(row)})?")
        for row in rows["crews"].to_dicts()
    ]
    standing = rows["calendar"].filter((pl.col("until") >= as_of).fill_null(True)).drop_nulls(["date", "repeat"])
    return Figures(versions, ask_costs(workspace, rows["tasks"], rate, as_of), rates, [*_weeks(standing)], notes)


def save_answers(workspace: Path, figures: Figures, typed: Mapping[str, str]) -> dict[str, str]:
    """Save what was answered, and return the faults by question. A week's day is ticked as "ID:Mon"."""
    edits: dict[str, dict[tuple[int, str], str]] = defaultdict(dict)
    asked_by: dict[tuple[str, int | None, str | None], str] = {}
    faults = {}
    for question in (question for question in figures.questions if typed.get(question.id, "").strip()):
        answer = _amount(typed[question.id])
        if answer is None:
            faults[question.id] = "Write a plain number of 0 or more, such as 1500."
        elif answer > question.most:
            faults[question.id] = f"It cannot be more than {question.most:g}."
        elif question.is_assumed or answer != question.value:
            cells = question.cells(answer)
            edits[question.table] |= cells
            asked_by |= {(question.table, *place): question.id for place in cells}
    for week in (week for week in figures.weeks if week.id in typed):
        if not (days := [day for day in WEEKDAYS if f"{week.id}:{day}" in typed]):
            faults[week.id] = "Tick at least one day, or set the people to 0."
        elif set(days) != week.days:
            edits["calendar"][week.row, "repeat"], asked_by["calendar", week.row, "repeat"] = _rule(days), week.id
    for table, cells in {} if faults else edits.items():
        try:
            save_cells(workspace, table, figures.versions[table], cells)
        except RefusedError as error:
            faults |= {asked_by.get((table, fault.row, fault.column), ""): fault.text for fault in error.faults}
        except TaskplanError as error:
            faults[""] = str(error)
    return faults


def changes_labour(figures: Figures, typed: Mapping[str, str]) -> bool:
    """Whether an hourly rate or a job's duration is given anew."""
    asked = (*figures.rates, *(own for own in figures.costs if own.id.startswith("duration_minutes:")))
    return any(_amount(typed.get(own.id, "")) not in (None, None if own.is_assumed else own.value) for own in asked)


def _amount(text: str) -> float | None:
    """As the same answer is read at the terminal."""
    return Dialogue(lambda _: text).amount("")


def _name(row: Row) -> str:
    return " at ".join(filter(None, (row["crew"], row["site"])))


def _ask(table: str, row: Row, column: str, text: str, per_answer: int = 1) -> Question:
    return Question(
        f"{column}:{_name(row)}:{row.get('date')}:{row.get('repeat')}",
        text,
        table,
        lambda answer: {(row["row"], column): as_cell(answer * per_answer)},
        None if row[column] is None else round(row[column] / per_answer, 2),
        column in assumed_columns(row["assumed"]),
    )


def _weeks(calendar: pl.DataFrame) -> Iterator[Week]:
    for row in calendar.to_dicts():
        try:
            days = repeated_days(row["repeat"], row["date"], row["date"] + timedelta(7 * _WEEKS_COMPARED - 1))
        except CellError:
            continue
        weekdays = frozenset(WEEKDAYS[day.weekday()] for day in days)
        if len(days) == len(weekdays) * _WEEKS_COMPARED:
            people, hours = (
                _ask("calendar", row, "technicians", "People"),
                _ask("calendar", row, "minutes", "Hours a day", 60),
            )
            is_assumed = "repeat" in assumed_columns(row["assumed"])
            yield Week(
                f"days:{people.id}", _name(row), row["row"], weekdays, is_assumed, people, hours._replace(most=24)
            )


def _rule(days: list[str]) -> str:
    named: dict[tuple[str, ...], str] = {WEEKDAYS: "daily", WEEKDAYS[:5]: "weekdays"}
    return named.get(tuple(days), f"FREQ=WEEKLY;BYDAY={','.join(day[:2].upper() for day in days)}")
