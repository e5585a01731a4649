"""A simulated world of parts with known lives, which fail unless they are replaced first."""

import copy
import math
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from taskplan.models.reliability.distributions import age_at_hazard, draw_remaining_days
from taskplan.schemas.formats.instance import Life

_LONGEST_DAYS = 365_000

PartKey = tuple[str, str]
"""Machine and component."""


class Event(NamedTuple):
    date: date
    machine: str
    component: str
    kind: str


class World:
    """Each part draws its lives from a stream of its own, so policies under one seed meet the same luck.

    A life's `repaired_share` of failures leave the part as old as it was; `repairs` holds those events.
    """

    def __init__(self, lives: Mapping[PartKey, Life], installed_on: Mapping[str, date], seed: int) -> None:
        self.lives = lives
        self._streams = {part: np.random.default_rng([seed, number]) for number, part in enumerate(lives)}
        self.renewed_on: dict[PartKey, date] = {}
        self._fails_on: dict[PartKey, date] = {}
        self.repairs: set[Event] = set()
        for part in lives:
            self._renew(part, installed_on[part[0]])

    def with_new_luck(self, today: date, seed: int) -> "World":
        """The same parts at the same ages, with another future."""
        other, random = copy.copy(self), np.random.default_rng([seed, len(self.lives)])
        other.renewed_on, other._streams, other._fails_on = dict(self.renewed_on), dict.fromkeys(self.lives, random), {}
        other.repairs = set(self.repairs)
        for part in self.renewed_on:
            other._run_on(part, today)
        return other

    def advance(self, until: date, jobs: Iterable[tuple[date, PartKey]] = (), least_age_days: int = 1) -> list[Event]:
        """What happens up to and including a day. A job is skipped if its part is younger than `least_age_days`."""
        events = []
        for day, part in sorted(job for job in jobs if job[0] <= until):
            events += self._fail_until(part, day)
            if (day - self.renewed_on[part]).days >= least_age_days:
                events.append(Event(day, *part, "preventive"))
                self._renew(part, day)
        for part in self.lives:
            events += self._fail_until(part, until)
        return sorted(events)

    def follow_calendar(
        self, until: date, visits: Mapping[str, list[date]], interval_days: Mapping[PartKey, float]
    ) -> list[Event]:
        """Replace each part at its machine's first visit after it has reached its interval."""
        events = []
        for part, interval in interval_days.items():
            for day in (day for day in visits[part[0]] if day <= until):
                events += self._fail_until(part, day)
                if (day - self.renewed_on[part]).days >= interval:
                    events.append(Event(day, *part, "preventive"))
                    self._renew(part, day)
        return sorted(events + self.advance(until))

    def _fail_until(self, part: PartKey, day: date) -> list[Event]:
        events = []
        while self._fails_on[part] <= day:
            events.append(Event(self._fails_on[part], *part, "corrective"))
            repaired_share = self.lives[part].repaired_share
            if repaired_share and self._streams[part].random() < repaired_share:
                self.repairs.add(events[-1])
                self._run_on(part, self._fails_on[part])
            else:
                self._renew(part, self._fails_on[part])
        return events

    def _run_on(self, part: PartKey, day: date) -> None:
        """Draw the next failure of a part that works at the end of this day."""
        # A life is rounded to whole days, so one that has outlasted the day has outlasted half a day more.
        age_days = (day - self.renewed_on[part]).days + 0.5
        days_left = float(draw_remaining_days(self.lives[part], age_days, self._streams[part]))
        self._fails_on[part] = day + timedelta(min(max(1, math.ceil(days_left)), _LONGEST_DAYS))

    def _renew(self, part: PartKey, day: date) -> None:
        life_days = float(age_at_hazard(self.lives[part], self._streams[part].exponential()))
        self.renewed_on[part] = day
        self._fails_on[part] = day + timedelta(min(max(1, math.floor(life_days + 0.5)), _LONGEST_DAYS))
