"""The one formula for what work costs. The independent costing has its own, on purpose."""

from typing import Any


def job_cost(spare_cost: Any, duration_minutes: Any, cost_per_hour: Any) -> Any:
    """Spares and labour of one job. It takes numbers, arrays or Polars expressions alike."""
    return spare_cost + duration_minutes / 60 * cost_per_hour
