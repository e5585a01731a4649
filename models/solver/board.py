"""The schedule under search, which may overload rows, and the bookkeeping of taking tasks on and off it."""

from typing import NamedTuple

import numpy as np

from taskplan.models.solver.jit import Array, hot, signed
from taskplan.models.solver.network import SLACK_MINUTES, Network, Rows
from taskplan.models.solver.paths import path_costs

ENTRY_MINUTES = 2.5
"""Any overload counts as this much more, so that slight ones do not linger."""


class Paths(NamedTuple):
    """One path for each of some tasks."""

    crew: Array
    length: Array
    orders: Array  # [task, step]
    cost: Array


class Tariff(NamedTuple):
    """What a minute costs in each row, [crew, order]."""

    price: Array  # its Lagrangian price, as a guide
    within: Array  # within capacity
    beyond: Array  # on top of that, beyond capacity


class Board(NamedTuple):
    paths: Paths
    load: Array  # [crew, order]
    members: Array  # [order, place]: the tasks in each order
    member_count: Array  # [order]
    place: Array  # [task, order]
    random: Array  # [1]: the generator's state


def blank_paths(tasks: int, orders: int) -> Paths:
    return Paths(
        np.zeros(tasks, np.int64), np.zeros(tasks, np.int64), np.zeros((tasks, orders), np.uint16), np.zeros(tasks)
    )


def lay_out(net: Network, rows: Rows, done: Array, seed: int) -> Board:
    tasks, _, orders = done.shape
    paths, in_order = blank_paths(tasks, orders), done.any(axis=1)
    paths.cost[:], load = path_costs(net, rows, done)
    paths.crew[:], paths.length[:] = done.any(axis=2).argmax(axis=1), in_order.sum(axis=1)
    paths.orders[:] = np.argsort(~in_order, axis=1, kind="stable")
    members = np.argsort(~in_order.T, axis=1, kind="stable").astype(np.int32, order="C")
    place = (in_order.cumsum(axis=0) - 1).astype(np.int32, order="C")
    random = np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)
    return Board(paths, load, members, in_order.sum(axis=0).astype(np.int32), place, random)


def as_done(paths: Paths, shape: tuple[int, ...]) -> Array:
    done = np.zeros(shape, bool)
    task, step = np.nonzero(np.arange(shape[2]) < paths.length[:, None])
    done[task, paths.crew[task], paths.orders[task, step]] = True
    return done


@hot
def uniform(random: Array) -> float:
    """xorshift64*: the search keeps its own generator, so that it repeats exactly."""
    x = random[0]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    random[0] = x
    return signed((x * np.uint64(2685821657736338717)) >> np.uint64(11)) / 9007199254740992.0


@hot
def copy_path(source: Paths, i: int, target: Paths, j: int) -> None:
    target.crew[j], target.length[j], target.cost[j] = source.crew[i], source.length[i], source.cost[i]
    for step in range(source.length[i]):
        target.orders[j, step] = source.orders[i, step]


@hot
def overload(excess_minutes: float) -> float:
    return excess_minutes + ENTRY_MINUTES if excess_minutes > SLACK_MINUTES else 0.0


@hot
def book_path(rows: Rows, tariff: Tariff, board: Board, task: int, times: float) -> tuple[float, int]:
    """Add or remove a task's load. Return the change in energy and in the number of overloaded rows."""
    paths, load = board.paths, board.load
    energy, overloaded, crew, warmup = times * paths.cost[task], 0, paths.crew[task], rows.warmup[task]
    low, high = (0, load.shape[0]) if warmup > 0 else (crew, crew + 1)
    for step in range(paths.length[task]):
        j = paths.orders[task, step]
        for k in range(low, high):
            if rows.share[k, j] > 0:
                minutes = times * (warmup + (rows.duration[task] * rows.share[k, j] if k == crew else 0.0))
                excess = load[k, j] - rows.minutes[k, j]
                before, after = overload(excess), overload(excess + minutes)
                energy += tariff.within[k, j] * minutes + tariff.beyond[k, j] * (after - before)
                overloaded += (after > 0) - (before > 0)
                load[k, j] += minutes
    return energy, overloaded


@hot
def list_path(board: Board, paths: Paths, i: int, task: int, joins: bool) -> None:
    """Enter the task in, or strike it from, the members of the orders on `paths[i]`."""
    for step in range(paths.length[i]):
        j = paths.orders[i, step]
        if joins:
            board.members[j, board.member_count[j]], board.place[task, j] = task, board.member_count[j]
            board.member_count[j] += 1
        else:
            board.member_count[j] -= 1
            moved = board.members[j, board.member_count[j]]
            board.members[j, board.place[task, j]], board.place[moved, j] = moved, board.place[task, j]
