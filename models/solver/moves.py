"""The local search's kernel: take a few tasks out, put each back by shortest path, accept by annealing.

A move starts from a random execution of a random task, the leader. Either some tasks near it come out
together, or the leader goes back first and pushes out one task after another from the rows that it overloads.
"""

import numpy as np

from taskplan.models.solver.board import Board, Paths, Tariff, book_path, copy_path, list_path, overload, uniform
from taskplan.models.solver.core import Core, cheapest_in_core
from taskplan.models.solver.jit import Array, hot, signed
from taskplan.models.solver.network import SLACK_MINUTES, Rows

# Tuned by an evolution strategy on instances of 100 to 500 tasks; results change little around these values.
LONGEST_CHAIN = 7
LARGEST_GROUP = 4
CHAIN_SHARE = 0.3
LURED_SHARE = 0.2
"""How often the leader is drawn to its random execution by a bonus."""


@hot
def anneal(
    core: Core, rows: Rows, tariff: Tariff, board: Board, best: Paths, best_cost: float, temperature: float, work: int,
    saved: Paths, moved: Array, tolls: Array, reached: Array,
) -> float:  # fmt: skip
    """Make moves until about `work` arcs have been looked at. A feasible schedule below `best_cost` goes into `best`.

    Returns the new best cost. The last four arguments are scratch space.
    """
    paths, random = board.paths, board.random
    tasks, crews = len(paths.cost), board.load.shape[0]
    total, overloaded = _take_stock(rows, board)
    while work > 0:
        work -= 50
        leader = moved[0] = int(uniform(random) * tasks)
        crew, order = _pick_execution(core, crews, leader, random)
        if order < 0:
            continue
        allowance, is_chain = -temperature * np.log(1 - uniform(random)), uniform(random) < CHAIN_SHARE
        wanted = 1 + int(uniform(random) * (LONGEST_CHAIN if is_chain else LARGEST_GROUP))
        count = 1 if is_chain else _gather(rows, board, crew, order, wanted, moved)
        energy, change, taken, placed = 0.0, 0, 0, 0
        while placed < count:
            while taken < count:
                copy_path(paths, moved[taken], saved, taken)
                gain, rows_changed = book_path(rows, tariff, board, moved[taken], -1.0)
                energy, change, taken = energy + gain, change + rows_changed, taken + 1
            task, thrift, care = moved[placed], 0.0, 1.0
            if is_chain and placed == 0 and wanted > 1:
                thrift, care = 0.5 * uniform(random), 0.65 * uniform(random)
            elif placed < count - 1:
                thrift = 0.4 + 0.2 * uniform(random)
            work -= _set_tolls(core, rows, tariff, board, task, thrift, care, 1.1 * temperature, tolls)
            if placed == 0 and uniform(random) < LURED_SHARE:
                tolls[crew, order] -= (
                    4 * temperature + 0.4 * tariff.price[crew, order] * rows.duration[task] * rows.share[crew, order]
                )
            paths.crew[task], paths.length[task], paths.cost[task] = cheapest_in_core(
                core, task, tolls, reached, paths.orders[task]
            )
            gain, rows_changed = book_path(rows, tariff, board, task, 1.0)
            energy, change, placed, work = (
                energy + gain,
                change + rows_changed,
                placed + 1,
                work - 16 * paths.length[task],
            )
            if is_chain and energy > allowance and count < wanted:
                count = _push_out(rows, board, moved, count)
        if energy > allowance:
            for i in range(count):
                book_path(rows, tariff, board, moved[i], -1.0)
                copy_path(saved, i, paths, moved[i])
                book_path(rows, tariff, board, moved[i], 1.0)
            continue
        for i in range(count):
            list_path(board, saved, i, moved[i], False)
            list_path(board, paths, moved[i], moved[i], True)
            total += paths.cost[moved[i]] - saved.cost[i]
        overloaded += change
        if overloaded == 0 and total < best_cost - 1e-9 * abs(total):
            best_cost = total
            for task in range(tasks):
                copy_path(paths, task, best, task)
    return best_cost


