"""Drafting the routines, from each machine's own rhythm."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations
from statistics import mode

import polars as pl

from taskplan.drafting import vocabulary as words
from taskplan.drafting.sources.periods import end_of_log, start_of_log
from taskplan.drafting.work.intervals import (
    RECENT_DAYS,
    Period,
    Rhythm,
    Series,
    find_rhythm,
    interval_kept,
    is_kept_up,
    stands_in_for,
)
from taskplan.drafting.work.routine_phrases import GENERAL_SERVICE, is_routine_work

VISIT_EVERY_DAYS = 7
_ALIKE_WITHIN_RATIO = 1.4
"""Machines whose rhythms differ by less share one interval."""
_MOST_MISSED_TURNS = 6
"""A routine whose text states its interval is overdue, and not given up, until so many turns are missed."""
_LEAST_REPEATED_SHARE = 0.25
_SUNDRY_SHARE = 1 / 3
"""With more distinct texts than this for each record, work is sundry."""


@dataclass(frozen=True)
class Routine:
    """A job that some machines of a model get at one interval."""

    component: str
    model: str
    machines: tuple[str, ...]
    interval_days: int
    is_measured: bool
    is_even: bool
    others: frozenset[str]
    """The model's machines that have had it, and are not among `machines`."""
    includes: tuple[str, ...] = ()
    stated_days: int | None = None
    """The interval that most of its machines' texts state."""


def log_period(work: pl.DataFrame) -> Period:
    return Period(start_of_log(work).toordinal(), end_of_log(work).toordinal())


def series_by_machine(jobs: pl.DataFrame) -> dict[str, Series]:
    """Each machine's days, with the interval that its latest text states."""
    stated_days = cache(words.stated_days)
    by_machine = jobs.sort("date").group_by("machine").agg("date", pl.col("description").last().fill_null(""))
    return {
        machine: Series.of([day.toordinal() for day in days], stated_days(text))
        for machine, days, text in by_machine.sort("machine").rows()
    }


def find_routines(jobs: pl.DataFrame, log: Period, wanted: Collection[str] = ()) -> list[Routine]:
    """The routines among preventive records. Those `wanted` by the user need show no rhythm."""
    records = {name: own for (name,), own in sorted(jobs.partition_by("component", as_dict=True).items())}
    series = {name: series_by_machine(own) for name, own in records.items()}
    included = _inclusions(series)
    for larger, smaller in included:
        for machine in series[larger].keys() & series[smaller].keys():
            own = series[smaller][machine]
            series[smaller][machine] = Series.of(own.days + series[larger][machine].days, own.stated_days)
    models = dict(jobs.select("machine", "model").unique().rows())
    newest_start: dict[str, int] = defaultdict(int)
    for machine, own in (item for by_machine in series.values() for item in by_machine.items()):
        newest_start[machine] = max(newest_start[machine], own.days[0])
    routines: list[Routine] = []
    for name, by_machine in series.items():
        only_even = name not in wanted and not _tells_of_one_routine(name, records[name]["description"])
        rhythms = _rhythms(by_machine, models, log, only_even=only_even)
        kept = {machine: own for machine, own in rhythms.items() if is_kept_up(by_machine[machine], own, log)}
        found = list(_grouped(name, by_machine, kept, models, log))
        if not found:
            overdue = {own: item for own, item in by_machine.items() if _is_overdue(item, newest_start[own], log)}
            found = list(_unmeasured(name, by_machine if name in wanted else overdue, models, log))
        routines += found
    drafted = {(routine.model, routine.component) for routine in routines}
    return [
        replace(
            own, includes=tuple(name for by, name in included if by == own.component and (own.model, name) in drafted)
        )
        for own in routines
    ]


def _tells_of_one_routine(name: str, texts: pl.Series) -> bool:
    """Whether the words show a routine, so that its gaps need not. Sundry repairs are often booked as planned work."""
    counts = Counter(texts.fill_null("").str.replace_all(r"\d+", ""))
    if name == GENERAL_SERVICE and len(counts) > max(_SUNDRY_SHARE * counts.total(), 1):
        return False
    telling = (text for text in counts if not text or is_routine_work(text))
    return 2 * sum(counts[text] for text in telling) > counts.total()


