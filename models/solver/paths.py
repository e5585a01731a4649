"""Shortest paths over every arc of the network, under tolls on the executions."""

import numpy as np

from taskplan.models.solver.jit import Array, compiled, hot
from taskplan.models.solver.network import Network, Rows


def tolls_from(rows: Rows, prices: Array) -> Array:
    """[task, crew, order]: what each execution pays for its minutes at these prices."""
    return rows.duration[:, None, None] * (prices * rows.share) + rows.warmup[:, None, None] * prices.sum(axis=0)


@hot
def book(rows: Rows, load: Array, task: int, crew: int, order: int, times: float) -> None:
    load[crew, order] += times * rows.duration[task] * rows.share[crew, order]
    if rows.warmup[task] > 0:
        for present in range(load.shape[0]):
            if rows.share[present, order] > 0:
                load[present, order] += times * rows.warmup[task]


@hot
def forward(net: Network, tolls: Array, task: int, crew: int, reached: Array) -> float:
    """Fill `reached[j]`, the least cost up to and including an execution in j. Return the cheapest whole path."""
    orders, reach = len(reached), net.reach[task]
    best = np.inf
    for j in range(orders):
        reached[j] = net.first[task, j]
    for s in range(orders):
        here = reached[s] + net.job[task, crew, s] + tolls[task, crew, s]
        reached[s] = here
        if here < np.inf:
            best = min(best, here + net.last[task, s])
            arcs, ahead = net.arcs[net.offset[task] + s * reach :], reached[s + 1 :]
            for lag in range(min(reach, orders - s - 1)):
                ahead[lag] = min(ahead[lag], here + arcs[lag])
    return best


@hot
def backward(net: Network, tolls: Array, task: int, crew: int, remaining: Array) -> None:
    """Fill `remaining[j]`, the least cost from an execution in j, that one included, to the end."""
    orders, reach = len(remaining), net.reach[task]
    for s in range(orders - 1, -1, -1):
        best = net.last[task, s]
        arcs, ahead = net.arcs[net.offset[task] + s * reach :], remaining[s + 1 :]
        for lag in range(min(reach, orders - s - 1)):
            best = min(best, arcs[lag] + ahead[lag])
        remaining[s] = best + net.job[task, crew, s] + tolls[task, crew, s]


@hot
def place_task(net: Network, rows: Rows, tolls: Array, task: int, reached: Array, done: Array, load: Array) -> float:
    """Mark the task's cheapest path in `done`, add it to `load`, and return its cost with tolls."""
    crews, orders = reached.shape
    cheapest, crew, reach = net.idle[task], -1, net.reach[task]
    for candidate in range(crews):
        cost = forward(net, tolls, task, candidate, reached[candidate])
        if cost < cheapest:
            cheapest, crew = cost, candidate
    t, best = -1, np.inf
    for s in range(orders if crew >= 0 else 0):
        if reached[crew, s] + net.last[task, s] < best:
            t, best = s, reached[crew, s] + net.last[task, s]
    while t >= 0:
        done[task, crew, t] = True
        book(rows, load, task, crew, t, 1.0)
        before, best = -1, net.first[task, t]
        for s in range(max(0, t - reach), t):
            cost = reached[crew, s] + net.arcs[net.offset[task] + s * reach + t - s - 1]
            if cost < best:
                before, best = s, cost
        t = before
    return cheapest


@compiled
def cheapest_paths(net: Network, rows: Rows, tolls: Array) -> tuple[Array, Array, Array]:
    """Each task on its own: its least cost with tolls, its executions [task, crew, order], and the load of all."""
    tasks, crews, orders = net.job.shape
    costs, done = np.empty(tasks), np.zeros((tasks, crews, orders), np.bool_)
    load, reached = np.zeros((crews, orders)), np.empty((crews, orders))
    for task in range(tasks):
        costs[task] = place_task(net, rows, tolls, task, reached, done, load)
    return costs, done, load


@compiled
def path_costs(net: Network, rows: Rows, done: Array) -> tuple[Array, Array]:
    """The cost of each task's executions in `done[task, crew, order]`, and their load."""
    tasks, crews, orders = done.shape
    costs, load = np.zeros(tasks), np.zeros((crews, orders))
    for task in range(tasks):
        s, own_crew = -1, -1
        for t in range(orders):
            for crew in range(crews):
                if not done[task, crew, t]:
                    continue
                book(rows, load, task, crew, t, 1.0)
                if s < 0:
                    costs[task] += net.first[task, t]
                elif crew != own_crew or t - s > net.reach[task]:
                    costs[task] = np.inf
                else:
                    costs[task] += net.arcs[net.offset[task] + s * net.reach[task] + t - s - 1]
                costs[task] += net.job[task, crew, t]
                s, own_crew = t, crew
        costs[task] += net.idle[task] if s < 0 else net.last[task, s]
    return costs, load


@compiled
def detours(net: Network, tolls: Array) -> Array:
    """[task, crew, order]: how much more than its cheapest path a task pays to pass there."""
    tasks, crews, orders = net.job.shape
    extra, cheapest = np.full(net.job.shape, np.inf), net.idle.copy()
    reached, remaining = np.empty(orders), np.empty(orders)
    for task in range(tasks):
        for crew in range(crews):
            cheapest[task] = min(cheapest[task], forward(net, tolls, task, crew, reached))
            backward(net, tolls, task, crew, remaining)
            for j in range(orders):
                if reached[j] < np.inf:
                    extra[task, crew, j] = reached[j] + remaining[j] - net.job[task, crew, j] - tolls[task, crew, j]
        for crew in range(crews):
            for j in range(orders):
                if extra[task, crew, j] < np.inf:
                    extra[task, crew, j] -= cheapest[task]
    return extra
