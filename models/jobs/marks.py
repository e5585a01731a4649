"""Work and failures that the planner marked by hand. Each stands in for its record until an export brings that."""

import math
from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from typing import Any

import polars as pl

from taskplan.models.history.parts import (
    COMPONENT,
    EVERY_POSITION,
    list_components,
    position_key,
    split_positions,
)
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
    stated, tolerance_days, waiting = _stated_intervals(marks, fleet), fleet.settings.match_tolerance_days, list[Row]()
    for key, group in marks.partition_by(*COMPONENT, "kind", as_dict=True).items():
        known = exported.get(key, own.clear()).to_dicts()
        interval_days = min(stated.get(key) or math.inf, _usual_gap_days(known))
        waiting += _unmatched(group.to_dicts(), known, interval_days, tolerance_days)
    rows = [{name: (mark | {"file": EDITS_FILE}).get(name) for name in records.columns} for mark in waiting]
    return pl.concat([records, pl.DataFrame(rows, records.schema)])


def _stated_intervals(marks: pl.DataFrame, fleet: Fleet) -> dict[tuple[object, ...], float | None]:
    """The shortest interval that tasks gives each marked part's preventive work."""
    shortest = pl.min_horizontal("max_interval_days", "current_interval_days", "nominal_days")
    parts = list_components(fleet.machines.join(marks, on="machine", how="semi"), fleet.tasks, shortest.alias("days"))
    return {(machine, name, "preventive"): days for machine, name, days in parts.select(*COMPONENT, "days").rows()}


def _usual_gap_days(records: list[Row]) -> float:
    """One gap alone may be chance."""
    gaps = [(later - day).days for day, later in pairwise(sorted({record["date"] for record in records}))]
    return median(gaps) if len(gaps) > 1 else math.inf


def _unmatched(marks: list[Row], records: list[Row], interval_days: float, tolerance_days: int) -> list[Row]:
    """Nearest first, each record accounts for one mark in each position that it names."""

    def pairs() -> Iterator[tuple[int, int, tuple[int, str]]]:
        for i, mark in enumerate(marks):
            position, known = position_key(mark["position"] or ""), mark["renewed_before"]
            for j, record in enumerate(records):
                days = (record["date"] - mark["date"]).days
                # Last week's job of a weekly service is not this week's, nor is next week's. But orders are closed late.
                is_same_turn = -interval_days / 2 <= days < interval_days
                is_new = known is None or record["date"] > known
                if abs(days) > tolerance_days or not (is_same_turn and is_new):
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
