"""Turning one history table's rows into records, or into rejects with their reasons."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import polars as pl

from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import RECORDS, REJECTED, Fleet
from taskplan.tasks.reading.cells import CellError, CellReader
from taskplan.tasks.reading.components import describe_keywords, read_components
from taskplan.tasks.reading.layout import Layout, list_codes
from taskplan.tasks.reading.names import key, shown, spellings, suggestion

ROWS_AT_A_TIME = 1_000_000
"""Reading takes several times the memory of what is read."""
_MOST_SUGGESTIONS = 100
"""Looking for a near match is slow, and past this many strangers the fault is no misspelling."""


class Rows(NamedTuple):
    records: pl.DataFrame
    rejected: pl.DataFrame
    notes: list[str]


def read_records(layout: Layout, fleet: Fleet) -> Rows:
    columns, dialect = layout.columns, fleet.settings.dialect_of(layout.source)
    numbers = [columns["cost"], columns["labour_minutes"], columns["labour_hours"]]
    reader = CellReader(layout.table, dialect, [columns["date"], layout.second_date], numbers)
    machines = spellings(fleet.machines["machine"])
    slices = [_read_slice(part, layout, fleet, machines) for part in reader.in_slices(ROWS_AT_A_TIME)]
    records, rejected, by_keywords = (pl.concat(frames) for frames in zip(*slices, strict=True))
    notes = [
        f"unknown {setting} ({list_codes(codes)}): explain them under `{setting}` in a [[sources]] entry."
        for setting, codes in layout.unknown_codes().items()
    ]
    return Rows(records, rejected, notes + describe_keywords(by_keywords))


def _read_slice(
    reader: CellReader, layout: Layout, fleet: Fleet, machines: dict[str, str]
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Its records, its rejects, and the rows that the keywords were tried on."""
    table, columns = reader.table, layout.columns
    frame = _parse(reader, layout, machines).hstack(read_components(reader, layout, fleet.tasks["component"]))
    is_work = frame.select((pl.col("status") == "done") & pl.col("kind").ne_missing("ignore")).to_series()
    is_matched = ~(frame["by_keywords"] & frame["component"].is_null())
    for name in ("date", "machine", "component", "kind"):
        reader.require(frame[name], columns[name])
    reader.validate(
        frame.select("cost", "labour_minutes"),
        RECORDS,
        {"cost": columns["cost"], "labour_minutes": columns["labour_minutes"] or columns["labour_hours"]},
    )
    _check_service(reader, frame, fleet, columns["date"])

    # A row that renews nothing need not be complete: only its shape and its status must be sound.
    always = pl.col("column").is_null() | pl.col("column").eq_missing(
        columns["status"] and table.header(columns["status"])
    )
    faults = reader.faults.filter(always | pl.col("row").is_in(frame["row"].filter(is_work & is_matched).implode()))
    reason = pl.concat_str("column", pl.format("{}. {}", "message", "mend"), separator=": ", ignore_nulls=True)
    rejected = faults.group_by("row", maintain_order=True).agg(reason=reason.str.join(" "))
    rejected = rejected.with_columns(
        file=pl.lit(table.file), sheet=pl.lit(table.grid.sheet), original=table.originals(rejected["row"])
    )

    description = table.cells[columns["description"]] if columns["description"] else pl.lit("")
    described = frame.select("component", description=description)
    is_ignored = (frame["status"] == "done") & ~(is_work & is_matched)
    kept = frame.with_columns(is_ignored=is_ignored).join(rejected, on="row", how="anti", maintain_order="left")
    return (
        _as_records(kept.with_columns(file=pl.lit(table.file), sheet=pl.lit(table.grid.sheet))),
        conform(REJECTED, rejected),
        described.filter(frame["by_keywords"] & is_work),
    )


def _parse(reader: CellReader, layout: Layout, machines: dict[str, str]) -> pl.DataFrame:
    columns, strangers = layout.columns, count()
    names = pl.Series(list(machines.values()), dtype=pl.String).implode()

    def machine(cell: str) -> str:
        if key(cell) in machines:
            return machines[key(cell)]
        hint = suggestion(cell, machines.values()) if next(strangers) < _MOST_SUGGESTIONS else ""
        raise CellError(f"unknown machine {shown(cell)}", f"{hint}Mend it, or add the machine to machines.")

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
    statuses = reader.parse(
        columns["status"], pl.String, code(layout.status_of, "status", "done, open or cancelled", "statuses")
    )
    orders, dates = reader.texts(columns["work_order"]), reader.dates(columns["date"])
    return pl.DataFrame(
        {
            "row": reader.table.cells["row"],
            "date": dates.fill_null(reader.dates(layout.second_date, where=dates.is_null())),
            "machine": reader.parse(columns["machine"], pl.String, machine, is_plain=lambda cells: cells.is_in(names)),
            "kind": kinds.fill_null(layout.constant_kind) if layout.constant_kind else kinds,
            "work_order": f"{layout.source.system}:" + orders if layout.source.system else orders,
            "status": statuses.fill_null("done"),
            "cost": reader.numbers(columns["cost"]),
            "labour_minutes": reader.numbers(columns["labour_minutes"], "minutes").fill_null(
                reader.numbers(columns["labour_hours"], "hours")
            ),
        }
    )


def _check_service(reader: CellReader, frame: pl.DataFrame, fleet: Fleet, column: str | None) -> None:
    events = frame.select("machine", "date").join(fleet.machines, on="machine", how="left", maintain_order="left")
    for limit, is_outside, words in (
        ("installed_on", events["date"] < events["installed_on"], "before its machine was installed"),
        ("retired_on", events["date"] > events["retired_on"], "after its machine was retired"),
    ):
        if is_outside.any():
            messages = events.select(pl.format(f"{{}} is {words}, on {{}}", "date", limit)).to_series()
            reader.fault(is_outside, column, messages, f"Mend the date, or the machine's {limit}.")


def _as_records(rows: pl.DataFrame) -> pl.DataFrame:
    """A row that names several components shares its cost and time equally among them, to the cent."""
    is_done = (pl.col("status") == "done") & ~pl.col("is_ignored")
    rows = rows.with_columns(
        pl.when(is_done).then(pl.col("kind", "cost", "labour_minutes")),
        status=pl.when("is_ignored").then(pl.lit("ignored")).otherwise("status"),
        component=pl.when(~pl.col("is_ignored")).then("component").fill_null([None]),
    ).with_columns(shares=pl.col("component").list.len())
    rows, shares = rows.explode("component"), pl.col("shares")
    if (rows["shares"] > 1).any():
        position = pl.int_range(pl.len()).over("row")
        part = (pl.col("cost") * (position + 1) / shares).round(2) - (pl.col("cost") * position / shares).round(2)
        rows = rows.with_columns(
            pl.col("labour_minutes") / shares, cost=pl.when(shares > 1).then(part.round(2)).otherwise("cost")
        )
    return conform(RECORDS, rows)
