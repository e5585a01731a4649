"""Reading the workspace's own tables as text, and saving cells to them as a person would."""

import os
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import polars as pl

from taskplan.reading.cells.numbers import AmbiguousNumberError, DecimalMark, parse_number, settle_mark
from taskplan.reading.formats.files import read_bytes, sha256
from taskplan.reading.formats.tables import RawTable, find_tables
from taskplan.reading.names import TYPED, tidy
from taskplan.reading.workspace.fleet import require_workspace
from taskplan.reading.workspace.mappings import find_column
from taskplan.reading.workspace.own_tables import locate
from taskplan.schemas.config.mappings import TableMapping
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.assumed import assumed_columns
from taskplan.schemas.tables.columns import dtypes
from taskplan.schemas.tables.sheet import EDITABLE, ChangedMeanwhileError, Edits, Fault, RefusedError, Sheet
from taskplan.store.published.folder import replace_file
from taskplan.tasks.edit.delimited_text import DelimitedText, Line
from taskplan.tasks.edit.journal import locked, settings_of
from taskplan.tasks.edit.table_faults import new_faults

_FORMULA = re.compile(r"[=+@-](?![\d.,]*$)")
_FIGURE = re.compile(r"-?[\d.,]+")


def read_sheet(workspace: Path, name: str) -> Sheet:
    """A table that has no file yet has its required columns and no rows."""
    return _read(workspace, name)[0]


def save_cells(workspace: Path, name: str, version: str, edits: Edits, removed: Collection[int] = ()) -> None:
    """Set cells, add rows and remove rows. A column that the file lacks is added, and a cell set is no longer assumed.

    Raises `ChangedMeanwhileError` unless the file is still at `version`, and `RefusedError` for faults that it brings.
    """
    with locked(workspace, name):
        sheet, table, earlier = _read(workspace, name)
        _require_version(workspace, sheet, version)
        if sheet.why_locked:
            raise RefusedError([Fault(sheet.why_locked)])
        known = {*sheet.headers, *EDITABLE[name].columns}
        if any(column not in known or (row >= 0 and row not in sheet.rows) for row, column in edits):
            raise TaskplanError(f"{sheet.file} has no such row or column. Load the page again.")
        settings, delimiter = settings_of(workspace), table.grid.delimiter or ","
        text = DelimitedText.of(earlier, sheet.file, delimiter, settings.encoding)
        figures = [column for column, dtype in dtypes(EDITABLE[name]).items() if dtype.is_numeric()]
        written = {cells.get(column, "") for cells in sheet.rows.values() for column in figures}
        mark = settings.decimal_mark or settle_mark(written, delimiter)
        edits = {
            (row, column): _with_mark(tidy(typed), mark) if column in figures else tidy(typed)
            for (row, column), typed in edits.items()
            if row not in removed
        }
        edits |= _no_longer_assumed(sheet, edits)
        if faults := _unwritable(workspace, edits, text):
            raise RefusedError(faults)
        origins = _lay_over(text, sheet, table, edits, set(removed) & set(sheet.rows))
        if (content := text.content()) == earlier:
            return
        if faults := new_faults(workspace, sheet, content, origins, edits) or _misread(
            sheet, _as_sheet(workspace, name, sheet.file, content)[0], origins, edits, removed
        ):
            raise RefusedError(faults)
        _require_version(workspace, sheet, version)  # A spreadsheet takes no lock, and the checks took a moment.
        replace_file((workspace / sheet.file).resolve(), content)


def _read(workspace: Path, name: str) -> tuple[Sheet, RawTable, bytes]:
    require_workspace(workspace)
    path = locate(workspace, name)
    content = read_bytes(path, path.name) if path else b""
    version = sha256(content) if path else ""
    if not content.strip():
        required = [column for column, rule in EDITABLE[name].columns.items() if not rule.nullable]
        content = f"{','.join(required)}\n".encode()
    return *_as_sheet(workspace, name, path.name if path else f"{name}.csv", content, version), content


def _as_sheet(workspace: Path, name: str, file: str, content: bytes, version: str = "") -> tuple[Sheet, RawTable]:
    settings = settings_of(workspace)
    mapping = {"machines": settings.machines, "tasks": settings.tasks}.get(name, TableMapping())
    ours = [*EDITABLE[name].columns, *mapping.columns]
    if not (tables := find_tables(content, file, [*ours, *mapping.columns.values()], settings.encoding)):
        raise TaskplanError(f"{file} holds no table. Remove it, or give it a header.")
    table = next((table for table in tables if table.grid.sheet == mapping.sheet), tables[0])
    names = {find_column(table, column, mapping): column for column in reversed(ours)}
    headers: dict[str, str] = {}
    for place, header in enumerate(table.headers):
        own = header if header and header not in (*ours, *headers) else f"{header} ({place + 1})"
        headers[names.get(str(place), own)] = header
    texts = table.cells.select("row", *(pl.col(str(place)).str.strip_prefix(TYPED) for place in range(len(headers))))
    rows = {row: dict(zip(headers, cells, strict=True)) for row, *cells in texts.iter_rows()}
    why_locked = ""
    if not table.grid.delimiter:
        why_locked = (
            f"{file} is not a CSV file, and saving it from here would lose its formulas and formats. "
            f"Change it in its own program, or save it as {name}.csv in its place."
        )
    elif version and not os.access(workspace / file, os.W_OK):
        why_locked = f"{file} is read-only. Allow writing to it to change it here."
    return Sheet(name, file, version, headers, rows, why_locked), table