def _inclusions(series: dict[str, dict[str, Series]]) -> list[tuple[str, str]]:
    """Each larger routine with each smaller one that it stands in for, itself or through a third."""
    pairs = {pair for pair in permutations(series, 2) if stands_in_for(series[pair[0]], series[pair[1]])}
    for middle in series:
        smaller = [own for larger, own in pairs if larger == middle]
        pairs |= {(larger, own) for larger, other in pairs if other == middle for own in smaller}
    return sorted(pair for pair in pairs if pair[::-1] not in pairs)


def _by_model(machines: Collection[str], models: dict[str, str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for machine in machines:
        found[models[machine]].append(machine)
    return dict(sorted(found.items()))


def _rhythms(series: dict[str, Series], models: dict[str, str], log: Period, *, only_even: bool) -> dict[str, Rhythm]:
    """Each machine's rhythm: by its own gaps, else by its text, else by the gaps of its model or of the fleet."""

    def shown_by(machines: Collection[str]) -> Rhythm | None:
        rhythm = find_rhythm([series[machine] for machine in machines], log)
        return rhythm if rhythm and (rhythm.is_even or not only_even) else None

    of_fleet, rhythms = shown_by(series), {}
    for machines in _by_model(series, models).values():
        # A job that most of the model's machines have had just once may be a campaign, such as a recall.
        repeats = sum(len(series[machine].days) > 1 for machine in machines)
        of_model = (shown_by(machines) or of_fleet) if repeats >= _LEAST_REPEATED_SHARE * len(machines) else None
        for machine in machines:
            stated_days = series[machine].stated_days
            stated = Rhythm(stated_days, is_even=True) if stated_days else None
            if rhythm := shown_by([machine]) or stated or of_model:
                rhythms[machine] = rhythm
    return rhythms


def _grouped(
    name: str, series: dict[str, Series], rhythms: dict[str, Rhythm], models: dict[str, str], log: Period
) -> Iterator[Routine]:
    """One routine for the machines of each model whose rhythms are alike."""
    since_begun = Period(min(own.days[0] for own in series.values()), log.last_day)
    for model, machines in _by_model(series, models).items():
        groups: list[list[str]] = []
        for machine in sorted(rhythms.keys() & machines, key=lambda own: (rhythms[own].days, own)):
            if not groups or rhythms[machine].days > _ALIKE_WITHIN_RATIO * rhythms[groups[-1][0]].days:
                groups.append([])
            groups[-1].append(machine)
        for group in sorted(groups, key=len, reverse=True):
            days = interval_kept([series[own] for own in group], [rhythms[own] for own in group], since_begun)
            if days >= VISIT_EVERY_DAYS:
                is_even, others = any(rhythms[own].is_even for own in group), frozenset(machines).difference(group)
                stated = mode(series[own].stated_days for own in group)
                yield Routine(name, model, tuple(sorted(group)), days, True, is_even, others, stated_days=stated)


def _is_overdue(series: Series, newest_start: int, log: Period) -> bool:
    """Whether a routine of a stated interval has lapsed, with no other begun on its machine in its place."""
    if not series.stated_days or len(series.days) < 2 or newest_start > series.days[-1]:
        return False
    return series.silent_days(log) < min(_MOST_MISSED_TURNS * series.stated_days, RECENT_DAYS)


def _unmeasured(name: str, series: dict[str, Series], models: dict[str, str], log: Period) -> Iterator[Routine]:
    """Routines that the log does not show to be kept up: at the stated interval, or as often as in the whole log."""
    for model, machines in _by_model(series, models).items():
        mean_days = len(machines) * (log.last_day - log.first_day) / sum(len(series[own].days) for own in machines)
        days = series[machines[0]].stated_days or round(mean_days)
        if days >= VISIT_EVERY_DAYS:
            yield Routine(name, model, tuple(machines), days, is_measured=False, is_even=True, others=frozenset())
