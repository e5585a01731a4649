"""The best schedule and the best bound found so far."""

import math

import numpy as np

from taskplan.models.solver.clock import Clock
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network import SLACK_MINUTES, Network, Rows
from taskplan.models.solver.paths import path_costs
from taskplan.schemas.result import Progress


class Record:
    def __init__(self, net: Network, rows: Rows, gap: float, clock: Clock) -> None:
        self.net, self.rows, self.gap, self.clock = net, rows, gap, clock
        self.done: Array | None = None
        """[task, crew, order]"""
        self.cost, self.bound = math.inf, 0.0
        self.progress: list[Progress] = []

    def offer(self, done: Array) -> None:
        """Keep this schedule if it is feasible and the cheapest yet."""
        costs, load = path_costs(self.net, self.rows, done)
        cost = float(costs.sum())
        if cost < self.cost - 1e-12 * abs(cost) and np.all(load <= self.rows.minutes + SLACK_MINUTES):
            self.done, self.cost = done, cost
            self._note()

    def prove(self, bound: float) -> None:
        """An infinite bound proves that there is no schedule."""
        if bound > self.bound:
            self.bound = min(bound, self.cost)
            self._note()

    @property
    def good_enough(self) -> float:
        """The cost at which the gap is met."""
        return self.bound / (1 - self.gap) + 1e-9 * max(1, self.bound)

    @property
    def is_settled(self) -> bool:
        return self.cost <= self.good_enough

    def is_over(self) -> bool:
        return self.is_settled or self.clock.is_up()

    def _note(self) -> None:
        cost, bound = (value if math.isfinite(value) else None for value in (self.cost, self.bound))
        step = Progress(seconds=round(self.clock.seconds, 4), objective=cost, bound=bound)
        # Keep the trace short: one step for each 5% of the time.
        if len(self.progress) > 1 and step.seconds < 1.05 * self.progress[-2].seconds:
            self.progress.pop()
        self.progress.append(step)
