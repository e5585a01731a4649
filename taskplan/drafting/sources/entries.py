"""Completing each export's `[[sources]]` entry: its columns and forms."""

import re
from datetime import date
from itertools import pairwise

from taskplan.drafting.columns.behaviour import batch_closing, elapsed_between
from taskplan.drafting.columns.profiles import Profile
from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.sources.exports import Export
from taskplan.reading.cells.dates import AmbiguousDatesError, DateOrder, are_swapped, parse_date, settle_order
from taskplan.reading.cells.numbers import AmbiguousNumberError, parse_number, settle_mark
from taskplan.reading.columns.layout import Layout
from taskplan.reading.names import folded
from taskplan.schemas.config.sources import Source

_MOST_USUAL_HOURS = 24


def settle_columns(export: Export, dialogue: Dialogue) -> None:
    """Write the chosen columns into the entry, with whatever the file's own values leave open."""
    columns = {name: column for name, column in export.columns.items() if name != "labour"}
    if export.folder == "meters":
        columns = {
            name: own
            for name, own in columns.items()
            if name in ("date", "machine", "reading", "meter", "year", "month", "day")
        }
    elif labour := export.columns.get("labour"):
        role = "labour_minutes" if is_in_minutes(labour) else "labour_hours"
        columns[role] = labour
        if span := elapsed_between(labour, export):
            text = f"{labour.header!r} is just the time from {_named([*span], ' to ')}, with any waiting"
            export.doubt(f"{role}_column", f"{text}. If that is not the labour, leave it unread.", dialogue)
    parts = {name: export.costs if name == "cost" else [own] for name, own in columns.items()}
    dialogue.findings.append(
        f"{export.place}: " + ", ".join(f"{name} from {_named(own, ' + ')}" for name, own in parts.items()) + "."
    )
    if export.folder == "history":
        _raise_doubts(export, dialogue)
    known = Layout(export.tables[0], Source(files="*"), {})
    taken = {column.place for own in parts.values() for column in own} | {known.cancelled}
    is_known_date = "date" in columns and columns["date"].place == known.columns["date"]
    if known.second_date and is_known_date:  # Left to the reader, which falls back on the planned finish.
        taken |= {known.second_date, known.columns["date"]}
        del columns["date"]
    export.entry["columns"] = {name: column.header for name, column in columns.items()}
    if len(parts.get("cost", ())) > 1:
        export.entry["columns"]["cost"] = [own.header for own in export.costs]
    export.entry["unused"] = list(
        dict.fromkeys(export.tables[0].header(own.place) for own in export.profiles if own.place not in taken)
    )
    if "date" in export.columns:
        _settle_date_order(export, dialogue)
        _settle_swapped_dates(export, dialogue)
    _settle_decimal_mark(export, dialogue)


def _named(columns: list[Profile], joint: str) -> str:
    return joint.join(repr(own.header) for own in columns)


def _raise_doubts(export: Export, dialogue: Dialogue) -> None:
    """Name each likely column that is not read, and each date that is a batch closing."""
    for role, columns in export.passed_over.items():
        if not columns:
            continue
        if role in export.columns:
            dialogue.guesses.append(
                f"{export.place}: the {role} is read from {export.columns[role].header!r}, and not from {_named(columns, ' or ')}."
            )
        else:
            text = f"{_named(columns, ' or ')} may be the {role}, but is not read. If so, add it to `columns`."
            export.doubt(f"{role}_column", text, dialogue)
    for column in (own for own in export.dates if own.suggests("date") > 0 or own is export.columns.get("date")):
        if batch := batch_closing(column, export):
            text = f"{export.place}: {batch[1]:,} orders have {batch[0]} under {column.header!r}, as if closed in one batch."
            if column is export.columns.get("date"):
                dialogue.doubts.append(f"{text} Their real dates would give a better plan.")
            else:
                dialogue.guesses.append(f"{text} That column is not used.")


def _settle_swapped_dates(export: Export, dialogue: Dialogue) -> None:
    place = export.columns["date"].place
    if any(are_swapped(table.cells[place]) for table in export.tables) and not export.corrections.has("swap_dates"):
        export.entry["swap_dates"] = True
        dialogue.doubts.append(
            f"{export.place}: a spreadsheet has swapped day and month, as its date cells stop at the 12th and all later days "
            "are text. They are swapped back (`swap_dates`)."
        )


def is_in_minutes(column: Profile) -> bool:
    if column.suggests("minutes") > 0 or re.search(
        r"\b(h|hrs?|hours?|std)\b|stunden|hora|heure", folded(column.header)
    ):
        return column.suggests("minutes") > 0
    return column.share(lambda cell: (parse_number(cell, ".") or 0) > _MOST_USUAL_HOURS) > 0.5


def _settle_date_order(export: Export, dialogue: Dialogue) -> None:
    """Stated even where the values show it, since a later, shorter export may not."""
    column = export.columns["date"]
    if export.corrections.has("date_order") or not column.share(lambda cell: re.match(r"\d\d?[-/]\d\d?[-/]\d", cell)):
        return
    try:
        export.entry["date_order"] = settle_order(column.counts)
    except AmbiguousDatesError as error:

        def travel_days(order: DateOrder) -> tuple[int, int]:
            days: list[date] = [day for cell in column.values if (day := parse_date(cell, order))]
            return -len(days), sum(abs((after - before).days) for before, after in pairwise(days))

        orders: tuple[DateOrder, ...] = ("day_first", "month_first")
        guess = min(orders, key=travel_days)
        answer = dialogue.choose(f"{export.place}: how is the date {error.cell!r} written?", orders, guess)
        export.entry["date_order"] = answer or guess
        if not answer:
            dialogue.doubts.append(f"{export.place}: dates such as {error.cell!r} are {guess.replace('_', ' ')}.")


def _settle_decimal_mark(export: Export, dialogue: Dialogue) -> None:
    if export.corrections.has("decimal_mark"):
        return
    figures = [*export.costs, *(own for name, own in export.columns.items() if name in ("labour", "reading"))]
    cells = [cell for column in figures for cell in column.cells.unique()]
    if mark := settle_mark(cells, export.tables[0].grid.delimiter):
        export.entry |= {"decimal_mark": mark} if mark == "," else {}
        return
    for cell in sorted(cells):
        try:
            parse_number(cell, None)
        except AmbiguousNumberError:
            export.entry["decimal_mark"] = "," if "." in cell else "."
            export.doubt("decimal_mark", f"the mark in {cell!r} is for thousands.", dialogue)
            return
