"""Giving each record the position that it concerns, where a machine has several such parts."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from taskplan.models.history.arrays import Runs
from taskplan.models.history.parts import COMPONENT, EVERY_POSITION, PART, position_key, split_positions

UNPLACED = "|"
"""Starts the position of a record that names none of its machine's. No real name can hold it."""


def several_positions(parts: pl.DataFrame) -> pl.DataFrame:
    """The list of `names` of each machine and component that has more than one position."""
    return parts.filter(pl.col("position") != "").group_by(COMPONENT).agg(names="position")


def split_by_position(records: pl.DataFrame, several: pl.DataFrame) -> pl.DataFrame:
    """One row for each position that a record names, sharing its cost and labour. `several` is as listed above."""
    if several.is_empty():
        return records.with_columns(position=pl.lit("", pl.Categorical))
    keys = {name: records.schema[name] for name in COMPONENT}
    components = several["component"].unique().cast(keys["component"]).implode()
    rest, some = (records.filter(pl.col("component").is_in(components) == wanted) for wanted in (False, True))
    some = some.cast({"position": pl.String}).join(several.cast(keys), on=COMPONENT, how="left")  # type: ignore[arg-type]
    single = some.filter(pl.col("names").is_null()).with_columns(position=pl.lit(""))
    multiple = some.drop_nulls("names")
    cells = multiple.select("position", "names").unique()
    meant = pl.Series([_positions_meant(*cell) for cell in cells.rows()], dtype=pl.List(pl.String))
    multiple = (
        multiple.join(cells.with_columns(meant=meant), on=["position", "names"], nulls_equal=True)
        .with_columns(position="meant", shares=pl.col("meant").list.len())
        .with_columns(nth=pl.int_ranges("shares"))
        .explode("position", "nth")
    )
    multiple = multiple.with_columns(shared_figures(pl.col("nth"), pl.col("shares"))).drop("meant", "shares", "nth")
    # Several preventive orders of one day that name no position are as many parts.
    nth_order = pl.coalesce("work_order", pl.int_range(pl.len()).cast(pl.String)).rank("dense").over(*PART, "date")
    is_unplaced_job = (pl.col("position") == UNPLACED) & (pl.col("kind") == "preventive")
    multiple = multiple.with_columns(
        position=pl.when(is_unplaced_job).then(pl.format(UNPLACED + "{}", nth_order)).otherwise("position")
    )
    split = pl.concat([single, multiple]).drop("names").cast({"position": pl.Categorical})
    return pl.concat([rest.with_columns(position=pl.lit("", pl.Categorical)), split])


def shared_figures(nth: pl.Expr, shares: pl.Expr) -> list[pl.Expr]:
    """The `nth` equal share, from 0, of a record's labour and cost."""
    cost = pl.col("cost")
    # Each share is the difference of two rounded running totals, so that no cent is lost.
    share = ((cost * (nth + 1) / shares).round(2) - (cost * nth / shares).round(2)).round(2)
    return [pl.col("labour_minutes") / shares, pl.when(shares > 1).then(share).otherwise(cost)]


def _positions_meant(cell: str | None, names: list[str]) -> list[str]:
    by_key = {position_key(name): name for name in names}
    keys = [position_key(name) for name in split_positions(cell)]
    if EVERY_POSITION in keys:
        return names
    return list(dict.fromkeys(by_key.get(key, UNPLACED) for key in keys)) or [UNPLACED]


def place_on_oldest(events: pl.DataFrame, several: pl.DataFrame, renews: pl.Expr) -> pl.DataFrame:
    """Give each unplaced event to the position renewed longest ago, and mark it `position_assumed`.

    `events` are sorted by part and day, and stay so.
    """
    if several.is_empty():
        return events.with_columns(position_assumed=False)
    events = events.with_columns(position_assumed=pl.col("position").str.starts_with(UNPLACED))
    runs = Runs(events, COMPONENT)
    rows = np.flatnonzero(runs.repeat(runs.sum(events["position_assumed"].to_numpy()) > 0))
    if not len(rows):
        return events
    touched = events[rows].sort(*COMPONENT, "date", "position_assumed", "role", "position")
    names = {(machine, component): names for machine, component, names in several.rows()}
    placed = pl.Series(list(_oldest_positions(touched.with_columns(renews=renews), names)), dtype=pl.String)
    touched = touched.with_columns(position=placed).sort(*PART, "date", "role", maintain_order=True)
    # They change places only among themselves, so the rest need no sorting.
    return pl.DataFrame([column.clone().scatter(rows, touched[column.name]) for column in events])


def _oldest_positions(events: pl.DataFrame, names: dict[tuple[str, str], list[str]]) -> Iterator[str]:
    for (machine, component), own in events.group_by(COMPONENT, maintain_order=True):
        renewed = dict.fromkeys(names[machine, component], (date.min, 0))
        last_failed = None
        rows = own.select("date", "position", "position_assumed", "role", "renews").iter_rows()
        for number, (day, recorded, is_assumed, role, renews) in enumerate(rows):
            position = min(renewed, key=renewed.__getitem__) if is_assumed else recorded
            if is_assumed and role == "failure":
                last_failed = position
            elif is_assumed and role == "follow_up":
                position = last_failed or position
            if renews:
                renewed[position] = (day, number)
            yield position