@hot
def _take_stock(rows: Rows, board: Board) -> tuple[float, int]:
    total, overloaded = 0.0, 0
    for task in range(len(board.paths.cost)):
        total += board.paths.cost[task]
    for k in range(board.load.shape[0]):
        for j in range(board.load.shape[1]):
            overloaded += board.load[k, j] > rows.minutes[k, j] + SLACK_MINUTES
    return total, overloaded


@hot
def _pick_execution(core: Core, crews: int, task: int, random: Array) -> tuple[int, int]:
    """The crew and order of one of the task's nodes in the core; order -1 if it has none."""
    low, high = signed(core.nodes_from[task * crews]), signed(core.nodes_from[task * crews + crews])
    if low == high:
        return 0, -1
    node, crew = low + int(uniform(random) * (high - low)), 0
    while core.nodes_from[task * crews + crew + 1] <= node:
        crew += 1
    return crew, signed(core.order[node])


@hot
def _gather(rows: Rows, board: Board, crew: int, order: int, wanted: int, moved: Array) -> int:
    """Add tasks from this row, from rows near it, or from those that the leader now uses."""
    paths, leader, count = board.paths, moved[0], 1
    for _ in range(wanted - 1):
        k, j, draw = crew, order, uniform(board.random)
        if draw < 0.25 and paths.length[leader] > 0:
            k, j = paths.crew[leader], signed(paths.orders[leader, int(uniform(board.random) * paths.length[leader])])
        elif draw < 0.75:
            j = min(max(order + int(uniform(board.random) * 5) - 2, 0), board.load.shape[1] - 1)
        count = _add_member(rows, board, k, j, moved, count)
    return count


@hot
def _push_out(rows: Rows, board: Board, moved: Array, count: int) -> int:
    """Add a task from a random overloaded row among those that the moved tasks use."""
    paths, found, crew, order = board.paths, 0, 0, 0
    for i in range(count):
        task = moved[i]
        low, high = (0, board.load.shape[0]) if rows.warmup[task] > 0 else (paths.crew[task], paths.crew[task] + 1)
        for step in range(paths.length[task]):
            j = paths.orders[task, step]
            for k in range(low, high):
                if board.load[k, j] > rows.minutes[k, j] + SLACK_MINUTES:
                    found += 1
                    if uniform(board.random) * found < 1:
                        crew, order = k, signed(j)
    return _add_member(rows, board, crew, order, moved, count) if found else count


@hot
def _add_member(rows: Rows, board: Board, crew: int, order: int, moved: Array, count: int) -> int:
    """Add a task that loads this row, if a few draws find one not yet moved. Returns the new count."""
    for _ in range(8 if board.member_count[order] else 0):
        task = board.members[order, int(uniform(board.random) * board.member_count[order])]
        fits = board.paths.crew[task] == crew or (rows.warmup[task] > 0 and uniform(board.random) < 0.3)
        for earlier in range(count):
            fits = fits and moved[earlier] != task
        if fits:
            moved[count] = task
            return count + 1
    return count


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
) -> int:
    """Tolls for one reinsertion, and the work that it will take.

    `thrift` charges free minutes on behalf of the tasks still out; `care` scales the charge for overloads.
    """
    crews, warmup = tolls.shape[0], rows.warmup[task]
    for crew in range(crews):
        low, high = (0, crews) if warmup > 0 else (crew, crew + 1)
        for node in range(core.nodes_from[task * crews + crew], core.nodes_from[task * crews + crew + 1]):
            j = core.order[node]
            toll = noise * (uniform(board.random) - 0.5)
            for k in range(low, high):
                minutes = warmup + (rows.duration[task] * rows.share[k, j] if k == crew else 0.0)
                excess = board.load[k, j] - rows.minutes[k, j]
                rate = tariff.within[k, j] + thrift * (tariff.price[k, j] - tariff.within[k, j])
                toll += rate * minutes + care * tariff.beyond[k, j] * (overload(excess + minutes) - overload(excess))
            tolls[crew, j] = toll
    first, last = signed(core.nodes_from[task * crews]), signed(core.nodes_from[task * crews + crews])
    return 50 + 8 * (last - first) + signed(core.arcs_from[last]) - signed(core.arcs_from[first])
