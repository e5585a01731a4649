"""Rounds of local search, each an annealing in which the capacity rows harden by degrees.

At first a task pays the Lagrangian price for every minute and little more for overloading a row, so the
schedule stays near the relaxation's. The price of minutes within capacity then fades, and the penalty
beyond it grows wherever a row stays overloaded.
"""

import numpy as np

from taskplan.models.solver.jit import Array
from taskplan.models.solver.moves import Board, Paths, Tariff, anneal, blank_paths
from taskplan.models.solver.network import SLACK_MINUTES
from taskplan.models.solver.paths import cheapest_paths, path_costs
from taskplan.models.solver.prices import Relaxation
from taskplan.models.solver.record import Record

P = np.array([0.3, 7, 4, 0.25, 0.5, 1.1, 0.05, 0.5, 0.65, 0.2, 0.4, 0.2, 4, 0.4])


def search(record: Record, relaxation: Relaxation, prices: Array, arcs: float, work: float, seed: int) -> None:
    """One round on a core of about `arcs` arcs. `work` counts arcs looked at, so that a round repeats exactly."""
    net, rows = record.net, record.rows
    scale = max(relaxation.bound, 1.0)
    core = relaxation.core(net, relaxation.margin_for(net, arcs, scale))
    _, start, load = cheapest_paths(net, rows, relaxation.tolls)
    board, best = _lay_out(record, start, seed), blank_paths(*net.first.shape)
    mean_price = max((prices * rows.minutes).sum() / max(load.sum(), 1e-9), 1e-4 * scale / max(load.sum(), 1e-9))
    heat = mean_price * load.sum() / max(start.sum(), 1)
    severity = np.ones_like(prices)
    steps = int(max(200, work / 2e7))
    for elapsed in np.linspace(0, 1, steps):
        hardness = min(1.0, 0.03 ** (1 - elapsed / 0.8))
        tariff = Tariff(prices, prices * (1 - hardness), (prices + 0.5 * mean_price) * severity * hardness, 2.5)
        cost, _, _ = anneal(
            core, rows, tariff, board, best, record.cost, heat * 0.06 * 0.33**elapsed, int(work / steps), P
        )
        if cost < record.cost:
            record.offer(_as_done(best, net.job.shape))
        if record.is_over():
            return
        overloaded = board.load > rows.minutes + SLACK_MINUTES
        relief = 0.992 ** max(0, 1 - elapsed / 0.85) if overloaded.any() else 0.9
        severity = np.where(overloaded, severity * 1.13, np.maximum(severity * relief, 0.3))


def _lay_out(record: Record, done: Array, seed: int) -> Board:
    tasks, _, orders = done.shape
    paths, in_order = blank_paths(tasks, orders), done.any(axis=1)
    paths.cost[:], load = path_costs(record.net, record.rows, done)
    paths.crew[:], paths.length[:] = done.any(axis=2).argmax(axis=1), in_order.sum(axis=1)
    paths.orders[:] = np.argsort(~in_order, axis=1, kind="stable")
    members = np.argsort(~in_order.T, axis=1, kind="stable").astype(np.int32, order="C")
    place = (in_order.cumsum(axis=0) - 1).astype(np.int32)
    random = np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)
    return Board(paths, load, members, in_order.sum(axis=0).astype(np.int32), place, random)


def _as_done(paths: Paths, shape: tuple[int, ...]) -> Array:
    done = np.zeros(shape, bool)
    task, step = np.nonzero(np.arange(shape[2]) < paths.length[:, None])
    done[task, paths.crew[task], paths.orders[task, step]] = True
    return done
