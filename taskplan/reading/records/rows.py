"""Turning the rows of one history or meter table into records and readings, or into rejects with their reasons."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import polars as pl

from taskplan.models.history.events.positions import shared_figures
from taskplan.models.history.services import IS_ROUTINE
from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.cells.dates import swapped_back
from taskplan.reading.cells.reader import CellError, CellReader
from taskplan.reading.columns.known_systems import CANCELLED_CODES
from taskplan.reading.columns.layout import DATE_PARTS, Layout, list_codes
from taskplan.reading.columns.machine_from_title import odoo_machine
from taskplan.reading.formats.error_cells import describe_error
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.names import TYPED, header_key, key, shown, suggestion
from taskplan.reading.records.assumed_replacements import warn_of_assumed_replacements
from taskplan.reading.records.components import Keywords, describe_keywords, read_components
from taskplan.reading.records.effects import add_worded_effects, read_stated_effects
from taskplan.reading.records.phrases import Phrases
from taskplan.reading.records.returned_jobs import with_ordered_jobs, with_returned_jobs
from taskplan.reading.records.sides import add_sides
from taskplan.schemas.config.sources import HistoryColumn
from taskplan.schemas.findings import SEPARATOR, Finding
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.inputs import READINGS, RECORDS, REJECTED, Fleet
from taskplan.schemas.wording import MOST_EXAMPLES, counted

ROWS_AT_A_TIME = 1_000_000
"""Reading takes several times the memory of what is read."""
_MOST_SUGGESTIONS = 100
"""Looking for a near match is slow, and past this many strangers the fault is no misspelling."""


_FIGURES: tuple[HistoryColumn, ...] = ("cost", "labour_minutes", "labour_hours", "reading", "meter")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


class RecordsRead(NamedTuple):
    records: pl.DataFrame
    rejected: pl.DataFrame
    notes: list[Finding]
    warnings: list[Problem]
    readings: pl.DataFrame


def read_records(
    layout: Layout, fleet: Fleet, copies: pl.Series | None = None, instead: RawTable | None = None
) -> RecordsRead:
    """Read a history table as records and rejected rows.

    `copies` are the numbers of the rows that repeat another. Rows given `instead` are read as the table's own would be.
    """
    columns, dialect = layout.columns, fleet.settings.dialect_of(layout.source)
    numbers = [*(columns[name] for name in _FIGURES if name != "meter"), *layout.costs[1:]]
    reader = CellReader(
        _with_whole_dates(layout.table, layout), dialect, [columns["date"], layout.second_date], numbers
    )
    if instead:
        reader.table = _with_whole_dates(instead, layout)
    if layout.is_meters:
        parts = [_read_meter_slice(part, layout, fleet) for part in reader.in_slices(ROWS_AT_A_TIME)]
        readings, rejected = (pl.concat(frames) for frames in zip(*parts, strict=True))
        return RecordsRead(empty(RECORDS), rejected, [], [], readings)
    keywords = Keywords(layout.source, fleet.tasks["component"])
    is_copy = pl.lit(False) if copies is None else pl.col("row").is_in(copies.implode())
    read = (_read_slice(part, layout, fleet, keywords, is_copy) for part in reader.in_slices(ROWS_AT_A_TIME))
    slices = [(_sharing_blanks(records), *rest) for records, *rest in read]
    records, rejected, by_keywords, lost, readings = (pl.concat(frames) for frames in zip(*slices, strict=True))
    notes = [
        Finding(
            "check",
            f"unknown_{setting}",
            f"unknown {setting} ({list_codes(codes, MOST_EXAMPLES)}).",
            f"Explain them under `{setting}` in a [[sources]] entry.",
            SEPARATOR.join(codes),
            len(codes),
        )
        for setting, codes in layout.unknown_codes().items()
    ]
    if layout.second_date and not columns["status"]:
        text = "it has no status, so a work order with only a planned finish date counts as done."
        notes.append(Finding("check", "no_status", text, "Export the status too."))
    if columns["cost"] and header_key(layout.table.header(columns["cost"])) == "repaircost" and layout.system:
        text = "ERPNext's repair_cost leaves out spares."
        notes.append(Finding("check", "cost_without_spares", text, "Export total_repair_cost too."))
    warnings = _warn_of_lost(lost, reader.table) + warn_of_assumed_replacements(records, layout, fleet)
    return RecordsRead(records, rejected, notes + describe_keywords(by_keywords), warnings, readings)


def _sharing_blanks(records: pl.DataFrame) -> pl.DataFrame:
    """An empty text takes 16 bytes, so the columns that a file does not fill are all one column in memory."""
    blank = [column for column in records.iter_columns() if column.dtype == pl.String and not column.count()]
    return records.with_columns(blank[0].alias(column.name) for column in blank)


def _with_whole_dates(table: RawTable, layout: Layout) -> RawTable:
    """The table, with a date that comes in three columns put together in that of the day, or swapped dates mended."""
    if layout.source.swap_dates and layout.has_swapped_dates:
        return replace(table, cells=table.cells.with_columns(swapped_back(table.cells[str(layout.columns["date"])])))
    if layout.columns["date"] != layout.columns["day"]:
        return table
    year, month, day = (
        pl.col(str(layout.columns[part])).str.strip_prefix(TYPED).str.strip_suffix(".0") for part in DATE_PARTS
    )
    # With the month as a name, no setting of day or month first can turn it round.
    names = {str(number): name for number, name in enumerate(_MONTHS, 1)}
    whole = pl.concat_str(day, month.str.strip_prefix("0").replace(names), year, separator=" ")
    return replace(table, cells=table.cells.with_columns(whole.str.strip_chars()))


def _warn_of_lost(faults: pl.DataFrame, table: RawTable) -> list[Problem]:
    """One warning for each column with figures that could not be read."""
    warnings = []
    for _, own in faults.group_by("column", maintain_order=True):
        row, column, message, fix = own.row(0)
        others = ", ".join(map(str, own["row"][1:MOST_EXAMPLES]))
        more = f", as do {counted(own.height - 1, 'other')} (from row {others})" if others else ""
        warnings.append(
            Problem(
                table.place,
                f"{message}. The record counts without this figure{more}",
                fix,
                row,
                column,
                "figure_unreadable",
            )
        )
    return warnings


def _read_slice(
    reader: CellReader, layout: Layout, fleet: Fleet, keywords: Keywords, is_copy: pl.Expr
) -> tuple[pl.DataFrame, ...]:
    """Read some rows.

    Returns records, rejects, the rows that keywords were tried on, faults that cost only a figure, and readings.
    """
    table, columns = reader.table, layout.columns
    frame = _parse(reader, layout)
    texts = keywords.without_numbers(frame["description"])
    frame = frame.hstack(read_components(reader, layout, keywords, texts, frame["kind"]))
    frame = frame.hstack(read_stated_effects(reader, layout))
    frame = with_returned_jobs(with_ordered_jobs(frame, fleet.jobs), reader, layout, fleet.issued_jobs)
    is_work = frame.select((pl.col("status") == "done") & pl.col("kind").ne_missing("ignore")).to_series()
    is_matched = ~(frame["by_keywords"] & frame["component"].is_null())
    is_matched |= _report_lost_texts(reader, frame["description"], ~is_matched, columns["description"])
    # Rounds and work on the building name no machine, and are in the year's account all the same.
    is_general = (
        frame["component"].list.first().is_in([OTHER_WORK, layout.source.service or OTHER_WORK]).fill_null(False)
    )
    is_matched &= ~(is_general & frame["machine"].is_null() & reader.texts(columns["machine"]).is_null())
    for name in ("date", "machine", "component", "kind"):
        reader.require(frame[name], columns[name])
    reader.validate(
        frame.select("cost", "labour_minutes"),
        RECORDS,
        {"cost": columns["cost"], "labour_minutes": columns["labour_minutes"] or columns["labour_hours"]},
    )
    _check_service(reader, frame, fleet, columns["date"])
    readings = _readings(reader, layout, frame) if columns["reading"] else empty(READINGS)

    # A row that renews nothing need not be complete: only its shape and its status must be sound.
    always = pl.col("column").is_null() | pl.col("column").eq_missing(
        columns["status"] and table.header(columns["status"])
    )
    always |= pl.col("column").is_in(_headers(reader, layout, "reading", "meter"))
    faults = reader.faults.filter(always | pl.col("row").is_in(frame["row"].filter(is_work & is_matched).implode()))
    is_figure = pl.col("column").is_in(_headers(reader, layout, *_FIGURES))
    lost, faults = faults.filter(is_figure), faults.filter(~is_figure.fill_null(False))
    rejected = _rejects(faults, table)

    is_ignored = (frame["status"] == "done") & ~(is_work & is_matched)
    # An open repair is not the routine that found the fault.
    routines = fleet.tasks.filter(IS_ROUTINE)["component"].implode()
    is_open_repair = (pl.col("status") == "open") & pl.col("kind").is_in(["corrective", "ignore"])
    frame = frame.with_columns(
        component=pl.when(is_open_repair, pl.col("component").list.first().is_in(routines))
        .then(None)
        .otherwise("component")
    )
    kept = frame.with_columns(
        *_without_faulty_figures(reader, layout),
        is_ignored=is_ignored,
        is_copy=is_copy,
        text=texts,
        file=pl.lit(table.file),
        sheet=pl.lit(table.grid.sheet),
    )
    if rejected.height:
        kept = kept.join(rejected, on="row", how="anti", maintain_order="left")
    return (
        conform(
            RECORDS, add_worded_effects(add_sides(_by_component(kept), layout.source.sides), layout, fleet, keywords)
        ),
        conform(REJECTED, rejected),
        frame.filter(frame["by_keywords"] & is_work).select("component", pl.col("description").fill_null("")),
        lost.join(rejected, on="row", how="anti", maintain_order="left"),
        readings.join(rejected, on="row", how="anti", maintain_order="left"),
    )


def _read_meter_slice(reader: CellReader, layout: Layout, fleet: Fleet) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Read some rows of a meter file, as readings and rejects."""
    frame = _parse(reader, layout)
    for name in ("date", "machine"):
        reader.require(frame[name], layout.columns[name])
    _check_service(reader, frame, fleet, layout.columns["date"])
    readings = _readings(reader, layout, frame)
    return readings, conform(REJECTED, _rejects(reader.faults, reader.table))


