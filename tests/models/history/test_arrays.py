import numpy as np
import polars as pl

from taskplan.models.history.arrays import Runs, distinct, may_recur


def test_every_row_that_recurs_is_found_with_few_others():
    numbers = pl.Series(np.random.default_rng(0).integers(0, 700, (2, 300_000)).T).arr.to_struct().struct.unnest()
    rows = numbers.select(pl.nth(0).cast(pl.String).replace("0", None), pl.nth(1).cast(pl.Int32).cast(pl.Date))
    found, truth = may_recur(rows), rows.is_duplicated()
    assert found.filter(truth).all() and found.filter(~truth).mean() < 0.001


def test_names_are_found_whatever_else_is_categorical():
    column = pl.Series(["other", "b", None, "a", "stranger", "b"], dtype=pl.Categorical)[1:]
    assert list(distinct(column)) == ["a", "b", "stranger"]


def test_runs_need_no_sorted_rows():
    runs = Runs(pl.DataFrame({"name": list("aaabaa")}), ["name"])
    assert list(runs.last_rows(2)) == [1, 2, 3, 4, 5]
    assert list(runs.sum(runs.goes_on())) == [2, 0, 1]
