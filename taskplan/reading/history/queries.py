"""Reading the `[[sources]]` entries that are SQL queries. Their rows are read as a file's are."""

from dataclasses import replace
from datetime import UTC
from pathlib import Path

import polars as pl

from taskplan.reading.databases.copying import query_hash, refresh, rows_of
from taskplan.reading.databases.fetcher import FetchError
from taskplan.reading.formats.files import refuse
from taskplan.reading.formats.grids import Grid
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.history.files import read_tables
from taskplan.reading.history.read_cache import ReadCache, reading_context, with_memo
from taskplan.reading.names import TYPED, tidy
from taskplan.schemas.config.sources import Source
from taskplan.schemas.findings import Finding
from taskplan.schemas.formats.query_copy import QueryCopy
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.tables.inputs import Fleet, HistoryFile


def read_queries(
    workspace: Path, fleet: Fleet, read_cache: ReadCache | None = None
) -> tuple[list[HistoryFile], list[Problem], list[Problem]]:
    """The queries that could be read, why the others could not, and warnings."""
    sources = {source.stored_as: source for source in fleet.settings.sources if source.query}
    files: list[HistoryFile] = []
    problems: list[Problem] = []
    for source in sources.values():
        try:
            files.append(_read_query(workspace, source, fleet, read_cache))
        except InputError as error:
            problems += error.problems
    warnings = warn_of_stale({file.file: file.query_copy for file in files if file.query_copy})
    warnings += [warning for file in files for warning in file.warnings]
    warnings += [
        Problem(
            file,
            "no [[sources]] entry has this query any more, but the rows last fetched still count",
            f"To drop them, as after renaming it: taskplan forget DIR {file}",
            code="query_removed",
        )
        for file in (read_cache.query_copies if read_cache else ())
        if file not in sources
    ]
    return files, problems, warnings


def warn_of_stale(copies: dict[str, QueryCopy]) -> list[Problem]:
    return [
        Problem(
            file,
            f"it is stale, because {copy.failure}",
            f"The rows fetched on {copy.fetched_at:%Y-%m-%d at %H:%M} UTC are used, so later work and readings are missing.",
            code="query_failed",
            level="act",
        )
        for file, copy in copies.items()
        if copy.failure
    ]


def _read_query(workspace: Path, source: Source, fleet: Fleet, read_cache: ReadCache | None) -> HistoryFile:
    name, context = source.stored_as, reading_context(fleet)
    last = read_cache.query_copies.get(name) if read_cache else None
    if last and last.query_hash != query_hash(source):
        last = None
    try:
        copy, *notes = refresh(workspace, source, last)
    except FetchError as error:
        if last is None:
            fix = (
                f"Check its [[sources]] entry, {source.connection_env} and the database. "
                "A run can go on without it only if an earlier run fetched this same query."
            )
            raise refuse(name, str(error), fix) from None
        copy, notes = replace(last, failure=str(error)), []
    file = read_cache.recall_content(name, copy.sha256, context) if read_cache else None
    file = file or with_memo(_read_copy(copy, source, fleet), context)
    return replace(
        file, query_copy=copy, notes=(*(Finding("note", "query_fetched", note) for note in notes), *file.notes)
    )


def _read_copy(copy: QueryCopy, source: Source, fleet: Fleet) -> HistoryFile:
    name, rows = source.stored_as, rows_of(copy).fill_null("")
    headers = [tidy(header) for header in rows.columns]
    rows.columns = [str(i) for i in range(rows.width)]
    grid = Grid(pl.concat([pl.DataFrame([headers], rows.schema, orient="row"), rows]))
    cells = rows.select(pl.all().str.strip_chars()).with_row_index("row", 2).cast({"row": pl.Int64})
    table = RawTable(name, grid, 1, headers, cells, 0)
    file = read_tables((name, copy.sha256, copy.fetched_at.replace(tzinfo=UTC).timestamp()), [table], [source], fleet)
    if rows.is_empty():
        file = replace(
            file,
            warnings=(*file.warnings, Problem(name, "the query gives no rows", "Check its WHERE.", code="query_empty")),
        )
    return replace(file, rejected=_with_keys(file.rejected, table, source))


def _with_keys(rejected: pl.DataFrame, table: RawTable, source: Source) -> pl.DataFrame:
    """Add each row's key, or else its cells, to its reason: a row's number does not find it in the database."""
    cells = [
        pl.lit(f"{header} = ") + table.grid.cells[column].gather(rejected["row"] - 1).str.strip_prefix(TYPED)
        for header in source.key
        if (column := table.column(header))
    ]
    which = pl.concat_str(cells, separator=", ") if cells else pl.col("original").str.head(100)
    return rejected.with_columns(reason=pl.format("{} (The row has {})", "reason", which))
