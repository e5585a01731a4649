"""What a draft made of the exports, for the set-up pages to show."""

from datetime import date
from typing import Literal, Self

from taskplan.schemas.base import Frozen

CodeSetting = Literal["kinds", "statuses"]


class Code(Frozen):
    """A value of the kind or status column. An empty one stands for the rows that have no kind."""

    setting: CodeSetting
    code: str
    rows: int
    examples: list[str]
    meaning: str
    is_doubtful: bool


class SurveyedTable(Frozen):
    """Tables of one layout, which are read as one."""

    place: str
    files: list[str]
    sheet: str | None
    use: Literal["work orders", "meter readings", "asset list", "schedule", "not read"]
    rows: int
    samples: dict[str, list[str]]
    """Some values of each column, by its header."""
    columns: dict[str, list[str]]
    """The headers that are read for each role."""
    doubts: dict[str, str]
    """By role, why its column is in doubt."""
    date_order: str | None
    codes: list[Code]


class Amount(Frozen):
    orders: int = 0
    cost: float = 0


class Totals(Frozen):
    """The work that was done."""

    machines: int
    first_day: date
    last_day: date
    by_kind: dict[str, Amount]

    @property
    def whole(self) -> Amount:
        kinds = self.by_kind.values()
        return Amount(orders=sum(own.orders for own in kinds), cost=sum(own.cost for own in kinds))

    @property
    def years(self) -> float:
        return ((self.last_day - self.first_day).days + 1) / 365.25


class WorkItem(Amount):
    """A routine or a part, with a task or without."""

    name: str
    is_routine: bool
    is_planned: bool
    may_be_routine: bool
    """Whether it is an offered word whose orders are planned work, or have no code that says otherwise."""
    examples: list[str]
    keywords: list[str]
    """The words that would show it, if it were accepted."""
    merged: list[str]
    """The names that the exports' words and columns give it."""

    @classmethod
    def of_words(cls, words: str) -> Self:
        """A candidate of the user's own: the orders whose text has these words."""
        return cls(
            name=words,
            is_routine=False,
            is_planned=False,
            may_be_routine=True,
            examples=[],
            keywords=[words],
            merged=[words],
        )

    @property
    def action(self) -> str:
        return "plan" if self.is_planned else "leave"


class Survey(Frozen):
    sources_version: str = ""
    """Changes with the exports and `taskplan.toml`."""
    tables_version: str = ""
    problems: list[str] = []  # noqa: RUF012
    """What stopped the draft, or would stop a run."""
    doubts: list[str] = []  # noqa: RUF012
    tables: list[SurveyedTable] = []  # noqa: RUF012
    totals: Totals | None = None
    """None if the draft failed."""
    totals_before: Totals | None = None
    covered: Amount = Amount()
    work: list[WorkItem] = []  # noqa: RUF012
    """The costliest first, and then the commonest."""
    currency: str = ""
    ended_on: date | None = None
    """The day of the last record, if that is long ago."""
