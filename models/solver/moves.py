"""The local search's kernel: take a few tasks out, put each back by shortest path, accept by annealing."""

from typing import NamedTuple

import numpy as np

from taskplan.models.solver.core import Core, cheapest_in_core
from taskplan.models.solver.jit import Array, compiled, hot, signed
from taskplan.models.solver.network import SLACK_MINUTES, Rows

MOST_TASKS_MOVED = 12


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
    beyond: Array  # beyond capacity
    entry_minutes: float  # any overload counts this many minutes more, so that slight ones do not linger


class Board(NamedTuple):
    """The schedule under search, which may overload rows."""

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


@hot
def _uniform(random: Array) -> float:
    """xorshift64*: the search keeps its own generator, so that it repeats exactly."""
    x = random[0]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    random[0] = x
    return signed((x * np.uint64(2685821657736338717)) >> np.uint64(11)) / 9007199254740992.0


@hot
def _copy_path(source: Paths, i: int, target: Paths, j: int) -> None:
    target.crew[j], target.length[j], target.cost[j] = source.crew[i], source.length[i], source.cost[i]
    for step in range(source.length[i]):
        target.orders[j, step] = source.orders[i, step]


@hot
def _overload(excess: float, entry_minutes: float) -> float:
    return excess + entry_minutes if excess > SLACK_MINUTES else 0.0


@hot
def _book_path(rows: Rows, tariff: Tariff, board: Board, task: int, times: float) -> tuple[float, int]:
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
                before, after = (
                    _overload(excess, tariff.entry_minutes),
                    _overload(excess + minutes, tariff.entry_minutes),
                )
                energy += tariff.within[k, j] * minutes + tariff.beyond[k, j] * (after - before)
                overloaded += (after > 0) - (before > 0)
                load[k, j] += minutes
    return energy, overloaded


@hot
def _set_tolls(
    core: Core,
    rows: Rows,
    tariff: Tariff,
    board: Board,
    task: int,
    thrift: float,
    care: float,
    noise: float,
    tolls: Array,
) -> None:
    """Tolls for one reinsertion. `thrift` charges free minutes, on behalf of the tasks still out; `care` scales overloads."""
    crews, warmup = tolls.shape[0], rows.warmup[task]
    for crew in range(crews):
        low, high = (0, crews) if warmup > 0 else (crew, crew + 1)
        for node in range(core.nodes_from[task * crews + crew], core.nodes_from[task * crews + crew + 1]):
            j = core.order[node]
            toll = noise * (_uniform(board.random) - 0.5) if noise > 0 else 0.0
            for k in range(low, high):
                minutes = warmup + (rows.duration[task] * rows.share[k, j] if k == crew else 0.0)
                excess = board.load[k, j] - rows.minutes[k, j]
                added = _overload(excess + minutes, tariff.entry_minutes) - _overload(excess, tariff.entry_minutes)
                rate = tariff.within[k, j] + thrift * (tariff.price[k, j] - tariff.within[k, j])
                toll += rate * minutes + care * tariff.beyond[k, j] * added
            tolls[crew, j] = toll


@hot
def _list_path(board: Board, paths: Paths, i: int, task: int, joins: bool) -> None:
    for step in range(paths.length[i]):
        j = paths.orders[i, step]
        if joins:
            board.members[j, board.member_count[j]], board.place[task, j] = task, board.member_count[j]
            board.member_count[j] += 1
        else:
            board.member_count[j] -= 1
            moved = board.members[j, board.member_count[j]]
            board.members[j, board.place[task, j]], board.place[moved, j] = moved, board.place[task, j]


@hot
def _pick_member(rows: Rows, board: Board, crew: int, order: int, moved: Array, count: int) -> int:
    """A task that loads this row and has not been moved yet, or -1."""
    for _ in range(8 if board.member_count[order] else 0):
        task = board.members[order, int(_uniform(board.random) * board.member_count[order])]
        fits = board.paths.crew[task] == crew or (rows.warmup[task] > 0 and _uniform(board.random) < 0.3)
        for earlier in range(count):
            fits = fits and moved[earlier] != task
        if fits:
            return signed(task)
    return -1


@hot
def _find_overload(rows: Rows, board: Board, moved: Array, count: int) -> tuple[int, int]:
    """A random overloaded row among those that the moved tasks use, or order -1."""
    paths, found, crew, order = board.paths, 0, 0, -1
    for task in moved[:count]:
        low, high = (0, board.load.shape[0]) if rows.warmup[task] > 0 else (paths.crew[task], paths.crew[task] + 1)
        for step in range(paths.length[task]):
            j = paths.orders[task, step]
            for k in range(low, high):
                if board.load[k, j] > rows.minutes[k, j] + SLACK_MINUTES:
                    found += 1
                    if _uniform(board.random) * found < 1:
                        crew, order = k, signed(j)
    return crew, order


