"""The one formula for what work costs. The independent costing has its own, on purpose."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any


def job_cost(spare_cost: Any, duration_minutes: Any, cost_per_hour: Any) -> Any:
    """Spares and labour of one job. It takes numbers, arrays or Polars expressions alike."""
    return spare_cost + duration_minutes / 60 * cost_per_hour


def cheapest_crew(crews: Iterable[Mapping[str, Any]], qualified: Collection[str] | None) -> Mapping[str, Any]:
    """The cheapest of these rows of crews that may do a job. With none, labour is free."""
    able = (crew for crew in crews if not qualified or crew["crew"] in qualified)
    return min(able, key=lambda crew: crew["cost_per_hour"], default={"cost_per_hour": 0, "assumed": None})
