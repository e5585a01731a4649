"""The most that one capacity row could collect from whole executions."""

import numpy as np

from taskplan.models.solver.jit import Array, hot

OWN, OTHER = 0, 1
"""The two ways in which a task loads a crew's row: done by that crew, or idling it by another crew's warm-up."""

_WHOLE = 2**30


@hot
def pack_row(gains: Array, sizes: Array, room: int, table: Array, items: Array, ways: Array) -> float:
    """Choose `ways[task]` (OWN, OTHER or -1) for the greatest gain within `room`. Never understates that gain.

    `gains` and `sizes` are [task, way]. `table` (int32) and `items` are scratch space.
    """
    count, wanted, most, most_size = 0, 0, 0.0, 0
    for task in range(len(ways)):
        ways[task] = -1
        if gains[task, OWN] > 0 or gains[task, OTHER] > 0:
            items[count], ways[task] = task, OWN if gains[task, OWN] > gains[task, OTHER] else OTHER
            count, wanted, most = count + 1, wanted + sizes[task, ways[task]], most + gains[task, ways[task]]
            most_size += sizes[task, OWN]
    if wanted <= room:
        return most
    # Dynamic programming on gains rounded up to whole numbers, of which eight fit one vector instruction.
    scale = _WHOLE / most
    table[0, : room + 1] = 0
    for step in range(count):
        task = items[step]
        most_size -= sizes[task, OWN]
        lowest = max(0, room - most_size)  # No later item can reach further down.
        before, after = table[step], table[step + 1]
        for cell in range(lowest, room + 1):
            after[np.uint32(cell)] = before[np.uint32(cell)]
        for way in range(2):
            if gains[task, way] > 0:
                gain, size = np.int32(gains[task, way] * scale + 1), sizes[task, way]
                start = max(lowest, size)
                source, target = before[start - size :], after[start:]
                for cell in range(room + 1 - start):
                    target[cell] = max(target[cell], np.int32(source[cell] + gain))
    cell = room
    for step in range(count - 1, -1, -1):
        task, best = items[step], table[step + 1, cell]
        ways[task] = -1
        if best != table[step, cell]:
            size, gain = sizes[task, OWN], np.int32(gains[task, OWN] * scale + 1)
            is_own = gains[task, OWN] > 0 and size <= cell and best == table[step, cell - size] + gain
            ways[task] = OWN if is_own else OTHER
            cell -= sizes[task, ways[task]]
    return table[count, room] / scale
