"""Reading one table of lives, for `taskplan fit`."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from taskplan.schemas.config.sources import Dialect
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.tables.inputs import LIFE_TABLE
from taskplan.schemas.wording import counted
from taskplan.tasks.ingest.reading.cells import NO_VALUE, CellError, CellReader
from taskplan.tasks.ingest.reading.files import read_bytes, refuse
from taskplan.tasks.ingest.reading.life_columns import USUAL_HEADERS, Layout, find_columns
from taskplan.tasks.ingest.reading.names import header_key, key, shown, spellings
from taskplan.tasks.ingest.reading.tables import RawTable, find_tables

_NAME_THE_WORD = "Name it with --failed or --censored."
_WORDS = dict.fromkeys(("failure", "failed", "fail", "broken", "corrective"), 1) | dict.fromkeys(
    ("censored", "suspended", "suspension", "running", "survived", "preventive"), 0
)
_YES_OR_NO = dict.fromkeys(("1", "true", "yes", "y", "f"), 1) | dict.fromkeys(("0", "false", "no", "n", "s", "c"), 0)
"""These mean failure or not only under a header that asks whether it failed."""
_LETTERS = {"f": 1, "c": 0, "s": 0}
_CENSORING_WORDS = {"left": 1, "interval": 1, "exact": 1, "right": 0}
_NO_END = ("inf", "+inf", "infinity", "∞", "*")
_UNIT_HEADERS = ("id", "unit", "system", "machine", "asset", "equipment", "serial", "engine", "vehicle", "tag")


@dataclass(frozen=True)
class Lives:
    table: pl.DataFrame
    """time, event, entry and count; perhaps `unit`, covariates, and `lower`: the last age at which it was sound."""
    headers: dict[str, str]
    """The file's header for each of our columns that it has."""
    unused: list[str]
    covariates: dict[str, str]
    """The table's column for each covariate's header."""
    notes: list[str]


def read_lives(path: Path, layout: Layout, dialect: Dialect) -> Lives:
    layout.check()
    file = str(path)
    expected = [*filter(None, layout.named.values()), *layout.covariates, "lower", "upper"]
    expected += [header for usual in USUAL_HEADERS.values() for header in usual]
    tables = find_tables(read_bytes(path, file), file, expected, dialect.encoding)
    if not tables or tables[0].cells.is_empty():
        raise refuse(file, "it holds no lives", "Give it the columns time and event, and a row for each life.")
    table = tables[0]
    columns, covariates = find_columns(table, layout)
    if upper := columns["upper"]:
        endless = pl.col(upper).str.to_lowercase().is_in(_NO_END)
        cells = table.cells.with_columns(pl.when(endless).then(pl.lit("")).otherwise(upper).alias(upper))
        table = replace(table, cells=cells)
    numeric = [column for column in covariates if _holds_numbers(table.cells[column])]
    numbers = [*(columns[name] for name in ("time", "entry", "count", "lower", "upper")), *numeric]
    reader = CellReader(table, dialect, [], numbers, "Add --decimal-mark . or ,")
    lives = _between_inspections(reader, columns, layout) if upper else _at_exact_ages(reader, columns, layout)
    lives = lives.with_columns(
        entry=reader.numbers(columns["entry"]).fill_null(0),
        count=reader.numbers(columns["count"], whole=True).fill_null(1),
    )
    others = {f"covariate_{column}": column for column in covariates} | {"unit": columns["unit"]}
    for name, column in others.items():
        if column:
            is_number = name != "unit" and column in numeric
            lives = lives.with_columns((reader.numbers(column) if is_number else _names(reader, column)).alias(name))
            reader.require(lives[name], column)
    lives = _checked(reader, lives, columns)
    if layout.inspected is not None:
        lives = _with_survivors(file, lives, layout.inspected)
    lives = lives.filter(pl.col("count") > 0)
    headers = {name: table.header(column) for name, column in columns.items() if column}
    covariate_names = {table.header(column): f"covariate_{column}" for column in covariates}
    unused = [header for header in table.headers if header and header not in (*headers.values(), *covariate_names)]
    return Lives(lives, headers, unused, covariate_names, _doubts(table, lives, columns, layout, unused))


