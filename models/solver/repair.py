"""Making any schedule fit, greedily: a first plan within milliseconds, and a way back from an overloaded one."""

import numpy as np

from taskplan.models.solver.jit import Array, compiled, hot
from taskplan.models.solver.network import SLACK_MINUTES, Network, Rows
from taskplan.models.solver.paths import book, path_costs, place_task


def repair(net: Network, rows: Rows, tolls: Array, done: Array) -> Array:
    """Keep each task's path while it fits, and give the others their cheapest path in the room that is left.

    Tasks that can least afford to be left out go first. One that finds no path stays without, which
    leaves the schedule infeasible.
    """
    costs, _ = path_costs(net, rows, done)
    is_valid = np.isfinite(costs)
    minutes = (rows.duration + rows.warmup) * np.maximum(done.sum(axis=(1, 2)), 1) + 1e-9
    loss_per_minute = (net.idle - np.where(is_valid, costs, 0)) / minutes
    return _refit(
        net, rows, tolls.copy(), done & is_valid[:, None, None], is_valid, np.lexsort((-minutes, -loss_per_minute))
    )


@compiled
def _refit(net: Network, rows: Rows, tolls: Array, done: Array, is_placed: Array, sequence: Array) -> Array:
    _, crews, orders = done.shape
    load, reached = np.zeros((crews, orders)), np.empty((crews, orders))
    for is_second_round in (False, True):
        for task in sequence:
            if is_second_round and is_placed[task]:
                continue
            for crew in range(crews):
                for j in range(orders):
                    if not _fits(rows, load, task, crew, j):
                        tolls[task, crew, j] = np.inf
                        is_placed[task] &= not done[task, crew, j]
            if is_placed[task]:
                for crew in range(crews):
                    for j in range(orders):
                        if done[task, crew, j]:
                            book(rows, load, task, crew, j, 1.0)
            elif is_second_round or net.idle[task] == np.inf:
                done[task] = False
                place_task(net, rows, tolls, task, reached, done, load)
                is_placed[task] = True
    return done


@hot
def _fits(rows: Rows, load: Array, task: int, crew: int, order: int) -> bool:
    for k in range(load.shape[0]):
        minutes = rows.warmup[task] + (rows.duration[task] * rows.share[k, order] if k == crew else 0.0)
        if rows.share[k, order] > 0 and load[k, order] + minutes > rows.minutes[k, order] + SLACK_MINUTES:
            return False
    return True
