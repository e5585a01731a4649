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


def polish(net: Network, rows: Rows, done: Array, preferred: Array) -> Array:
    """Give each task in turn its cheapest path in the room that the others leave, the `preferred` one if costs tie.

    A solve that stops at its gap may leave a job moved for nothing; this puts it back.
    """
    _, load = path_costs(net, rows, done)
    return _descend(net, rows, np.where(preferred, -1e-9, 1e-9), done.copy(), load)


@compiled
def _descend(net: Network, rows: Rows, tolls: Array, done: Array, load: Array) -> Array:
    tasks, crews, orders = done.shape
    reached = np.empty((crews, orders))
    for task in range(tasks):
        _book_all(rows, load, done, task, -1.0)
        _bar_full_orders(rows, load, tolls, done, task)
        done[task] = False
        place_task(net, rows, tolls, task, reached, done, load)
    return done


@compiled
def _refit(net: Network, rows: Rows, tolls: Array, done: Array, is_placed: Array, sequence: Array) -> Array:
    _, crews, orders = done.shape
    load, reached = np.zeros((crews, orders)), np.empty((crews, orders))
    for is_second_round in (False, True):
        for task in sequence:
            if is_second_round and is_placed[task]:
                continue
            is_placed[task] &= _bar_full_orders(rows, load, tolls, done, task)
            if is_placed[task]:
                _book_all(rows, load, done, task, 1.0)
            elif is_second_round or net.idle[task] == np.inf:
                done[task] = False
                place_task(net, rows, tolls, task, reached, done, load)
                is_placed[task] = True
    return done


@hot
def _book_all(rows: Rows, load: Array, done: Array, task: int, times: float) -> None:
    for crew in range(load.shape[0]):
        for j in range(load.shape[1]):
            if done[task, crew, j]:
                book(rows, load, task, crew, j, times)


@hot
def _bar_full_orders(rows: Rows, load: Array, tolls: Array, done: Array, task: int) -> bool:
    """Put an infinite toll on each execution that does not fit. Returns whether the task's own all do."""
    all_fit = True
    for crew in range(load.shape[0]):
        for j in range(load.shape[1]):
            for k in range(load.shape[0]):
                minutes = rows.warmup[task] + (rows.duration[task] * rows.share[k, j] if k == crew else 0.0)
                if rows.share[k, j] > 0 and load[k, j] + minutes > rows.minutes[k, j] + SLACK_MINUTES:
                    tolls[task, crew, j] = np.inf
                    all_fit = all_fit and not done[task, crew, j]
    return all_fit
