"""One site's planning problem, as stored in an instance file."""

import json
import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, field_validator, model_validator

from taskplan.schemas.base import Frozen, NonNegative, Positive, Share
from taskplan.schemas.labour import job_cost

INSTANCE_FORMAT = 3
PAST_DEADLINE_SHARE = 0.25
"""A job after its deadline is charged this share of a missed one, beside its days."""
MAX_TASKS_TIMES_ORDERS = 5_000_000
MAX_ORDERS = 1_500
USE_STEP_DAYS = 0.25
"""Use is priced in such steps, so that the intervals of a seasonal part have few different lengths."""


@lru_cache(maxsize=4096)
def read_curve(curve: str) -> list[tuple[float, float]]:
    """The ages and cumulative hazards of a `Life.curve`."""
    with suppress(ValueError):
        points = [(float(age), float(hazard)) for age, hazard in (pair.split(":") for pair in curve.split())]
        steps = pairwise([(0, 0), *points, (math.inf, math.inf)])
        if len(points) > 1 and all(before[0] < after[0] and before[1] < after[1] for before, after in steps):
            return points
    raise ValueError(
        "a curve needs two or more pairs of age and hazard, both above 0 and rising. Write it as 0.5:0.1 1:1"
    )


def write_curve(points: Iterable[Sequence[float]], digits: int = 4) -> str:
    return " ".join(f"{age:.{digits}g}:{hazard:.{digits}g}" for age, hazard in points)


def use_by(use_curve: str | None, days: ArrayLike) -> NDArray[np.float64]:
    """The use from day 0 to each of these days, in days at the mean rate. Every interval is priced by this."""
    if use_curve is None:
        return np.asarray(days, dtype=float)
    return np.round(_repeating(days, *_axes(use_curve)) / USE_STEP_DAYS) * USE_STEP_DAYS


@lru_cache(maxsize=4096)
def _axes(use_curve: str) -> NDArray[np.float64]:
    return np.array([(0, 0), *read_curve(use_curve)]).T


def _repeating(at: ArrayLike, known: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    rounds, rest = np.divmod(at, known[-1])
    return np.asarray(rounds * values[-1] + np.interp(rest, known, values))


class Life(Frozen):
    """A fitted life."""

    distribution: Literal["weibull", "lognormal"] = "weibull"
    shape: float = Field(ge=0.01, le=1000)
    """The Weibull shape, or the standard deviation of a lognormal life's logarithm."""
    scale_days: Positive
    """The Weibull scale, or the lognormal median."""
    repaired_share: Share = 0
    """The share of failures that are repaired, and leave the part as old as it was. Not for a plain lognormal."""
    curve: str | None = None
    """Stands in for the distribution: pairs `age:cumulative hazard` split by spaces, with ages over `scale_days`.

    Between and beyond them the life runs straight on Weibull paper.
    """

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        """From a row of a table, which an earlier release may have written."""
        return cls.model_validate({name: row[name] for name in cls.model_fields if row.get(name) is not None})

    @field_validator("curve")
    @classmethod
    def _curve_rises(cls, curve: str | None) -> str | None:
        if curve is not None:
            read_curve(curve)
        return curve

    @model_validator(mode="after")
    def _repairs_need_a_weibull(self) -> Self:
        if self.repaired_share and self.distribution != "weibull" and not self.curve:
            raise ValueError("repaired_share needs a Weibull life. Remove it, or change the distribution")
        return self


class Pin(Frozen):
    """A job that must take place."""

    order: str
    crew: str | None = None


class Due(Frozen):
    """The days on which a part's jobs are due. A job serves the nearest, the earlier of two. The charges only steer."""

    days: tuple[float, ...]
    interval_days: Positive
    """The usual time between them."""
    tolerance_days: NonNegative = 0
    """A job this near its day is free."""
    cost_per_day: NonNegative
    """Charged for each day further from it."""
    miss_cost: NonNegative
    """Charged for each of the days that no job serves, and for each job too many."""
    is_deadline: bool = False
    """The days are hard limits, so the tolerance lies before them only."""
    overdue_since_day: float | None = None
    """The day on which the first job really fell due, where that is past."""

    @field_validator("days")
    @classmethod
    def _in_order(cls, days: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(days)))

    def served_on(self, job_day: float) -> float:
        """The due day that a job on this day serves."""
        later = bisect_left(self.days, job_day)
        return min(self.days[max(later - 1, 0) : later + 1], key=lambda day: abs(day - job_day))


