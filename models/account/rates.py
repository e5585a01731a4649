"""Jobs and failures a year of parts that keep given intervals, where a failure that replaces a part restarts its clock."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.reliability.distributions import Floats, mean_days, until_replaced
from taskplan.models.reliability.policy.risk import risk_of
from taskplan.schemas.formats.instance import Task

FOR_EVER_DAYS = 1e7
NO_ERROR = np.zeros((1, 2))
_RANDOM_SHARES = (0.06, 0.21, 0.38, 0.58, 0.83, 1.17, 1.69, 3.08)
"""The mean of each eighth of an exponential distribution of mean 1."""
_NEARLY_ALWAYS, _LONG_RUN_DAYS = 0.99, 5 * YEAR_DAYS


class Span(NamedTuple):
    """One interval of a part, from `age_days` on, with what the job at its end costs."""

    days: float
    age_days: float = 0
    job_cost: float = 0
    """Spares and labour."""
    shared_cost: float = 0
    """Its share of a stop and a call-out."""
    has_job: bool = True


class Rates(NamedTuple):
    """A year's amounts, each draws x parts."""

    jobs: Floats
    job_cost: Floats
    shared_cost: Floats
    failures: Floats


def is_seldom_replaced(task: Task, pace: float = 1) -> bool:
    """Whether its failures are nearly always repaired, so that they come ever more often and have no long-run rate."""
    life = task.life
    return life is not None and (
        life.repaired_share >= _NEARLY_ALWAYS
        or (life.repaired_share > 0 and mean_days(until_replaced(life, life.repaired_share)) > _LONG_RUN_DAYS * pace)
    )


def unattended(age_days: float, ages_on: bool) -> Span:
    """Running to failure: for ever; or for the coming year, if the part `ages_on` through its failures."""
    return Span(YEAR_DAYS, age_days, has_job=False) if ages_on else Span(FOR_EVER_DAYS, has_job=False)


def as_today(interval_days: float, basis: str | None, job_cost: float = 0, shared_cost: float = 0) -> list[Span]:
    """The spans of present practice. Uneven jobs are taken to come at random, one for each interval."""
    shares = _RANDOM_SHARES if basis == "uneven" else [1]
    return [Span(share * interval_days, 0, job_cost, shared_cost) for share in shares]


def yearly_rates(task: Task, paces: Floats, spans: Sequence[Sequence[Span]], errors: Floats = NO_ERROR) -> Rates:
    """Of parts that each repeat their own `spans`, and wear at their `paces` times the task's. `errors` vary its life."""
    counts = [len(own) for own in spans]
    days, ages, job_costs, shared_costs, has_job = np.array([span for own in spans for span in own], float).T
    paces = np.repeat(paces, counts)
    cycle = risk_of(task).drawn_cycles(days * paces, ages * paces, errors)
    jobs, starts = cycle.survives * has_job, np.cumsum([0, *counts[:-1]])
    amounts = np.add.reduceat([jobs, jobs * job_costs, jobs * shared_costs, cycle.failures], starts, axis=2)
    return Rates(*(YEAR_DAYS * amounts / np.add.reduceat(cycle.days / paces, starts, axis=1).clip(1e-9)))
