"""The knapsack of one crew's visit, with set-up costs: it pays for its call-out, and a share of each stop that it uses.

A knapsack of jobs alone lets half a stop, or half a call-out, fill a whole visit. This one must pay for them in full.
"""

from typing import NamedTuple

import numpy as np

from taskplan.models.solver.bounds.knapsack import OTHER, OWN
from taskplan.models.solver.jit import Array, compiled, hot, signed


class Row(NamedTuple):
    """One knapsack. Its parts are listed by group, and those in no group count as one whose stop is free."""

    gains: Array  # [part, way]
    sizes: Array  # [part, way], in cells
    room: int
    stop_shares: Array  # [group]
    members_from: Array  # [group]
    members: Array


class Packed(NamedTuple):
    """What the knapsacks hold."""

    ways: Array  # [crew, visit, part]: OWN, OTHER or -1
    is_stopped: Array  # [crew, visit, group]
    is_called: Array  # [crew, visit]


@compiled
def pack_rows(
    links: Array, stop_shares: Array, call_out: Array, sizes: Array, rooms: Array, by_group: tuple[Array, Array]
) -> tuple[float, Packed]:
    """The sum of all rows' optima. `links[crew, visit, part, way]` are the gains of their jobs."""
    crews, visits, parts, _ = links.shape
    groups, total = stop_shares.shape[2], 0.0
    ways, is_stopped = np.full((crews, visits, parts), -1, np.int8), np.zeros(stop_shares.shape, np.bool_)
    is_called = np.zeros((crews, visits), np.bool_)
    table, steps = np.empty((parts + groups + 1, rooms.max() + 1)), np.empty((parts + groups, 2), np.int64)
    for k in range(crews):
        for j in range(visits):
            row = Row(links[k, j], sizes[k, j], rooms[k, j], stop_shares[k, j], by_group[0], by_group[1])
            # A crew that is not called is still idled by the others' warm-ups.
            if_not_called = _pack(row, OTHER, table, steps, ways[k, j]) if call_out[k, j] > 0 else -np.inf
            best = _pack(row, OWN, table, steps, ways[k, j]) - call_out[k, j]
            is_called[k, j] = best > if_not_called
            total += best if is_called[k, j] else _pack(row, OTHER, table, steps, ways[k, j])
            for group in range(groups):
                for place in range(row.members_from[group], row.members_from[group + 1]):
                    is_stopped[k, j, group] |= ways[k, j, row.members[place]] >= 0
    return total, Packed(ways, is_stopped, is_called)


@hot
def _pack(row: Row, first_way: int, table: Array, steps: Array, ways: Array) -> float:
    """Write the best `ways[part]`, none before `first_way`, and return their gain.

    Each row of `table` adds a part, or ends a group by weighing it against the row before its first part.
    `steps` has that part, or -1 and that earlier row.
    """
    most, wanted = _take_all_that_pay(row, first_way, ways)
    if wanted <= row.room:
        return most
    table[0, : row.room + 1] = 0.0
    count = signed(0)
    for group in range(len(row.stop_shares)):
        start = count
        for part in row.members[row.members_from[group] : row.members_from[group + 1]]:
            if ways[part] >= 0:
                _add_part(row, part, first_way, table[count], table[count + 1])
                steps[count, 0], ways[part] = part, -1
                count += 1
        share = row.stop_shares[group]
        if count > start and share > 0:
            without, within, better = table[start], table[count], table[count + 1]
            for cell in range(row.room + 1):
                better[cell] = max(without[cell], within[cell] - share)
            steps[count, 0], steps[count, 1] = -1, start
            count += 1
    best, cell = table[count, row.room], row.room
    while count > 0:
        gain, part = table[count, cell], steps[count - 1, 0]
        count -= 1
        if part < 0 and gain == table[steps[count, 1], cell]:
            count = steps[count, 1]
        elif part >= 0 and gain != table[count, cell]:
            rest = cell - row.sizes[part, OWN]
            is_own = first_way == OWN and rest >= 0 and gain == table[count, rest] + row.gains[part, OWN]
            ways[part] = OWN if is_own else OTHER
            cell -= row.sizes[part, ways[part]]
    return best


@hot
def _take_all_that_pay(row: Row, first_way: int, ways: Array) -> tuple[float, int]:
    """The best choice if there were room for all. Returns its gain and its cells."""
    total, cells = 0.0, 0
    for group in range(len(row.stop_shares)):
        members, gain = row.members[row.members_from[group] : row.members_from[group + 1]], 0.0
        for part in members:
            way = OWN if first_way == OWN and row.gains[part, OWN] > row.gains[part, OTHER] else OTHER
            ways[part] = way if row.gains[part, way] > 0 else -1
            gain += row.gains[part, way]
        total += max(gain - row.stop_shares[group], 0.0)
        for part in members:
            if gain <= row.stop_shares[group]:
                ways[part] = -1
            elif ways[part] >= 0:
                cells += row.sizes[part, ways[part]]
    return total, cells


@hot
def _add_part(row: Row, part: int, first_way: int, before: Array, after: Array) -> None:
    for cell in range(row.room + 1):
        after[cell] = before[cell]
    for way in range(first_way, OTHER + 1):
        gain = row.gains[part, way]
        if gain > 0:
            target = after[row.sizes[part, way] : row.room + 1]
            for cell in range(len(target)):
                target[cell] = max(target[cell], before[cell] + gain)
