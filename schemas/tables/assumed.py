"""Reading the `assumed` column, which names the figures of a row that were not measured."""

import re

import polars as pl


def assumed_columns(marks: str | None) -> list[str]:
    return [name.strip() for name in (marks or "").split("|") if name.strip()]


def is_assumed(column: str) -> pl.Expr:
    return pl.col("assumed").str.contains(rf"(^|\|)\s*{re.escape(column)}\s*(\||$)").fill_null(False)
