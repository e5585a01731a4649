"""Lagrangian relaxation of the capacity rows: a proved bound, and a price for each crew's minutes."""

import math
from dataclasses import dataclass

import numpy as np

from taskplan.models.solver.clock import Clock
from taskplan.models.solver.core import Core, count_arcs, extract_core
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network import SLACK_MINUTES, Network, Rows
from taskplan.models.solver.paths import cheapest_paths, tolls_from

STEPS = 400
SHARE_OF_TIME = 0.5


@dataclass(frozen=True)
class Relaxation:
    """Any schedule costs at least `bound` plus, for each task, its path's cost with tolls less `cheapest`."""

    bound: float
    tolls: Array
    cheapest: Array

    def core(self, net: Network, margin: float | Array) -> Core:
        return extract_core(net, self.tolls, self.cheapest + margin)

    def margin_for(self, net: Network, arcs: float, widest: float) -> float:
        """The widest margin, up to `widest`, whose core has no more than about `arcs` arcs."""
        margins = max(widest, 0) * np.geomspace(1e-6, 1, 128)
        fitting = np.searchsorted(count_arcs(net, self.tolls, self.cheapest, margins), arcs, side="right")
        return float(margins[max(int(fitting) - 1, 0)])


def relax(net: Network, rows: Rows, prices: Array) -> Relaxation:
    tolls = tolls_from(rows, prices)
    cheapest, _, _ = cheapest_paths(net, rows, tolls)
    return Relaxation(float(cheapest.sum() - (prices * rows.minutes).sum()), tolls, cheapest)


def proves_infeasible(net: Network, rows: Rows, prices: Array, ceiling: float) -> bool:
    """Where even the least priced load exceeds the priced capacity, scaling the prices raises the bound without end."""
    paid = float((prices * rows.minutes).sum())
    return paid > 0 and relax(net, rows, prices * (1e4 * ceiling / paid)).bound >= ceiling


def find_prices(net: Network, rows: Rows, clock: Clock, steps: int = STEPS, ceiling: float = math.inf) -> Array:
    """Prices [crew, order] that make the bound about as high as it goes.

    A subgradient ascent with Adam's scaling. Each step is a share of the price itself, since prices
    range over orders of magnitude from ample sites to tight ones.
    """
    prices = np.zeros_like(rows.minutes)
    costs, _, load = cheapest_paths(net, rows, tolls_from(rows, prices))
    if np.all(load <= rows.minutes + SLACK_MINUTES):
        return prices
    least_step = 0.1 * (ceiling if ceiling < math.inf else max(float(np.abs(costs).sum()), 1.0) / load.sum())
    direction, variance = np.zeros_like(prices), np.zeros_like(prices)
    best, best_value = prices, -np.inf
    for step, elapsed in enumerate(clock.pace(steps, SHARE_OF_TIME)):
        rate = 0.2 * 0.005**elapsed
        excess = load - rows.minutes
        value = costs.sum() - (prices * rows.minutes).sum()
        if value > best_value:
            best, best_value = prices, value
        direction += 0.1 * (excess - direction)
        variance += 0.05 * (excess**2 - variance)
        deviation = np.sqrt(variance / (1 - 0.95 ** (step + 1))) + 1e-9
        prices = np.clip(prices + rate * (prices + least_step) * direction / deviation, 0, ceiling)
        costs, _, load = cheapest_paths(net, rows, tolls_from(rows, prices))
    return best
