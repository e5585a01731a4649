"""Which runs only looked ahead."""

import pytest

from taskplan.store.published.in_force import RunDates, withdrawn
from tests.support.workspaces import day


@pytest.mark.parametrize(
    ("as_of_days", "today", "numbers"),
    [
        ([0, 7, 14, 3], 14, set()),
        ([0, 7, -358], 7, set()),
        ([0, 30], 0, set()),
        ([0, 30, 60, 1], 1, {1, 2}),
        ([0, 365, 1], 900, {1}),
        ([0, 365, 1, 372, 8], 900, {1, 3}),
        ([0, 365, 372, 100], 900, set()),
    ],
)
def test_a_look_ahead_is_withdrawn_by_an_earlier_run_but_a_look_back_withdraws_nothing(as_of_days, today, numbers):
    assert withdrawn(RunDates(number, day(as_of), day(today)) for number, as_of in enumerate(as_of_days)) == numbers
