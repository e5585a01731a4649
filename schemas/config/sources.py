"""The settings that say how to read users' files."""

import codecs
from typing import Annotated, Literal

from pydantic import Field, field_validator

from taskplan.schemas.base import Frozen, Share

HistoryColumn = Literal[
    "date",
    "machine",
    "component",
    "kind",
    "work_order",
    "status",
    "cost",
    "labour_minutes",
    "labour_hours",
    "description",
]


Word = Annotated[str, Field(min_length=1)]
Keyword = Annotated[str, Field(pattern=r"[^\s*]")]


class Dialect(Frozen):
    """What a file cannot always tell by itself. Each is worked out from the file unless set."""

    date_order: Literal["day_first", "month_first"] | None = None
    """How to read a date such as 03/04/2024: "day_first" or "month_first". By default, from the file."""
    decimal_mark: Literal[".", ","] | None = None
    """How to read a number such as 1.234: "." or ",". By default, from the file."""
    encoding: str | None = None
    """The code page of text files that are not Unicode, such as "cp1250"."""

    @field_validator("encoding")
    @classmethod
    def _encoding_is_known(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f'{name!r} is no known encoding. Use a name such as "cp1252"') from None
        return name and codecs.lookup(name).name


class Source(Dialect):
    """A `[[sources]]` entry: how to read some history files."""

    files: str
    """A path or pattern within the workspace, such as `history/pm_*.csv`."""
    sheet: str | None = None
    """The workbook's sheet. By default, each sheet that has the columns."""
    columns: dict[HistoryColumn, str] = {}  # noqa: RUF012
    """Our column name = the file's."""
    kind: Literal["preventive", "corrective"] | None = None
    """The kind of every row, where the files have no column for it."""
    kinds: dict[str, Literal["preventive", "corrective", "ignore"]] = {}  # noqa: RUF012
    """What each code in the kind column means. Use "ignore" for work that renews nothing, such as inspections."""
    statuses: dict[str, Literal["done", "open", "cancelled"]] = {}  # noqa: RUF012
    """What each code in the status column means."""
    split: Word | None = None
    """The text between components, where one cell may name several."""
    keywords: dict[Word, tuple[Keyword, ...]] = {}  # noqa: RUF012
    """Component = the words that show it in the description, for rows that name none."""
    component: Word | None = None
    """The component of every row that neither names one nor matches a keyword."""
    system: Word | None = None
    """A prefix for the order numbers, where two systems number their orders alike."""


class ReadingSettings(Dialect):
    max_rejected_share: Share = 0.2
    """A run stops before publishing if more than this share of the history rows is rejected."""
    sources: tuple[Source, ...] = ()
    """How to read history files that use neither our column names nor a known export's."""

    def dialect_of(self, source: Source | None) -> Dialect:
        own = {name: getattr(source, name, None) or getattr(self, name) for name in Dialect.model_fields}
        return Dialect(**own)