def _readings(reader: CellReader, layout: Layout, frame: pl.DataFrame) -> pl.DataFrame:
    """The readings of the rows whose date, machine, reading and meter are sound."""
    table, column = reader.table, layout.columns["reading"]
    meters = reader.texts(layout.columns["meter"])
    rows = frame.select("date", "machine", "row").with_columns(
        reading=reader.numbers(column),
        meter=meters.fill_null(layout.source.meter) if layout.source.meter else meters,
        file=pl.lit(table.file),
        sheet=pl.lit(table.grid.sheet),
    )
    reader.validate(rows.select("reading"), READINGS, {"reading": column})
    if layout.is_meters:
        reader.require(rows["reading"], column)
    matters = pl.col("column").is_in(_headers(reader, layout, "date", "machine", "reading", "meter"))
    faults = reader.faults if layout.is_meters else reader.faults.filter(matters.fill_null(True))
    sound = rows.drop_nulls(["date", "machine", "reading"]).join(faults, on="row", how="anti", maintain_order="left")
    return conform(READINGS, sound)


def _headers(reader: CellReader, layout: Layout, *names: HistoryColumn) -> list[str]:
    columns = [*(layout.columns[name] for name in names), *(layout.costs[1:] if "cost" in names else ())]
    return [reader.table.header(column) for column in columns if column]


