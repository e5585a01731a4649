"""Choosing the column for each role.

A column's score for a role is how well its values behave as that role's do, from 0 to about 1, times what its header
says: up to three times for a header of that role, and half for a header of another. So no header wins by itself.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

from taskplan.drafting import vocabulary as words
from taskplan.drafting.columns import behaviour
from taskplan.drafting.columns.behaviour import Sheet
from taskplan.drafting.columns.profiles import Profile
from taskplan.drafting.texts.components import is_language_known, names_thing
from taskplan.reading.columns.known_systems import known_status
from taskplan.reading.columns.layout import MOST_CODES, Layout
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.names import any_of, folded, key
from taskplan.schemas.config.sources import Source

_CHOSEN = 0.5
_LIKELY = 0.33
"""A column that scores this and is left unread is named as a doubt."""
_RIVAL_SHARE = 0.5
"""Beside a better column, it must also reach this share of that one's score. Any cost may be a part of the whole."""
_IF_NAMED = 0.3
"""Values that suit a role but do not show it: enough with a header of that role, and too little without."""
_WORTH_A_DOUBT = 0.14
"""Values that say nothing: with the role's own header, likely but not chosen."""
_KEPT_AS_RECOGNISED = ("effect", "position", "order_site", "meter", "year", "month", "day")
_NEVER_IN_SILENCE = ("machine", "status", "kind", "cost")
_MOST_CODE_WORDS = 4
_MOST_LABEL_UNIQUENESS = 0.15
"""A few short values that recur, and tell of no work, name wards, makes or crews."""
_PRIORITY = any_of("urgen emergen")
"""What is not urgent may still be a repair."""
_KIND_FILLERS = any_of("(?:is|was|flag|work|order|job|y|n|yes|no|indicator)! maint manten manuten")


@dataclass(eq=False)
class Choice(Sheet):
    """A sheet with its roles given."""

    costs: list[Profile] = field(default_factory=list)
    """The columns that add up to the cost."""
    passed_over: dict[str, list[Profile]] = field(default_factory=dict)
    """By role, the likely columns that are left unread."""


def choose_columns(
    table: RawTable,
    profiles: list[Profile],
    assets: Collection[str],
    given: Mapping[str, list[Profile]],
    unwanted: Collection[Profile],
) -> Choice:
    """`given` are the roles that the user has settled, with no column for one that is to stay empty."""
    known = Layout(table, Source(files=table.file), {}).columns
    recognised = {
        name.removesuffix("_hours").removesuffix("_minutes"): own
        for name, place in known.items()
        for own in profiles
        if own.place == place and own not in unwanted
    }
    choice = Choice(profiles, assets=assets, costs=given.get("cost", []))
    choice.columns |= {name: recognised[name] for name in _KEPT_AS_RECOGNISED if name in recognised.keys() - given}
    choice.columns |= {name: own[0] for name, own in given.items() if own}
    if not (choice.dates or choice.columns.keys() & {"date", "day"}):
        choice.columns |= behaviour.date_parts(profiles)

    def is_free(column: Profile) -> bool:
        return bool(column.counts) and column not in (*choice.columns.values(), *choice.costs, *unwanted)

    ranked: dict[str, list[Profile]] = {}
    for role, fit in _FITS.items():
        if role in given or (role == "date" and "day" in choice.columns):
            continue
        scores = {
            own: weight * fit(own, choice)
            for own in filter(is_free, profiles)
            if (weight := _header_weight(role, own, recognised.get(role)))
        }
        least = _LIKELY if role == "cost" else max(_LIKELY, _RIVAL_SHARE * max(scores.values(), default=0))
        ranked[role] = sorted((own for own in scores if scores[own] >= least), key=lambda own: -scores[own])
        if chosen := [own for own in ranked[role] if scores[own] >= _CHOSEN]:
            if role == "cost":
                chosen = choice.costs = behaviour.whole_cost(chosen)
            elif role == "labour":
                others = [own for own in filter(is_free, profiles) if own is not chosen[0]]
                chosen = [behaviour.whole_labour(chosen[0], others)]
            choice.columns[role] = chosen[0]
    # Last, since in some logs only this column names the component, or describes the work.
    if "failure_code" in recognised.keys() - given and is_free(recognised["failure_code"]):
        choice.columns["failure_code"] = recognised["failure_code"]
    choice.passed_over = {role: list(filter(is_free, ranked.get(role, ()))) for role in _NEVER_IN_SILENCE}
    return choice


