"""A row of tasks and a row of the estimates, as the typed records that planning reads."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, Self

import numpy as np

from taskplan.models.reliability.distributions import Floats
from taskplan.schemas.formats.instance import Life, Task

NEVER_DAYS = 100_000
"""The nominal life of a part of which no life is known."""


@dataclass(frozen=True)
class TaskRow:
    """What tasks says of the work on a component."""

    component: str
    duration_minutes: float
    warmup_minutes: float
    spare_cost: float
    failure_cost: float
    max_interval_days: float | None
    crews: tuple[str, ...] | None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        cells = {field.name: row[field.name] for field in fields(cls)}
        return cls(**cells | {"crews": tuple(row["crews"].split("|")) if row["crews"] else None})


@dataclass(frozen=True)
class Estimate:
    """What was estimated for a row of tasks. With no life known, all but `policy` is None."""

    policy: str | None
    priced_by: str | None
    distribution: str | None
    shape: float | None
    scale_days: float | None
    curve: str | None
    nominal_days: float | None
    t_failure_days: float | None
    failure_probability: float | None
    repaired_share: float | None
    best_interval_days: float | None
    present_interval_days: float | None
    present_basis: str | None
    location_variance: float | None
    log_spread_variance: float | None
    location_log_spread_covariance: float | None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        return cls(**{name: row.get(name) for name in cls.columns()})

    @classmethod
    def columns(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @property
    def life(self) -> Life:
        return Life.of(vars(self))

    def draw_errors(self, count: int, random: np.random.Generator) -> Floats:
        """Errors in (location, log spread) that the data leave plausible, from the normal approximation around the fit."""
        shared = self.location_log_spread_covariance or 0
        covariance = [[self.location_variance or 0, shared], [shared, self.log_spread_variance or 0]]
        halves = random.multivariate_normal([0, 0], covariance, (count + 1) // 2, check_valid="ignore")
        return np.vstack([halves, -halves])[:count].clip(-3, 3)


def mean_failure_cost(failure_cost: float, repair_cost: float | None, repaired_share: float | None) -> float:
    return failure_cost if repair_cost is None else failure_cost + (repaired_share or 0) * (repair_cost - failure_cost)


@lru_cache(maxsize=4096)
def new_part_task(row: TaskRow, estimate: Estimate) -> Task:
    """The solver's task for a new part under this row and estimate."""
    # A legal limit or a pin holds even where nothing is known of the life: plan it with no risk.
    is_known = estimate.nominal_days is not None
    return Task(
        id="",
        duration_minutes=row.duration_minutes,
        warmup_minutes=row.warmup_minutes,
        spare_cost=row.spare_cost,
        failure_cost=row.failure_cost,
        max_interval_days=row.max_interval_days,
        crews=row.crews,
        replanned=True,
        life=estimate.life if is_known and estimate.priced_by == "fitted" else None,
        run_to_failure=estimate.policy in ("run to failure", "unplanned"),
        nominal_days=estimate.nominal_days or NEVER_DAYS,
        t_failure_days=estimate.t_failure_days or 2 * NEVER_DAYS,
        failure_probability=estimate.failure_probability or 0,
    )
