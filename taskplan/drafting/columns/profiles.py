"""What a column's values look like."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from taskplan.drafting.vocabulary import NO, YES
from taskplan.reading.cells.dates import DateOrder, parse_date
from taskplan.reading.cells.numbers import parse_number, settle_mark
from taskplan.reading.cells.reader import NO_VALUE
from taskplan.reading.columns.header_hints import header_score
from taskplan.reading.formats.error_cells import describe_error
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.names import any_of, folded, header_key, identifier

_CELLS_SAMPLED = 300
_VERDICT = any_of("(?:n?ok|not_ok|pass|passed|error|empty|blank|vacio|vazio|vide|leer|falso|verdadero|verdadeiro)$")


@dataclass(frozen=True, eq=False)
class Profile:
    """One column. `place` is its grid column, and `header` names it in a `[[sources]]` entry."""

    place: str
    header: str
    cells: pl.Series

    @cached_property
    def values(self) -> list[str]:
        """Each row's cell, tidied."""
        tidied = {cell: identifier(cell) for cell in self.cells.unique()}
        return [tidied[cell] for cell in self.cells]

    @cached_property
    def counts(self) -> Counter[str]:
        """Of the cells that say something, as an error such as #VALUE! does not."""
        counts = Counter(self.values).items()
        return Counter({cell: n for cell, n in counts if cell.casefold() not in NO_VALUE and not describe_error(cell)})

    @cached_property
    def _sample(self) -> list[str]:
        filled = [value for value in self.values if value in self.counts]
        return filled[:: len(filled) // _CELLS_SAMPLED + 1]

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the filled cells that pass."""
        return sum(count for cell, count in Counter(self._sample).items() if test(cell)) / max(len(self._sample), 1)

    def suggests(self, name: str) -> float:
        return header_score(name, self.header)

    @property
    def filled(self) -> float:
        return self.counts.total() / max(len(self.cells), 1)

    @property
    def uniqueness(self) -> float:
        return len(self.counts) / max(self.counts.total(), 1)

    @cached_property
    def is_number(self) -> bool:
        return self.share(lambda cell: parse_number(cell, ".", "hours") is not None) > 0.8

    @cached_property
    def is_date(self) -> bool:
        """Bare numbers may be a spreadsheet's days, but only under a date's header, and if most are past."""
        if self.share(lambda cell: re.fullmatch(r"\d+([.,]\d+)?", cell)) <= 0.5:
            return self.share(lambda cell: parse_date(cell, "day_first") or parse_date(cell, "month_first")) > 0.7
        is_named = max(self.suggests("date"), self.suggests("installed_on")) > 0
        is_other = max(self.suggests("cost"), self.suggests("person")) > 0
        is_past = self.share(lambda cell: (parse_date(cell, "day_first") or date.max) <= date.today()) > 0.7
        return is_named and is_past and not is_other

    @cached_property
    def days(self) -> list[date | None]:
        """Each row's date, in whichever order of day and month reads more of them."""
        orders: tuple[DateOrder, ...] = ("day_first", "month_first")
        readings = ({cell: day for cell in self.counts if (day := parse_date(cell, order))} for order in orders)
        return list(map(max(readings, key=len).get, self.values))

    @cached_property
    def numbers(self) -> list[float]:
        """Each row's number, or 0."""
        cells = self.cells.unique().to_list()
        mark = settle_mark(cells, None) or "."
        parsed = {cell: parse_number(cell, mark) or 0.0 for cell in cells}
        return [parsed[cell] for cell in self.cells]

    @cached_property
    def is_measure(self) -> bool:
        """Whether it holds fractions or times, which are neither names nor codes."""
        return self.share(lambda cell: re.fullmatch(r"\d+[.,:]\d+", cell)) > 0.3

    @cached_property
    def is_flag(self) -> bool:
        """Whether it holds only yes and no, or a check's verdict."""
        return self.share(lambda cell: any(own.match(folded(cell)) for own in (YES, NO, _VERDICT))) > 0.95

    @property
    def is_text(self) -> bool:
        return bool(self.counts) and not self.is_number and not self.is_date

    @cached_property
    def words(self) -> float:
        """The mean number of words in a filled cell."""
        return sum(len(cell.split()) for cell in self._sample) / max(len(self._sample), 1)


def profile_columns(table: RawTable) -> list[Profile]:
    """The columns that have a header."""
    seen: Counter[str] = Counter()
    twins = Counter(map(header_key, table.headers))
    profiles = []
    for place, header in enumerate(table.headers):
        if name := header_key(header):
            seen[name] += 1
            numbered = f"{header} #{seen[name]}" if twins[name] > 1 else header
            profiles.append(Profile(str(place), numbered, table.cells[str(place)]))
    return profiles
