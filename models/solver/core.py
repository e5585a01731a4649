"""The core: only the arcs that lie on a nearly cheapest path of their task.

Under good prices it is a small part of the network, so everything that runs on it is many times faster.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from taskplan.models.solver.jit import Array, compiled, hot, signed
from taskplan.models.solver.network import Network
from taskplan.models.solver.paths import backward, forward


class Core(NamedTuple):
    """A lane is one task with one crew; a node is an execution in a lane. Arc costs include their head's job."""

    idle: Array  # [task]
    nodes_from: Array  # [task * crews + crew]: the lane's first node; its nodes are in order
    order: Array  # [node]
    first: Array  # [node]
    last: Array  # [node]
    arcs_from: Array  # [node]: its first incoming arc
    tail: Array  # [arc]: the order that it comes from
    cost: Array  # [arc]


@compiled
def extract_core(net: Network, tolls: Array, ceilings: Array) -> Core:
    """Keep each arc of a path whose cost with tolls is within its task's ceiling."""
    tasks, crews, orders = net.job.shape
    most_nodes = tasks * crews * orders
    nodes_from, arcs_from = np.zeros(tasks * crews + 1, np.uint32), np.zeros(most_nodes + 1, np.uint32)
    order, first, last = np.empty(most_nodes, np.uint16), np.empty(most_nodes), np.empty(most_nodes)
    tail, cost = np.empty(1024, np.uint16), np.empty(1024)
    reached, remaining, kept = np.empty(orders), np.empty(orders), np.zeros(orders, np.bool_)
    idle = np.full(tasks, np.inf)
    nodes = arcs = 0
    for task in range(tasks):
        ceiling, reach = min(ceilings[task] + 1e-9 * (1 + abs(ceilings[task])), 1e300), net.reach[task]
        if net.idle[task] <= ceiling:
            idle[task] = net.idle[task]
        for crew in range(crews):
            if forward(net, tolls, task, crew, reached) <= ceiling:
                backward(net, tolls, task, crew, remaining)
                while arcs + orders * reach > len(tail):
                    tail, cost = np.concatenate((tail, tail)), np.concatenate((cost, cost))
                for t in range(orders):
                    job = net.job[task, crew, t]
                    kept[t] = job < np.inf and reached[t] + remaining[t] - job - tolls[task, crew, t] <= ceiling
                    if not kept[t]:
                        continue
                    for s in range(max(0, t - reach), t):
                        interval = net.arcs[net.offset[task] + s * reach + t - s - 1]
                        if kept[s] and reached[s] + interval + remaining[t] <= ceiling:
                            tail[arcs], cost[arcs] = s, interval + job
                            arcs += 1
                    order[nodes] = t
                    first[nodes] = net.first[task, t] + job if net.first[task, t] + remaining[t] <= ceiling else np.inf
                    last[nodes] = net.last[task, t] if reached[t] + net.last[task, t] <= ceiling else np.inf
                    nodes += 1
                    arcs_from[nodes] = arcs
            nodes_from[task * crews + crew + 1] = nodes
    return Core(
        idle, nodes_from, order[:nodes], first[:nodes], last[:nodes], arcs_from[: nodes + 1], tail[:arcs], cost[:arcs]
    )


@compiled
def count_arcs(net: Network, tolls: Array, cheapest: Array, margins: Array) -> Array:
    """How many arcs a core would hold at each of these ascending margins over the cheapest paths."""
    tasks, crews, orders = net.job.shape
    counts = np.zeros(len(margins) + 1, np.int64)
    reached, remaining = np.empty(orders), np.empty(orders)
    for task in range(tasks):
        reach = net.reach[task]
        for crew in range(crews):
            if forward(net, tolls, task, crew, reached) - cheapest[task] > margins[-1]:
                continue
            backward(net, tolls, task, crew, remaining)
            for s in range(orders):
                for t in range(s + 1, min(orders, s + reach + 1)):
                    extra = (
                        reached[s] + net.arcs[net.offset[task] + s * reach + t - s - 1] + remaining[t] - cheapest[task]
                    )
                    if extra <= margins[-1]:
                        low, high = 0, len(margins) - 1
                        while low < high:
                            middle = (low + high) // 2
                            low, high = (middle + 1, high) if margins[middle] < extra else (low, middle)
                        counts[low] += 1
    return np.cumsum(counts)[:-1]


@hot
def cheapest_in_core(core: Core, task: int, tolls: Array, reached: Array, path: Array) -> tuple[int, int, float]:
    """The task's cheapest path under `tolls[crew, order]`, which need be set only at its nodes.

    Writes the orders into `path`, last first. Returns the crew, the path's length and its cost without tolls.
    """
    crews = tolls.shape[0]
    best, best_crew, best_node = core.idle[task], 0, -1
    for crew in range(crews):
        lane = task * crews + crew
        lane_reached = reached[crew]
        for node in range(core.nodes_from[lane], core.nodes_from[lane + 1]):
            here = core.first[node]
            for arc in range(core.arcs_from[node], core.arcs_from[node + 1]):
                here = min(here, lane_reached[core.tail[arc]] + core.cost[arc])
            here += tolls[crew, core.order[node]]
            lane_reached[core.order[node]] = here
            if here + core.last[node] < best:
                best, best_crew, best_node = here + core.last[node], crew, signed(node)
    if best_node < 0:
        return 0, 0, best
    length, at, total = 0, best_node, core.last[best_node]
    while True:
        path[length] = core.order[at]
        length += 1
        least, before, step = core.first[at], -1, core.first[at]
        for arc in range(core.arcs_from[at], core.arcs_from[at + 1]):
            if reached[best_crew, core.tail[arc]] + core.cost[arc] < least:
                least = reached[best_crew, core.tail[arc]] + core.cost[arc]
                before, step = signed(core.tail[arc]), core.cost[arc]
        total += step
        if before < 0:
            return best_crew, length, total
        while core.order[at] != before:
            at -= 1


START, END = -1, -2


class Arc(NamedTuple):
    """An interval of a task with a crew, between orders or from START or to END."""

    task: int
    crew: int
    tail: int
    head: int
    cost: float


def list_arcs(core: Core, crews: int) -> Iterator[Arc]:
    idle, nodes_from, order, first, last, arcs_from, tail, cost = (array.tolist() for array in core)
    for task, idle_cost in enumerate(idle):
        arcs = [Arc(task, -1, START, END, idle_cost)]
        for crew in range(crews):
            for node in range(nodes_from[task * crews + crew], nodes_from[task * crews + crew + 1]):
                j = order[node]
                arcs += [Arc(task, crew, START, j, first[node]), Arc(task, crew, j, END, last[node])]
                arcs += [Arc(task, crew, tail[a], j, cost[a]) for a in range(arcs_from[node], arcs_from[node + 1])]
        yield from (arc for arc in arcs if arc.cost < math.inf)
