"""Best-first branch and bound on the bound with stops.

A branch makes or forbids a stop, a call-out or a part's job in a visit, or gives a part to a crew or denies it. The gains
of each group's, crew's and part's past branches predict its next (pseudo-costs).
"""

import heapq
import itertools
import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.jit import Array
from taskplan.models.solver.network.shared_costs import by_group
from taskplan.models.solver.stops.bound import StopBound

NODE_STEPS, FIRST_STEP, LAST_STEP = 140, 0.07, 0.012
MOST_CHOICES_TRIED = 4
JOB_WEIGHT = 0.2
"""A job can mostly move to the next visit for little, so it is seldom worth a branch."""
_MOST_BYTES = 600e6


class Kind(IntEnum):
    STOP = 0
    CALL_OUT = 1
    CREW = 2
    JOB = 3


class Choice(NamedTuple):
    """Something to branch on."""

    kind: Kind
    owner: int  # the group, crew or part
    place: int  # the visit, or the crew
    doubt: float  # from 0, where the relaxation has made up its mind, to 1


class Choices(NamedTuple):
    """All those of one kind."""

    shares: Array  # [owner, place]: how often the relaxation takes each
    is_open: Array  # [owner, place]
    weights: Array  # [owner]: a first guess at their gains, beside one another


class StopTree:
    """The open nodes, and the pseudo-costs learned so far."""

    def __init__(self, incumbent: Incumbent, root: StopBound) -> None:
        self.incumbent, self.steps = incumbent, 0
        self._open: list[tuple[float, int, StopBound]] = []
        self._numbers = itertools.count()
        self._bonus = 2 * incumbent.upper_bound + 1
        """What is forced costs this much less, so that no path skips it."""
        self._most_nodes = _MOST_BYTES / (3 * root.sequences.multipliers.nbytes + 8 * root.net.job.nbytes)
        shape = (len(Kind), len(root.net.idle) + len(root.call_out))
        self._gains, self._trials = np.zeros(shape), np.zeros(shape)
        self._add([root])

    @property
    def best_node(self) -> StopBound | None:
        return self._open[0][2] if self._open else None

    def expand(self, until_steps: float) -> None:
        while 0 < len(self._open) < self._most_nodes and self.steps < until_steps and not self.incumbent.is_over():
            _, _, node = heapq.heappop(self._open)
            self._add(self._split(node) if node.bound < self.incumbent.goal else [])

    def _add(self, nodes: list[StopBound]) -> None:
        goal = self.incumbent.goal
        for node in nodes:
            if node.bound < goal:
                heapq.heappush(self._open, (node.bound, next(self._numbers), node))
        self.incumbent.prove(min(self._open[0][0], goal) if self._open else goal)

    def _split(self, node: StopBound) -> list[StopBound]:
        best: list[StopBound] = []
        best_score, room = -1.0, self.incumbent.goal - node.bound
        choices = self._promising(node)
        if not choices:
            self.incumbent.offer(np.isfinite(node.net.job))
        for choice in choices:
            is_known = self._trials[choice.kind, choice.owner] > 0
            if best and is_known:
                continue
            children = [self._child(node, choice, is_taken) for is_taken in (False, True)]
            for child in children:
                self.steps += child.ascend(NODE_STEPS, FIRST_STEP, LAST_STEP) + 5
            gains = [min(child.bound - node.bound, room) + 0.01 * room for child in children]
            score = math.sqrt(math.prod(gains))
            self._gains[choice.kind, choice.owner] += score / max(choice.doubt, 0.1)
            self._trials[choice.kind, choice.owner] += 1
            if score > best_score:
                best_score, best = score, children
            if is_known or score > room or self.incumbent.is_over():
                break
        return best

    def _promising(self, node: StopBound) -> list[Choice]:
        """The choices that promise the most gain, of each owner's most doubtful."""
        usual_gain, found = self._gains.sum() / max(self._trials.sum(), 1) + 1e-9, []
        for kind, (shares, is_open, weights) in self._open_choices(node).items():
            doubts = np.where(is_open, 4 * shares * (1 - shares), -1)
            gains, trials = self._gains[kind, : len(doubts)], self._trials[kind, : len(doubts)]
            expected = (gains + usual_gain * weights) / (trials + 0.5)
            for owner in np.flatnonzero(is_open.any(axis=1)).tolist():
                choice = Choice(kind, owner, int(doubts[owner].argmax()), float(doubts[owner].max()))
                found.append((expected[owner] * choice.doubt, choice))
        return [choice for _, choice in heapq.nlargest(MOST_CHOICES_TRIED, found)]

    def _open_choices(self, node: StopBound) -> dict[Kind, Choices]:
        allowed, (done, stopped, called), stops = np.isfinite(node.net.job), node.usage, node.stops
        can_serve, can_visit, by_crew = allowed.any(axis=2), allowed.any(axis=1), (done * allowed).sum(axis=2)
        jobs, minutes = by_crew.sum(axis=1), self.incumbent.rows.duration + self.incumbent.rows.warmup + 1e-6
        can_stop = by_group(stops, np.asarray(can_visit), np.logical_or) & (node.stop_costs > 0)
        has_rival = can_serve & (can_serve.sum(axis=1, keepdims=True) > 1)
        is_forced = node.net.job.min(axis=1) < -self._bonus / 2
        return {
            Kind.STOP: Choices(stopped, can_stop, _of_largest(stops.cost * np.sqrt(np.diff(stops.members_from)))),
            Kind.CALL_OUT: Choices(called, allowed.any(axis=0) & (node.call_out > 0), np.ones(len(called))),
            Kind.CREW: Choices(by_crew / jobs.clip(1e-9)[:, None], has_rival, _of_largest(minutes * jobs)),
            Kind.JOB: Choices(done.sum(axis=1), can_visit & ~is_forced, JOB_WEIGHT * _of_largest(minutes)),
        }

    def _child(self, node: StopBound, choice: Choice, is_taken: bool) -> StopBound:
        child, (kind, owner, place, _) = node.copy(), choice
        job, members = child.net.job, child.stops.group == owner
        match kind, is_taken:
            case Kind.CREW, _:
                job[owner, (np.arange(job.shape[1]) == place) != is_taken] = np.inf
            case Kind.JOB, True:
                job[owner, :, place] -= self._bonus
                child.paid += self._bonus
            case Kind.JOB, False:
                job[owner, :, place] = np.inf
            case Kind.STOP, True:
                child.stop_costs[owner, place] -= self._bonus * members.sum()
                child.paid += self._bonus * members.sum()
            case Kind.STOP, False:
                child.stop_costs[owner, place] = job[members, :, place] = np.inf
            case Kind.CALL_OUT, True:
                child.paid += child.call_out[owner, place]
                child.call_out[owner, place] = 0
            case Kind.CALL_OUT, False:
                job[:, owner, place] = np.inf
        child.clear_settled_multipliers()
        return child


def _of_largest(values: Array) -> Array:
    return values / values.max(initial=1e-9)