def _header_weight(role: str, column: Profile, recognised: Profile | None) -> float:
    own = column.suggests(role)
    if column is recognised and (own > 0 or role != "description"):  # A bare "name" may be anything's.
        return 3.3
    if own:
        return max(1 + 2 * own, 0)
    return 1 - 0.5 * max(0, *(column.suggests(other) for other in (*_FITS, "site", "model", "name")))


def flag_kind(column: Profile) -> str | None:
    """The kind that "yes" means, where the header is nothing but a kind, such as "preventive" or "is breakdown"."""
    named = [word for word in folded(column.header).split() if not _KIND_FILLERS.match(word)]
    is_kind = len(named) == 1 and (words.names_a_kind(column.header) or named[0] in ("failure", "failed", "fault"))
    is_priority = _PRIORITY.search(folded(column.header))
    return words.kind_shown(named[0]) if column.is_flag and is_kind and not is_priority else None


def _status(column: Profile, sheet: Sheet) -> float:
    """A few codes that say "done", or that go with missing dates."""
    if column.is_date or column.is_measure or (len(column.counts) > MOST_CODES and column.share(known_status) < 0.9):
        return 0
    if column.share(words.kind_of_code) > 0.5 and column.suggests("status") <= 0:
        return 0
    said = {behaviour.plain_status(code, column) for code in column.counts}
    says_done = "done" in said or (None in said and len(said) > 1)  # Beside "open", an unknown word means done.
    worded = 0.2 + 0.33 * column.share(lambda cell: behaviour.plain_status(cell, column)) if says_done else 0
    is_short = column.words <= _MOST_CODE_WORDS and column.uniqueness < 0.3 and column.filled > 0.9
    # With no word to go by, rows that lack their only date may be blank, and a rare date is no completion.
    has_completions = any(
        own.suggests("date") == 1 or (len(sheet.dates) > 1 and 0.6 < own.filled < 1) for own in sheet.dates
    )
    may_be = any(said) or (is_short and (has_completions or column.suggests("status") > 0))
    goes_with_dates = may_be and bool(behaviour.completion_by_code(column, sheet))
    return max(worded, _WORTH_A_DOUBT) + 0.4 * goes_with_dates


def _date(column: Profile, sheet: Sheet) -> float:
    """A past day for each of the orders that were done, and not in one batch."""
    if not column.is_date:
        return 0
    statuses = behaviour.likely_statuses(sheet.columns["status"], sheet) if "status" in sheet.columns else {}
    rows, today = zip(column.days, sheet.values("status"), strict=True), date.today()
    dated = [day is not None and day <= today for day, code in rows if statuses.get(code, "done") == "done"]
    is_doubtful = column.suggests("planned") > 0 or behaviour.batch_closing(column, sheet)
    # A date that is poor in every way still beats none.
    return 1 + 2 * sum(dated) / max(len(dated), 1) * (0.2 if is_doubtful else 1)


def _machine(column: Profile, sheet: Sheet) -> float:
    """Many short names, most with a number, that recur over time or are in an asset list."""
    if column.is_date or column.filled < 0.3 or column.is_measure:
        return 0
    listed = column.share(lambda cell: key(cell) in sheet.assets)
    is_name = column.is_text or max(column.suggests("machine"), column.suggests("identifier")) > 0
    tagged = column.share(
        lambda cell: re.search(r"\d", cell) and len(cell.split()) <= 3 and not words.kind_of_code(cell)
    )
    if not is_name or (column.suggests("machine") <= 0 and column.share(words.kind_of_code) > 0.3):
        return listed * (listed > 0.8)
    variety = 1 - sum(rows**2 for rows in column.counts.values()) / column.counts.total() ** 2
    recurs = behaviour.recurring_share(column, sheet) * variety
    is_id = min(column.suggests("machine"), column.suggests("identifier")) > 0
    return listed + column.filled * (0.25 + 0.15 * is_id + recurs * (0.07 + 0.43 * tagged))


