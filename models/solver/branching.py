"""Best-first branch and bound on the packing bound, with reliability branching and reduced-cost fixing.

A node is `allowed[part, crew, visit]` and `forced[part, visit]`. A branch gives a part to a crew or denies it, or puts
a part into a visit or keeps it out. Each new choice is tried on both sides (strong branching); after that its past
gains predict its next (pseudo-costs).
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from taskplan.models.solver.incumbent import Incumbent
from taskplan.models.solver.jit import Array
from taskplan.models.solver.knapsack import OTHER
from taskplan.models.solver.lagrangian import Relaxation
from taskplan.models.solver.packing import (
    Ascent,
    AscentLimits,
    Knapsacks,
    ascend,
    build_packing,
    fill_penalties,
    link_multipliers_from,
)
from taskplan.models.solver.paths import cheapest_paths, detours

ROOT_STEPS = 800
NODE_STEPS = 160
CHOICES_TRIED = 10
_WORK_BETWEEN_CLOCK_CHECKS = 5e7
_MOST_BYTES = 600e6


class Node(NamedTuple):
    """A subproblem, with its bound and the multipliers that prove it."""

    bound: float
    allowed: Array  # [part, crew, visit]
    forced: Array  # [part, visit]
    link_multipliers: Array  # [crew, visit, part, way]
    usage: Array  # [part, crew, visit]


class Tree:
    """The open nodes, and the pseudo-costs learned so far."""

    def __init__(self, incumbent: Incumbent, capacity_multipliers: Array) -> None:
        self.incumbent, self.capacity_multipliers = incumbent, capacity_multipliers
        self.packing = build_packing(incumbent.rows)
        parts, self.crews, visits = incumbent.net.job.shape
        self.step_work = (
            parts * self.packing.rooms.sum() / 12
            + len(incumbent.net.arcs) * self.crews / 2
            + 12 * incumbent.net.job.size
        )
        self.work = 0.0
        self.root: Node | None = None
        self._open: list[tuple[float, int, Node]] = []
        self._numbers = itertools.count()
        self._bonus = 2 * min(incumbent.cost, incumbent.ceiling) + 1
        """A forced job costs this much less, so that no cheapest path skips it. The bound adds it back."""
        self._gains = np.zeros((parts, self.crews + visits, 2))
        self._distances = np.zeros_like(self._gains)
        minutes = incumbent.rows.duration + incumbent.rows.warmup + 1e-6
        self._weight = (minutes / minutes.mean())[:, None, None]

    @property
    def best_node(self) -> Node | None:
        return self._open[0][2] if self._open else None

    def solve_root(self) -> None:
        net = self.incumbent.net
        nothing = np.zeros(net.first.shape, bool)
        start = Node(
            self.incumbent.bound,
            np.isfinite(net.job),
            nothing,
            link_multipliers_from(self.packing, self.capacity_multipliers),
            np.zeros(0),
        )
        self.root = self._evaluate(start, ROOT_STEPS, 0.3, 20)
        self._add([self.root])

    def expand(self, until_work: float) -> None:
        while self._open and self.work < until_work and not self.incumbent.is_over():
            if len(self._open) * 14 * self.incumbent.net.job.size > _MOST_BYTES:
                return
            _, _, node = heapq.heappop(self._open)
            self._add(self._split(node) if node.bound < self.incumbent.goal else [])

    def relaxation(self, node: Node) -> Relaxation:
        """The node's link multipliers and choices as penalties on the whole network."""
        penalties = np.zeros(node.allowed.shape)
        fill_penalties(node.link_multipliers.astype(float), penalties)
        penalties = np.where(node.allowed, penalties - self._bonus * node.forced[:, None], np.inf)
        return Relaxation(node.bound, penalties, cheapest_paths(self.incumbent.net, self.incumbent.rows, penalties)[0])

    def _add(self, nodes: list[Node | None]) -> None:
        for node in nodes:
            if node is not None:
                heapq.heappush(self._open, (node.bound, next(self._numbers), node))
        # Whatever was pruned has a bound of at least the goal.
        self.incumbent.prove(min(self._open[0][0], self.incumbent.goal) if self._open else self.incumbent.goal)

    def _room_to_gain(self, node: Node) -> float:
        return max(min(self.incumbent.goal - node.bound, 0.25 * node.bound + 1), 1e-9)

    def _evaluate(self, node: Node, steps: int, first_step_share: float, patience: int) -> Node | None:
        """Raise the node's bound, and drop the jobs that it rules out. None if it holds nothing better."""
        incumbent, sizes = self.incumbent, self.packing.sizes
        net = incumbent.net._replace(
            job=np.where(node.allowed, incumbent.net.job - self._bonus * node.forced[:, None], np.inf)
        )
        allowed = node.allowed.transpose(1, 2, 0)
        crews_left = allowed.sum(axis=0)
        is_open = np.stack([allowed, (crews_left > allowed) & (sizes[..., OTHER] > 0)], axis=-1)
        is_certain = (node.forced.T & (crews_left == 1))[None, :, :, None]
        rooms = self.packing.rooms - (sizes * (is_open & is_certain)).sum(axis=(2, 3))
        if rooms.min() < 0:
            return None
        is_open = np.ascontiguousarray(is_open & ~is_certain)
        repaid = self._bonus * node.forced.sum()
        ascent = Ascent(
            -math.inf,
            node.link_multipliers.astype(float) * is_open,
            np.zeros(is_open.shape),
            np.zeros(net.job.shape),
            first_step_share * self._room_to_gain(node),
            0,
            False,
        )
        while not ascent.is_finished and ascent.steps < steps and (not ascent.steps or not incumbent.clock.is_up()):
            until = min(steps, ascent.steps + 3 + int(_WORK_BETWEEN_CLOCK_CHECKS / self.step_work))
            limits = AscentLimits(incumbent.goal - repaid, until, patience)
            ascent = ascend(net, incumbent.rows, Knapsacks(sizes, rooms, is_open), ascent, limits)
        self.work += (ascent.steps + 10) * self.step_work
        bound = ascent.bound + repaid
        if bound >= incumbent.goal:
            return None
        penalties = np.zeros(net.job.shape)
        fill_penalties(ascent.link_multipliers, penalties)
        incumbent.offer(ascent.usage > 0.5)
        allowed = node.allowed & (bound + detours(net, penalties) < incumbent.goal)
        return Node(
            max(bound, node.bound),
            allowed,
            node.forced,
            ascent.link_multipliers.astype(np.float32),
            ascent.usage.astype(np.float32),
        )

    def _split(self, node: Node) -> list[Node | None]:
        """A part's choices are its crews, then its visits."""
        usage, can_serve = node.usage * node.allowed, node.allowed.any(axis=2)
        by_crew = usage.sum(axis=2)
        shares = np.hstack([by_crew / np.maximum(by_crew.sum(axis=1, keepdims=True), 1e-9), usage.sum(axis=1)]).clip(
            0, 1
        )
        is_free = np.hstack(
            [can_serve & (can_serve.sum(axis=1, keepdims=True) > 1), node.allowed.any(axis=1) & ~node.forced]
        )
        if self.crews == 2:
            is_free[:, 1] = False  # Denying one crew is choosing the other.
        if not is_free.any():
            self.incumbent.offer(node.allowed)
            return []
        distances = np.stack([shares, 1 - shares], axis=-1)
        promise = np.where(is_free, np.maximum(self._expected_gains() * distances, 1e-9).prod(axis=-1), -1)
        room, best_score = self._room_to_gain(node), -1.0
        best: list[Node | None] = []
        for position in np.argsort(-promise, axis=None, kind="stable")[: min(CHOICES_TRIED, int(is_free.sum()))]:
            part, choice = divmod(int(position), promise.shape[1])
            is_known = self._distances[part, choice].min() >= 0.3
            if best and is_known:
                continue
            children = [
                self._evaluate(self._child(node, part, choice, side), NODE_STEPS, 0.07, 10) for side in (False, True)
            ]
            gains = np.array([min(child.bound - node.bound, room) if child else room for child in children])
            self._gains[part, choice] += gains
            self._distances[part, choice] += np.maximum(distances[part, choice], 0.05)
            if (score := float(np.prod(gains + 0.01 * room))) > best_score:
                best_score, best = score, children
            if is_known or not any(children) or self.incumbent.is_over():
                break
        return best

    def _expected_gains(self) -> Array:
        """Gain for each unit of distance: a choice's own history, shrunk towards its part's, and that towards all."""
        expected = np.empty_like(self._gains)
        for kind, first_guess in ((slice(self.crews), 3), (slice(self.crews, None), 1)):
            gains, distances = self._gains[:, kind], self._distances[:, kind]
            overall = (gains.sum() + first_guess) / ((distances * self._weight).sum() + 1)
            of_part = (gains.sum(axis=1, keepdims=True) + overall * self._weight) / (
                distances.sum(axis=1, keepdims=True) + 1
            )
            expected[:, kind] = (gains + 0.5 * of_part) / (distances + 0.5)
        return expected

    def _child(self, node: Node, part: int, choice: int, is_taken: bool) -> Node:
        allowed, forced = node.allowed.copy(), node.forced.copy()
        if choice < self.crews:
            allowed[part, (np.arange(self.crews) == choice) != is_taken] = False
        elif is_taken:
            forced[part, choice - self.crews] = True
        else:
            allowed[part, :, choice - self.crews] = False
        return node._replace(allowed=allowed, forced=forced)
