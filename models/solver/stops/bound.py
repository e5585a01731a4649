"""The Lagrangian bound of a site with shared stops: each part chooses its own path and stops, and each row its own jobs.

Subgradient ascent with momentum brings them to agree, and so raises the bound.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network.shared_costs import Stops
from taskplan.models.solver.stops.rows import RowsAsKnapsacks, RowsByMinute
from taskplan.models.solver.stops.sequences import Relaxed, Sequences, Step, relax_sequences, start_sequences

FIRST_STEP, LAST_STEP = 0.3, 0.06
"""As shares of a fair split. Both shrink with the steps already taken."""
MOMENTUM_WEIGHT, SHARE_OF_TIME = 0.2, 0.4
MEAN_OVER = 10
"""The multipliers are averaged over about the last tenth of an ascent, which smooths out their zigzag."""
_STANDING_STILL, _NOT_WANTED = Step(0.0, 0.0, 0.0), np.empty((0, 0, 0))


class Usage(NamedTuple):
    """The average of the latest relaxed schedules, between 0 and 1."""

    done: Array  # [part, crew, visit]
    stopped: Array  # [group, visit]
    called: Array  # [crew, visit]


class StopBound:
    """The multipliers and bound of the whole site, or of a branch, whose choices are in its costs.

    What is ruled out costs infinity. What is forced costs far less, and `paid` makes up for that.
    """

    def __init__(self, incumbent: Incumbent, stops: Stops, rows: RowsByMinute | RowsAsKnapsacks) -> None:
        self.incumbent, self.stops, self.rows = incumbent, stops, rows
        self.net, self.call_out, self.paid = incumbent.net, stops.call_out, 0.0
        self.stop_costs = np.repeat(stops.cost[:, None], self.net.job.shape[2], axis=1)
        self.sequences = start_sequences(self.net, stops)
        self.usage = Usage(np.zeros_like(self.net.job), np.zeros_like(self.stop_costs), np.zeros_like(self.call_out))
        self.bound, self._steps_taken = -math.inf, 0

    def copy(self) -> "StopBound":
        assert isinstance(self.rows, RowsAsKnapsacks)
        other = copy.copy(self)
        other.net, other.rows = self.net._replace(job=self.net.job.copy()), self.rows.copy()
        other.stop_costs, other.call_out = self.stop_costs.copy(), self.call_out.copy()
        other.sequences, other.usage = Sequences(*map(np.copy, self.sequences)), Usage(*map(np.copy, self.usage))
        return other

    def clear_settled_multipliers(self) -> None:
        assert isinstance(self.rows, RowsAsKnapsacks)
        self.rows.clear(np.isfinite(self.net.job), self.stop_costs > 0)

    def add_packing(self, capacity_multipliers: Array) -> None:
        self.rows, self._steps_taken = RowsAsKnapsacks(self.incumbent.rows, self.stops, capacity_multipliers), 0

    def ascend_further(self, steps: int) -> None:
        """Go on from the last ascent, with shorter steps."""
        first = FIRST_STEP / math.sqrt(1 + self._steps_taken / 100)
        self._steps_taken += steps
        self.ascend(steps, first, min(LAST_STEP / (1 + self._steps_taken / 100), first))

    def ascend(self, steps: int, first_size: float, last_size: float) -> int:
        """Returns the steps taken, which are fewer once the bound is high enough."""
        taken = 0
        for taken, elapsed in enumerate(self.incumbent.clock.pace(steps, SHARE_OF_TIME), 1):
            step = Step(first_size * (last_size / first_size) ** elapsed, MOMENTUM_WEIGHT, min(MEAN_OVER / taken, 1.0))
            _, relaxed = self._relax(step, _NOT_WANTED)
            if self.bound >= self.incumbent.goal:
                return taken
            self.rows.move(relaxed, step)
            for mean, now in zip(self.usage, (relaxed.done, relaxed.stopped, self.rows.called), strict=True):
                mean += step.mean_weight / 2 * (now - mean)
        self.rows.take_mean()
        self.sequences.multipliers[:] = self.sequences.mean_multipliers
        if not self.incumbent.clock.is_up():
            self._drop_dear_jobs()
        return taken

    def _drop_dear_jobs(self) -> None:
        """Rule out each job that would lift the bound to the goal."""
        extra_costs = np.empty_like(self.net.job)
        bound, relaxed = self._relax(_STANDING_STILL, extra_costs)
        self.incumbent.offer(relaxed.done)
        if bound < self.incumbent.goal:
            self.net = self.net._replace(job=np.where(bound + extra_costs < self.incumbent.goal, self.net.job, np.inf))

    def _relax(self, step: Step, extra_costs: Array) -> tuple[float, Relaxed]:
        penalties, stop_relief, credit = self.rows.charges(self.call_out)
        rows, stop_costs = self.incumbent.rows, self.stop_costs - stop_relief
        relaxed = relax_sequences(self.net, rows, self.stops, stop_costs, penalties, self.sequences, step, extra_costs)
        bound = relaxed.cost - credit + self.paid
        # The jobs that were dropped lie on no schedule cheaper than the goal.
        self.bound = max(self.bound, min(bound, self.incumbent.goal))
        return bound, relaxed
