"""Fitting one file of lives."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from taskplan.models.reliability.choice import choose_life
from taskplan.models.reliability.figures import describe
from taskplan.models.reliability.likelihood import Sample
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.tables.outputs import ESTIMATES
from taskplan.tasks.ingest.reading.documents import validate
from taskplan.tasks.ingest.reading.files import refuse
from taskplan.tasks.ingest.reading.lives import read_lives


def fit_file(
    path: Path, columns: dict[str, str | None], failed: Sequence[str], censored: Sequence[str], options: dict[str, Any]
) -> dict[str, Any]:
    settings = validate(options, "the options", Settings)
    lives = read_lives(path, columns, failed, censored, settings)
    if lives.table.is_empty():
        raise refuse(str(path), "none of its lives has any length", "Add some with a time above 0.")
    sample = Sample.of(lives.table)
    row, notes = describe(sample, choose_life(sample), settings.t_failure_percentile / 100, settings.confidence)
    if row["weibull_shape"] is None:
        notes.append("No plain maximum-likelihood fit exists: it needs a failure that some other life outlasts.")
    if lives.unused:
        notes.append(f"Columns not used: {', '.join(map(repr, lives.unused))}.")
    names = [name for name in ESTIMATES.columns if name in row or name.startswith("weibull_")]
    context = {
        "confidence": settings.confidence,
        "percentile": settings.t_failure_percentile,
        "columns": lives.headers,
        "notes": notes,
    }
    return {name.replace("_days", ""): row.get(name) for name in names} | context
