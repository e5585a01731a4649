"""Findings as a table, and back."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from taskplan.schemas.findings import Finding
from taskplan.schemas.tables.columns import conform, dtypes
from taskplan.schemas.tables.outputs import FINDINGS


def findings_table(findings: Iterable[Finding]) -> pl.DataFrame:
    return conform(FINDINGS, [vars(one) | {"subject": one.subject or None, "fix": one.fix or None} for one in findings])


def findings_in(table: pl.DataFrame) -> list[Finding]:
    return [Finding(**row) for row in table.with_columns(pl.col("subject", "fix").fill_null("")).to_dicts()]


def read_findings(csv_file: Path) -> list[Finding]:
    return findings_in(pl.read_csv(csv_file.read_bytes(), schema=dtypes(FINDINGS)))
