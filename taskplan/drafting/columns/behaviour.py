"""How columns' values behave beside one another, whatever their language."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise, permutations, product

import numpy as np

from taskplan.drafting import vocabulary as words
from taskplan.drafting.columns.profiles import Profile
from taskplan.reading.cells.dates import parse_date
from taskplan.reading.columns.known_systems import known_status
from taskplan.reading.names import any_of, folded

_LEAST_EXPLAINED = 0.7
"""Of the variance in whether a date is filled. Some cancelled orders get a closing date too."""
_LEAST_EXPLAINED_IF_STATUS = 0.3
"""Enough to tell what the codes mean, where the column is known to be the status."""
_LEAST_BATCH_ROWS = 10
_BATCH_SHARE = 1 / 3
_BATCH_SHARE_IF_SPREAD = 0.05
"""Enough where another column spreads the same orders over `_BATCH_SPREAD_DAYS`."""
_BATCH_SPREAD_DAYS = 90
_LEAST_GAPS = 6
_EVEN_RATIO = 1.25
_LEAST_EVEN_SHARE = 0.6
"""Of gaps within `_EVEN_RATIO` of the one before. Random failures reach 0.1, and sharp wear-out 0.5."""
_TEXTS_SAMPLED = 400
_MOST_TECHNICIANS = 20
"""On one order. A larger factor is a rate of pay, or minutes to the hour."""
_NEARLY_ALL = 0.9
_TIME = any_of("time! hours?! hrs?! minut mins?! zeit stunden tiempo temp[os] hora heure")


@dataclass(eq=False)
class Sheet:
    """A table's columns, and the roles that some have been given so far."""

    profiles: list[Profile]
    columns: dict[str, Profile] = field(default_factory=dict)
    assets: Collection[str] = ()
    """The keys of the names in asset lists."""

    def values(self, name: str) -> list[str]:
        """Each row's cell for a role; empty if it has no column."""
        return self.columns[name].values if name in self.columns else [""] * len(self.profiles[0].cells)

    @property
    def days(self) -> list[date | None]:
        if "date" in self.columns:
            return self.columns["date"].days
        parts = zip(*map(self.values, ("year", "month", "day")), strict=True)
        return [parse_date("-".join(own), "day_first") if all(own) else None for own in parts]

    @property
    def dates(self) -> list[Profile]:
        """The columns that may hold the day of the work."""
        return [own for own in self.profiles if own.is_date and own.suggests("date") >= 0]


def completion_by_code(codes: Profile, sheet: Sheet, least_explained: float = _LEAST_EXPLAINED) -> dict[str, float]:
    """How often each code's rows have the date whose gaps go with these codes. Empty if no date's gaps do."""
    best, most_explained = {}, least_explained
    for dates in filter(_may_be_completion, sheet.dates):
        dated = Counter(code for code, cell in zip(codes.values, dates.values, strict=True) if cell in dates.counts)
        shares = {code: dated[code] / rows for code, rows in codes.counts.items()}
        overall = sum(dated[code] for code in shares) / codes.counts.total()
        within = sum(rows * shares[code] * (1 - shares[code]) for code, rows in codes.counts.items())
        if 0 < overall < 1:
            explained = 1 - within / (codes.counts.total() * overall * (1 - overall))
            if explained > most_explained:
                best, most_explained = shares, explained
    return best


def _may_be_completion(dates: Profile) -> bool:
    """A date that only breakdowns or only planned jobs have goes with the kind, and not the status."""
    is_of_one_kind = words.kind_shown(dates.header) == "corrective" or dates.suggests("downtime") > 0
    return dates.filled < 1 and dates.suggests("planned") <= 0 and not is_of_one_kind


def plain_status(code: str, column: Profile) -> str | None:
    """What a cell plainly says, by itself or as the answer to a header such as "Completed"."""
    if column.is_flag and len(column.counts) > 1:
        asked = words.status_of_code(column.header) if len(folded(column.header).split()) <= 2 else None
        answers = {"done": ("open", "done"), "cancelled": ("done", "cancelled")}.get(asked or "")
        return answers and answers[bool(words.YES.match(folded(code)))]
    return known_status(code) or (words.status_of_code(code) if len(code.split()) <= 3 else None)


def likely_statuses(column: Profile, sheet: Sheet) -> dict[str, str]:
    """Each code's status: as it says, or else by whether its orders have their dates."""
    plain = {code: plain_status(code, column) for code in column.counts}
    completion = completion_by_code(column, sheet, _LEAST_EXPLAINED_IF_STATUS)
    otherwise = float("done" not in plain.values())
    return {code: own or ("done" if completion.get(code, otherwise) > 0.5 else "open") for code, own in plain.items()}


def batch_closing(column: Profile, sheet: Sheet) -> tuple[date, int] | None:
    """The day on which many orders were closed at once, and their number."""
    counts = Counter(filter(None, column.days))
    day, rows = counts.most_common(1)[0] if counts else (date.min, 0)
    if rows < _LEAST_BATCH_ROWS or rows < _BATCH_SHARE_IF_SPREAD * counts.total():
        return None
    for other in sheet.dates:
        same = [own.toordinal() for own, shared in zip(other.days, column.days, strict=True) if own and shared == day]
        if len(set(same)) >= _LEAST_BATCH_ROWS and np.ptp(np.quantile(same, [0.1, 0.9])) > _BATCH_SPREAD_DAYS:
            return day, rows
    return (day, rows) if rows >= _BATCH_SHARE * counts.total() and len(counts) >= _LEAST_BATCH_ROWS else None


