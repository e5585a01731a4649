"""The main loop for a site with shared stops: the bound, the annealing and the MILP take turns on one `Incumbent`."""

import itertools
import math

import numpy as np

from taskplan.models.solver.annealing import LOW_HEAT, Round, search
from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.jit import Array
from taskplan.models.solver.lagrangian import find_multipliers, relax
from taskplan.models.solver.moves import Sweep
from taskplan.models.solver.network import SLACK_MINUTES
from taskplan.models.solver.paths import cheapest_paths, penalties_from
from taskplan.models.solver.repair import repair
from taskplan.models.solver.search_state import MinuteCosts, as_done, build_state
from taskplan.models.solver.stop_bound import StopBound
from taskplan.models.solver.stop_moves import anneal_stops, stop_buffers
from taskplan.models.solver.stop_paths import Counts, Site
from taskplan.models.solver.stop_prices import add_splits
from taskplan.models.solver.stops import Stops, by_group, opening_costs, shared_cost, within_stops
from taskplan.models.solver.strategy import LEAST_WORK_BEFORE_MILP, LEAST_WORK_BEFORE_STALL, STALL_SHARE, close_by_milp
from tune import P, say

FIRST_STEPS = 40
FIRST_WORK_PER_PART_AND_VISIT = 500
GROWTH = 3
COOLING_STEPS = 200


def improve_with_stops(incumbent: Incumbent, stops: Stops) -> Array:
    """Rounds of growing length, until the gap is met, the time is up or the solve has stalled. Returns the capacity multipliers."""
    bound, milp_tried_at = StopBound(incumbent, stops), math.inf
    steps, work = FIRST_STEPS, FIRST_WORK_PER_PART_AND_VISIT * incumbent.net.first.size
    for seed in itertools.count():
        gap_before = min(incumbent.cost, incumbent.ceiling) - incumbent.bound
        if steps <= P("most", 2000):
            bound.ascend(steps)
        elif bound.capacity_multipliers.any() and work > 500 * bound.packing_step_work:
            bound.ascend_with_packing(int(P("pw", 0.5) * work / bound.packing_step_work))
        else:
            bound.ascend(steps)
        say("bound", incumbent)
        if incumbent.is_over():
            break
        done = search_stops(incumbent, bound, work, seed)
        say("search", incumbent)
        if not incumbent.is_over():
            _search_within(incumbent, stops, done, work * P("within", 0.3), seed)
            say("within", incumbent)
        gap = min(incumbent.cost, incumbent.ceiling) - incumbent.bound
        if not incumbent.is_over() and work >= LEAST_WORK_BEFORE_MILP / 1000 * P("milp", 1000) and gap < milp_tried_at / 2:
            close_by_milp(incumbent, bound.relaxation, P("arcs", 5000), 40)
            say("milp", incumbent)
        is_stalled = incumbent.done is not None and work >= LEAST_WORK_BEFORE_STALL and gap > gap_before * (1 - STALL_SHARE)
        if incumbent.is_over() or is_stalled:
            break
        steps, work = GROWTH * steps, GROWTH * work
    return bound.capacity_multipliers


def _rounded(incumbent: Incumbent, bound: StopBound) -> tuple[Array, Array]:
    """Each part's cheapest path, given the relaxation's stops rounded systematically; and its penalties."""
    stops, rows = bound.stops, incumbent.rows
    stopped = np.diff(np.floor(0.5 + 1.02 * bound.stop_usage.cumsum(axis=1)), prepend=0) > 0
    penalties = penalties_from(rows, bound.capacity_multipliers)
    add_splits(stops, rows, bound.splits._replace(of_stops=np.zeros_like(bound.splits.of_stops)), penalties)
    penalties += opening_costs(stops, stopped, np.ones(rows.minutes.shape, bool))
    return cheapest_paths(incumbent.net, rows, penalties)[1], penalties


def search_stops(incumbent: Incumbent, bound: StopBound, work: float, seed: int) -> Array:
    """Anneal from the rounded relaxation, and offer what is found. Returns the best schedule of this search, else its last."""
    net, rows, stops, multipliers = incumbent.net, incumbent.rows, bound.stops, bound.capacity_multipliers
    site, (start, penalties), usage = Site(net, rows, stops), _rounded(incumbent, bound), bound.stop_usage
    state, buffers, best_cost = build_state(net, rows, start, seed), stop_buffers(site), math.inf
    counts = Counts(by_group(stops, start.sum(axis=1), np.add), start.sum(axis=0))
    paid, shared = float((multipliers * rows.minutes).sum()), shared_cost(stops, start)
    charges = np.append(stops.cost, stops.call_out[stops.call_out > 0])
    first_heat = P("t0", 0.15) * np.median(charges)
    last_heat = P("t1", 0.01) * np.median(charges)
    overload_rates = multipliers + 0.5 * max(paid + 0.05 * shared, 1e-6) / max(state.load.sum(), 1)
    severity = np.full_like(multipliers, 0.9)
    for elapsed in incumbent.clock.pace(COOLING_STEPS, 0.75):
        hardness = min(1.0, P("h0", 0.05) ** (1 - elapsed / 0.8))
        minute_costs = MinuteCosts(multipliers, multipliers * (1 - hardness), overload_rates * severity * hardness)
        temperature = float(first_heat * (last_heat / first_heat) ** elapsed)
        sweep = Sweep(minute_costs, temperature, int(work / COOLING_STEPS) + 1, best_cost)
        best_cost = anneal_stops(site, state, counts, usage, sweep, buffers)
        if best_cost < min(incumbent.cost, sweep.cost_to_beat):
            incumbent.offer(as_done(buffers.best, net.job.shape))
            if incumbent.is_settled:
                break
        overloaded = state.load > rows.minutes + SLACK_MINUTES
        easing = P("ease", 0.98) ** max(0, 1 - elapsed / 0.85) if overloaded.any() else 0.9
        severity = np.clip(severity * np.where(overloaded, P("tight", 1.15), easing), 0.27, 1e6)
    if best_cost < math.inf:
        return as_done(buffers.best, net.job.shape)
    done = as_done(state.paths, net.job.shape)
    extra = opening_costs(stops, counts.stopped > 0, counts.called > 0)
    incumbent.offer(repair(net, rows, extra, done))
    return done


def _search_within(incumbent: Incumbent, stops: Stops, done: Array, work: float, seed: int) -> None:
    """With this schedule's stops fixed, the site is a plain one, whose own annealing packs the jobs better."""
    net, rows = within_stops(incumbent.net, stops, done), incumbent.rows
    fixed = Incumbent(net, rows, incumbent.gap / 10, incumbent.clock)
    fixed.offer(done)
    multipliers = find_multipliers(net, rows, incumbent.clock, int(min(400, 20 + work / len(net.arcs) / 3)))
    relaxation = relax(net, rows, multipliers)
    fixed.prove(relaxation.bound)
    if not fixed.is_over():
        margin = relaxation.margin_for(net, net.first.size, min(fixed.cost, fixed.ceiling) - relaxation.bound)
        search(fixed, relaxation, multipliers, Round(margin, LOW_HEAT, work, seed))
    if fixed.done is not None:
        incumbent.offer(fixed.done)
