"""The packing bound: Lagrangian decomposition by part and by capacity row, maximised by the volume algorithm.

Each row has its own copy of each job, and `link_multipliers[crew, visit, part, way]` are the duals of the equations
that link copy and job. The bound is the parts' shortest paths under those multipliers, less the rows' knapsack optima.
It knows that jobs are whole, which the capacity multipliers do not.
"""

from typing import NamedTuple

import numpy as np

from taskplan.models.solver.jit import Array, compiled, hot
from taskplan.models.solver.knapsack import OTHER, OWN, KnapsackBuffers, pack_row
from taskplan.models.solver.network import SLACK_MINUTES, CapacityRows, Network
from taskplan.models.solver.paths import cheapest_paths

MOST_CELLS = 2000
"""A row is cut into at most this many cells; sizes are rounded down, which keeps the bound valid."""


class Packing(NamedTuple):
    """The capacity rows in whole cells."""

    sizes: Array  # [crew, visit, part, way], in cells
    rooms: Array  # [crew, visit]
    cells_per_minute: Array  # [crew, visit]


class Knapsacks(NamedTuple):
    """The rows' knapsacks at one node of the branching."""

    sizes: Array  # [crew, visit, part, way], in cells
    rooms: Array  # [crew, visit]: the cells that forced jobs leave
    is_open: Array  # [crew, visit, part, way]: the items still to be decided, whose multipliers may move


class AscentLimits(NamedTuple):
    """When the ascent stops, and when it shortens its step."""

    goal: float  # a bound that is high enough
    until_step: int
    patience: int  # steps without gain before the step is shortened


class Ascent(NamedTuple):
    """The state of the volume algorithm (Barahona and Anbil, 2000), from which it can go on."""

    bound: float
    link_multipliers: Array  # [crew, visit, part, way]: the best so far
    direction: Array  # the average of recent subgradients
    usage: Array  # [part, crew, visit]: the average of recent relaxed schedules
    target_gain: float  # what the next step aims to add to the bound
    steps: int
    is_finished: bool


def build_packing(rows: CapacityRows) -> Packing:
    """Counted in technician-minutes, sizes are nearly always whole numbers, so nothing is lost to rounding."""
    warmups = rows.technicians[..., None] * rows.warmup
    sizes = np.stack([warmups + (rows.technicians > 0)[..., None] * rows.duration, warmups], axis=-1)
    rooms = (rows.minutes + SLACK_MINUTES) * rows.technicians
    is_whole = np.all(sizes == np.floor(sizes), axis=(2, 3))
    step = np.where(is_whole, np.maximum(np.gcd.reduce(sizes.astype(np.int64), axis=(2, 3)), 1), 1e-9)
    step = np.maximum(step, rooms / MOST_CELLS)
    cells = np.minimum(sizes / step[..., None, None], MOST_CELLS + 1).astype(np.int64)
    return Packing(cells, (rooms / step + 1e-9).astype(np.int64), rows.technicians / step)


def link_multipliers_from(packing: Packing, capacity_multipliers: Array) -> Array:
    """The link multipliers at which this bound equals that of the capacity multipliers."""
    return packing.sizes * (capacity_multipliers / np.maximum(packing.cells_per_minute, 1e-12))[..., None, None]


@hot
def fill_penalties(link_multipliers: Array, penalties: Array) -> None:
    """Write each job's penalty: the sum of its link multipliers over the rows that it loads."""
    parts, crews, visits = penalties.shape
    for part in range(parts):
        for j in range(visits):
            idling = 0.0
            for k in range(crews):
                idling += link_multipliers[k, j, part, OTHER]
            for k in range(crews):
                penalties[part, k, j] = link_multipliers[k, j, part, OWN] + idling - link_multipliers[k, j, part, OTHER]


@compiled
def ascend(net: Network, rows: CapacityRows, knapsacks: Knapsacks, start: Ascent, limits: AscentLimits) -> Ascent:
    """Raise the bound by the volume algorithm, from `start`, whose arrays it changes."""
    parts, is_open = len(net.idle), knapsacks.is_open
    goal, until_step, patience = limits
    bound, link_multipliers, direction, usage, target_gain, _, _ = start
    trial, slope, penalties = link_multipliers.copy(), np.zeros(link_multipliers.shape), np.zeros(net.job.shape)
    table = np.empty((parts + 1, knapsacks.rooms.max() + 1), np.int32)
    buffers = KnapsackBuffers(table, np.empty(parts, np.int64), np.empty(parts, np.int64))
    places, misses = np.flatnonzero(is_open).astype(np.uint32), 0
    for step in range(start.steps, until_step):
        if step and not _step(places, link_multipliers.ravel(), direction.ravel(), target_gain, trial.ravel()):
            return Ascent(bound, link_multipliers, direction, usage, target_gain, step, True)
        fill_penalties(trial, penalties)
        costs, done, _ = cheapest_paths(net, rows, penalties)
        value = costs.sum() - sum_knapsacks(trial, knapsacks, done, buffers, slope)
        weight, agrees = _blend(places, trial.ravel(), slope.ravel(), direction.ravel(), 1 / (step + 1))
        _average(usage.ravel(), done.ravel(), weight)
        if value > bound:
            bound, misses, target_gain = value, 0, target_gain * (1.3 if agrees and step else 1.0)
            link_multipliers, trial = trial, link_multipliers
        else:
            misses += 1
            if misses >= patience:
                misses, target_gain = 0, target_gain * 0.66
        if bound >= goal:
            return Ascent(bound, link_multipliers, direction, usage, target_gain, step + 1, True)
        target_gain = min(target_gain, 2 * (goal - bound) + target_gain / 2)
    return Ascent(bound, link_multipliers, direction, usage, target_gain, until_step, False)


@hot
def sum_knapsacks(
    link_multipliers: Array, knapsacks: Knapsacks, done: Array, buffers: KnapsackBuffers, slope: Array
) -> float:
    """Sum of the rows' knapsack optima. Writes the subgradient into `slope`."""
    sizes, rooms, ways = knapsacks.sizes, knapsacks.rooms, buffers.ways
    parts, crews, visits = done.shape
    total = 0.0
    for j in range(visits):
        for k in range(crews):
            total += pack_row(link_multipliers[k, j], sizes[k, j], rooms[k, j], buffers)
            for part in range(parts):
                by_any = False
                for crew in range(crews):
                    by_any |= done[part, crew, j]
                slope[k, j, part, OWN] = 1.0 * done[part, k, j] - (ways[part] == OWN)
                slope[k, j, part, OTHER] = 1.0 * (by_any and not done[part, k, j]) - (ways[part] == OTHER)
    return total


@hot
def _blend(
    places: Array, link_multipliers: Array, slope: Array, direction: Array, least_weight: float
) -> tuple[float, bool]:
    """Mix the slope into the direction so as to shorten it. Returns its weight, and whether the two agreed."""
    old = new = both = 0.0
    for at in places:
        if link_multipliers[at] > 0 or direction[at] > 0 or slope[at] > 0:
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
def _step(places: Array, link_multipliers: Array, direction: Array, target_gain: float, trial: Array) -> bool:
    """Write the next multipliers to try. False if the direction leads nowhere."""
    norm = 0.0
    for at in places:
        if link_multipliers[at] > 0 or direction[at] > 0:
            norm += direction[at] ** 2
    for at in places:
        trial[at] = max(0.0, link_multipliers[at] + target_gain / max(norm, 1e-12) * direction[at])
    return norm > 1e-12