def _require_version(workspace: Path, sheet: Sheet, version: str) -> None:
    path = locate(workspace, sheet.name)
    if {sheet.version, sha256(read_bytes(path, path.name)) if path else ""} != {version}:
        raise ChangedMeanwhileError(f"{sheet.file} was changed elsewhere after this page was loaded. Nothing is saved.")


def _with_mark(typed: str, mark: DecimalMark | None) -> str:
    """A figure with the file's decimal mark, and none for thousands. What is no plain figure is left to the reader."""
    with suppress(AmbiguousNumberError):
        if mark and _FIGURE.fullmatch(typed) and (value := parse_number(typed, mark)) is not None:
            return f"{value:.15g}".replace(".", mark)
    return typed


def _no_longer_assumed(sheet: Sheet, edits: Edits) -> dict[tuple[int, str], str]:
    cleared = {}
    for row in {row for row, _ in edits if row in sheet.rows}:
        marked = assumed_columns(edits.get((row, "assumed"), sheet.rows[row].get("assumed")))
        if (left := [column for column in marked if (row, column) not in edits]) != marked:
            cleared[row, "assumed"] = "|".join(left)
    return cleared


def _unwritable(workspace: Path, edits: Edits, text: DelimitedText) -> list[Fault]:
    """A name such as =A1 may be used where the tables have it already: then it is the plant's own."""
    faults = [
        Fault('The file\'s encoding lacks one of these letters. First save it as "CSV UTF-8".', *place)
        for place, typed in edits.items()
        if not text.can_hold(typed)
    ]
    if formulas := {place: typed for place, typed in edits.items() if _FORMULA.match(typed)}:
        rows = (cells for name in EDITABLE for cells in read_sheet(workspace, name).rows.values())
        in_use = {cell for cells in rows for cell in cells.values()}
        faults += [
            Fault(f"A spreadsheet would run this as a formula. Leave out the {typed[0]} at its start.", *place)
            for place, typed in formulas.items()
            if typed not in in_use
        ]
    return faults


def _lay_over(text: DelimitedText, sheet: Sheet, table: RawTable, edits: Edits, removed: set[int]) -> dict[int, int]:
    """Make the edits in `text`, and return for each row's number what it was called before."""
    lines = dict(enumerate(text.lines, 1))
    if len(lines) < table.grid.cells.height:
        raise RefusedError([Fault(f"{sheet.file} has a stray quote. Save it once from a spreadsheet.")])
    columns = list(dict.fromkeys([*sheet.headers, *(column for (_, column), typed in edits.items() if typed)]))
    for place, column in list(enumerate(columns))[len(sheet.headers) :]:
        text.set(lines[table.header_row], place, column)
        for row in sheet.rows:
            lines[row].cells += [""] * (place + 1 - len(lines[row].cells))
    added = sorted({row for (row, _), typed in edits.items() if row < 0 and typed}, reverse=True)
    last = max(sheet.rows, default=table.header_row)
    order = [row for row in (*range(1, last + 1), *added, *range(last + 1, len(lines) + 1)) if row not in removed]
    lines |= {row: Line([""] * len(columns), lines[last].ending) for row in added}
    for (row, column), typed in edits.items():
        if row in lines and column in columns:
            text.set(lines[row], columns.index(column), typed)
    text.lines = [lines[row] for row in order]
    return dict(enumerate(order, 1))


def _misread(old: Sheet, new: Sheet, origins: dict[int, int], edits: Edits, removed: Collection[int]) -> list[Fault]:
    """The last defence: read again, every cell must be what it was or what was typed."""
    found = {(origins[row], column): cell for row, cells in new.rows.items() for column, cell in cells.items()}
    meant = {(row, column): cell for row, cells in old.rows.items() for column, cell in cells.items()} | dict(edits)
    text = f"Saved like this, {old.file} would not read back as it is shown here. Make this change in a spreadsheet."
    wrong = (place for place in meant | found if meant.get(place, "") != found.get(place, ""))
    return [Fault(text, row) for row, _ in wrong if row not in removed][:1]
