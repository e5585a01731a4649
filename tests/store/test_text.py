import polars as pl

from taskplan.store.text import csv_bytes


def test_amounts_read_back_where_the_first_rows_are_all_whole():
    costs = pl.DataFrame({"cost": [0.0] * 200 + [232.67, 0.000002, 1e12]})
    assert pl.read_csv(csv_bytes(costs)).equals(costs)
