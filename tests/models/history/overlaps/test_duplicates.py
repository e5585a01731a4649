"""Which records count, when exports overlap."""

import polars as pl
import pytest

from taskplan.models.history.overlaps.duplicates import judge_records
from taskplan.schemas.tables.columns import dtypes
from taskplan.schemas.tables.inputs import RECORDS
from tests.support.workspaces import day


def line(on=0, order="A", **cells):
    usual = {"machine": "M1", "component": "belt", "kind": "preventive", "status": "done", "cost": 100.0}
    return usual | {"date": None if on is None else day(on), "work_order": order, "is_copy": False} | cells


def cancelled(on=None, **cells):
    return line(on, **{"status": "cancelled", "kind": None, "cost": None, "component": None} | cells)


def failure(on, **cells):
    return line(on, kind="corrective", **cells)


loose = line(order=None)
CASES = {
    # The exports from first to last, whether each done line counts, and what was assumed.
    "lines add up": ([[line(cost=1900), line(cost=200)]], "11", None),
    "equal lines that differ elsewhere": ([[line(), line()]], "11", "equal_lines"),
    "a copy": ([[line(), line(is_copy=True)]], "10", None),
    "an old store": ([[line(is_copy=None), line(is_copy=None), line(is_copy=None, cost=5)]], "101", None),
    "exported again": ([[line(), line(cost=5)], [line(), line(cost=5)]], "0011", None),
    "a corrected cost": ([[line()], [line(cost=120)]], "01", "figures_corrected"),
    "a later credit": ([[line()], [line(cost=-20)]], "11", None),
    "another component": ([[failure(0)], [line(8, component="filter")]], "11", None),
    "another component that day": ([[line()], [line(component="filter")]], "11", "other_component"),
    "another position": ([[line(position="left")], [line(position="right")]], "11", None),
    "a position filled in": ([[line()], [line(position="left")]], "01", "figures_corrected"),
    "a weekly order": ([[line(7 * week)] for week in range(4)], "1111", "standing_order"),
    "its first two weeks": ([[line(0)], [line(7)]], "11", "standing_order"),
    "a daily order": ([[line(0)], [line(1)], [line(2)]], "111", "standing_order"),
    "overlapping weeks": ([[line(0), line(7)], [line(7), line(14)]], "1011", "standing_order"),
    "a corrected date": ([[line(0)], [line(2)]], "01", "date_corrected"),
    "a failure's corrected date": ([[failure(0)], [failure(10)]], "01", "date_corrected"),
    "a failure four weeks later": ([[failure(0)], [failure(28)]], "11", "standing_order"),
    "a cost corrected to nothing": ([[line()], [line(cost=0)]], "01", "figures_corrected"),
    "a date moved twice": ([[line(-9, "B"), line(on)] for on in (0, 30, 60)], "000011", "date_corrected"),
    "a corrected machine": ([[line()], [line(machine="M2")]], "01", "machine_corrected"),
    "a round of machines": ([[line()], [line(3, machine="M2")]], "11", "other_machine"),
    "two sites": ([[line(order_site="N")], [line(order_site="S", machine="M2")]], "11", None),
    "cancelled": ([[line(), line(component="filter")], [cancelled(machine=None)]], "00", "withdrawn"),
    "cancelled elsewhere": ([[line(order_site="N")], [cancelled(order_site="S", machine=None)]], "1", None),
    "cancelled on another machine": ([[line(), cancelled(machine="M2")]], "1", None),
    "one line cancelled": ([[line(), line(component="filter")], [cancelled(component="belt")]], "01", "withdrawn"),
    "one day cancelled": ([[line(0), line(7)], [cancelled(7)]], "10", "withdrawn"),
    "done after all": ([[cancelled()], [line()]], "1", None),
    "opened again": ([[line()], [line(None, status="open")]], "0", "withdrawn"),
    "next week's is open": ([[line()], [line(7, status="open")]], "1", None),
    "a site filled in": ([[line()], [line(order_site="N")]], "01", None),
    "no numbers": ([[loose, loose], [loose], [loose, loose, loose]], "110001", None),
    "a number in the other file": ([[loose, loose], [line()]], "011", None),
    "a number in the same file": ([[loose, line()], [loose, line()]], "1001", None),
    "no numbers and two costs": ([[loose], [loose | {"cost": 5}]], "11", "separate_jobs"),
}


@pytest.mark.parametrize("case", CASES)
def test_each_job_counts_once(case):
    exports, counts, assumed = CASES[case]
    rows = [
        cells | {"file": f"{number}.csv", "row": row, "delivery": number, "export": number}
        for number, lines in enumerate(exports, 1)
        for row, cells in enumerate(lines, 2)
    ]
    records = pl.DataFrame(rows, schema=dict(dtypes(RECORDS)) | {"delivery": pl.Int32, "export": pl.Int32})
    judged = judge_records(records).filter(status="done")
    assert "".join("0" if repeated else "1" for repeated in judged["repeated"]) == counts
    assert set(judged["assumed"].drop_nulls()) == {assumed} - {None}
