"""The main loop of both strategies: rounds of growing length.

A round is measured in work (arcs looked at), not in time, so that a solve repeats exactly.
"""

import math
from collections.abc import Iterator

import numpy as np

from taskplan.models.solver.bounds.lagrangian import relax
from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.milp.closing import close_by_milp

MOST_ARCS_IF_TINY, MILP_CHECKS_IF_TINY = 1500, 2000
"""Given the first round's schedule, HiGHS mostly proves such a site before our own bounds have got going."""
STALL_SHARE = 0.01
"""The solve has stalled once a round, about two thirds of all the work so far, narrows the gap by less than this."""
LEAST_WORK_BEFORE_STALL = 1e10
"""Some 20 seconds. Shorter rounds often gain nothing only because the later stages have not begun."""


def rounds(incumbent: Incumbent, first_work: float, growth: float) -> Iterator[float]:
    """The work of each round, until the gap is met, the time is up or the solve has stalled."""
    work = first_work
    while not incumbent.is_over():
        gap_before = incumbent.upper_bound - incumbent.bound
        yield work
        if work == first_work and incumbent.net.arc_count <= MOST_ARCS_IF_TINY and not incumbent.is_over():
            alone = relax(incumbent.net, incumbent.rows, np.zeros_like(incumbent.rows.minutes))
            close_by_milp(incumbent, alone, math.inf, MILP_CHECKS_IF_TINY)
        has_gained = incumbent.upper_bound - incumbent.bound <= gap_before * (1 - STALL_SHARE)
        if incumbent.done is not None and work >= LEAST_WORK_BEFORE_STALL and not has_gained:
            return
        work *= growth
