"""Choosing the column for each role, from its header and its values together."""

import re
from collections.abc import Callable, Collection

from taskplan.schemas.config.sources import Source
from taskplan.tasks.ingest.reading.exports import known_status
from taskplan.tasks.ingest.reading.layout import MOST_CODES, Layout
from taskplan.tasks.ingest.reading.names import key
from taskplan.tasks.ingest.reading.tables import RawTable
from taskplan.tasks.workspaces.drafting import vocabulary as words
from taskplan.tasks.workspaces.drafting.profiles import Profile

_KEPT_AS_RECOGNISED = ("effect", "position", "order_site", "meter", "year", "month", "day")
_KNOWN_BONUS = 0.3
_MOST_PART_WORDS = 4


def choose_columns(table: RawTable, profiles: list[Profile], assets: Collection[str] = ()) -> dict[str, Profile]:
    """The column of each role that has one. `assets` are the keys of the names in asset lists."""
    known = Layout(table, Source(files=table.file), {}).columns
    chosen = {str(name): own for name, place in known.items() for own in profiles if own.place == place}
    recognised, chosen = chosen, {name: own for name, own in chosen.items() if name in _KEPT_AS_RECOGNISED}
    scores: dict[str, Callable[[Profile], float]] = {
        "date": _date,
        "machine": lambda column: _machine(column, assets),
        "status": _status,
        "kind": _kind,
        "work_order": _work_order,
        "cost": lambda column: _figure("cost", column),
        "downtime": lambda column: _figure("downtime", column),
        "reading": lambda column: _figure("reading", column),
        "labour": lambda column: _figure("labour", column),
        "component": _component,
        "description": _description,
    }
    for name, score in scores.items():
        if name == "date" and "day" in chosen:
            continue
        free = [column for column in profiles if column.counts and column not in chosen.values()]
        bonus = recognised.get(name) or (recognised.get("labour_hours") if name == "labour" else None)
        fitting = {own: value + _KNOWN_BONUS * (own is bonus) for own in free if (value := score(own)) > 0}
        if fitting:
            chosen[name] = max(fitting, key=lambda column: fitting[column])
    if "work_order" not in chosen and "work_order" in recognised and recognised["work_order"] not in chosen.values():
        chosen["work_order"] = recognised["work_order"]
    return chosen


def flag_kind(column: Profile) -> str | None:
    """The kind that "yes" means, in a column of yes and no such as "preventive" or "is breakdown"."""
    is_flag = column.share(lambda cell: words.YES.match(words.folded(cell)) or words.NO.match(words.folded(cell)))
    return words.kind_shown(column.header) if is_flag > 0.95 else None


def _date(column: Profile) -> float:
    if not column.is_date or column.suggests("date") < 0:
        return 0
    return 1 + column.suggests("date") + column.filled - 0.9 * column.suggests("planned")


def _machine(column: Profile, assets: Collection[str]) -> float:
    if column.is_date or column.filled < 0.3 or column.share(lambda cell: re.fullmatch(r"\d+[.,:]\d+", cell)) > 0.3:
        return 0
    header, listed = column.suggests("machine"), column.share(lambda cell: key(cell) in assets)
    if header > 0:
        return 1 + header + 0.4 * column.suggests("identifier") + listed + column.filled - 0.05 * column.words
    if header < 0 or any(column.suggests(name) > 0 for name in ("work_order", "component", "site", "cost", "labour")):
        return 0
    # With no telling header: short codes that recur.
    is_code = column.share(lambda cell: re.search(r"\d", cell) and not words.kind_of_code(cell)) > 0.8
    recurs = column.uniqueness < 0.6 and len(column.counts) > 1 and column.words <= 3
    is_named = column.is_text or column.suggests("identifier") > 0
    return listed * (listed > 0.8) + (0.5 + 0.3 * column.uniqueness) * (is_code and recurs and is_named)


def _status(column: Profile) -> float:
    if len(column.counts) > MOST_CODES or not column.is_text or column.suggests("status") < 0:
        return 0
    done = column.share(lambda cell: (known_status(cell) or words.status_of_code(cell)) == "done")
    known = column.share(lambda cell: known_status(cell) or words.status_of_code(cell))
    is_plain = known > 0.9 and column.words < 2.5 and column.suggests("component") <= 0
    return known + column.suggests("status") if done and (column.suggests("status") > 0 or is_plain) else 0


def _kind(column: Profile) -> float:
    if flag_kind(column):
        return 2.5
    header = column.suggests("kind")
    if len(column.counts) > 2 * MOST_CODES or column.is_date or column.words > 4:
        return 0
    named = column.share(
        lambda cell: words.UNPLANNED.search(words.folded(cell)) or words.PLANNED.search(words.folded(cell))
    )
    known = column.share(words.kind_of_code)
    is_sap = column.share(lambda cell: re.fullmatch(r"[A-Z]{2,3}\d\d", cell)) > 0.8 and header > 0
    is_other = any(column.suggests(name) > 0 for name in ("description", "component", "status")) and header <= 0
    is_coded = header == 1 and column.share(lambda cell: len(cell) <= 4) > 0.8
    if is_sap or is_coded or (known > 0.5 and (header > 0 or (named > 0.2 and (not is_other or named > 0.9)))):
        return 0.5 + known + named + max(header, 0)
    return 0


def _work_order(column: Profile) -> float:
    is_fit = not column.is_date and column.uniqueness > 0.3 and column.words < 2.5
    return column.suggests("work_order") + column.uniqueness if is_fit and column.suggests("work_order") > 0 else 0


def _figure(name: str, column: Profile) -> float:
    if not column.is_number or column.suggests(name) <= 0:
        return 0
    is_labour_cost = name == "cost" and re.search("labou?r|lohn|mano|main d|mao", words.folded(column.header))
    return column.suggests(name) + 0.2 * column.filled - 0.2 * bool(is_labour_cost)


def _component(column: Profile) -> float:
    header = column.suggests("component")
    if header <= 0 or not column.is_text or column.words > _MOST_PART_WORDS:
        return 0
    # A list of the spares used is mostly empty, or different each time.
    is_sparse = column.filled < (0.1 if header == 1 else 0.4) or (len(column.counts) > 20 and column.uniqueness > 0.4)
    return 0 if is_sparse else header + 0.2 * column.filled - 0.2 * column.suggests("identifier")


def _description(column: Profile) -> float:
    header = column.suggests("description")
    if not column.is_text or header < 0:
        return 0
    about_work = column.share(lambda cell: words.shows_work(words.folded(cell)))
    if not header and about_work < 0.2 and (column.words < 3 or column.suggests("name") > 0):
        return 0
    return header + about_work + column.filled + min(column.words, 6) / 10
