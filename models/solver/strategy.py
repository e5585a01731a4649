"""The solver's main loop: annealing, the MILP and branch and bound take turns at improving one `Incumbent`.

Turns grow geometrically. Each is measured in work (arcs looked at), not in time, so that a solve repeats exactly.
"""

import itertools
import math
from collections.abc import Iterator

from taskplan.models.solver.annealing import HIGH_HEAT, LOW_HEAT, Round, search
from taskplan.models.solver.branching import NODE_STEPS, ROOT_STEPS, Tree
from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.jit import Array
from taskplan.models.solver.lagrangian import Relaxation
from taskplan.models.solver.paths import cheapest_paths
from taskplan.models.solver.repair import repair

FIRST_WORK_PER_PART_AND_VISIT = 4000
CORE_ARCS_PER_PART_AND_VISIT = 2.5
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


def improve(incumbent: Incumbent, capacity_multipliers: Array, relaxation: Relaxation) -> None:
    """Rounds of growing length, until the gap is met, the time is up or the solve has stalled."""
    net, rows = incumbent.net, incumbent.rows
    incumbent.offer(repair(net, rows, relaxation.penalties, cheapest_paths(net, rows, relaxation.penalties)[1]))
    tree, seeds = Tree(incumbent, capacity_multipliers), itertools.count()
    work = FIRST_WORK_PER_PART_AND_VISIT * net.first.size
    arcs = max(CORE_ARCS_PER_PART_AND_VISIT * net.first.size, LEAST_CORE_ARCS)
    milp_tried_at, is_branching = math.inf, False
    while not incumbent.is_over():
        cost_before, gap_before = incumbent.cost, min(incumbent.cost, incumbent.ceiling) - incumbent.bound
        guide = relaxation if tree.root is None else tree.relaxation(tree.root)
        margin = guide.margin_for(net, arcs, min(incumbent.cost, incumbent.ceiling) - guide.bound)
        this_round = Round(margin, LOW_HEAT, work / 4 if is_branching else work, next(seeds))
        if not search(incumbent, guide, capacity_multipliers, this_round):
            arcs *= 3
        if (
            tree.root is None
            and not incumbent.is_over()
            and (incumbent.done is None or 3 * work >= ROOT_STEPS * tree.step_work)
        ):
            tree.solve_root()
        if tree.root is not None and not incumbent.is_over():
            is_narrow = tree.root.bound > (1 - NARROW_GAP) * incumbent.cost
            if work >= LEAST_WORK_BEFORE_MILP and (
                incumbent.done is None or incumbent.cost - incumbent.bound < milp_tried_at / 2
            ):
                milp_tried_at = incumbent.cost - incumbent.bound
                close_by_milp(incumbent, tree.relaxation(tree.root), *_milp_limits(incumbent, work, is_narrow))
            # Where searching longer has found little, what is left of the gap is mostly the bound's.
            is_stuck = cost_before - incumbent.cost < 0.1 * gap_before
            nodes = NODES_BEFORE_BRANCHING_IF_NARROW if is_narrow and is_stuck else NODES_BEFORE_BRANCHING
            is_branching |= work >= nodes * NODE_STEPS * tree.step_work
            if is_branching or incumbent.done is None:
                _branch(incumbent, tree, capacity_multipliers, 2 * work, seeds)
        if (
            incumbent.done is not None
            and work >= LEAST_WORK_BEFORE_STALL
            and incumbent.cost - incumbent.bound > gap_before * (1 - STALL_SHARE)
        ):
            return
        work *= GROWTH


def _milp_limits(incumbent: Incumbent, work: float, is_narrow: bool) -> tuple[float, float]:
    """The most arcs and checks. HiGHS is the better at proving that jobs cannot be packed, so for that its turns grow."""
    if incumbent.done is None:
        return MOST_MILP_ARCS_IF_NO_SCHEDULE, MILP_CHECKS * work / LEAST_WORK_BEFORE_MILP
    return MOST_MILP_ARCS_IF_NARROW if is_narrow else MOST_MILP_ARCS, MILP_CHECKS


def _branch(incumbent: Incumbent, tree: Tree, capacity_multipliers: Array, work: float, seeds: Iterator[int]) -> None:
    """Expand the tree, and now and then search within its best node: that is where the crews are shared out best."""
    short = 5 * FIRST_WORK_PER_PART_AND_VISIT * incumbent.net.first.size
    for _ in range(max(int(work / (3 * short)), 1)):
        tree.expand(tree.work + 2 * short)
        if incumbent.is_over() or (node := tree.best_node) is None:
            return
        seed = next(seeds)
        margin = max(min(incumbent.cost, incumbent.ceiling) - node.bound, 0) * (1, 0.3, 0.1)[seed % 3]
        search(incumbent, tree.relaxation(node), capacity_multipliers, Round(margin, HIGH_HEAT, short, seed))


def close_by_milp(incumbent: Incumbent, relaxation: Relaxation, most_arcs: float, most_checks: float) -> None:
    """Hand HiGHS every arc that could be part of a better schedule, if there are few. Its bound then holds for all."""
    net, margin = incumbent.net, min(incumbent.cost, incumbent.ceiling) - relaxation.bound
    if relaxation.margin_for(net, most_arcs, margin) < margin * (1 - 1e-9):
        return
    from taskplan.models.solver.highs import run_highs  # Pyomo is slow to import, and most solves end before this.
    from taskplan.models.solver.interval_milp import build_interval_model, read_schedule, set_start

    model = build_interval_model(relaxation.core(net, margin), incumbent.rows, incumbent.stops)
    is_warm = incumbent.done is not None and set_start(model, incumbent.done, incumbent.stops)
    outcome = run_highs(model, incumbent.clock, 0.99 * incumbent.gap, warm=is_warm, most_checks=most_checks)
    goal = incumbent.goal  # The arcs left out lie on no schedule cheaper than this.
    if outcome.has_solution:
        incumbent.offer(read_schedule(model, net.job.shape))
    incumbent.prove(min(outcome.bound, goal))
