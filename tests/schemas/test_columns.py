import math
import random

import pandera.errors
import pytest

from taskplan.schemas.tables.columns import is_plainly_valid, shape_as
from taskplan.schemas.tables.inputs import TASKS

ROW = {"model": "*", "duration_minutes": 1, "spare_cost": 1, "failure_cost": 1}
ODD = {
    "spare_cost": [None, -1, 0, math.nan, math.inf],
    "nominal_days": [None, 0, 3],
    "failure_probability": [1, 1.5],
    "on_failure": ["repair", "mend", None],
    "component": ["a", None],
}


@pytest.mark.parametrize("seed", range(25))
def test_the_quick_check_agrees_with_pandera(seed):
    pick = random.Random(seed).choice
    name = pick(list(ODD))
    frame = shape_as(TASKS, [ROW | {"component": "a"}, ROW | {"component": "b", name: pick(ODD[name])}])
    try:
        is_valid = TASKS.validate(frame, lazy=True) is not None
    except pandera.errors.SchemaErrors:
        is_valid = False
    assert is_plainly_valid(TASKS, frame) == is_valid
