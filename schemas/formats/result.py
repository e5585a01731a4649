"""What a solve returns, as stored in a result file."""

from typing import Literal

from taskplan.schemas.base import Frozen

DEFAULT_GAP = 1e-4
DEFAULT_TIME_LIMIT_SECONDS = 60.0

Formulation = Literal["interval", "paper"]


class Execution(Frozen):
    task: str
    order: str
    crew: str


class CapacityPrice(Frozen):
    """An estimate of what one more minute of a crew at a visit would save."""

    order: str
    crew: str
    saving_per_minute: float


class Shortfall(Frozen):
    """Minutes that a crew lacks at a visit."""

    order: str
    crew: str
    minutes: float


class Progress(Frozen):
    """The best cost and bound at a moment of the solve."""

    seconds: float
    objective: float | None
    bound: float | None


class Result(Frozen):
    """A schedule with its proved bound, or the reason why there is none."""

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0
    executions: tuple[Execution, ...] = ()
    stopped_by: Literal["gap", "proof", "stall", "time_limit", "interrupt"] = "gap"
    explanation: tuple[str, ...] = ()
    """Why there is no schedule, in sentences."""
    shortfalls: tuple[Shortfall, ...] = ()
    """Without a schedule: extra minutes that would make one possible."""
    capacity_prices: tuple[CapacityPrice, ...] = ()
    progress: tuple[Progress, ...] = ()

    @property
    def gap(self) -> float | None:
        """(cost - bound) / cost."""
        if self.objective is None or self.bound is None:
            return None
        return max(0.0, self.objective - self.bound) / self.objective if self.objective > 0 else 0.0