def _kind(column: Profile, sheet: Sheet) -> float:
    """A few values that name kinds of work, or codes of which some are routine and some not."""
    if column.is_flag and (column.is_text or flag_kind(column) or column.suggests("kind") <= 0):
        is_tick_or_nothing = len(column.counts) == 1
        return bool(flag_kind(column)) * (1 if is_tick_or_nothing else column.filled)
    if len(column.counts) > 2 * MOST_CODES or column.is_date or column.words > _MOST_CODE_WORDS:
        return 0
    named = column.share(words.names_a_kind)
    worded = column.share(lambda cell: words.kind_of_code(cell) and (" " not in cell or words.names_a_kind(cell)))
    hinted = column.share(words.kind_of_code)
    is_coded = column.share(lambda cell: re.fullmatch(r"\d|[^\W\d]\w{0,3}", cell) and not cell.islower()) > 0.8
    separates = False
    if is_coded or column.suggests("kind") > 0:
        leanings = behaviour.leanings(column, sheet)
        routine = sum(rows for code, rows in column.counts.items() if leanings[code] == "preventive")
        separates = 0.1 < routine / column.counts.total() < 0.9
    by_words = 0.3 * hinted + 0.4 * worded**2 + 0.4 * named
    by_codes = _WORTH_A_DOUBT + 0.08 * is_coded + separates * (0.3 if is_coded and column.is_text else 0.08)
    return max(by_words, by_codes) * column.filled**0.5


def _work_order(column: Profile, _: Sheet) -> float:
    """One word that seldom repeats, though an order may have several lines."""
    is_fit = not column.is_date and column.words < 2.5 and (column.uniqueness > 0.1)
    return is_fit * (0.2 + 0.1 * column.uniqueness * column.filled)


def _figure(column: Profile, _: Sheet) -> float:
    return column.is_number * (_IF_NAMED + 0.02 * column.filled)


def _cost(column: Profile, sheet: Sheet) -> float:
    """Amounts, which a currency sign shows to be money. Hours and minutes are none."""
    if not column.is_number or column.share(lambda cell: ":" in cell) > 0.5 or not any(column.numbers):
        return 0
    return _figure(column, sheet) + 0.3 * column.share(lambda cell: re.search("[$€£¥₹₩]", cell))


def _labour(column: Profile, sheet: Sheet) -> float:
    """Times such as 0:45 that are mostly under three hours are durations, not times of day."""
    is_duration = column.share(lambda cell: re.fullmatch(r"0?[0-2]:\d\d(:\d\d)?", cell) and cell.strip("0:")) > 0.6
    return _figure(column, sheet) + 0.4 * (is_duration and column.suggests("labour") <= 0)


def _component(column: Profile, sheet: Sheet) -> float:
    """Short names that recur. A list of the spares used is mostly empty, or different each time."""
    if not column.is_text or column.is_flag or column.words > _MOST_CODE_WORDS:
        return 0
    # Under a header of failures there may be parts, or conditions such as "dirty" and "not working".
    if words.FAULT.search(folded(column.header)) and column.share(names_thing) < 0.5:
        return 0
    texts = (own for own in sheet.profiles if own is not column and own.suggests("description") > 0)
    echoes = (zip(column.values, own.values, strict=True) for own in texts)
    in_texts = max(
        (sum(bool(part) and part.casefold() in text.casefold() for part, text in own) for own in echoes), default=0
    )
    is_vouched_for = column.suggests("component") == 1 or in_texts > column.counts.total() / 2
    if column.filled < (0.1 if is_vouched_for else 0.4) or (len(column.counts) > 20 and column.uniqueness > 0.4):
        return 0
    return _IF_NAMED + 0.02 * column.filled - 0.03 * (column.suggests("identifier") > 0)


def _description(column: Profile, _: Sheet) -> float:
    """Several words, which tell of work. One or two that only name a kind are left to that role."""
    is_kind = column.suggests("kind") > 0 or column.share(words.names_a_kind) > 0.8
    if not column.is_text or (
        is_kind and column.words < 3 and column.suggests("description") < 1 and column.share(words.kind_of_code) > 0.5
    ):
        return 0
    if column.words < 1.5 and column.share(lambda cell: re.search(r"\d", cell)) > 0.8:
        return 0
    is_label = column.words < 3 and column.uniqueness < _MOST_LABEL_UNIQUENESS and column.suggests("description") < 1
    if is_label and not is_language_known(Counter(map(key, filter(None, column.values)))):
        return 0
    about_work = column.share(lambda cell: " " in cell and words.shows_work(folded(cell)))
    return (0.2 + 0.4 * about_work + 0.1 * min(column.words, 5)) * (0.5 + 0.5 * column.filled)


_FITS: dict[str, Callable[[Profile, Sheet], float]] = {
    # In this order, since a later role's behaviour is judged beside the earlier ones.
    "status": _status,
    "date": _date,
    "machine": _machine,
    "work_order": _work_order,
    "cost": _cost,
    "downtime": _figure,
    "reading": _figure,
    "labour": _labour,
    "component": _component,
    "description": _description,
    "kind": _kind,
}
