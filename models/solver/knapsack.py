"""The multiple-choice knapsack of one capacity row, by dynamic programming on `gains` and `sizes` `[part, way]`."""

from typing import NamedTuple

import numpy as np

from taskplan.models.solver.jit import Array, hot

OWN, OTHER = 0, 1
"""The two ways in which a part loads a crew's row: done by that crew, or idling it by another crew's warm-up."""

_WHOLE = 2**30


class KnapsackBuffers(NamedTuple):
    """The arrays that `pack_row` writes."""

    table: Array  # [item, cell], int32: the most gain from the items before, within that many cells
    items: Array  # [item]: the parts with any gain
    ways: Array  # [part]: the answer, OWN, OTHER or -1


@hot
def pack_row(gains: Array, sizes: Array, room: int, buffers: KnapsackBuffers) -> float:
    """Choose `buffers.ways` for the greatest gain within `room`. Never understates that gain.

    `gains` and `sizes` are [part, way].
    """
    table, items, ways = buffers
    count, wanted, most, most_size = 0, 0, 0.0, 0
    for part in range(len(ways)):
        ways[part] = -1
        if gains[part, OWN] > 0 or gains[part, OTHER] > 0:
            items[count], ways[part] = part, OWN if gains[part, OWN] > gains[part, OTHER] else OTHER
            count, wanted, most = count + 1, wanted + sizes[part, ways[part]], most + gains[part, ways[part]]
            most_size += sizes[part, OWN]
    if wanted <= room:
        return most
    # Dynamic programming on gains rounded up to whole numbers, of which eight fit one vector instruction.
    scale = _WHOLE / most
    table[0, : room + 1] = 0
    for step in range(count):
        part = items[step]
        most_size -= sizes[part, OWN]
        lowest = max(0, room - most_size)  # No later item can reach further down.
        before, after = table[step], table[step + 1]
        for cell in range(lowest, room + 1):
            after[np.uint32(cell)] = before[np.uint32(cell)]
        for way in range(2):
            if gains[part, way] > 0:
                gain, size = np.int32(gains[part, way] * scale + 1), sizes[part, way]
                start = max(lowest, size)
                source, target = before[start - size :], after[start:]
                for cell in range(room + 1 - start):
                    target[cell] = max(target[cell], np.int32(source[cell] + gain))
    cell = room
    for step in range(count - 1, -1, -1):
        part, best = items[step], table[step + 1, cell]
        ways[part] = -1
        if best != table[step, cell]:
            size, gain = sizes[part, OWN], np.int32(gains[part, OWN] * scale + 1)
            is_own = gains[part, OWN] > 0 and size <= cell and best == table[step, cell - size] + gain
            ways[part] = OWN if is_own else OTHER
            cell -= sizes[part, ways[part]]
    return table[count, room] / scale
