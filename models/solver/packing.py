"""A bound that knows that executions are whole: Lagrangian decomposition by task and by capacity row.

Each row charges each execution a fee of its own. Tasks take their cheapest paths under the fees; each
row hands back the most that any set of executions that fits it could pay. Whatever the fees, the
difference is a bound, and the best fees see the bin packing that prices per minute cannot.
"""

from typing import NamedTuple

import numpy as np

from taskplan.models.solver.jit import Array, compiled, hot
from taskplan.models.solver.knapsack import OTHER, OWN, pack_row
from taskplan.models.solver.network import SLACK_MINUTES, Network, Rows
from taskplan.models.solver.paths import cheapest_paths

MOST_CELLS = 2000
"""A row is cut into at most this many cells; sizes are rounded down, which keeps the bound valid."""


class Packing(NamedTuple):
    sizes: Array  # [crew, order, task, way], in cells
    rooms: Array  # [crew, order]
    cells_per_minute: Array  # [crew, order]


class Ascent(NamedTuple):
    """The state of the volume algorithm (Barahona and Anbil, 2000), from which it can go on."""

    bound: float
    fees: Array  # [crew, order, task, way]: the best so far
    direction: Array  # the average of recent subgradients
    usage: Array  # [task, crew, order]: the average of recent relaxed schedules
    hoped_gain: float
    steps: int
    is_finished: bool


def build_packing(rows: Rows) -> Packing:
    """Counted in technician-minutes, sizes are nearly always whole numbers, so nothing is lost to rounding."""
    warmups = rows.technicians[..., None] * rows.warmup
    sizes = np.stack([warmups + (rows.technicians > 0)[..., None] * rows.duration, warmups], axis=-1)
    rooms = (rows.minutes + SLACK_MINUTES) * rows.technicians
    is_whole = np.all(sizes == np.floor(sizes), axis=(2, 3))
    step = np.where(is_whole, np.maximum(np.gcd.reduce(sizes.astype(np.int64), axis=(2, 3)), 1), 1e-9)
    step = np.maximum(step, rooms / MOST_CELLS)
    cells = np.minimum(sizes / step[..., None, None], MOST_CELLS + 1).astype(np.int64)
    return Packing(cells, (rooms / step + 1e-9).astype(np.int64), rows.technicians / step)


def fees_from(packing: Packing, prices: Array) -> Array:
    """The fees at which this bound equals that of the prices."""
    return packing.sizes * (prices / np.maximum(packing.cells_per_minute, 1e-12))[..., None, None]


@hot
def fill_tolls(fees: Array, tolls: Array) -> None:
    tasks, crews, orders = tolls.shape
    for task in range(tasks):
        for j in range(orders):
            idling = 0.0
            for k in range(crews):
                idling += fees[k, j, task, OTHER]
            for k in range(crews):
                tolls[task, k, j] = fees[k, j, task, OWN] + idling - fees[k, j, task, OTHER]


@compiled
def ascend(
    net: Network,
    rows: Rows,
    sizes: Array,
    rooms: Array,
    is_open: Array,
    start: Ascent,
    goal: float,
    until_step: int,
    patience: int,
) -> Ascent:
    """Raise the bound by moving the fees that are `is_open`, until it reaches `goal`. Changes `start`'s arrays."""
    tasks = len(net.idle)
    bound, fees, direction, usage, hoped_gain, _, _ = start
    trial, slope, tolls = fees.copy(), np.zeros(fees.shape), np.zeros(net.job.shape)
    table, items, ways = (
        np.empty((tasks + 1, rooms.max() + 1), np.int32),
        np.empty(tasks, np.int64),
        np.empty(tasks, np.int64),
    )
    places, misses = np.flatnonzero(is_open).astype(np.uint32), 0
    for step in range(start.steps, until_step):
        if step and not _step(places, fees.ravel(), direction.ravel(), hoped_gain, trial.ravel()):
            return Ascent(bound, fees, direction, usage, hoped_gain, step, True)
        fill_tolls(trial, tolls)
        costs, done, _ = cheapest_paths(net, rows, tolls)
        value = costs.sum() - _collect(trial, sizes, rooms, done, table, items, ways, slope)
        weight, agrees = _blend(places, trial.ravel(), slope.ravel(), direction.ravel(), 1 / (step + 1))
        _average(usage.ravel(), done.ravel(), weight)
        if value > bound:
            bound, misses, hoped_gain = value, 0, hoped_gain * (1.3 if agrees and step else 1.0)
            fees, trial = trial, fees
        else:
            misses += 1
            if misses >= patience:
                misses, hoped_gain = 0, hoped_gain * 0.66
        if bound >= goal:
            return Ascent(bound, fees, direction, usage, hoped_gain, step + 1, True)
        hoped_gain = min(hoped_gain, 2 * (goal - bound) + hoped_gain / 2)
    return Ascent(bound, fees, direction, usage, hoped_gain, until_step, False)


@hot
def _collect(
    fees: Array, sizes: Array, rooms: Array, done: Array, table: Array, items: Array, ways: Array, slope: Array
) -> float:
    """What all rows hand back. `slope` becomes what the tasks use less what the rows offer."""
    tasks, crews, orders = done.shape
    total = 0.0
    for j in range(orders):
        for k in range(crews):
            total += pack_row(fees[k, j], sizes[k, j], rooms[k, j], table, items, ways)
            for task in range(tasks):
                by_any = False
                for crew in range(crews):
                    by_any |= done[task, crew, j]
                slope[k, j, task, OWN] = 1.0 * done[task, k, j] - (ways[task] == OWN)
                slope[k, j, task, OTHER] = 1.0 * (by_any and not done[task, k, j]) - (ways[task] == OTHER)
    return total


@hot
def _blend(places: Array, fees: Array, slope: Array, direction: Array, least_weight: float) -> tuple[float, bool]:
    """Mix the slope into the direction so as to shorten it. Returns its weight, and whether the two agreed."""
    old = new = both = 0.0
    for at in places:
        if fees[at] > 0 or direction[at] > 0 or slope[at] > 0:
            old, new, both = old + direction[at] ** 2, new + slope[at] ** 2, both + direction[at] * slope[at]
    weight = max(min(max((old - both) / max(old + new - 2 * both, 1e-18), 0.01), 0.08), least_weight)
    for at in places:
        direction[at] += weight * (slope[at] - direction[at])
    return weight, both >= 0


@hot
def _average(usage: Array, done: Array, weight: float) -> None:
    for at in range(len(usage)):
        usage[at] += weight * (done[at] - usage[at])


@hot
def _step(places: Array, fees: Array, direction: Array, hoped_gain: float, trial: Array) -> bool:
    """Write the next fees to try. False if the direction leads nowhere."""
    norm = 0.0
    for at in places:
        if fees[at] > 0 or direction[at] > 0:
            norm += direction[at] ** 2
    for at in places:
        trial[at] = max(0.0, fees[at] + hoped_gain / max(norm, 1e-12) * direction[at])
    return norm > 1e-12
