"""The strategy for a site with shared stops: annealing takes turns with the bound's ascent, and later with branching."""

import itertools

from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network.shared_costs import Stops
from taskplan.models.solver.rounds import rounds
from taskplan.models.solver.stops.bound import StopBound
from taskplan.models.solver.stops.branching import StopTree
from taskplan.models.solver.stops.rows import RowsByMinute
from taskplan.models.solver.stops.search import REFINING, SHAKING, SOFT, STIFF, Search, search_stops

FIRST_STEPS = 40
FIRST_WORK_PER_PART_AND_VISIT = 1000
STEP_GROWTH, WORK_GROWTH = 2, 2.6
MOST_PARTS_IF_SMALL = 80
EARLY_PACKING_ROUND, LATE_PACKING_ROUND = 2, 5
"""On a large site the knapsacks are slow and add little, unless they have call-outs to pay for."""
EARLY_BRANCHING_ROUND, LATE_BRANCHING_ROUND = 5, 8
"""By then the root's bound hardly moves."""
SEARCHES_WHILE_BRANCHING = (STIFF, REFINING, SOFT, SHAKING)
NODE_SEARCH_WORK_PER_PART_AND_VISIT = 40_000
STEPS_BETWEEN_SEARCHES, MORE_STEPS_AFTER_A_MISS = 100, 30
"""Branching gets ever more of the time while the searches find nothing better."""


def improve_with_stops(incumbent: Incumbent, stops: Stops) -> Array:
    """The incumbent must have a schedule. Returns the capacity multipliers."""
    turns, size = _Turns(incumbent, stops), incumbent.net.first.size
    is_small = len(incumbent.net.idle) <= MOST_PARTS_IF_SMALL
    packing_from = EARLY_PACKING_ROUND if is_small or stops.call_out.any() else LATE_PACKING_ROUND
    for number, work in enumerate(rounds(incumbent, FIRST_WORK_PER_PART_AND_VISIT * size, WORK_GROWTH)):
        if number == packing_from:
            turns.root.add_packing(turns.by_minute.multipliers)
        if number < (EARLY_BRANCHING_ROUND if is_small else LATE_BRANCHING_ROUND):
            turns.root.ascend_further(FIRST_STEPS * STEP_GROWTH**number)
            incumbent.prove(turns.root.bound)
            turns.search(turns.root, STIFF if is_small and number % 2 else SOFT, work)
            if is_small and number >= packing_from:
                turns.search(turns.root, REFINING, work / 2)
        else:
            turns.branch(work, NODE_SEARCH_WORK_PER_PART_AND_VISIT * size)
    return turns.by_minute.multipliers


class _Turns:
    """What lasts from round to round."""

    def __init__(self, incumbent: Incumbent, stops: Stops) -> None:
        self.by_minute = RowsByMinute(incumbent.net, incumbent.rows, stops)
        self.root = StopBound(incumbent, stops, self.by_minute)
        self._incumbent, self._seeds, self._misses = incumbent, itertools.count(), 0
        self._searches = itertools.cycle(SEARCHES_WHILE_BRANCHING)
        self._tree: StopTree | None = None

    def search(self, guide: StopBound, search: Search, work: float) -> None:
        cost_before = self._incumbent.cost
        if not self._incumbent.is_over():
            search_stops(guide, self.by_minute.multipliers, search, work, next(self._seeds))
        self._misses = 0 if self._incumbent.cost < cost_before else self._misses + 1

    def branch(self, work: float, work_per_search: float) -> None:
        """Expand the tree, and now and then search from its best node."""
        tree = self._tree = self._tree or StopTree(self._incumbent, self.root)
        for _ in range(int(work / work_per_search)):
            if self._incumbent.is_over():
                return
            tree.expand(tree.steps + STEPS_BETWEEN_SEARCHES + MORE_STEPS_AFTER_A_MISS * self._misses)
            self.search(tree.best_node or self.root, next(self._searches), work_per_search)
