"""Completing each export's `[[sources]]` entry: its columns, forms, components and services."""

import re
from collections import Counter
from datetime import date
from itertools import pairwise

from taskplan.schemas.config.sources import Source
from taskplan.tasks.ingest.reading.dates import AmbiguousDatesError, DateOrder, parse_date, settle_order
from taskplan.tasks.ingest.reading.layout import Layout
from taskplan.tasks.ingest.reading.names import key
from taskplan.tasks.ingest.reading.numbers import AmbiguousNumberError, parse_number, settle_mark
from taskplan.tasks.ingest.reading.phrases import Phrases
from taskplan.tasks.workspaces.drafting import vocabulary as words
from taskplan.tasks.workspaces.drafting.codes import kinds_of_rows
from taskplan.tasks.workspaces.drafting.components import propose_components
from taskplan.tasks.workspaces.drafting.dialogue import Dialogue
from taskplan.tasks.workspaces.drafting.exports import Export
from taskplan.tasks.workspaces.drafting.profiles import Profile
from taskplan.tasks.workspaces.drafting.services import GENERAL_SERVICE, Job, propose_services

UNNAMED = "not named"
"""The component of rows that leave the column empty. It gets no task."""
WHOLE_MACHINE = "whole machine"
_MOST_USUAL_HOURS = 24


def settle_columns(export: Export, dialogue: Dialogue) -> None:
    """Write the chosen columns into the entry, with whatever the file's own values leave open."""
    columns = {name: column for name, column in export.columns.items() if name not in ("downtime", "labour")}
    if export.folder == "meters":
        columns = {
            name: own
            for name, own in columns.items()
            if name in ("date", "machine", "reading", "meter", "year", "month", "day")
        }
    elif labour := export.columns.get("labour"):
        columns["labour_minutes" if is_in_minutes(labour) else "labour_hours"] = labour
    dialogue.findings.append(
        f"{export.place}: " + ", ".join(f"{name} from {own.header!r}" for name, own in columns.items()) + "."
    )
    known = Layout(export.tables[0], Source(files="*"), {})
    taken = {column.place for column in columns.values()} | {known.cancelled}
    if known.second_date and "date" in columns:  # Left to the reader, which falls back on the planned finish.
        taken |= {known.second_date, known.columns["date"]}
        del columns["date"]
    export.entry["columns"] = {name: column.header for name, column in columns.items()}
    export.entry["unused"] = list(
        dict.fromkeys(export.tables[0].header(own.place) for own in export.profiles if own.place not in taken)
    )
    if "date" in export.columns:
        _settle_date_order(export, dialogue)
    _settle_decimal_mark(export, dialogue)


def is_in_minutes(column: Profile) -> bool:
    if column.suggests("minutes") > 0 or re.search(
        r"\b(h|hrs?|hours?|std)\b|stunden|hora|heure", words.folded(column.header)
    ):
        return column.suggests("minutes") > 0
    return column.share(lambda cell: (parse_number(cell, ".") or 0) > _MOST_USUAL_HOURS) > 0.5


def _settle_date_order(export: Export, dialogue: Dialogue) -> None:
    """Stated even where the values show it, since a later, shorter export may not."""
    column = export.columns["date"]
    if not column.share(lambda cell: re.match(r"\d\d?[-/]\d\d?[-/]\d", cell)):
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
            dialogue.guesses.append(f"{export.place}: dates such as {error.cell!r} are {guess.replace('_', ' ')}.")


def _settle_decimal_mark(export: Export, dialogue: Dialogue) -> None:
    cells = [
        cell
        for name in ("cost", "labour", "reading")
        if name in export.columns
        for cell in export.columns[name].cells.unique()
    ]
    if mark := settle_mark(cells, export.tables[0].grid.delimiter):
        export.entry |= {"decimal_mark": mark} if mark == "," else {}
        return
    for cell in sorted(cells):
        try:
            parse_number(cell, None)
        except AmbiguousNumberError:
            export.entry["decimal_mark"] = "," if "." in cell else "."
            dialogue.guesses.append(f"{export.place}: the mark in {cell!r} is for thousands.")
            return


def settle_components(exports: list[Export], labels: set[str], dialogue: Dialogue) -> None:
    """Components and services are proposed from all exports at once, so that they get the same names."""
    kinds = [kinds_of_rows(export) for export in exports]
    keywords, exclude = _propose_keywords(exports, kinds, labels)
    phrases, jobs = Phrases(keywords), []
    for export, own in zip(exports, kinds, strict=True):
        entry, column = export.entry, export.columns.get("component")
        if column:
            entry["split"] = next((mark for mark in "|;" if any(mark in cell for cell in column.counts)), None)
            entry["component"] = UNNAMED if not all(column.values) else None
        elif keywords and "description" in export.columns:
            entry["keywords"], entry["exclude"] = keywords, exclude
        else:
            entry["component"] = WHOLE_MACHINE
            dialogue.guesses.append(f"{export.place}: nothing names the parts, so each failure is the whole machine's.")
        rows = zip(
            own,
            export.machines,
            export.values("description"),
            export.values("kind"),
            export.values("component"),
            strict=True,
        )
        for kind, machine, text, code, part in rows:
            if kind == "preventive":
                has_part = (
                    not words.WHOLE_MACHINE.search(words.folded(part)) if part else not column and phrases.first(text)
                )
                jobs.append(Job(machine, text, code, bool(has_part)))
    parts = {key(name) for export in exports for name in (*keywords, *export.values("component"))}
    services = {f"{name} service" if name in parts else name: own for name, own in propose_services(jobs).items()}
    for export, own in zip(exports, kinds, strict=True):
        if "preventive" in own:
            export.entry |= {"services": services, "service": GENERAL_SERVICE}


def _propose_keywords(
    exports: list[Export], kinds: list[list[str | None]], labels: set[str]
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """From the texts of failures and replacements. Where another export names its components, those are sought too."""
    counts: Counter[str] = Counter()
    costs: Counter[str] = Counter()
    for export, own in zip(exports, kinds, strict=True):
        rows = zip(own, export.values("description"), export.values("cost"), strict=True)
        for kind, text, cost in rows if "component" not in export.columns else ():
            if text and (kind == "corrective" or (kind == "preventive" and words.REPLACED.search(words.folded(text)))):
                counts[key(text)] += 1
                costs[key(text)] += round(max(parse_number(cost, export.entry.get("decimal_mark", ".")) or 0, 0))
    if not counts:
        return {}, {}
    proposal = propose_components(counts, costs, labels)
    named = {
        key(name): [key(name)]
        for own in exports
        if "component" in own.columns
        for name in own.columns["component"].counts
    }
    return {name: own for name, own in named.items() if name.strip("* ")} | proposal.keywords, proposal.exclude
