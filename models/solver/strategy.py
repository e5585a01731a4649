"""The order in which the methods get their turns. Each turn is measured in work, not in time."""

import itertools
import math
from collections.abc import Iterator

from taskplan.models.solver.branching import NODE_STEPS, ROOT_STEPS, Tree
from taskplan.models.solver.jit import Array
from taskplan.models.solver.paths import cheapest_paths
from taskplan.models.solver.prices import Relaxation
from taskplan.models.solver.record import Record
from taskplan.models.solver.repair import repair
from taskplan.models.solver.search import GENTLE, ROUGH, search

FIRST_WORK_PER_TASK_AND_ORDER = 4000
CORE_ARCS_PER_TASK_AND_ORDER = 2.5
LEAST_CORE_ARCS = 8000
GROWTH = 3
NARROW_GAP = 0.01
"""A few branches or HiGHS's cuts often close a gap this narrow. A wider one needs a good schedule first, and a large tree."""
NODES_BEFORE_BRANCHING, NODES_BEFORE_BRANCHING_IF_NARROW = 60, 4
"""Branching starts once a round's work would pay for this many nodes."""
MOST_MILP_ARCS, MOST_MILP_ARCS_IF_NARROW, MOST_MILP_ARCS_IF_NO_SCHEDULE = 1500, 7000, 15_000
LEAST_WORK_BEFORE_MILP = 1.6e8
"""About what importing Pyomo takes."""
MILP_CHECKS = 40
"""HiGHS is stopped after asking this often whether to go on, which unlike a time limit repeats exactly."""
STALL_SHARE = 0.01
"""The solve has stalled once a round, two thirds of all the work so far, narrows the gap by less than this."""
LEAST_WORK_BEFORE_STALL = 1e10


def improve(record: Record, prices: Array, relaxation: Relaxation) -> None:
    """Rounds of growing length, until the gap is met, the time is up or the solve has stalled."""
    net, rows = record.net, record.rows
    record.offer(repair(net, rows, relaxation.tolls, cheapest_paths(net, rows, relaxation.tolls)[1]))
    tree, seeds = Tree(record, prices), itertools.count()
    work, arcs = (
        FIRST_WORK_PER_TASK_AND_ORDER * net.first.size,
        max(CORE_ARCS_PER_TASK_AND_ORDER * net.first.size, LEAST_CORE_ARCS),
    )
    milp_tried_at, is_branching = math.inf, False
    while not record.is_over():
        cost_before, gap_before = record.cost, min(record.cost, record.ceiling) - record.bound
        guide = relaxation if tree.root is None else tree.relaxation(tree.root)
        margin = guide.margin_for(net, arcs, min(record.cost, record.ceiling) - guide.bound)
        if not search(record, guide, prices, margin, GENTLE, work / 4 if is_branching else work, next(seeds)):
            arcs *= 3
        if (
            tree.root is None
            and not record.is_over()
            and (record.done is None or 3 * work >= ROOT_STEPS * tree.step_work)
        ):
            tree.plant()
        if tree.root is not None and not record.is_over():
            is_narrow = tree.root.bound > (1 - NARROW_GAP) * record.cost
            if work >= LEAST_WORK_BEFORE_MILP and (
                record.done is None or record.cost - record.bound < milp_tried_at / 2
            ):
                milp_tried_at = record.cost - record.bound
                close_by_milp(record, tree.relaxation(tree.root), *_milp_limits(record, work, is_narrow))
            # Where searching longer has found little, what is left of the gap is mostly the bound's.
            is_stuck = cost_before - record.cost < 0.1 * gap_before
            nodes = NODES_BEFORE_BRANCHING_IF_NARROW if is_narrow and is_stuck else NODES_BEFORE_BRANCHING
            is_branching |= work >= nodes * NODE_STEPS * tree.step_work
            if is_branching or record.done is None:
                _branch(record, tree, prices, 2 * work, seeds)
        if (
            record.done is not None
            and work >= LEAST_WORK_BEFORE_STALL
            and record.cost - record.bound > gap_before * (1 - STALL_SHARE)
        ):
            return
        work *= GROWTH


def _milp_limits(record: Record, work: float, is_narrow: bool) -> tuple[float, float]:
    """The most arcs and checks. HiGHS is the better at proving that jobs cannot be packed, so for that its turns grow."""
    if record.done is None:
        return MOST_MILP_ARCS_IF_NO_SCHEDULE, MILP_CHECKS * work / LEAST_WORK_BEFORE_MILP
    return MOST_MILP_ARCS_IF_NARROW if is_narrow else MOST_MILP_ARCS, MILP_CHECKS


def _branch(record: Record, tree: Tree, prices: Array, work: float, seeds: Iterator[int]) -> None:
    """Grow the tree, and now and then search within its best node: that is where the crews are shared out best."""
    short = 5 * FIRST_WORK_PER_TASK_AND_ORDER * record.net.first.size
    for _ in range(max(int(work / (3 * short)), 1)):
        tree.grow(tree.work + 2 * short)
        if record.is_over() or (node := tree.best_node) is None:
            return
        seed = next(seeds)
        margin = max(min(record.cost, record.ceiling) - node.bound, 0) * (1, 0.3, 0.1)[seed % 3]
        search(record, tree.relaxation(node), prices, margin, ROUGH, short, seed)


def close_by_milp(record: Record, relaxation: Relaxation, most_arcs: float, most_checks: float) -> None:
    """Hand HiGHS every arc that could be part of a better schedule, if there are few. Its bound then holds for all."""
    net, margin = record.net, min(record.cost, record.ceiling) - relaxation.bound
    if relaxation.margin_for(net, most_arcs, margin) < margin * (1 - 1e-9):
        return
    from taskplan.models.solver.highs import run_highs  # Pyomo is slow to import, and most solves end before this.
    from taskplan.models.solver.interval_milp import build_interval_model, read_schedule, set_start

    model = build_interval_model(relaxation.core(net, margin), record.rows)
    is_warm = record.done is not None and set_start(model, record.done)
    outcome = run_highs(model, record.clock, 0.99 * record.gap, warm=is_warm, most_checks=most_checks)
    goal = record.goal  # The arcs left out lie on no schedule cheaper than this.
    if outcome.has_solution:
        record.offer(read_schedule(model, net.job.shape))
    record.prove(min(outcome.bound, goal))