def _at_exact_ages(reader: CellReader, columns: dict[str, str | None], layout: Layout) -> pl.DataFrame:
    time = reader.numbers(columns["time"])
    event = _events(reader, columns["event"], layout) if columns["event"] else pl.repeat(1, len(time), eager=True)
    reader.require(time, columns["time"])
    reader.require(event, columns["event"])
    return pl.DataFrame({"time": time, "event": event})


def _between_inspections(reader: CellReader, columns: dict[str, str | None], layout: Layout) -> pl.DataFrame:
    """`time` is the upper end for a failure, and the last age seen for a survivor."""
    lower, upper = reader.numbers(columns["lower"]).fill_null(0), reader.numbers(columns["upper"])
    reader.fault(lower < 0, columns["lower"], "it is below 0", "Use 0 or more.")
    reader.fault(upper < lower, columns["upper"], "it is before the lower end", "Fix one of the two.")
    event = upper.is_not_null().cast(pl.Int64)
    if columns["event"]:
        event = _events(reader, columns["event"], layout, _CENSORING_WORDS).fill_null(event)
        is_unclear = (event == 0) & (lower > 0) & (upper > lower)
        reader.fault(is_unclear, columns["upper"], "a survivor has two different ages", "Leave the upper end empty.")
    is_needed = (event == 1) | (lower == 0) | (layout.all_failed or layout.inspected is not None)
    reader.fault(is_needed & upper.is_null(), columns["upper"], "it is empty", "Fill it in.")
    time = upper.fill_null(lower)
    return pl.DataFrame({"time": time, "event": event, "lower": lower.zip_with(event == 1, time)})


def _checked(reader: CellReader, lives: pl.DataFrame, columns: dict[str, str | None]) -> pl.DataFrame:
    """Raise every fault. A count of 0, or a suspension at the very age of entry, says nothing and is no fault."""
    age_column = columns["time"] or columns["upper"]
    is_instant = ((lives["time"] == lives["entry"]) & (lives["event"] == 0)).fill_null(False)
    says_nothing = (lives["count"] == 0) | is_instant
    reader.validate(lives.select(pl.when(~says_nothing).then(pl.all())), LIFE_TABLE, columns | {"time": age_column})
    is_early = (lives["time"] <= lives["entry"]) & ~says_nothing
    reader.fault(is_early, age_column, "it is not after the age at entry", "Fix one of the two.")
    if "lower" in lives:
        is_early = (lives["lower"] < lives["entry"]) & ~says_nothing
        reader.fault(is_early, columns["lower"], "it is before the age at entry", "Fix one of the two.")
    if problems := reader.problems():
        raise InputError(_each_word_once(problems))
    return lives.filter(~is_instant)


def _with_survivors(file: str, found: pl.DataFrame, inspected: int) -> pl.DataFrame:
    """Each row's failures happened since the inspection before, and the other parts outlasted the last."""
    found = found.group_by("time", "event", "entry").agg(pl.col("count").sum()).sort("time")
    if (failures := int(found["count"].sum())) > inspected:
        raise refuse(file, f"it has {failures:,} failures among {inspected:,} parts", "Check --inspected and --count.")
    survivors = found.tail(1).with_columns(event=0, count=inspected - failures, lower="time")
    return pl.concat([found.with_columns(lower=pl.col("time").shift(fill_value=0)), survivors], how="vertical_relaxed")


def _holds_numbers(cells: pl.Series) -> bool:
    """Whether most cells are numbers, so that a slip among them is a fault and not a category."""
    filled = cells.filter(~cells.str.to_lowercase().is_in(NO_VALUE))
    return 2 * filled.str.contains(r"^[-+−]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?$").sum() > len(filled)


def _each_word_once(problems: list[Problem]) -> list[Problem]:
    """One option mends every row with an unknown word, so only its first is listed."""
    rows = Counter(problem.message for problem in problems if problem.mend == _NAME_THE_WORD)
    kept = []
    for problem in problems:
        if problem.mend != _NAME_THE_WORD:
            kept.append(problem)
        elif count := rows.pop(problem.message, 0):
            more = f", here and in {counted(count - 1, 'more row')}" * (count > 1)
            kept.append(replace(problem, message=problem.message + more))
    return kept


