"""A stronger relaxation of shared stops: each part chooses its own copy of its group's whole sequence of stops.

The linear relaxation may stop half a machine in even weeks and half in odd ones, and let parts hop between the halves.
Here a part's jobs must lie on its own sequence, and it pays for each gap between two stops: a Lagrangian decomposition.
It pays an even share of each stop and a multiplier. One gap's multipliers add up to 0, so equal sequences pay what they cost.

A sequence runs over nodes: 0 is the start, visit j is node j + 1, and the end comes last. `multipliers[part, gap, node]`
is for reaching the node from the stop `gap` nodes before; gap 0 stands for all longer than the group's `longest`.
"""

from typing import NamedTuple

import numpy as np

from taskplan.models.solver.jit import Array, compiled, hot
from taskplan.models.solver.network.arcs import CapacityRows, Network
from taskplan.models.solver.network.paths import Placement, backward, place_part
from taskplan.models.solver.network.shared_costs import Stops, by_group

MOST_GAPS = 14
"""Longer gaps between stops share one multiplier, since a step's work grows with their number."""


class Sequences(NamedTuple):
    multipliers: Array  # [part, gap, node]
    momentum: Array  # [part, gap, node]: the average of the gaps lately used
    mean_multipliers: Array  # [part, gap, node]
    longest: Array  # [group]: the longest gap with a multiplier of its own


class Step(NamedTuple):
    size: float  # about how far multipliers move, as a share of a fair split
    momentum_weight: float
    mean_weight: float


class Relaxed(NamedTuple):
    """What the parts choose, each on its own."""

    cost: float
    done: Array  # [part, crew, visit]
    load: Array  # [crew, visit]
    stopped: Array  # [group, visit]: the share of its parts whose sequence has the stop


def start_sequences(net: Network, stops: Stops) -> Sequences:
    parts, visits = net.first.shape
    first_span = np.where(np.isfinite(net.first), np.arange(1, visits + 1), 0).max(axis=1)
    last_span = np.where(np.isfinite(net.last), np.arange(visits, 0, -1), 0).max(axis=1)
    spans = np.where(np.isfinite(net.idle), visits + 1, np.maximum.reduce([net.reach, first_span, last_span]))
    possible = by_group(stops, spans[:, None], np.minimum)[:, 0]
    longest = np.clip(possible, 1, MOST_GAPS)
    multipliers = np.zeros((parts, longest.max(initial=0) + 1, visits + 2))
    multipliers[np.append(possible <= longest, False)[stops.group], 0] = np.inf
    return Sequences(multipliers, np.zeros_like(multipliers), multipliers.copy(), longest)


@compiled
def relax_sequences(
    net: Network,
    rows: CapacityRows,
    stops: Stops,
    stop_costs: Array,
    penalties: Array,
    sequences: Sequences,
    step: Step,
    extra_costs: Array,
) -> Relaxed:
    """As `cheapest_paths`, with each part paying for its stops, at `stop_costs[group, visit]`. Moves the multipliers.

    Unless it is empty, `extra_costs[part, crew, visit]` is filled with how much more the part pays if it has that job.
    """
    parts, crews, visits = net.job.shape
    total, done, load = 0.0, np.zeros((parts, crews, visits), np.bool_), np.zeros((crews, visits))
    placement, stopped = Placement(done, load, np.empty((crews, visits))), np.zeros(stop_costs.shape)
    arcs = np.empty(visits * net.reach.max())
    charged = Network(net.job, net.first.copy(), net.last.copy(), net.idle.copy(), arcs, 0 * net.offset, net.reach)
    table, scratch = np.empty((visits + 2, visits + 2)), np.empty((3, visits + 2))
    even, charges = np.zeros(visits + 2), np.empty(sequences.multipliers.shape[1:])
    for part in range(parts):
        if stops.group[part] < 0:
            total += _place(net, rows, penalties, part, placement, extra_costs)
    for group in range(len(stops.cost)):
        members = stops.members[stops.members_from[group] : stops.members_from[group + 1]]
        longest = sequences.longest[group]
        for j in range(visits):
            even[j + 1] = stop_costs[group, j] / len(members)
        for part in members:
            own, momentum = charges[: longest + 1], sequences.momentum[part, : longest + 1]
            for gap in range(longest + 1):
                for node in range(visits + 2):
                    own[gap, node] = sequences.multipliers[part, gap, node] + even[node]
            _charge_arcs(net, charged, part, own, table, scratch)
            total += _place(charged, rows, penalties, part, placement, extra_costs)
            _fade(momentum, 1 - step.momentum_weight)
            weights = (step.momentum_weight, 1 / len(members))
            end = visits + 1
            for node in range(visits, -1, -1):
                is_job = node == 0
                for crew in range(crews if node else 0):
                    is_job |= done[part, crew, node - 1]
                if is_job:
                    _mark_gaps(own, node, end, scratch[0], momentum, stopped[group], weights)
                    end = node
        reach = step.size * stops.cost[group] / np.sqrt(len(members))
        _move_multipliers(sequences, members, longest, reach, step, table)
    return Relaxed(total, done, load, stopped)


