"""Two ways to price the capacity rows within one subgradient ascent: by the minute, or by a knapsack for each row.

Each gives the jobs' `penalties[part, crew, visit]`, and the credit that the rows hand back with its subgradient.
"""

import numpy as np

from taskplan.models.solver.jit import Array
from taskplan.models.solver.knapsack import KnapsackBuffers
from taskplan.models.solver.lagrangian import MultiplierSteps
from taskplan.models.solver.network import CapacityRows, Network
from taskplan.models.solver.packing import (
    Knapsacks,
    build_packing,
    fill_penalties,
    link_multipliers_from,
    sum_knapsacks,
)
from taskplan.models.solver.paths import cheapest_paths, penalties_from

MINUTE_STEP, LINK_STEP = 0.2, 3
"""Each kind of multiplier's step, beside that of the stops' splits."""


class MinutePrices:
    """A multiplier for each row, `[crew, visit]`."""

    def __init__(self, net: Network, rows: CapacityRows) -> None:
        self.rows, self.multipliers, self._mean = rows, np.zeros_like(rows.minutes), np.zeros_like(rows.minutes)
        costs, _, load = cheapest_paths(net, rows, np.zeros_like(net.job))
        self._steps = MultiplierSteps(load, max(float(np.abs(costs).sum()), 1.0) / max(load.sum(), 1))

    def penalties(self) -> Array:
        return penalties_from(self.rows, self.multipliers)

    def credit(self, _: Array, load: Array) -> tuple[float, Array]:
        return float((self.multipliers * self.rows.minutes).sum()), load - self.rows.minutes

    def move(self, slope: Array, size: float, mean_weight: float) -> None:
        self.multipliers = self._steps.move(self.multipliers, slope, MINUTE_STEP * size)
        self._mean += mean_weight * (self.multipliers - self._mean)

    def take_mean(self) -> None:
        self.multipliers = self._mean.copy()


class PackingPrices:
    """A multiplier for each job in each row, `[crew, visit, part, way]`, as in `packing`."""

    def __init__(self, net: Network, rows: CapacityRows, capacity_multipliers: Array) -> None:
        packing, parts, self._shape = build_packing(rows), len(net.idle), net.job.shape
        allowed = np.isfinite(net.job).transpose(1, 2, 0)
        is_open = np.stack([allowed, allowed.sum(axis=0) > allowed], axis=-1) & (packing.sizes > 0)
        self._knapsacks = Knapsacks(packing.sizes, packing.rooms, np.ascontiguousarray(is_open))
        table = np.empty((parts + 1, packing.rooms.max() + 1), np.int32)
        self._buffers = KnapsackBuffers(table, np.empty(parts, np.int64), np.empty(parts, np.int64))
        self._links: Array = np.ascontiguousarray(is_open * link_multipliers_from(packing, capacity_multipliers))
        self._reach = is_open * link_multipliers_from(packing, (capacity_multipliers + capacity_multipliers.mean()) / 2)
        self._mean, self._direction = self._links.copy(), np.zeros_like(self._links)

    def penalties(self) -> Array:
        penalties = np.empty(self._shape)
        fill_penalties(self._links, penalties)
        return penalties

    def credit(self, done: Array, _: Array) -> tuple[float, Array]:
        slope = np.empty_like(self._links)
        return sum_knapsacks(self._links, self._knapsacks, done, self._buffers, slope), slope

    def move(self, slope: Array, size: float, mean_weight: float) -> None:
        self._direction += 0.3 * (slope - self._direction)
        np.maximum(self._links + LINK_STEP * size * self._reach * self._direction, 0, out=self._links)
        self._mean += mean_weight * (self._links - self._mean)

    def take_mean(self) -> None:
        self._links = self._mean.copy()
