"""The days on which a row of the calendar repeats."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time
from functools import lru_cache
from itertools import count, takewhile

from dateutil.relativedelta import relativedelta
from dateutil.rrule import rrulestr

from taskplan.reading.cells.reader import CellError
from taskplan.reading.names import shown

ONCE = ("no", "none", "never", "once", "-")
_SAME_AS = {
    "daily": "every day",
    "weekly": "every week",
    "fortnightly": "every 2 weeks",
    "monthly": "every month",
    "quarterly": "every 3 months",
    "yearly": "every year",
    "annually": "every year",
    "weekdays": "freq=daily;byday=mo,tu,we,th,fr",
}
_EVERY = re.compile(r"every (?:([1-9]\d{0,2}) ?)?(day|week|month|year)s?")
_RULE_PART = re.compile(
    r"FREQ=(DAILY|WEEKLY|MONTHLY|YEARLY)|(INTERVAL|COUNT)=[1-9]\d{0,3}|UNTIL=\d{8}(T\d{6}Z?)?|WKST=[A-Z]{2}"
    r"|BYDAY=[-+\dA-Z,]+|BY(MONTH|MONTHDAY|YEARDAY|WEEKNO|SETPOS)=[-+]?[1-9]\d{0,2}(,[-+]?[1-9]\d{0,2})*"
)
_FINER_THAN_A_DAY = re.compile(r"HOUR|MINUTE|SECOND")
_HOW = "Write daily, weekdays, weekly, every 2 weeks, monthly, or an RRULE such as FREQ=MONTHLY;BYDAY=1MO."


@lru_cache(maxsize=256)
def repeated_days(repeat: str, start: date, last: date) -> tuple[date, ...]:
    """The days from `start` to `last`, and always the first one. Raises `CellError` if `repeat` is unclear."""
    text = _SAME_AS.get(repeat.casefold(), repeat.casefold())
    if every := _EVERY.fullmatch(text):
        days = _every(int(every[1] or 1), every[2], start)
    elif "freq=" in text:
        days = _by_rule(text.upper().removeprefix("RRULE:").replace(" ", "").strip(";"), start)
    else:
        raise CellError(f"{shown(repeat)} is not a known way to repeat", _HOW)
    try:
        first = next(days)
        return (first, *takewhile(lambda day: day <= last, days))
    except StopIteration:
        raise CellError(f"{shown(repeat)} gives no day from {start} on", "Fix the rule or the date.") from None
    except CellError:
        raise
    except (ValueError, IndexError):
        raise CellError(f"{shown(repeat)} is not a valid RRULE", _HOW) from None


def skips_short_months(repeat: str, start: date) -> bool:
    """Whether this is an RRULE that, as its standard says, leaves out the months that lack the day of `start`."""
    return start.day > 28 and "FREQ=MONTHLY" in repeat.upper() and "BY" not in repeat.upper()


def _every(steps: int, unit: str, start: date) -> Iterator[date]:
    """Each day is counted from `start`, so the 31st comes back after a short month's last day."""
    step = relativedelta(**{f"{unit}s": steps})  # type: ignore[arg-type]
    return (start + step * times for times in count())


def _by_rule(rule: str, start: date) -> Iterator[date]:
    if _FINER_THAN_A_DAY.search(rule):
        fix = "A crew has one visit a day: repeat by days or longer, and give its length in minutes."
        raise CellError(f"{shown(rule)} is finer than a day", fix)
    if odd := [part for part in rule.split(";") if not _RULE_PART.fullmatch(part)]:
        raise CellError(f"{shown(odd[0])} cannot be part of the RRULE", f"{_HOW} It starts on the row's date.")
    for moment in rrulestr(_weekdays_numbered(rule), dtstart=datetime.combine(start, time()), ignoretz=True):
        yield moment.date()


def _weekdays_numbered(rule: str) -> str:
    """In BYDAY=MO,1FR, MO becomes 1MO to 5MO. dateutil would want a day to be both a plain and a numbered one."""
    if not re.search(r"BYDAY=[^;]*\d", rule):
        return rule
    weeks = range(1, 54 if "YEARLY" in rule and "BYMONTH=" not in rule else 6)
    plain = r"(?:(?<=BYDAY=)|(?<=,))[A-Z]{2}\b"
    return re.sub(plain, lambda day: ",".join(f"{week}{day[0]}" for week in weeks), rule)
