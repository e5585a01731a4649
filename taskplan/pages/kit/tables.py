"""Tables that are searched, sorted and paged on the server, so that their size does not matter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from taskplan.pages.kit.blocks import Block, Link, Pager
from taskplan.pages.kit.forms import Field
from taskplan.pages.kit.view import Address
from taskplan.schemas.wording import NOTHING, describe_status, figure, percent

_ROWS_IN_REPORT = 40
_NUMBERS: dict[str, Callable[[Any], str]] = {
    "whole": figure,
    "money": figure,
    "cents": lambda value: figure(value, 2),
    "change": lambda value: figure(value, signed=True),
    "decimal": lambda value: figure(value, 1),
    "precise": lambda value: figure(value, 2),
    "percent": lambda value: percent(value, 0),
    "chance": lambda value: "<1%" if value < 0.005 else ">99%" if value >= 0.995 else percent(value, 0),
    "gap": lambda value: percent(value, 2),
}
_WORDS: dict[str, Callable[[Any], str]] = {
    "date": lambda value: f"{value:%a %Y-%m-%d}",
    "month": lambda value: f"{value:%Y-%m}",
    "time": lambda value: f"{value:%Y-%m-%d %H:%M}",
    "flags": lambda value: ", ".join(flag.replace("_", " ") for flag in value.split()),
}
_IN_CURRENCY = ("money", "cents", "change")


class Column(NamedTuple):
    name: str
    label: str
    style: str = "text"
    """`text`, `prose`, `wrapped`, `short`, `badge`, or a key of `_NUMBERS` or `_WORDS`."""
    link: Callable[[dict[str, Any]], str | None] | None = None


class Cell(NamedTuple):
    text: str
    style: str
    href: str | None = None


class Button(NamedTuple):
    """Posts a row's `id` to an address."""

    text: str
    address: str
    id: str
    subject: str
    """What it acts on, for a screen reader."""


@dataclass
class Table(Block):
    name: str = ""
    frame: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Every row that the search leaves, for downloading."""
    headers: list[Cell] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    pager: Pager | None = None
    download: str | None = None
    empty: str = ""
    buttons: list[Button | None] = field(default_factory=list)
    """One for each row, if any. So are the `remarks` and `choices`."""
    remarks: list[str] = field(default_factory=list)
    choices: list[Field] = field(default_factory=list)
    form: str = ""
    fold: str = ""
    """The label that opens it, if it is folded away."""
    more: Link | None = None


@dataclass(frozen=True)
class TableLayout:
    """How a table is shown. `name` stands for it in addresses."""

    name: str
    title: str
    columns: Sequence[Column]
    note: str = ""
    empty: str = "None."
    """Shown where there are no rows."""
    size: int = 15
    """Rows to a page."""
    is_half: bool = False
    remark: str | None = None
    """The column of a sentence to show under each row."""
    choice: Callable[[dict[str, Any]], Field] | None = None
    """Gives the list to show beside a row's remark, which is posted with the `form` of that name."""
    form: str = ""

    def fill(self, view: Address, frame: pl.DataFrame) -> Table:
        """The table of these rows, searched, sorted and paged as the address asks."""
        found, names = view.search(frame), [column.name for column in self.columns]
        sort = view.query.get(f"{self.name}_sort", "")
        if sort.lstrip("-") in names:
            found = found.sort(sort.lstrip("-"), descending=sort.startswith("-"), nulls_last=True, maintain_order=True)
        shown, pager = view.paginate(self.name, found, self.size if view.path else max(self.size, _ROWS_IN_REPORT))
        columns = [_linked(view, column) for column in self.columns]
        return Table(
            title=self.title,
            note=self.note,
            is_half=self.is_half,
            name=self.name,
            frame=found.select(*names, *filter(None, [self.remark])),
            remarks=shown[self.remark].to_list() if self.remark else [],
            choices=list(map(self.choice, shown.to_dicts())) if self.choice else [],
            form=self.form,
            headers=[_header(view, self.name, column, sort) for column in self.columns],
            rows=[[_cell(column, row) for column in columns] for row in shown.to_dicts()],
            pager=pager,
            download=view.again(download=self.name),
            empty="Nothing matches the search." if frame.height else self.empty,
        )


def with_positions(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each position shown in its component's name, and that name alone as `bare_component`."""
    if "position" not in rows.columns:
        return rows
    named = pl.format("{} ({})", "component", pl.col("position").replace("", None))
    return rows.with_columns(component=pl.coalesce(named, "component"), bare_component="component")


def _linked(view: Address, column: Column) -> Column:
    """In every table, a machine's name leads to its page."""
    if column.name != "machine":
        return column
    return column._replace(link=lambda row: view.link("/machine", name=row["machine"]))


def _header(view: Address, table_name: str, column: Column, sort: str) -> Cell:
    """A column's heading, which links to the table sorted by it."""
    is_number = column.style in _NUMBERS
    first, second = (f"-{column.name}", column.name) if is_number else (column.name, f"-{column.name}")
    unit = f", {view.currency}" if column.style in _IN_CURRENCY and view.currency else ""
    arrow = {column.name: " ▲", f"-{column.name}": " ▼"}.get(sort, "")
    changes = {f"{table_name}_sort": second if sort == first else first, f"{table_name}_page": None}
    return Cell(column.label + unit + arrow, "number" if is_number else "", view.again(table_name, **changes))


def _cell(column: Column, row: dict[str, Any]) -> Cell:
    value, style = row[column.name], "number" if column.style in _NUMBERS else column.style
    if value is None:
        return Cell(NOTHING if style == "number" else "", "number" if style == "number" else "")
    text = (
        describe_status(value, row.get("gap"))
        if style == "badge"
        else (_NUMBERS | _WORDS).get(column.style, str)(value)
    )
    return Cell(
        text,
        f"badge {value.replace(' ', '_')}" if style == "badge" else style,
        column.link(row) if column.link else None,
    )
