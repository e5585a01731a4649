"""Two ways to relax the capacity rows of a site with stops: by the minute, or by a knapsack for each row.

Each charges the jobs and the stops, hands back a credit, and then moves its multipliers towards what the parts chose.
"""

import copy
from typing import NamedTuple

import numpy as np

from taskplan.models.solver.bounds.knapsack import OTHER, OWN
from taskplan.models.solver.bounds.lagrangian import MultiplierSteps, usual_multiplier
from taskplan.models.solver.bounds.packing import build_packing, fill_penalties, link_multipliers_from
from taskplan.models.solver.jit import Array, hot
from taskplan.models.solver.network.arcs import SLACK_MINUTES, CapacityRows, Network
from taskplan.models.solver.network.paths import cheapest_paths, penalties_from
from taskplan.models.solver.network.shared_costs import Stops, usual_shared_cost
from taskplan.models.solver.stops.knapsack import Packed, pack_rows
from taskplan.models.solver.stops.sequences import Relaxed, Step

MINUTE_STEP, LINK_STEP, SHARE_STEP = 0.33, 2.0, 1.0
"""Each kind of multiplier's step, beside that of the sequences'."""
_LEAST_FILL_OF_A_CALL_OUT = 0.05
"""A link's step grows with its job's share of the row, but even the shortest job may have to pay for a call-out."""


class Charges(NamedTuple):
    """What the rows' multipliers add to the parts' problem, and take off its cost."""

    penalties: Array  # [part, crew, visit]
    stop_relief: Array  # [group, visit]: the part of the stop's cost that the rows pay
    credit: float


class RowsByMinute:
    """A multiplier for each row, `[crew, visit]`. A job pays of its call-out the share that it takes of the shift."""

    def __init__(self, net: Network, rows: CapacityRows, stops: Stops) -> None:
        self.rows, self.multipliers, self._mean = rows, np.zeros_like(rows.minutes), np.zeros_like(rows.minutes)
        costs, _, load = cheapest_paths(net, rows, np.zeros_like(net.job))
        self._steps = MultiplierSteps(load, usual_multiplier(costs, load))
        self._no_relief = np.zeros((len(stops.cost), rows.minutes.shape[1]))
        self.called = np.zeros_like(rows.minutes)

    def charges(self, call_out: Array) -> Charges:
        rows, penalties = self.rows, penalties_from(self.rows, self.multipliers)
        if call_out.any():
            penalties += rows.duration[:, None, None] * (call_out * rows.share / (rows.minutes + SLACK_MINUTES))
        return Charges(penalties, self._no_relief, float((self.multipliers * rows.minutes).sum()))

    def move(self, relaxed: Relaxed, step: Step) -> None:
        excess = relaxed.load - self.rows.minutes
        self.multipliers = self._steps.move(self.multipliers, excess, MINUTE_STEP * step.size)
        self._mean += step.mean_weight * (self.multipliers - self._mean)

    def take_mean(self) -> None:
        self.multipliers = self._mean.copy()


class RowsAsKnapsacks:
    """A multiplier for each job in each row, as in `packing`, and for each stop the share of its cost that the row pays.

    Both hold the multipliers, their momentum and their mean: `links[3, crew, visit, part, way]`, `shares[3, crew, visit, group]`.
    """

    def __init__(self, rows: CapacityRows, stops: Stops, capacity_multipliers: Array) -> None:
        self._packing = packing = build_packing(rows)
        alone = np.flatnonzero(stops.group < 0)
        self._by_group = (np.append(stops.members_from, len(stops.group)), np.append(stops.members, alone))
        per_minute = capacity_multipliers + stops.call_out / (rows.minutes + SLACK_MINUTES)
        links = link_multipliers_from(packing, per_minute)
        self.links = np.stack([links, np.zeros_like(links), links])
        self.shares = np.zeros((3, *rows.minutes.shape, len(stops.cost) + 1))
        fills = packing.sizes / packing.rooms.clip(1)[..., None, None]
        fills[..., OWN] += _LEAST_FILL_OF_A_CALL_OUT * (stops.call_out > 0)[..., None]
        self._link_steps = LINK_STEP * usual_shared_cost(stops) * fills
        self._share_steps = SHARE_STEP * stops.cost
        self.called = np.zeros_like(rows.minutes)

    def copy(self) -> "RowsAsKnapsacks":
        other = copy.copy(self)
        other.links, other.shares = self.links.copy(), self.shares.copy()
        return other

    def clear(self, allowed: Array, is_unpaid: Array) -> None:
        """Keep only the multipliers of jobs `allowed[part, crew, visit]`, and of stops `is_unpaid[group, visit]`."""
        own = allowed.transpose(1, 2, 0)
        self.links *= np.stack([own, own.sum(axis=0) > own], axis=-1)
        self.shares[..., :-1] *= is_unpaid.T

    def charges(self, call_out: Array) -> Charges:
        links, shares, packing = self.links[0], self.shares[0], self._packing
        credit, self._packed = pack_rows(links, shares, call_out, packing.sizes, packing.rooms, self._by_group)
        self.called = self._packed.is_called
        penalties = np.empty((links.shape[2], *links.shape[:2]))
        fill_penalties(links, penalties)
        return Charges(penalties, shares.sum(axis=0).T[:-1], credit)

    def move(self, relaxed: Relaxed, step: Step) -> None:
        _move_links(self.links, self._link_steps, self._packed, relaxed.done, step)
        _move_shares(self.shares, self._share_steps, self._packed, relaxed.stopped, step)

    def take_mean(self) -> None:
        self.links[0], self.shares[0] = self.links[2], self.shares[2]


@hot
def _move_links(links: Array, steps: Array, packed: Packed, done: Array, step: Step) -> None:
    """Raise the multiplier of a job that its part wants and its row has no room for, and lower it the other way round."""
    parts, crews, visits = done.shape
    for j in range(visits):
        for part in range(parts):
            jobs = 0
            for k in range(crews):
                jobs += done[part, k, j]
            for k in range(crews):
                wanted = -1 if not jobs else OWN if done[part, k, j] else OTHER
                for way in range(2):
                    if steps[k, j, part, way] > 0:
                        slope = (wanted == way) - (packed.ways[k, j, part] == way)
                        _move(links[:, k, j, part, way], slope, steps[k, j, part, way], step)


@hot
def _move_shares(shares: Array, steps: Array, packed: Packed, stopped: Array, step: Step) -> None:
    """A row that uses a stop more than its parts make it pays more of it."""
    for k in range(shares.shape[1]):
        for j in range(shares.shape[2]):
            for group in range(len(steps)):
                _move(shares[:, k, j, group], packed.is_stopped[k, j, group] - stopped[group, j], steps[group], step)


@hot
def _move(multiplier: Array, slope: float, length: float, step: Step) -> None:
    multiplier[1] += step.momentum_weight * (slope - multiplier[1]) + 1e-30  # Denormal numbers are slow.
    multiplier[0] = max(multiplier[0] + step.size * length * multiplier[1], 0.0)
    multiplier[2] += step.mean_weight * (multiplier[0] - multiplier[2]) + 1e-30