class OneOff(Frozen):
    """A job that is asked for. It is its part's first. The charges only steer."""

    due_day: float | None = None
    cost_per_day: NonNegative = 0
    """Charged for each day until it is done."""
    late_cost_per_day: NonNegative = 0
    """Charged too, for each day past `due_day`."""
    miss_cost: NonNegative
    """Charged, beside all the plan's days, if the part gets no job."""
    is_only: bool = False
    """The part needs no other job, so each further one is charged `miss_cost`."""

    def wait_cost(self, day: float) -> float:
        return self.cost_per_day * day + self.late_cost_per_day * (
            0 if self.due_day is None else max(day - self.due_day, 0)
        )


class Task(Frozen):
    """The recurring replacement of one part."""

    id: str
    duration_minutes: NonNegative
    """One technician's work."""
    warmup_minutes: NonNegative = 0
    """Restart time, which idles every crew present."""
    spare_cost: NonNegative
    """Cost of one job, without labour."""
    failure_cost: NonNegative
    """All that one failure costs on top of the plan."""
    age_days: NonNegative = 0
    """Time since the last renewal, on day 0."""
    nominal_days: Positive
    """The nominal frequency f."""
    t_failure_days: Positive
    """T_failure: the age at which failure is taken as certain."""
    failure_probability: Share
    """Chance of failure by the nominal age."""
    life: Life | None = None
    """Prices an interval by its expected failures. Without it, the three-point curve does."""
    replanned: bool = False
    """Price its intervals for a plan that is remade: given its present age, and with a failure moving its next job."""
    max_interval_days: Positive | None = None
    """A legal or warranty limit on the time between renewals."""
    use_curve: str | None = None
    """Its seasons: pairs `day:use since day 0` split by spaces, which then repeat. Use is in days at the mean rate.

    Its age, life, f and T_failure are then in use. `max_interval_days` stays in days of the calendar.
    """
    max_use_days: Positive | None = None
    """A hard limit on the use between renewals."""
    limit_age_days: NonNegative | None = None
    """How much of its hard limit is used up on day 0, where that is not `age_days`."""
    due: Due | None = None
    """A rhythm to keep, which is no hard limit."""
    one_off: OneOff | None = None
    """What its first job's wait costs."""
    run_to_failure: bool = False
    """Plan nothing but the pins."""
    crews: tuple[str, ...] | None = None
    """The crews qualified; all by default."""
    pins: tuple[Pin, ...] = ()
    """Jobs that must take place, each an `order` and perhaps a `crew`."""
    closed_orders: tuple[str, ...] = ()
    """Visits that may not take this part, unless it is pinned there."""
    barred_orders: tuple[str, ...] = ()
    """Those of `closed_orders` that a run does not open even to keep a hard limit."""
    unavailable_orders: tuple[str, ...] = ()
    """Visits at which the work cannot be done, as out of its season. Only a pin overrides that."""
    kept_orders: dict[str, NonNegative] = {}  # noqa: RUF012
    """Visits promised to this part, each with the charge for leaving it."""
    limit_waived_until_day: NonNegative | None = None
    """An interval that ends by this day may pass the hard limit."""
    retired_on_day: NonNegative | None = None
    """The machine's last day: the part's plan ends there, and no replacement is owed after it."""

    stop_group: str | None = None
    """The machine or line that must be stopped for its job."""
    stop_share: NonNegative | None = None
    """What one job bears of stops and call-outs in the long run. It prices the end; left out, it is worked out."""

    @model_validator(mode="after")
    def _curve_rises(self) -> Self:
        if self.use_curve is not None:
            read_curve(self.use_curve)
        if self.life is None and self.t_failure_days <= self.nominal_days:
            raise ValueError(
                f"t_failure_days ({self.t_failure_days:g}) is not above nominal_days ({self.nominal_days:g}). "
                "T_failure is the age at which failure is certain: raise it above the nominal frequency"
            )
        return self

    def serves_after(self, day: float) -> bool:
        return self.retired_on_day is None or day < self.retired_on_day

    @property
    def age_against_limit(self) -> float:
        """The first interval reaches its limit on day `limit_days` less this."""
        if self.limit_age_days is not None:
            return self.limit_age_days
        if self.use_curve is None or math.isinf(self._use_limit_days):
            return self.age_days
        by_use = float(self.days_to_use(self._use_limit_days - self.age_days))
        return self.limit_days - min(by_use, (self.max_interval_days or math.inf) - self.age_days)

    @property
    def _use_limit_days(self) -> float:
        return min(self.max_use_days or math.inf, math.inf if self.life else self.t_failure_days)

    @property
    def limit_days(self) -> float:
        """The hard limit on an interval at the mean rate of use; infinite where there is none."""
        return min(self.max_interval_days or math.inf, self._use_limit_days)

    def limit_days_from(self, days: ArrayLike) -> NDArray[np.float64]:
        """The hard limit, in days of the calendar, on an interval that starts on each of these days."""
        if self.use_curve is None or math.isinf(self._use_limit_days):
            return np.full(np.shape(days), self.limit_days)
        return np.minimum(self.days_to_use(self._use_limit_days, days), self.max_interval_days or math.inf)

    def days_to_use(self, use_days: float, from_days: ArrayLike = 0) -> NDArray[np.float64]:
        if self.use_curve is None:
            return np.full(np.shape(from_days), use_days)
        days, use = _axes(self.use_curve)
        return np.round(_repeating(_repeating(from_days, days, use) + use_days, use, days) - np.asarray(from_days), 6)


