"""The settings that say how to read users' files."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from taskplan.schemas.base import Frozen, Share
from taskplan.schemas.config.mappings import TableMapping
from taskplan.schemas.config.queries import QuerySettings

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
    "downtime",
    "description",
    "effect",
    "position",
    "routine",
    "order_site",
    "job_id",
    "failure_code",
    "reading",
    "meter",
    "year",
    "month",
    "day",
]
AssetColumn = Literal["machine", "site", "model", "installed_on", "retired_on"]
Effect = Literal["replaced", "repaired", "inspected"]


Word = Annotated[str, Field(min_length=1)]
Side = Literal["left", "right", "front", "rear", "front left", "front right", "rear left", "rear right"]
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


class Source(QuerySettings, Dialect):
    """A `[[sources]]` entry: how to read some history or meter files, or a query."""

    files: str = ""
    """A path or pattern within the workspace, such as `history/pm_*.csv`. For meter files it starts with `meters/`."""
    sheet: str | None = None
    """The workbook's sheet. By default, each sheet that has the columns."""
    columns: dict[HistoryColumn, str | tuple[str, ...]] = {}  # noqa: RUF012
    """Our column name = the file's. `"Name #2"` is the second column of that name. A list under `cost` is added up."""
    swap_dates: bool | None = None
    """Whether to turn back the day and month of date cells, in a file that shows that a spreadsheet swapped them."""
    unused: tuple[Word, ...] = ()
    """Columns to leave unread, without a warning."""
    machine: Word | None = None
    """The machine of every row that names none."""
    machine_from: Literal["file", "sheet", "title"] | None = None
    """Where the machine is named, if not in a column: the "file" name, "sheet" name or "title" above the header."""
    kind: Literal["preventive", "corrective"] | None = None
    """The kind of every row, where the files have no column for it."""
    kinds: dict[str, Literal["preventive", "corrective", "ignore"]] = {}  # noqa: RUF012
    """What each code in the kind column means. Rows of a kind to "ignore" count for nothing, not even their cost."""
    kind_words: dict[Literal["preventive", "corrective"], tuple[Keyword, ...]] = {}  # noqa: RUF012
    """Kind = the words that show it in the description, for rows with no kind. The first found decides, or else `kind`."""
    effect: Effect | None = None
    """The effect of every row that neither a column nor a code settles: "replaced", "repaired" or "inspected"."""
    effects: dict[str, Effect] = {}  # noqa: RUF012
    """What each code in the effect or kind column did to the part."""
    effect_words: dict[Literal["replaced", "repaired", "inspected", "ignore"], tuple[Word, ...]] | bool = True
    """Effect = more words that show it in the description; "ignore" = words that show none. `false` reads no words."""
    statuses: dict[str, Literal["done", "open", "cancelled"]] = {}  # noqa: RUF012
    """What each code in the status column means."""
    split: Word | None = None
    """The text between components, where one cell may name several."""
    keywords: dict[Word, tuple[Keyword, ...]] = {}  # noqa: RUF012
    """Component = the words that show it in the description, for rows that name none."""
    exclude: dict[Word, tuple[Keyword, ...]] = {}  # noqa: RUF012
    """Component = the words that keep its keywords from matching."""
    sides: dict[Word, tuple[Side, ...]] = {}  # noqa: RUF012
    """Component = its positions, such as "left" or "front right", to be read from descriptions such as "LH tyre"."""
    component: Word | None = None
    """The component of every row that neither names one nor matches a keyword."""
    services: dict[Word, tuple[Keyword, ...]] = {}  # noqa: RUF012
    """Service = the words that show it in a preventive row's description or kind. It counts for a part only if that is replaced."""
    service: Word | None = None
    """The service of every preventive row that has neither a component nor one of `services`."""
    renamed: dict[Word, Word] = {}  # noqa: RUF012
    """Component or service = the name that it goes by. Those of one name are merged, and "other work" is not planned."""
    system: Word | None = None
    """A prefix for the work order numbers, where two systems number their work orders alike."""
    meter: Word | None = None
    """The meter of every reading that names none."""
    doubts: dict[Word, str] = {}  # noqa: RUF012
    """Topic = a guess of `taskplan init` that changes the totals. Every run repeats it until it is removed."""

    @property
    def named_columns(self) -> list[tuple[HistoryColumn, str]]:
        """Each header under `columns`, after our name for it."""
        lists = {name: (own,) if isinstance(own, str) else own for name, own in self.columns.items()}
        return [(name, header) for name, headers in lists.items() for header in headers]

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if listed := [name for name, own in self.columns.items() if name != "cost" and not isinstance(own, str)]:
            raise ValueError(f"only cost may be a list of columns. Name one column for {listed[0]}")
        if bool(self.files) == bool(self.query):
            raise ValueError("give files or query, not both" if self.files else "files is missing. Add it, or a query")
        if self.machine and self.machine_from:
            raise ValueError("give machine or machine_from, not both")
        known = {component.casefold() for component in self.keywords}
        if strangers := [component for component in self.exclude if component.casefold() not in known]:
            raise ValueError(f"exclude names {strangers[0]!r}, which has no keywords. Spell it as in keywords")
        onward = {old.casefold() for old, new in self.renamed.items() if old.casefold() != new.casefold()}
        if twice := [name for name in self.renamed.values() if name.casefold() in onward]:
            raise ValueError(f"{twice[0]!r} is a new name, and is itself renamed. Give each its last name")
        return self


class ReadingSettings(Dialect):
    max_rejected_share: Share = 0.2
    """A run stops before publishing if more than this share of the history rows is rejected."""
    holidays: str | dict[str, str] | None = None
    """Repeating visits skip the public holidays of this country or region: "DE-BY", or { north = "DK", "*" = "SE" } by site."""
    sources: tuple[Source, ...] = ()
    """How to read history files that use neither our column names nor a known export's."""
    machines: TableMapping = TableMapping()
    """How to read an asset list that has other columns than ours."""
    asset_columns: dict[str, dict[AssetColumn, str]] = {}  # noqa: RUF012
    """For a redraft, by asset list in `lists/`: our column name = the file's, or "" for none. The rest are guessed."""
    tasks: TableMapping = TableMapping()
    """How to read a PM schedule that has other columns than ours."""

    @field_validator("sources")
    @classmethod
    def _queries_differ_in_name(cls, sources: tuple[Source, ...]) -> tuple[Source, ...]:
        names = [source.stored_as for source in sources if source.query]
        if twins := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two queries would both be {twins[0]}. Give one another name")
        return sources

    def dialect_of(self, source: Source | None) -> Dialect:
        own = {name: getattr(source, name, None) or getattr(self, name) for name in Dialect.model_fields}
        return Dialect(**own)
