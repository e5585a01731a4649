"""The meter readings in the store: each counted once, and accounted for."""

from datetime import date

import polars as pl

from taskplan.models.meters.usage import build_usage
from taskplan.reading.workspace.consistency import machine_spellings, respell
from taskplan.schemas.findings import Finding, about
from taskplan.schemas.formats.summary import SourceSummary
from taskplan.schemas.tables.inputs import Fleet, is_meter_file
from taskplan.schemas.wording import counted, examples
from taskplan.store.database import history
from taskplan.store.database.connection import Store

READING_COLUMNS = ["machine", "meter", "date", "reading", "file", "row"]


def distinct_readings(store: Store, fleet: Fleet) -> pl.DataFrame:
    """The store's readings, spelt as the fleet now is. Of equal ones the first stays, those of `meters/` first."""
    readings = history.load_readings(store).with_columns(pl.col("meter").fill_null("")).select(READING_COLUMNS)
    if readings.is_empty():
        return readings
    readings = readings.with_columns(respell(readings["machine"], machine_spellings(fleet.machines)))
    return readings.filter(
        pl.struct("machine", pl.col("meter").str.to_lowercase(), "date", "reading").is_first_distinct()
    )


def account_for_readings(sources: tuple[SourceSummary, ...], readings: pl.DataFrame) -> tuple[SourceSummary, ...]:
    """Complete the counts of the meter files, whose rows are no records."""
    by_file = readings.group_by("file").agg(pl.len(), pl.col("date").max())
    counts = {file: (rows, newest) for file, rows, newest in by_file.rows()}

    def completed(source: SourceSummary) -> SourceSummary:
        loaded, newest = counts.get(source.file, (0, None))
        duplicates = source.read - source.rejected - source.ignored - loaded
        return source.model_copy(update={"loaded": loaded, "duplicates": duplicates, "newest_event": newest})

    return tuple(completed(source) if is_meter_file(source.file) else source for source in sources)


def warn_of_readings(fleet: Fleet, readings: pl.DataFrame, as_of: date) -> list[Finding]:
    """What cleaning the readings would find in a run."""
    meters = sorted(set(fleet.tasks.get_column("meter", default=pl.Series([], dtype=pl.String))) - {None, ""})
    return list(build_usage(readings, fleet.machines, meters, as_of).findings)


def notes_on_readings(readings: pl.DataFrame) -> list[Finding]:
    meters = readings.group_by(pl.col("meter").str.to_lowercase().alias("key")).agg(
        pl.col("meter").first(), pl.len(), pl.col("machine").n_unique(), first=pl.min("date"), last=pl.max("date")
    )
    found = [
        f"{f'Meter {meter!r}' if meter else 'Meter with no name'}: {counted(rows, 'reading')} "
        f"of {counted(machines, 'machine')}, from {first} to {last}"
        for _, meter, rows, machines, first, last in meters.sort("key").rows()
    ]
    return about(sorted(meters["meter"]), "note", "meters_read", f"{examples(found, '. ')}.")