@hot
def _place(
    net: Network, rows: CapacityRows, penalties: Array, part: int, placement: Placement, extra_costs: Array
) -> float:
    cheapest = place_part(net, rows, penalties, part, placement)
    for crew in range(extra_costs.shape[1]):
        reached, extra = placement.reached[crew], extra_costs[part, crew]
        backward(net, penalties, part, crew, extra)
        for j in range(len(extra)):
            own = net.job[part, crew, j] + penalties[part, crew, j]
            extra[j] = extra[j] + reached[j] - own - cheapest if reached[j] < np.inf else np.inf
    return cheapest


@hot
def _fade(values: Array, kept: float) -> None:
    for gap in range(values.shape[0]):
        for node in range(values.shape[1]):
            values[gap, node] = values[gap, node] * kept + 1e-30  # Denormal numbers are slow.


@hot
def _charge_arcs(net: Network, charged: Network, part: int, multipliers: Array, table: Array, scratch: Array) -> None:
    """Write the part's arcs into `charged`, each with the cheapest sequence of stops along it."""
    longest, visits, reach = len(multipliers) - 1, net.first.shape[1], net.reach[part]
    since_start, until_end, far = scratch[0], scratch[1], scratch[2]
    _walk(multipliers, 0, visits + 1, since_start)
    until_end[visits + 1], least_far = 0.0, np.inf
    for node in range(visits, 0, -1):
        if node + longest <= visits:
            least_far = min(least_far, multipliers[0, node + longest + 1] + until_end[node + longest + 1])
        least = least_far
        for gap in range(1, min(longest, visits + 1 - node) + 1):
            least = min(least, multipliers[gap, node + gap] + until_end[node + gap])
        until_end[node] = least
        charged.first[part, node - 1] = net.first[part, node - 1] + since_start[node]
        charged.last[part, node - 1] = net.last[part, node - 1] + least
    charged.idle[part] = net.idle[part] + since_start[visits + 1]
    # table[lag, s] leads from visit s to visit s + lag. The inner loops run over s, so that they vectorise.
    table[0, :], far[:] = 0.0, np.inf
    for lag in range(1, min(reach, visits - 1) + 1):
        here, count = table[lag], visits - lag
        if lag > longest:
            behind, multiplier = table[lag - longest - 1], multipliers[0, lag + 1 :]
            for s in range(count):
                far[s] = min(far[s], behind[s])
                here[s] = far[s] + multiplier[s]
        else:
            here[:count] = np.inf
        for gap in range(1, min(longest, lag) + 1):
            behind, multiplier = table[lag - gap], multipliers[gap, lag + 1 :]
            for s in range(count):
                here[s] = min(here[s], behind[s] + multiplier[s])
    for s in range(visits):
        plain, target = net.arcs[net.offset[part] + s * reach :], charged.arcs[s * reach :]
        for lag in range(min(reach, visits - s - 1)):
            target[lag] = plain[lag] + table[lag + 1, s]


@hot
def _walk(multipliers: Array, start: int, end: int, reached: Array) -> None:
    """Fill `reached[node]`, the cheapest sequence from `start`, up to `end`."""
    longest, least_far = len(multipliers) - 1, np.inf
    reached[start] = 0.0
    for node in range(start + 1, end + 1):
        if node - longest > start:
            least_far = min(least_far, reached[node - longest - 1])
        least = least_far + multipliers[0, node]
        for gap in range(1, min(longest, node - start) + 1):
            least = min(least, reached[node - gap] + multipliers[gap, node])
        reached[node] = least


@hot
def _mark_gaps(
    multipliers: Array,
    start: int,
    node: int,
    reached: Array,
    momentum: Array,
    usage: Array,
    weights: tuple[float, float],
) -> None:
    """Add the cheapest sequence between two nodes to the averages."""
    longest = len(multipliers) - 1
    _walk(multipliers, start, node, reached)
    while node > start:
        least, chosen = np.inf, node - start
        for gap in range(1, node - start + 1):
            cost = reached[node - gap] + multipliers[gap if gap <= longest else 0, node]
            if cost < least:
                least, chosen = cost, gap
        momentum[chosen if chosen <= longest else 0, node] += weights[0]
        if node <= len(usage):
            usage[node - 1] += weights[1]
        node -= chosen


@hot
def _move_multipliers(
    sequences: Sequences, members: Array, longest: int, reach: float, step: Step, mean: Array
) -> None:
    """Raise each part's multiplier of the gaps that it uses more than its group does, and lower the others."""
    multipliers, momentum, mean_multipliers = sequences.multipliers, sequences.momentum, sequences.mean_multipliers
    usual, nodes = mean[0], multipliers.shape[2]
    for gap in range(0 if multipliers[members[0], 0, 0] < np.inf else 1, longest + 1):
        usual[:] = 0.0
        for part in members:
            used = momentum[part, gap]
            for node in range(nodes):
                usual[node] += used[node] * (1 / len(members))
        for part in members:
            used, own, averaged = momentum[part, gap], multipliers[part, gap], mean_multipliers[part, gap]
            for node in range(nodes):
                own[node] += reach * (used[node] - usual[node])
                averaged[node] += step.mean_weight * (own[node] - averaged[node])
