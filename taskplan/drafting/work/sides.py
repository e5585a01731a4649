"""Finding the components of which a machine has a left and a right one, or a front and a rear."""

from collections import Counter
from itertools import product

import polars as pl

from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.sources.exports import Export
from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.names import Renaming
from taskplan.reading.records.sides import AXES, sides_named
from taskplan.schemas.wording import examples

_LEAST_NAMED_SHARE = 0.8
"""With fewer, a fit could not tell whose life each record ends."""
_LEAST_RECORDS = 3


def settle_sides(exports: list[Export], work: pl.DataFrame, renaming: Renaming, dialogue: Dialogue) -> None:
    """Write `sides` into the entries."""
    sides = {}
    parts = {name for export in exports for name in (*export.entry.get("keywords", ()), *export.values("component"))}
    unplaced = work.filter(pl.col("position").is_null(), pl.col("component").is_in(parts))
    unplaced = unplaced.with_columns(
        pl.col("component").replace({name: renaming(name) for name in {OTHER_WORK, *parts}})
    )
    unplaced = unplaced.filter(pl.col("component") != OTHER_WORK)
    for (component,), records in sorted(unplaced.partition_by("component", as_dict=True).items()):
        named = [sides_named(text or "") for text in records["description"]]
        counts = Counter(side for own in named for side in own)
        axes = [
            axis
            for axis in AXES
            if min(counts[side] for side in axis) >= _LEAST_RECORDS
            and sum(not own.isdisjoint(axis) for own in named) >= _LEAST_NAMED_SHARE * len(named)
        ]
        if axes:
            sides[component] = [" ".join(place) for place in product(*axes) if any(set(place) <= own for own in named)]
    for export in exports:
        export.entry["sides"] = sides
    if sides:
        dialogue.guesses.append(f"Each side is a part of its own (`sides`): {examples(list(sides))}.")
