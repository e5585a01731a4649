"""Simulated annealing for a site with shared stops, from a relaxation's rounded stops or from the best schedule so far."""

import math
from typing import NamedTuple

import numpy as np

from taskplan.models.solver.jit import Array
from taskplan.models.solver.network.arcs import SLACK_MINUTES
from taskplan.models.solver.network.paths import cheapest_paths
from taskplan.models.solver.network.shared_costs import (
    by_group,
    opening_costs,
    recombine,
    shared_cost,
    usual_shared_cost,
)
from taskplan.models.solver.search.annealing import Cooling, Pressure
from taskplan.models.solver.search.moves import Sweep
from taskplan.models.solver.search.repair import repair
from taskplan.models.solver.search.state import as_done, build_state
from taskplan.models.solver.stops.bound import StopBound
from taskplan.models.solver.stops.moves import anneal_stops, stop_buffers
from taskplan.models.solver.stops.paths import Counts, Site

OVERLOAD_SHARE = 0.6
"""An overload saves stops, which the capacity multipliers do not show: so this share of their cost adds to its rate."""


class Search(NamedTuple):
    """A way to search. Temperatures are shares of the usual stop's cost."""

    cooling: Cooling
    is_from_best: bool = False


SOFT = Search(Cooling(200, 0.12, 0.008, 0.04, 1.2, 0.98))
"""For many small jobs in each visit, where overloads are easily mended late."""
STIFF = Search(Cooling(200, 0.25, 0.02, 0.1, 1.15, 0.97, 40))
"""For a few large jobs in each visit."""
REFINING = Search(Cooling(200, 0.06, 0.01, 0.3, 1.15, 0.97, 40), is_from_best=True)
SHAKING = Search(Cooling(200, 0.15, 0.015, 0.3, 1.15, 0.97, 8), is_from_best=True)


def search_stops(guide: StopBound, capacity_multipliers: Array, search: Search, work: float, seed: int) -> None:
    """Offer the guide's incumbent what one annealing finds, and the best of both for each group."""
    incumbent, before = guide.incumbent, guide.incumbent.done
    assert before is not None
    start = before if search.is_from_best else _rounded(guide)
    found = _anneal(guide, start, capacity_multipliers, search.cooling, work, seed)
    incumbent.offer(recombine(incumbent.net, incumbent.rows, guide.stops, before, found))
    incumbent.offer(recombine(incumbent.net, incumbent.rows, guide.stops, found, before))


def _rounded(guide: StopBound) -> Array:
    """Each part's cheapest path, given the relaxation's stops rounded systematically."""
    stopped = np.diff(np.floor(0.5 + 1.02 * guide.usage.stopped.cumsum(axis=1)), prepend=0) > 0
    penalties = guide.rows.charges(guide.call_out).penalties
    penalties += opening_costs(guide.stops, stopped, np.ones(guide.call_out.shape, bool))
    return cheapest_paths(guide.net, guide.incumbent.rows, penalties)[1]


def _anneal(guide: StopBound, start: Array, multipliers: Array, cooling: Cooling, work: float, seed: int) -> Array:
    """Returns the best schedule of this search, else its last."""
    incumbent, stops = guide.incumbent, guide.stops
    net, rows = incumbent.net, incumbent.rows
    site, state = Site(net, rows, stops), build_state(net, rows, start, seed)
    buffers, best_cost, heat = stop_buffers(site), math.inf, usual_shared_cost(stops)
    counts = Counts(by_group(stops, start.sum(axis=1), np.add), start.sum(axis=0))
    paid, shared = float((multipliers * rows.minutes).sum()), shared_cost(stops, start)
    pressure = Pressure(cooling, multipliers, max(paid + OVERLOAD_SHARE * shared, 1e-6) / max(state.load.sum(), 1))
    for elapsed in incumbent.clock.pace(cooling.steps, 0.75):
        temperature = cooling.temperature(heat, elapsed)
        sweep = Sweep(pressure.minute_costs(elapsed), temperature, int(work / cooling.steps) + 1, best_cost)
        best_cost = anneal_stops(site, state, counts, guide.usage.stopped, sweep, buffers)
        if best_cost < min(incumbent.cost, sweep.cost_to_beat):
            incumbent.offer(as_done(buffers.best, net.job.shape))
            if incumbent.is_settled:
                break
        pressure.adapt(state.load > rows.minutes + SLACK_MINUTES, elapsed)
    if best_cost < math.inf:
        return as_done(buffers.best, net.job.shape)
    done = as_done(state.paths, net.job.shape)
    incumbent.offer(repair(net, rows, opening_costs(stops, counts.stopped > 0, counts.called > 0), done))
    return done
