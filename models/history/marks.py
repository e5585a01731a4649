"""Work and failures that the planner marked by hand. Each stands in for its record until an export brings that."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from typing import Any

import polars as pl

from taskplan.models.history.parts import COMPONENT, EVERY_POSITION, position_key, split_positions
from taskplan.models.history.services import IS_ROUTINE
from taskplan.schemas.tables.edits import EDITS_FILE, MARK_ACTIONS
from taskplan.schemas.tables.inputs import Fleet

Row = dict[str, Any]


def with_marks(records: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """The records of work done, and one more for each mark that none of them accounts for."""
    marks = fleet.edits.filter(pl.col("action").is_in(MARK_ACTIONS)).unique(
        [*COMPONENT, "position", "date", "action"], keep="first", maintain_order=True
    )
    if marks.is_empty():
        return records
    marks = marks.with_columns(
        kind=pl.when(action="done").then(pl.lit("preventive")).otherwise(pl.lit("corrective")),
        effect=pl.when(action="repaired").then(pl.lit("repaired")).otherwise(pl.lit("replaced")),
    )
    own = records.filter(pl.col("machine").is_in(marks["machine"].unique().to_list()))
    own = own.cast(dict.fromkeys((*COMPONENT, "kind"), pl.String))
    # A look at a part is not its replacement, unless looking is all that the job is.
    is_routine = pl.col("component").is_in(fleet.tasks.filter(IS_ROUTINE)["component"].to_list())
    exported = own.filter(pl.col("effect").ne_missing("inspected") | is_routine).partition_by(
        *COMPONENT, "kind", as_dict=True
    )
    waiting = [
        mark | {"file": EDITS_FILE}
        for key, group in marks.partition_by(*COMPONENT, "kind", as_dict=True).items()
        for mark in _unmatched(
            group.to_dicts(), exported.get(key, own.clear()).to_dicts(), fleet.settings.match_tolerance_days
        )
    ]
    rows = [{name: mark.get(name) for name in records.columns} for mark in waiting]
    return pl.concat([records, pl.DataFrame(rows, records.schema)])


def _unmatched(marks: list[Row], records: list[Row], tolerance_days: int) -> list[Row]:
    """Nearest first, each record accounts for one mark in each position that it names."""
    gaps = [(later - day).days for day, later in pairwise(sorted({record["date"] for record in records}))]
    # Last week's job of a weekly service is not this week's.
    days_before = min(tolerance_days, median(gaps) / 2) if gaps else tolerance_days

    def pairs() -> Iterator[tuple[int, int, tuple[int, str]]]:
        for i, mark in enumerate(marks):
            position, known = position_key(mark["position"] or ""), mark["renewed_before"]
            for j, record in enumerate(records):
                days = (record["date"] - mark["date"]).days
                is_new = record["date"] > known if known else -days <= days_before
                if abs(days) > tolerance_days or not (is_new or days == 0):
                    continue
                named = {position_key(name) for name in split_positions(record["position"])}
                if not named or not position:
                    yield abs(days), i, (j, "")
                elif named & {position, EVERY_POSITION}:
                    yield abs(days), i, (j, position)

    matched: dict[int, tuple[int, str]] = {}
    for _, mark, record in sorted(pairs()):
        if mark not in matched and record not in matched.values():
            matched[mark] = record
    return [mark for i, mark in enumerate(marks) if i not in matched]
