"""One of the workspace's tables as a form, a page of rows at a time."""

import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from taskplan.models.reliability.diagnostics.findings import describe_estimate
from taskplan.pages.kit.blocks import Block, Link, Links, Notice, Notices, Page, Pager
from taskplan.pages.kit.view import Address
from taskplan.schemas.findings import Finding
from taskplan.schemas.tables.assumed import assumed_columns
from taskplan.schemas.tables.sheet import EDITABLE, Cells, Fault, Sheet, Typing

ROWS_ON_A_PAGE = 25
_NEW_ROWS = 2
_WIDEST_CELL = 26
TITLES = {"tasks": "Tasks", "machines": "Machines", "crews": "Crews", "calendar": "Calendar", "jobs": "One-off jobs"}
_PURPOSES = {
    "tasks": "Each part and routine: how long it takes, and what it costs.",
    "machines": "Each machine, past or present.",
    "crews": "What each crew costs for an hour.",
    "calendar": "When each crew is at each site.",
    "jobs": "Repairs that can wait, findings and alerts.",
}


class GridColumn(NamedTuple):
    name: str
    header: str
    meaning: str
    letters: int


class GridRow(NamedTuple):
    number: int
    label: str
    cells: Cells
    assumed: Collection[str]
    changed: Collection[str]
    faults: dict[str | None, str]
    """By column. That of the whole row is under None."""
    is_removed: bool


@dataclass
class Grid(Block):
    address: str | None = None
    """Where it is posted. None where it can only be read."""
    columns: Sequence[GridColumn] = ()
    rows: Sequence[GridRow] = ()
    more_columns: dict[str, str] = field(default_factory=dict)
    """The meaning of each that can be added."""
    hidden: dict[str, str] = field(default_factory=dict)
    search: str = ""
    pager: Pager | None = None


def table_links(current: str = "") -> Links:
    pages = {f"/tables/{name}": title for name, title in TITLES.items()} | {"/setup/figures": "Figures that matter"}
    return Links(links=[Link(title, None if title == current else path) for path, title in pages.items()])


def find_rows(view: Address, sheet: Sheet, finding: Finding | None) -> tuple[dict[int, Cells], Pager | None]:
    """The page of rows that the address asks for. A finding that names none of the rows leaves them all."""
    named = _named_by(finding, sheet) if finding else []
    texts = {row: " ".join(sheet.rows[row].values()) for row in named or sheet.rows}
    frame = pl.DataFrame({"row": [*texts], "text": [*texts.values()]}, {"row": pl.Int64, "text": pl.String})
    found, pager = view.paginate("rows", view.search(frame), ROWS_ON_A_PAGE)
    return {row: sheet.rows[row] for row in found["row"]}, pager


def _named_by(finding: Finding, sheet: Sheet) -> list[int]:
    """In the finding's order, which has the costliest first."""
    rows: dict[str, list[int]] = {}
    for row, cells in sheet.rows.items():
        names = {f"{sheet.file}, row {row}", *sheet.identity(cells), cells.get("site", "")}
        if component := cells.get("component"):
            names |= {describe_estimate(cells.get("model", ""), component), f"{component} on {cells.get('machine')}"}
        for name in names - {""}:
            rows.setdefault(name, []).append(row)
    wanted = (re.sub(r", column .*", "", name) for name in finding.names)
    # Of "belt on M1", machines has the machine, and tasks the component.
    found = (rows.get(name) or [row for half in name.split(" on ") for row in rows.get(half, ())] for name in wanted)
    return list(dict.fromkeys(row for own in found for row in own))


def table_page(
    view: Address, sheet: Sheet, typing: Typing, faults: Sequence[Fault], above: Sequence[Block], pager: Pager | None
) -> Page:
    may_edit, rules = view.may_write and not sheet.why_locked, EDITABLE[sheet.name].columns
    # A table with no file yet offers all its columns. Only those that are filled in are written.
    added = [*typing.added_columns, *(column for _, column in typing.edits)] if sheet.version else [*rules]
    headers = sheet.headers | {name: name for name in added if name in rules and name not in sheet.headers}
    typed_rows = max((-row for row, _ in typing.edits if row < 0), default=0)
    blank: dict[int, Cells] = {-count: {} for count in range(1, typed_rows + _NEW_ROWS + 1) if may_edit}
    rows = [_row(sheet, row, was, typing, faults, headers) for row, was in (typing.shown | blank).items()]
    meanings = {name: (rule.description or "").replace("`", "") for name, rule in rules.items()}
    columns = [
        GridColumn(name, header, meanings.get(name, ""), _letters(name, rows)) for name, header in headers.items()
    ]
    grid = Grid(
        address=view.again() if may_edit else None,
        columns=columns,
        rows=rows,
        more_columns={name: meaning for name, meaning in meanings.items() if name not in headers},
        hidden={"version": sheet.version, "shown": json.dumps(typing.shown), "added": "|".join(headers)},
        search=view.query.get("q", ""),
        pager=pager,
    )
    notices = [Notice("problem", fault.text) for fault in faults if fault.row is None]
    notices += [Notice("warning", sheet.why_locked)] * bool(sheet.why_locked)
    title, kept_in = TITLES[sheet.name], f" Kept in {sheet.file}." * bool(sheet.version)
    blocks = [table_links(title), *above, *[Notices(notices=notices)] * bool(notices), grid]
    return Page("Data", title, _PURPOSES[sheet.name] + kept_in, blocks)


def _row(
    sheet: Sheet, row: int, was: Cells, typing: Typing, faults: Sequence[Fault], columns: Collection[str]
) -> GridRow:
    typed = {column: text for (own, column), text in typing.edits.items() if own == row}
    said: dict[str | None, str] = {}
    for fault in (fault for fault in faults if fault.row == row):
        place = fault.column if fault.column in columns else None
        text = f"{fault.column}: {fault.text}" if fault.column and not place else fault.text
        said[place] = f"{said.get(place, '')} {text}".strip()
    label = ", ".join(filter(None, sheet.identity(was))) or (f"new row {-row}" if row < 0 else f"row {row}")
    cells = {column: " ".join(was.get(column, "").split()) for column in columns} | typed
    assumed = set(assumed_columns(was.get("assumed"))) - set(typed)
    return GridRow(row, label, cells, assumed, typed, said, row in typing.removed)


def _letters(column: str, rows: Sequence[GridRow]) -> int:
    return min(max([5, *(len(row.cells[column]) + 1 for row in rows)]), _WIDEST_CELL)