def _rejects(faults: pl.DataFrame, table: RawTable) -> pl.DataFrame:
    reason = pl.concat_str("column", pl.format("{}. {}", "message", "fix"), separator=": ", ignore_nulls=True)
    rejected = faults.group_by("row", maintain_order=True).agg(reason=reason.str.join(" "))
    return rejected.with_columns(
        file=pl.lit(table.file), sheet=pl.lit(table.grid.sheet), original=table.originals(rejected["row"])
    )


def _report_lost_texts(reader: CellReader, texts: pl.Series, is_unmatched: pl.Series, column: str | None) -> pl.Series:
    """Fault each row whose component cannot be found because its text is an error cell, and return which those are."""
    suspects = texts.filter(is_unmatched & texts.str.contains("^(#|Err:)")).unique()
    is_lost = is_unmatched & texts.is_in([text for text in suspects if describe_error(text)]).fill_null(False)
    if is_lost.any():
        reader.fault(is_lost, column, texts + " is an error, so no keyword can match", "Put the text back.")
    return is_lost


def _without_faulty_figures(reader: CellReader, layout: Layout) -> list[pl.Expr]:
    """A figure that is out of range was read, and must still go."""
    columns, faults = layout.columns, reader.faults.filter(pl.col("message").str.ends_with("out of range"))
    sources = {"cost": columns["cost"], "labour_minutes": columns["labour_minutes"] or columns["labour_hours"]}
    return [
        pl.when(~pl.col("row").is_in(faults.filter(column=reader.table.header(column))["row"].implode())).then(name)
        for name, column in sources.items()
        if column
    ]


