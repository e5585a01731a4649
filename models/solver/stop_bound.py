"""The Lagrangian bound of a site with shared stops: capacity, stops and call-outs are all priced.

Each part is then a shortest path. Subgradient ascent with momentum raises the bound towards that of the linear
relaxation; with a knapsack in place of each capacity multiplier, it goes beyond.
"""

import math

import numpy as np

from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.jit import Array
from taskplan.models.solver.knapsack import KnapsackBuffers
from taskplan.models.solver.lagrangian import MultiplierSteps, Relaxation
from taskplan.models.solver.packing import (
    Knapsacks,
    build_packing,
    fill_penalties,
    link_multipliers_from,
    sum_knapsacks,
)
from taskplan.models.solver.paths import cheapest_paths, penalties_from
from taskplan.models.solver.stop_prices import Splits, Usage, add_splits, average_usage, even_splits, move_splits
from taskplan.models.solver.stops import Stops, by_group
from tune import P

SHARE_OF_TIME = 0.4


class StopBound:
    """The multipliers so far. Each ascent goes on from the last, with shorter steps."""

    def __init__(self, incumbent: Incumbent, stops: Stops) -> None:
        self.incumbent, self.stops = incumbent, stops
        self.splits, self.capacity_multipliers = even_splits(stops), np.zeros_like(incumbent.rows.minutes)
        self.relaxation = Relaxation(-math.inf, np.zeros(0), np.zeros(0))
        """The best one met."""
        self.usage = Usage(*map(np.zeros_like, self.splits))
        self.link_multipliers: Array | None = None
        self._momentum = Usage(*map(np.zeros_like, self.splits))
        self._scratch = np.empty(len(stops.group))
        self._steps_taken = 0
        self.packing = build_packing(incumbent.rows)
        net = incumbent.net
        self.step_work = len(net.arcs) * net.job.shape[1] / 2 + 12 * net.job.size
        self.packing_step_work = self.step_work + len(net.idle) * self.packing.rooms.sum() / 12 + 20 * net.job.size

    @property
    def stop_usage(self) -> Array:
        """[group, visit]: the linear relaxation's stops, between 0 and 1."""
        return by_group(self.stops, self.usage.of_stops, np.maximum)

    def ascend(self, steps: int) -> None:
        """With the capacity rows priced by the minute."""
        rows, multipliers = self.incumbent.rows, self.capacity_multipliers
        first, last = self._step_range(steps)
        mover, mean_multipliers, mean_splits = None, multipliers.copy(), self.splits.copy()
        for step, elapsed in enumerate(self.incumbent.clock.pace(steps, SHARE_OF_TIME)):
            costs, done, load = self._relax(penalties_from(rows, multipliers), self.splits, multipliers * rows.minutes)
            if self.incumbent.is_settled:
                return
            size, weight = first * (last / first) ** elapsed, min(P("avg", 10) / (step + 1), 1)
            mover = mover or MultiplierSteps(load, max(float(np.abs(costs).sum()), 1.0) / max(load.sum(), 1))
            multipliers = mover.move(multipliers, load - rows.minutes, P("lam", 0.3) * size)
            self._move_splits(done, size, weight)
            for mean, now in zip((mean_multipliers, *mean_splits), (multipliers, *self.splits), strict=True):
                mean += weight * (now - mean)
        self.capacity_multipliers, self.splits = mean_multipliers, mean_splits
        self._relax(penalties_from(rows, mean_multipliers), mean_splits, mean_multipliers * rows.minutes)

    def ascend_with_packing(self, steps: int) -> None:
        """With each row's knapsack, which knows that jobs are whole."""
        net, packing = self.incumbent.net, self.packing
        if self.link_multipliers is None:
            self.link_multipliers = link_multipliers_from(packing, self.capacity_multipliers)
        links, parts = self.link_multipliers, len(net.idle)
        allowed = np.isfinite(net.job).transpose(1, 2, 0)
        is_open = np.stack([allowed, allowed.sum(axis=0) > allowed], axis=-1) & (packing.sizes > 0)
        table = np.empty((parts + 1, packing.rooms.max() + 1), np.int32)
        buffers = KnapsackBuffers(table, np.empty(parts, np.int64), np.empty(parts, np.int64))
        knapsacks, penalties = Knapsacks(packing.sizes, packing.rooms, is_open), np.zeros(net.job.shape)
        usual = np.full_like(self.capacity_multipliers, self.capacity_multipliers.mean())
        reach = is_open * link_multipliers_from(packing, (self.capacity_multipliers + usual) / 2)
        slope, direction, mean_links, mean_splits = np.zeros(links.shape), np.zeros(links.shape), links * is_open, self.splits.copy()
        links = mean_links.copy()

        def relax(links: Array, splits: Splits) -> Array:
            fill_penalties(links, penalties)
            add_splits(self.stops, self.incumbent.rows, splits, penalties)
            costs, done, _ = cheapest_paths(net, self.incumbent.rows, penalties)
            self._keep(costs.sum() - sum_knapsacks(links, knapsacks, done, buffers, slope), penalties, costs)
            return done

        first, last = P("pf", 0.1), P("pl", 0.003)
        for step, elapsed in enumerate(self.incumbent.clock.pace(steps, SHARE_OF_TIME)):
            done = relax(links, self.splits)
            if self.incumbent.is_settled:
                return
            size, weight = first * (last / first) ** elapsed, min(P("avg", 10) / (step + 1), 1)
            direction += P("pm", 0.3) * (slope - direction)
            links = np.maximum(links + P("link", 1) * size * reach * direction, 0)
            self._move_splits(done, size, weight)
            for mean, now in zip((mean_links, *mean_splits), (links, *self.splits), strict=True):
                mean += weight * (now - mean)
        self.link_multipliers, self.splits = mean_links, mean_splits
        relax(mean_links, mean_splits)

    def _step_range(self, steps: int) -> tuple[float, float]:
        """The first and last step, as shares of a fair split."""
        first = P("first", 0.5) / (1 + self._steps_taken / P("warm", 100)) ** 0.5
        self._steps_taken += steps
        return first, P("last", 10) / (self._steps_taken + 100)

    def _move_splits(self, done: Array, size: float, weight: float) -> None:
        rows = self.incumbent.rows
        average_usage(self.stops, rows, done, self._momentum, P("mom", 0.3))
        average_usage(self.stops, rows, done, self.usage, weight / 2)
        move_splits(self.stops, self.splits, self._momentum, size, self._scratch)

    def _relax(self, penalties: Array, splits: Splits, credits: Array) -> tuple[Array, Array, Array]:
        add_splits(self.stops, self.incumbent.rows, splits, penalties)
        costs, done, load = cheapest_paths(self.incumbent.net, self.incumbent.rows, penalties)
        self._keep(costs.sum() - credits.sum(), penalties, costs)
        return costs, done, load

    def _keep(self, bound: float, penalties: Array, costs: Array) -> None:
        if bound > self.relaxation.bound:
            self.relaxation = Relaxation(float(bound), penalties.copy(), costs)
            self.incumbent.prove(bound)
