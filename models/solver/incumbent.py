"""The incumbent: the best schedule `done[part, crew, visit]` so far, with the best lower bound and their history."""

import math

import numpy as np

from taskplan.models.solver.clock import Clock
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network.arcs import SLACK_MINUTES, CapacityRows, Network
from taskplan.models.solver.network.paths import path_costs
from taskplan.models.solver.network.shared_costs import Stops, shared_cost
from taskplan.schemas.formats.result import Progress

_ROUNDING = 1e-8
_PAST_A_WHOLE_NUMBER = 0.01


class Incumbent:
    """The cheapest feasible schedule so far, with the best proved bound."""

    def __init__(self, net: Network, rows: CapacityRows, gap: float, clock: Clock, stops: Stops | None = None) -> None:
        self.net, self.rows, self.stops = net, rows, stops
        self.gap, self.clock = max(gap, _ROUNDING), clock
        self.done: Array | None = None
        """[part, crew, visit]"""
        self.cost, self.bound = math.inf, 0.0
        self.progress: list[Progress] = []

        def highest(costs: Array) -> float:
            return float(np.max(costs, where=np.isfinite(costs), initial=0))

        each_part = (
            highest(net.first)
            + highest(net.last)
            + highest(net.idle)
            + net.job.shape[2] * (highest(net.job) + highest(net.arcs))
        )
        self.ceiling = len(net.idle) * each_part + 1 + (shared_cost(stops, np.isfinite(net.job)) if stops else 0)
        """No schedule costs this much, so a bound that reaches it proves that there is none."""
        costs = (net.job, net.first, net.last, net.idle, net.arcs, *((stops.cost, stops.call_out) if stops else ()))
        self._is_whole = all(np.array_equal(own, np.floor(own)) for own in costs)
        """If so, every schedule costs a whole number, and a bound may be rounded up."""

    def offer(self, done: Array, *, even_if_equal: bool = False) -> None:
        """Keep this schedule if it is feasible and the cheapest yet."""
        costs, load = path_costs(self.net, self.rows, np.ascontiguousarray(done))
        cost = max(float(costs.sum()) + (shared_cost(self.stops, done) if self.stops else 0), 0.0)
        is_better = cost <= self.cost * (1 + 1e-12) if even_if_equal else cost < self.cost * (1 - 1e-12)
        if is_better and np.all(load <= self.rows.minutes + SLACK_MINUTES):
            self.done, self.cost, self.bound = done, cost, min(self.bound, cost)
            self.clock.grant_full_time()
            self._note()

    def prove(self, bound: float) -> None:
        if self._is_whole:
            bound = np.ceil(bound - _PAST_A_WHOLE_NUMBER / 2)
        if bound > self.bound:
            self.bound = min(float(bound), self.cost)
            self._note()

    @property
    def upper_bound(self) -> float:
        """The best cost so far, or the ceiling while there is no schedule."""
        return min(self.cost, self.ceiling)

    @property
    def goal(self) -> float:
        """A bound this high ends the solve."""
        if self.done is None:
            return self.ceiling
        goal = self.cost * (1 - 0.99 * self.gap)
        return math.ceil(goal) - 1 + _PAST_A_WHOLE_NUMBER if self._is_whole else goal

    @property
    def is_settled(self) -> bool:
        if self.done is None:
            return self.bound >= self.ceiling
        return self.cost - self.bound <= self.gap * self.cost + 1e-12

    def is_over(self) -> bool:
        return self.is_settled or self.clock.is_up()

    def _note(self) -> None:
        cost, bound = (value if value < self.ceiling else None for value in (self.cost, self.bound))
        step = Progress(seconds=round(self.clock.seconds, 4), objective=cost, bound=bound)
        # Keep the trace short: one step for each 5% of the time.
        if len(self.progress) > 1 and step.seconds < 1.05 * self.progress[-2].seconds:
            self.progress.pop()
        self.progress.append(step)