@compiled
def anneal(
    core: Core,
    rows: Rows,
    tariff: Tariff,
    board: Board,
    best: Paths,
    best_cost: float,
    temperature: float,
    work: int,
    P: Array,
) -> tuple[float, int, int]:
    """Make moves until about `work` arcs have been looked at. A feasible schedule below `best_cost` goes into `best`."""
    paths, random = board.paths, board.random
    tasks, (crews, orders) = len(paths.cost), board.load.shape
    tolls, reached = np.zeros((crews, orders)), np.zeros((crews, orders))
    size = MOST_TASKS_MOVED
    saved = Paths(
        np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros((size, orders), np.uint16), np.zeros(size)
    )
    moved = np.zeros(size, np.int64)
    total, overloaded = 0.0, 0
    for task in range(tasks):
        total += paths.cost[task]
    for k in range(crews):
        for j in range(orders):
            overloaded += board.load[k, j] > rows.minutes[k, j] + SLACK_MINUTES
    tried = accepted = 0
    while work > 0:
        tried += 1
        work -= 50
        allowance = -temperature * np.log(1 - _uniform(random))
        energy, count, placed, change = 0.0, 0, 0, 0
        leader = int(_uniform(random) * tasks)
        lane = leader * crews
        low, high = signed(core.nodes_from[lane]), signed(core.nodes_from[lane + crews])
        if low == high:
            continue
        node = low + int(_uniform(random) * (high - low))
        while core.nodes_from[lane + 1] <= node:
            lane += 1
        crew, order = lane - leader * crews, signed(core.order[node])
        chain = _uniform(random) < P[0]
        wanted = 1 + int(_uniform(random) * (P[1] if chain else P[2]))
        moved[0], count = leader, 1
        if not chain:
            for _ in range(wanted - 1):
                j = order
                k = crew
                u = _uniform(random)
                if u < P[3] and paths.length[leader] > 0:
                    j, k = (
                        signed(paths.orders[leader, int(_uniform(random) * paths.length[leader])]),
                        paths.crew[leader],
                    )
                elif u < P[3] + P[4]:
                    j = min(max(order + int(_uniform(random) * 5) - 2, 0), orders - 1)
                task = _pick_member(rows, board, k, j, moved, count)
                if task >= 0:
                    moved[count] = task
                    count += 1
        taken = 0
        while placed < count:
            while taken < count:
                _copy_path(paths, moved[taken], saved, taken)
                gain, rows_changed = _book_path(rows, tariff, board, moved[taken], -1.0)
                energy, change, taken = energy + gain, change + rows_changed, taken + 1
            task = moved[placed]
            thrift, care, noise = 0.0, 1.0, P[5] * temperature
            if chain and placed < wanted - 1:
                if placed == 0 or _uniform(random) < P[6]:
                    thrift, care = _uniform(random) * P[7], _uniform(random) * P[8]
            elif placed < count - 1:
                thrift = P[9] * _uniform(random) + P[10]
            _set_tolls(core, rows, tariff, board, task, thrift, care, noise, tolls)
            if placed == 0 and _uniform(random) < P[11]:
                tolls[crew, order] -= (
                    P[12] * temperature
                    + P[13] * tariff.price[crew, order] * rows.duration[task] * rows.share[crew, order]
                )
            paths.crew[task], paths.length[task], paths.cost[task] = cheapest_in_core(
                core, task, tolls, reached, paths.orders[task]
            )
            low, high = signed(core.nodes_from[task * crews]), signed(core.nodes_from[task * crews + crews])
            work -= 50 + 8 * (high - low + 2 * paths.length[task]) + signed(core.arcs_from[high] - core.arcs_from[low])
            gain, rows_changed = _book_path(rows, tariff, board, task, 1.0)
            energy, change, placed = energy + gain, change + rows_changed, placed + 1
            if chain and energy > allowance and count < wanted:
                k, j = _find_overload(rows, board, moved, count)
                task = _pick_member(rows, board, k, j, moved, count) if j >= 0 else -1
                if task >= 0:
                    moved[count] = task
                    count += 1
        if energy <= allowance:
            accepted += abs(energy) > 1e-7
            for i in range(count):
                _list_path(board, saved, i, moved[i], False)
                _list_path(board, paths, moved[i], moved[i], True)
                total += paths.cost[moved[i]] - saved.cost[i]
            overloaded += change
            if overloaded == 0 and total < best_cost - 1e-9 * abs(total):
                best_cost = total
                for task in range(tasks):
                    _copy_path(paths, task, best, task)
        else:
            for i in range(count):
                _book_path(rows, tariff, board, moved[i], -1.0)
                _copy_path(saved, i, paths, moved[i])
                _book_path(rows, tariff, board, moved[i], 1.0)
    return best_cost, tried, accepted
