from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from taskplan.models.history.arrays import Runs, count_alike, distinct, may_recur, places_in, sort_with_order


@pytest.mark.parametrize("largest", [50, 2**62])
def test_sorting_gives_the_stable_order(largest):
    keys = np.random.default_rng(0).integers(0, largest, 1000)
    ordered, rows = sort_with_order(keys.copy())
    assert list(rows) == sorted(range(1000), key=keys.__getitem__) and list(ordered) == sorted(keys)


@pytest.mark.parametrize("step", [1, 2**29, 2**57, 0.5])
def test_counting_alike_rows_agrees_with_polars(step):
    random = np.random.default_rng(0)
    rows = pl.DataFrame(
        {
            "number": step * random.integers(-9, 9, 5000),
            "flag": random.random(5000) < 0.5,
            "always": True,
            "name": pl.Series(random.choice(["x", "y", "z"], 5000), dtype=pl.Categorical),
            "day": [date(1969, 12, 30) + timedelta(int(days)) for days in random.integers(0, 4, 5000)],
        }
    )
    assert_frame_equal(count_alike(rows), rows.group_by(rows.columns).len("count"), check_row_order=False)


def test_every_row_that_recurs_is_found_with_few_others():
    numbers = pl.Series(np.random.default_rng(0).integers(0, 700, (2, 300_000)).T).arr.to_struct().struct.unnest()
    rows = numbers.select(pl.nth(0).cast(pl.String).replace("0", None), pl.nth(1).cast(pl.Int32).cast(pl.Date))
    found, truth = may_recur(rows), rows.is_duplicated()
    assert found.filter(truth).all() and found.filter(~truth).mean() < 0.001


def test_names_are_found_whatever_else_is_categorical():
    column = pl.Series(["other", "b", None, "a", "stranger", "b"], dtype=pl.Categorical)[1:]
    assert list(distinct(column)) == ["a", "b", "stranger"]
    assert list(places_in(pl.Series(["a", "unused", None, "b"]), column)) == [3, -1, 0, -1, 3]


def test_runs_need_no_sorted_rows():
    runs = Runs(pl.DataFrame({"name": list("aaabaa")}), ["name"])
    assert list(runs.last_rows(2)) == [1, 2, 3, 4, 5]
    assert list(runs.rows_in(pl.DataFrame({"name": ["a", "c"]}))) == [0, 1, 2, 4, 5]
    assert list(runs.sum(runs.goes_on())) == [2, 0, 1]
