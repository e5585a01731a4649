"""A round of local search: an annealing in which the capacity rows harden by degrees.

At first a task pays the Lagrangian price for every minute and little more for overloading a row, so the
schedule stays near the relaxation's. The price of minutes within capacity then fades, and the penalty
beyond it grows wherever a row stays overloaded.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from taskplan.models.solver.board import Board, Tariff, as_done, blank_paths, lay_out
from taskplan.models.solver.core import Core
from taskplan.models.solver.jit import Array
from taskplan.models.solver.moves import LONGEST_CHAIN, anneal
from taskplan.models.solver.network import SLACK_MINUTES, Rows
from taskplan.models.solver.paths import cheapest_paths
from taskplan.models.solver.prices import Relaxation
from taskplan.models.solver.record import Record
from taskplan.models.solver.repair import repair


class Temper(NamedTuple):
    """Temperatures are shares of what an average execution pays for its minutes."""

    steps: int
    first_temperature: float
    last_temperature: float
    first_hardness: float
    tightening: float
    """Each step multiplies an overloaded row's penalty by this."""
    easing: float
    """And the other rows' by this, at first."""


GENTLE = Temper(400, 0.06, 0.02, 0.03, 1.13, 0.992)
"""For many small jobs in each order, where the relaxation is nearly a schedule."""
ROUGH = Temper(200, 0.6, 0.05, 0.2, 1.4, 0.93)
"""For a few large jobs in each order."""


def annealer(core: Core, rows: Rows, board: Board) -> Callable[[Tariff, float, float, float], Array | None]:
    """A function of tariff, temperature, work and a cost to beat, that returns a better schedule if it meets one."""
    shape = (len(board.paths.cost), *board.load.shape)
    best = blank_paths(shape[0], shape[2])
    scratch = (
        blank_paths(LONGEST_CHAIN, shape[2]),
        np.zeros(LONGEST_CHAIN, np.int64),
        np.zeros(shape[1:]),
        np.zeros(shape[1:]),
    )

    def run(tariff: Tariff, temperature: float, work: float, cost: float) -> Array | None:
        found = anneal(core, rows, tariff, board, best, float(cost), float(temperature), int(work), *scratch)
        return as_done(best, shape) if found < cost else None

    return run


def search(
    record: Record, relaxation: Relaxation, prices: Array, margin: float, temper: Temper, work: float, seed: int
) -> bool:
    """One round on the core within `margin`; `work` counts arcs looked at. Returns whether it ever fitted every row."""
    net, rows = record.net, record.rows
    _, start, load = cheapest_paths(net, rows, relaxation.tolls)
    board = lay_out(net, rows, start, seed)
    run = annealer(relaxation.core(net, margin), rows, board)
    paid = max(float((prices * rows.minutes).sum()), 1e-4 * relaxation.bound, 1e-6)
    heat, penalties = paid / max(start.sum(), 1), prices + 0.5 * paid / max(load.sum(), 1)
    severity, has_fitted = np.full_like(prices, 0.9), False
    for elapsed in record.clock.pace(temper.steps, 0.98):
        hardness = min(1.0, temper.first_hardness ** (1 - elapsed / 0.8))
        temperature = heat * temper.first_temperature * (temper.last_temperature / temper.first_temperature) ** elapsed
        tariff = Tariff(prices, prices * (1 - hardness), penalties * severity * hardness)
        if (better := run(tariff, temperature, work / temper.steps, record.cost)) is not None:
            record.offer(better)
            if record.is_settled:
                return True
        overloaded = board.load > rows.minutes + SLACK_MINUTES
        has_fitted |= not overloaded.any()
        easing = temper.easing ** max(0, 1 - elapsed / 0.85) if overloaded.any() else 0.9
        severity = np.clip(severity * np.where(overloaded, temper.tightening, easing), 0.27, 1e6)
    record.offer(repair(net, rows, np.zeros_like(net.job), as_done(board.paths, net.job.shape)))
    return has_fitted