def recurring_share(column: Profile, sheet: Sheet) -> float:
    """The share of the filled rows whose value comes up on more than one day."""
    days = Counter(value for value, _ in set(zip(column.values, sheet.days, strict=True)))
    return sum(rows for value, rows in column.counts.items() if days[value] > 1) / column.counts.total()


def leanings(codes: Profile, sheet: Sheet) -> dict[str, str | None]:
    """The kind that each code's texts show; or else "preventive" if its orders come at even gaps."""
    rows = defaultdict(list)
    for code, *row in zip(codes.values, sheet.values("machine"), sheet.values("description"), sheet.days, strict=True):
        rows[code].append(row)
    found = {}
    for code in codes.counts:
        by_machine = ((machine, day) for machine, _, day in rows[code])
        by_job = (((machine, text), day) for machine, text, day in rows[code])
        shown = _kind_of_texts([str(text) for _, text, _ in rows[code]])
        found[code] = shown or ("preventive" if _is_even(by_machine) or _is_even(by_job) else None)
    return found


def _kind_of_texts(texts: Sequence[str]) -> str | None:
    sample = texts[:: len(texts) // _TEXTS_SAMPLED + 1]
    shown = Counter(map(words.kind_shown, sample))
    for kind, other in (("corrective", "preventive"), ("preventive", "corrective")):
        if shown[kind] > max(0.3 * len(sample), 2 * shown[other]):
            return kind
    is_other_work = sum(bool(words.NO_MAINTENANCE.search(folded(text))) for text in sample) > len(sample) / 2
    return "ignore" if is_other_work else None


def _is_even(events: Iterable[tuple[Hashable, object]]) -> bool:
    days = defaultdict(set)
    for series, day in events:
        if isinstance(day, date):
            days[series].add(day.toordinal())
    pairs = [pair for own in days.values() for pair in pairwise(np.diff(sorted(own)))]
    even = sum(min(pair) > 2 and max(pair) <= _EVEN_RATIO * min(pair) for pair in pairs)
    return len(pairs) >= _LEAST_GAPS and even >= _LEAST_EVEN_SHARE * len(pairs)


def date_parts(profiles: list[Profile]) -> dict[str, Profile]:
    """Three neighbouring columns that hold a year, a month and a day."""

    def lies_in(column: Profile, least: int, most: int) -> bool:
        return column.share(lambda cell: re.fullmatch(r"\d{1,4}", cell) and least <= int(cell) <= most) > 0.95

    for first, middle, last in zip(profiles, profiles[1:], profiles[2:], strict=False):
        for year, month, day in ((first, middle, last), (last, middle, first), (last, first, middle)):
            if lies_in(year, 1970, 2100) and lies_in(month, 1, 12) and lies_in(day, 1, 31):
                return {"year": year, "month": month, "day": day}
    return {}


def whole_cost(costs: list[Profile]) -> list[Profile]:
    """Of columns of cost, the likeliest first: the one that holds the whole, or else all, as its parts."""
    amounts = np.abs([own.numbers for own in costs])
    for column, own in zip(costs, amounts, strict=True):
        is_sum = len(costs) > 2 and np.isclose(2 * own, amounts.sum(axis=0), rtol=0.01)[own > 0].mean() > 0.9
        is_largest = (own >= amounts.max(axis=0)).mean() > 0.9
        if is_sum or (column.suggests("part_of_cost") <= 0 and (is_largest or column.suggests("cost") == 1)):
            return [column]
    return [
        column for number, column in enumerate(costs) if all(column.numbers != own.numbers for own in costs[:number])
    ]


def whole_labour(elapsed: Profile, free: list[Profile]) -> Profile:
    """The column of time that is this one times a count of technicians, or else this one."""
    times = np.array(elapsed.numbers)
    is_timed, figures = times > 0, [own for own in free if own.is_number]
    wholes = [
        own
        for own in figures
        if (own.suggests("labour") > 0 or _TIME.search(folded(own.header)))
        and max(own.suggests("cost"), own.suggests("downtime")) <= 0
    ]
    for whole, count in product(wholes, figures):
        if whole is not count:
            people = np.array(count.numbers)[is_timed]
            is_product = np.isclose(np.array(whole.numbers)[is_timed], people * times[is_timed], rtol=0.02)
            fits = is_product & np.isin(people, range(1, _MOST_TECHNICIANS + 1))
            if (people > 1).any() and min(fits.mean(), fits[people > 1].mean()) >= _NEARLY_ALL:
                return whole
    return elapsed


def elapsed_between(times: Profile, sheet: Sheet) -> tuple[Profile, Profile] | None:
    """The start and the end whose difference, in hours or minutes, is all that this column holds."""
    amounts, moments = np.array(times.numbers), {own: _moments(own) for own in sheet.profiles if own.is_date}
    for start, end in permutations(moments, 2):
        minutes = moments[end] - moments[start]
        if (is_known := (amounts > 0) & ~np.isnan(minutes)).sum() >= _LEAST_GAPS:
            is_same = [np.isclose(amounts * unit, minutes, rtol=0.02, atol=3)[is_known].mean() for unit in (1, 60)]
            if max(is_same) >= _NEARLY_ALL:
                return start, end
    return None


def _moments(dates: Profile) -> np.ndarray:
    """Each row's date and time of day, in minutes."""

    def minute_of_day(cell: str) -> int:
        if not (clock := re.search(r"(?i)(\d\d?):(\d\d)[:.\d]* ?([ap]m)?", cell)):
            return 0
        hour = int(clock[1]) % 12 + 12 * (clock[3].lower() == "pm") if clock[3] else int(clock[1])
        return 60 * hour + int(clock[2])

    rows = zip(dates.days, dates.values, strict=True)
    return np.array([day.toordinal() * 24 * 60 + minute_of_day(cell) if day else np.nan for day, cell in rows])
