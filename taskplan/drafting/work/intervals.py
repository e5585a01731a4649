"""How often the history shows a job to be done."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import mean, median, mode
from typing import NamedTuple

from taskplan.models.history.work import YEAR_DAYS

RECENT_DAYS = 3 * 365
"""Practice changes, so only the end of the history shows today's."""
_BURST_DAYS = 2
"""Records this close are of one job."""
_REPEAT_WITHIN_SHARE = 0.1
"""So are records within this share of an even interval."""
_LEAST_EVEN_GAPS = 3
_LEAST_UNEVEN_GAPS = 6
_EVEN_WITHIN_SHARE = 0.25
_LEAST_EVEN_SHARE = 0.7
_USUAL_DAYS = (7, 14, 28, 30, 61, 91, 182, 365, 730)
_SAME_WITHIN_SHARE = 0.15
"""A count of jobs that is off by less than this does not contradict an interval."""
_ROUNDED_WITHIN_SHARE = 0.05
_LATE_START_TURNS = 8
"""Jobs that come at random leave so long a wait once in 250 times."""
_GRACE_TURNS, _GRACE_DAYS = 1.5, 90
"""A routine may be this late, both together, before it is taken as given up."""


class Period(NamedTuple):
    """The first and last day of the log. Days are ordinals here."""

    first_day: int
    last_day: int


@dataclass(frozen=True)
class Series:
    """The days on which one machine had one job, in order."""

    days: tuple[int, ...]
    stated_days: int | None = None
    """The interval that its text states."""

    @classmethod
    def of(cls, days: Sequence[int], stated_days: int | None = None) -> "Series":
        apart: list[int] = []
        for day in sorted(days):
            if not apart or day - apart[-1] > _BURST_DAYS:
                apart.append(day)
        return cls(tuple(apart), stated_days)

    def recent_gaps(self, log: Period) -> list[int]:
        return [after - before for before, after in pairwise(self.days) if after > log.last_day - RECENT_DAYS]

    def silent_days(self, log: Period) -> int:
        return log.last_day - self.days[-1]


class Rhythm(NamedTuple):
    """The typical days between jobs, and whether most gaps are near that."""

    days: float
    is_even: bool


def find_rhythm(group: Sequence[Series], log: Period) -> Rhythm | None:
    """The rhythm of some machines together, if their gaps show one."""
    gaps = [gap for series in group for gap in series.recent_gaps(log)]
    waits = [series.silent_days(log) for series in group if series.silent_days(log) < RECENT_DAYS]
    typical_days = _censored_median(gaps, waits)
    if typical_days is None:
        return None
    is_even = share_near(gaps, typical_days, _EVEN_WITHIN_SHARE) >= _LEAST_EVEN_SHARE
    return Rhythm(typical_days, is_even) if len(gaps) >= (_LEAST_EVEN_GAPS if is_even else _LEAST_UNEVEN_GAPS) else None


def _censored_median(gaps: list[int], waits: list[int]) -> int | None:
    """By Kaplan and Meier. `waits` are gaps that are still open, so a few quick repeats among many waits give none."""
    waiting_share, at_risk = 1.0, len(gaps) + len(waits)
    for days, is_open in sorted([(gap, False) for gap in gaps] + [(wait, True) for wait in waits]):
        if not is_open:
            waiting_share *= 1 - 1 / at_risk
            if waiting_share <= 0.5:
                return days
        at_risk -= 1
    return None


def share_near(gaps: Sequence[int], days: float, within_share: float) -> float:
    return sum(abs(gap - days) <= within_share * days for gap in gaps) / max(len(gaps), 1)


def is_kept_up(series: Series, rhythm: Rhythm, log: Period) -> bool:
    """Whether the job is still done. A pause no longer than an earlier one, such as a winter, does not end it."""
    usual_pause_days = min(max(series.recent_gaps(log), default=0), YEAR_DAYS)
    return series.silent_days(log) <= max(_GRACE_TURNS * rhythm.days + _GRACE_DAYS, usual_pause_days)


def interval_kept(group: Sequence[Series], rhythms: Sequence[Rhythm], log: Period) -> int:
    """The interval at which the machines would get as many jobs as they lately have. Each has its rhythm.

    `log` starts when the job was first done on any machine.
    """
    typical_days = median(rhythm.days for rhythm in rhythms)
    window_start = max(log.last_day - max(YEAR_DAYS, 3 * typical_days), log.first_day - typical_days / 2)
    if 2 * sum(rhythm.is_even for rhythm in rhythms) <= len(rhythms):
        watched_days = sum(log.last_day - _watched_from(series, window_start, typical_days) for series in group)
        jobs = sum(day > window_start for series in group for day in series.days)
        return max(round(watched_days / max(jobs, 1)), 1)
    steps = (step for series in group for step in pairwise(series.days) if step[1] > window_start)
    gaps = [after - before for before, after in steps if after - before > _REPEAT_WITHIN_SHARE * typical_days]
    # Skipped turns lengthen the mean gap, and so do machines that are overdue.
    mean_days = mean([*gaps, *(max(series.silent_days(log), typical_days) for series in group)])
    if abs(mean_days / typical_days - 1) > _SAME_WITHIN_SHARE:
        return round(mean_days)
    usual_days = min(_USUAL_DAYS, key=lambda days: abs(days - typical_days))
    return usual_days if abs(typical_days / usual_days - 1) <= _ROUNDED_WITHIN_SHARE else round(typical_days)


def _watched_from(series: Series, window_start: float, typical_days: float) -> float:
    """A machine that plainly took the job up later counts from then. A job or two lately do not show that."""
    is_late = series.days[0] - window_start > _LATE_START_TURNS * typical_days
    return series.days[0] - typical_days / 2 if is_late and len(series.days) > _LEAST_EVEN_GAPS else window_start


def stands_in_for(larger: dict[str, Series], smaller: dict[str, Series]) -> bool:
    """Whether an even job is mostly skipped when a rarer one is done, as a monthly service is for a quarterly.

    Both are by machine. The intervals that the texts state come first: a half-yearly service that gives way to the
    yearly one is itself done only once a year.
    """
    shared = sorted(larger.keys() & smaller.keys())
    gaps, nearest_days = [], []
    for machine in shared:
        days = smaller[machine].days
        gaps += [after - before for before, after in pairwise(days)]
        for day in larger[machine].days:
            if 0 < (place := bisect_left(days, day)) < len(days):
                nearest_days.append(min(day - days[place - 1], days[place] - day))
    if len(nearest_days) < _LEAST_EVEN_GAPS:
        return False
    larger_days, beat_days = (mode(own[machine].stated_days for machine in shared) for own in (larger, smaller))
    larger_jobs, smaller_jobs = (sum(len(own[machine].days) for machine in shared) for own in (larger, smaller))
    is_rarer = larger_days > beat_days if larger_days and beat_days else 1.5 * larger_jobs < smaller_jobs
    beats = (beat_days or 0, sorted(gaps)[len(gaps) // 4])
    return is_rarer and any(
        share_near(nearest_days, days, _EVEN_WITHIN_SHARE) >= _LEAST_EVEN_SHARE for days in beats if days
    )
