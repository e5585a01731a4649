"""Accounting for every history row, and pointing out those that may not mean what their author thinks."""

from pathlib import Path

import polars as pl

from taskplan.schemas.formats.summary import SourceSummary
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.wording import counted
from taskplan.tasks.reading.names import nearest

_MOST_NAMED = 8


def account(files: pl.DataFrame, records: pl.DataFrame, workspace: Path) -> tuple[SourceSummary, ...]:
    """A row that names several components is loaded if any of them is."""
    counts = ~pl.col("repeated") & pl.col("is_planned") & (pl.col("status") == "done")
    place = pl.col("sheet", "row")

    def rows(condition: pl.Expr) -> pl.Expr:
        lines = pl.col("line").filter(condition)
        return lines.ne_missing(lines.shift()).sum()

    fates = (
        records.with_columns(line=pl.any_horizontal(place.ne_missing(place.shift())).cum_sum())
        .group_by("file")
        .agg(
            held=rows(pl.col("line").is_not_null()),
            loaded=rows(counts),
            standing=rows(~pl.col("repeated")),
            newest=pl.col("date").filter(status="done").max(),
        )
    )
    files = files.join(fates.cast({"file": pl.String}), on="file", how="left", maintain_order="left")
    return tuple(
        SourceSummary(
            file=file["file"],
            read=file["rows_read"],
            loaded=file["loaded"],
            duplicates=file["held"] - file["standing"],
            ignored=file["standing"] - file["loaded"],
            rejected=file["rows_rejected"],
            newest_event=file["newest"],
            changed_at=file["changed_at"],
            present=(workspace / file["file"]).exists(),
        )
        for file in files.with_columns(pl.col("held", "loaded", "standing").fill_null(0)).to_dicts()
    )


def notes_on_strangers(fleet: Fleet, records: pl.DataFrame) -> list[str]:
    strangers = records.filter(~pl.col("is_planned"), ~pl.col("repeated"), status="done")
    counts = strangers.group_by("component").len().sort("len", "component", descending=[True, False])
    if counts.is_empty():
        return []
    known = fleet.tasks["component"].to_list()

    def named(component: str, rows: int) -> str:
        match = nearest(component, known)
        hint = "" if match is None else ", on other machines" if match == component else f", did you mean {match!r}?"
        return f"{component!r} ({rows:,}{hint})"

    listed = ", ".join(named(*row) for row in counts.head(_MOST_NAMED).rows())
    more = f", and {counts.height - _MOST_NAMED} more" if counts.height > _MOST_NAMED else ""
    return [f"Records of components with no row in tasks are ignored until they have one: {listed}{more}."]


def notes_on_shared_numbers(records: pl.DataFrame) -> list[str]:
    """One number on two machines in two files is a correction, or two systems that count alike."""
    replaced = records.filter("repeated")["work_order"].drop_nulls().implode()
    orders = records.select("work_order", "machine", "file", "repeated").filter(pl.col("work_order").is_in(replaced))
    orders = orders.drop_nulls()
    standing = orders.filter(~pl.col("repeated"))
    lost = (
        orders.filter("repeated")
        .join(standing, on=["work_order", "machine"], how="anti")
        .join(standing, on="work_order")
    )
    if lost.is_empty():
        return []
    first = lost.sort("work_order").row(0, named=True)
    return [
        f"A later export replaced {counted(lost['work_order'].n_unique(), 'order')} with one on another machine, such as "
        f"{first['work_order']} in {first['file']} by {first['file_right']}. If these files come from systems that "
        "number their orders alike, give each a `system` in its [[sources]] entry."
    ]