class StopGroup(Frozen):
    """A machine, or a line of machines that stop together."""

    id: str
    stop_cost: NonNegative
    """Paid once for each visit in which any of its parts has a job."""


class Crew(Frozen):
    id: str
    cost_per_hour: NonNegative = 0
    """Per technician."""


class Shift(Frozen):
    """A crew's presence at a visit."""

    technicians: int = Field(ge=1, le=100_000)
    minutes: NonNegative
    call_out_cost: NonNegative = 0
    """Paid only if the crew gets a job in the visit."""


class Order(Frozen):
    """A visit. A crew missing from `crews` is absent."""

    id: str
    day: NonNegative
    crews: dict[str, Shift]


class Instance(Frozen):
    """The parts (`tasks`), crews and visits (`orders`) of one site. `orders` is kept sorted by day."""

    format: int = INSTANCE_FORMAT
    name: str = "site"
    horizon_end: Literal["free", "priced"] = "free"
    """Whether the stretch after a part's last job is free, as in the paper, or charged."""
    end_surcharge: Share = 0
    """The share added to the priced end of each task in a stop group, since later stops will not fall just when it is due."""
    horizon_days: NonNegative | None = None
    """The plan's last day, where that is later than the last visit."""
    late_cost_per_day: Positive | None = None
    """Makes hard limits soft: each day past one is charged this much."""
    crews: tuple[Crew, ...]
    stop_groups: tuple[StopGroup, ...] = ()
    orders: tuple[Order, ...]
    tasks: tuple[Task, ...]

    @field_validator("format")
    @classmethod
    def _format_is_known(cls, version: int) -> int:
        if not 1 <= version <= INSTANCE_FORMAT:
            raise ValueError(
                f"this is format {version}; this taskplan reads up to format {INSTANCE_FORMAT}. Upgrade taskplan"
            )
        return version

    @field_validator("orders")
    @classmethod
    def _by_day(cls, orders: tuple[Order, ...]) -> tuple[Order, ...]:
        return tuple(sorted(orders, key=lambda order: order.day))

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        listed: dict[str, Sequence[Crew | Order | Task | StopGroup]] = {
            "crew": self.crews,
            "order": self.orders,
            "task": self.tasks,
            "stop_group": self.stop_groups,
        }
        faults = [
            f"{kind} {name!r} is listed {times} times. Give each its own id"
            for kind, entries in listed.items()
            for name, times in Counter(entry.id for entry in entries).items()
            if times > 1
        ]
        known = {kind: {entry.id for entry in entries} for kind, entries in listed.items()}
        mentions = [(f"order {order.id!r}", "crew", crew) for order in self.orders for crew in order.crews]
        for task in self.tasks:
            crews = [*(task.crews or ()), *(pin.crew for pin in task.pins if pin.crew is not None)]
            orders = [
                *(pin.order for pin in task.pins),
                *task.closed_orders,
                *task.unavailable_orders,
                *task.kept_orders,
            ]
            mentions += [(f"task {task.id!r}", "crew", crew) for crew in crews]
            mentions += [(f"task {task.id!r}", "order", order) for order in orders]
            mentions += [(f"task {task.id!r}", "stop_group", task.stop_group)] if task.stop_group is not None else []
        faults += [
            f"{owner} names an unknown {kind}, {name!r}. Add it to {kind}s, or fix the name"
            for owner, kind, name in mentions
            if name not in known[kind]
        ]
        if too_large := size_fault(len(self.tasks), len(self.orders)):
            faults.append(too_large)
        if faults:
            raise ValueError("\n".join(faults))
        return self

    @property
    def end_day(self) -> float:
        return max(self.horizon_days or 0, self.orders[-1].day if self.orders else 0)

    @property
    def has_call_outs(self) -> bool:
        return any(shift.call_out_cost for order in self.orders for shift in order.crews.values())

    @property
    def has_shared_costs(self) -> bool:
        return any(group.stop_cost for group in self.stop_groups) or self.has_call_outs

    def to_json(self) -> str:
        """An instance file: defaults are left out, but for the format and the horizon's end."""
        stated = {"format": INSTANCE_FORMAT, "name": self.name, "horizon_end": self.horizon_end}
        return json.dumps(
            stated | self.model_dump(mode="json", exclude_defaults=True, exclude={"format"}), separators=(",", ":")
        )

    def end_day_of(self, task: Task) -> float:
        return self.end_day if task.retired_on_day is None else min(self.end_day, task.retired_on_day)

    def cheapest_job_cost(self, task: Task) -> float:
        """Spares and labour of one execution by the cheapest qualified crew.

        For a `replanned` task, a crew whose every visit is too short for the job counts only if all are.
        """
        crews = [crew for crew in self.crews if task.crews is None or crew.id in task.crews]
        if task.replanned and len(crews) > 1:
            crews = [crew for crew in crews if self._has_time(crew, task)] or crews
        rate = min((crew.cost_per_hour for crew in crews), default=0)
        return job_cost(task.spare_cost, task.duration_minutes, rate)

    def _has_time(self, crew: Crew, task: Task) -> bool:
        shifts = (order.crews[crew.id] for order in self.orders if crew.id in order.crews)
        return any(
            task.duration_minutes / shift.technicians + task.warmup_minutes <= shift.minutes + 1e-7 for shift in shifts
        )

    def long_run_job_cost(self, task: Task) -> float:
        """What one more job costs in the long run: the cheapest job, and its share of the stop."""
        return self.cheapest_job_cost(task) + (task.stop_share or 0)


def size_fault(tasks: int, orders: int) -> str | None:
    """Why a site is too large to plan, if it is."""
    if tasks * orders <= MAX_TASKS_TIMES_ORDERS and orders <= MAX_ORDERS:
        return None
    return (
        f"{tasks:,} tasks and {orders:,} orders are past the limit of {MAX_ORDERS:,} orders and "
        f"{MAX_TASKS_TIMES_ORDERS:,} tasks times orders. Shorten the horizon or split the site"
    )