def _parse(reader: CellReader, layout: Layout) -> pl.DataFrame:
    columns, machines, strangers = layout.columns, layout.machines, count()
    names = pl.Series(list(machines.values()), dtype=pl.String).implode()

    def machine(cell: str) -> str:
        if key(cell) in machines:
            return machines[key(cell)]
        if layout.system == "Odoo" and (found := odoo_machine(cell, machines)):
            return found
        hint = suggestion(cell, machines.values()) if next(strangers) < _MOST_SUGGESTIONS else ""
        raise CellError(f"unknown machine {shown(cell)}", f"{hint}Fix it, or add the machine to machines.")

    def code(meaning: Callable[[str], str | None], what: str, usual: str, setting: str) -> Callable[[str], str]:
        def parse(cell: str) -> str:
            if found := meaning(cell):
                return found
            raise CellError(
                f"unknown {what} {shown(cell)}",
                f"Write {usual}, or explain it under `{setting}` in a [[sources]] entry.",
            )

        return parse

    kinds = reader.parse(columns["kind"], pl.String, code(layout.kind_of, "kind", "preventive or corrective", "kinds"))
    if layout.source.kind_words:
        kinds = kinds.fill_null(
            reader.parse(columns["description"], pl.String, Phrases(layout.source.kind_words).first)
        )
    statuses = reader.parse(
        columns["status"], pl.String, code(layout.status_of, "status", "done, open or cancelled", "statuses")
    )
    orders, dates = reader.texts(columns["work_order"]), reader.dates(columns["date"])
    named = reader.parse(columns["machine"], pl.String, machine, is_plain=lambda cells: cells.is_in(names))
    is_cancelled = reader.parse(layout.cancelled, pl.Boolean, lambda cell: key(cell) in CANCELLED_CODES[layout.system])
    text = reader.table.cells[columns["description"]] if columns["description"] else reader.texts(None)
    return pl.DataFrame(
        {
            "row": reader.table.cells["row"],
            "date": dates.fill_null(reader.dates(layout.second_date, where=dates.is_null())),
            "machine": named.fill_null(layout.machine) if layout.machine else named,
            "position": reader.texts(columns["position"]),
            "description": text.str.strip_prefix(TYPED).replace("", None),
            "failure_code": reader.texts(columns["failure_code"]).str.to_uppercase(),
            "order_site": reader.texts(columns["order_site"]).str.to_uppercase(),
            "kind": kinds.fill_null(layout.constant_kind) if layout.constant_kind else kinds,
            "work_order": f"{layout.source.system}:" + orders if layout.source.system else orders,
            "status": statuses.fill_null("done").set(is_cancelled.fill_null(False), "cancelled"),
            "cost": _costs(reader, layout),
            "labour_minutes": reader.numbers(columns["labour_minutes"], "minutes").fill_null(
                reader.numbers(columns["labour_hours"], "hours")
            ),
        }
    )


def _costs(reader: CellReader, layout: Layout) -> pl.Series:
    """The sum of each row's cost columns, or null where all are empty."""
    total = reader.numbers(layout.columns["cost"])
    for part in map(reader.numbers, layout.costs[1:]):
        total = (total + part).fill_null(total).fill_null(part)
    return total


def _check_service(reader: CellReader, frame: pl.DataFrame, fleet: Fleet, column: str | None) -> None:
    dated = fleet.machines.select("machine", "installed_on", "retired_on")
    if not (dated["installed_on"].count() or dated["retired_on"].count()):
        return
    events = frame.select("machine", "date").join(dated, on="machine", how="left", maintain_order="left")
    for limit, is_outside, words in (
        ("installed_on", events["date"] < events["installed_on"], "before its machine was installed"),
        ("retired_on", events["date"] > events["retired_on"], "after its machine was retired"),
    ):
        if is_outside.any():
            messages = events.select(pl.format(f"{{}} is {words}, on {{}}", "date", limit)).to_series()
            reader.fault(is_outside, column, messages, f"Fix the date, or the machine's {limit}.")


def _by_component(rows: pl.DataFrame) -> pl.DataFrame:
    """One row for each component named.

    A row that names several components shares its cost and time equally among them, to the cent.
    """
    is_done = (pl.col("status") == "done") & ~pl.col("is_ignored")
    # Work that no keyword matches renews nothing, but it is still in the year's account.
    is_work = (pl.col("status") == "done") & pl.col("kind").ne_missing("ignore")
    rows = rows.with_columns(
        pl.when(is_done).then(pl.col("effect", "effect_basis")),
        pl.when(is_work).then(pl.col("cost", "labour_minutes")),
        kind=pl.when(is_work).then(pl.col("kind").fill_null("corrective")),
        status=pl.when("is_ignored").then(pl.lit("ignored")).otherwise("status"),
        component=pl.when(~pl.col("is_ignored")).then("component").fill_null([None]),
    ).with_columns(shares=pl.col("component").list.len())
    rows, shares = rows.explode("component"), pl.col("shares")
    if (rows["shares"] > 1).any():
        rows = rows.with_columns(shared_figures(pl.int_range(pl.len()).over("row"), shares))
    return rows