def _names(reader: CellReader, column: str) -> pl.Series:
    """A column's texts, each in its first spelling."""
    first = spellings(reader.table.cells[column].unique(maintain_order=True))
    return reader.parse(column, pl.String, lambda cell: first[key(cell)])


def _doubts(
    table: RawTable, lives: pl.DataFrame, columns: dict[str, str | None], layout: Layout, unused: list[str]
) -> list[str]:
    """What suggests that the table is of another kind than it was read as."""
    notes = []
    if layout.all_failed and (event := table.column(*USUAL_HEADERS["event"])):
        notes.append(f"Every row is taken as a failure, whatever {table.header(event)!r} says.")
    if (
        columns["upper"]
        and not columns["event"]
        and (exact := lives.filter(pl.col("lower") == pl.col("time"), event=1))["count"].sum()
    ):
        notes.append(
            f"Rows with equal ends are taken as failures at that very age ({exact['count'].sum():,} in all). "
            "A survivor has an empty upper end."
        )
    if columns["unit"] or columns["entry"]:
        return notes
    for header in unused:
        if re.sub("(id|no|number|name)$", "", header_key(header)) in _UNIT_HEADERS or header_key(header) == "id":
            ids = table.cells[str(table.headers.index(header))]
            if ids.filter(ids != "").is_duplicated().any() and _ages_rise(table, ids, columns["time"]):
                notes.append(
                    f"Values of {header!r} repeat with rising times, which suggests cumulative ages. Each row was "
                    f"taken as a separate life, so these figures may be far too long: add --unit {header!r}."
                )
    return notes


def _ages_rise(table: RawTable, ids: pl.Series, time: str | None) -> bool:
    """Whether nearly all ids list their ages in order, oldest or youngest first."""
    if time is None:
        return False
    # The order of ages survives a wrong guess at the decimal mark in all but odd files, and this is only a hint.
    ages = table.cells[time].str.replace_all(",", ".").cast(pl.Float64, strict=False)
    steps = pl.DataFrame({"id": ids, "age": ages}).select(pl.col("age").diff().over("id")).to_series().drop_nulls()
    return max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)


def _events(reader: CellReader, column: str, layout: Layout, more_words: dict[str, int] | None = None) -> pl.Series:
    failed, censored = layout.failed, layout.censored
    table, header = reader.table, reader.table.header(column)
    found = sorted({key(cell) for cell in table.cells[column].unique() if cell})
    given = {key(word): 1 for word in failed} | {key(word): 0 for word in censored}
    may_run_either_way = any(stem in header_key(header) for stem in ("cens", "susp", "surviv"))
    if both := sorted(set(map(key, failed)) & set(map(key, censored))):
        raise refuse(table.file, f"{both[0]!r} is given as both failed and censored", "Keep one.")
    # An F on its own could stand for false.
    are_letters = not given and set(found) <= set(_LETTERS) and found != ["f"]
    words = _WORDS | (more_words or {}) | (_LETTERS if are_letters else {})
    if may_run_either_way and not given and not set(found) <= set(words):
        message = (
            f"its values ({', '.join(found[:5])}) could run either way, since "
            "tools differ on what a column of this name means"
        )
        fix = "Say which value marks a failure: --failed 0 if 1 means that it did not fail, or else --failed 1."
        raise InputError([Problem(table.file, message, fix, table.header_row, header)])
    meanings = words | ({} if given or may_run_either_way else _YES_OR_NO) | given
    others = [word for word in found if word not in meanings]
    is_yes_or_no = set(given) <= set(_YES_OR_NO) and set(others) <= set(_YES_OR_NO)
    if len(set(given.values())) == 1 and len(others) == 1 and (is_yes_or_no or set(given) & set(found)):
        meanings[others[0]] = 0 if failed else 1  # Of two values, naming one names the other.

    def parse(cell: str) -> int:
        if key(cell) in meanings:
            return meanings[key(cell)]
        raise CellError(f"{shown(cell)} is not known as a failure or a suspension", _NAME_THE_WORD)

    return reader.parse(column, pl.Int64, parse)
