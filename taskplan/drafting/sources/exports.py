"""Opening the given files, and sorting their tables into work orders, meter readings, asset lists and PM schedules."""

import re
import textwrap
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from taskplan.drafting import vocabulary as words
from taskplan.drafting.columns.choice import Choice, choose_columns
from taskplan.drafting.columns.profiles import Profile, profile_columns
from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.sources.earlier_draft import Corrections, Earlier
from taskplan.reading.cells.dates import GIVE_A_DAY, is_month_alone
from taskplan.reading.columns.known_systems import KNOWN_HEADERS
from taskplan.reading.formats.any_format import TABLE_SUFFIXES
from taskplan.reading.formats.files import read_bytes
from taskplan.reading.formats.tables import RawTable, find_tables
from taskplan.reading.history.corrections import is_rejected_list
from taskplan.reading.names import folded, header_key, key
from taskplan.schemas.problems import InputError, Problem
from taskplan.schemas.wording import examples

_DOUBT_LENGTH = 200
_LARGE_SHARE = 0.05
"""A wrong guess about fewer of the rows hardly moves the year's account."""


class Offer(NamedTuple):
    """A frequent word that the user may accept as a part."""

    name: str
    keywords: list[str]
    records: int
    examples: list[str]


@dataclass(eq=False, kw_only=True)
class Export(Choice):
    """Tables of one layout, read as one. `entry` is their `[[sources]]` entry so far."""

    tables: list[RawTable]
    folder: str = "history"
    entry: dict[str, Any] = field(default_factory=dict)
    corrections: Corrections = field(default_factory=Corrections)
    offers: list[Offer] = field(default_factory=list)
    unsure: set[tuple[str, str]] = field(default_factory=set)
    """The setting and the code of each meaning that is only a guess."""
    given: dict[str, list[Profile]] = field(default_factory=dict)
    """In an asset list, the column or none that the user has chosen for a role."""

    @property
    def place(self) -> str:
        return self.tables[0].place + f" and {len(self.tables) - 1} more like it" * (len(self.tables) > 1)

    @property
    def machines(self) -> list[str]:
        return [name or self.entry.get("machine", "") for name in self.values("machine")]

    def doubt(self, topic: str, text: str, dialogue: Dialogue, rows: int | None = None) -> None:
        """Tell of a guess that changes the totals. Unless it concerns few `rows`, every run will repeat it."""
        if self.is_dismissed(topic):
            return
        dialogue.doubts.append(f"{self.place}: {text}")
        if rows is None or self.is_large_share(rows):
            self.entry["doubts"] = self.entry.get("doubts", {}) | {topic: textwrap.shorten(text, _DOUBT_LENGTH)}

    def is_dismissed(self, topic: str) -> bool:
        """Whether the user has removed this doubt."""
        return topic in self.corrections.then.get("doubts", {}).keys() - self.corrections.now.get("doubts", {})

    def is_large_share(self, rows: int) -> bool:
        return rows >= _LARGE_SHARE * len(self.profiles[0].cells)


@dataclass
class Exports:
    paths: dict[str, Path]
    """Each file, by the name that its copy gets."""
    several_sheets: set[str] = field(default_factory=set)
    """The files in which more than one sheet has cells."""
    history: list[Export] = field(default_factory=list)
    meters: list[Export] = field(default_factory=list)
    assets: list[Export] = field(default_factory=list)
    schedules: list[Export] = field(default_factory=list)
    left_out: list[Export] = field(default_factory=list)

    def keep_corrections(self) -> None:
        """Lay what the user has changed in each entry over what has been drafted of it."""
        for export in (*self.history, *self.meters):
            export.entry = export.corrections.over(export.entry)


def open_exports(found: Exports, earlier: Earlier, dialogue: Dialogue) -> None:
    """Sort the tables of its `paths` into `found`, which keeps them even if none is a log."""
    tables = _read_tables(found.paths, earlier)
    files = [table.file for table in tables]
    found.several_sheets = {file for file in files if files.count(file) > 1}
    wanted = (
        table
        for table in tables
        if table.cells.height and any(map(header_key, table.headers)) and not earlier.leaves_out(table)
    )
    exports = [_as_export(group, earlier.corrections_of(group[0])) for group in _alike(wanted, earlier)]
    found.assets = [export for export in exports if not export.corrections.now and _is_asset_list(export)]
    for name in earlier.settings.get("asset_columns", {}).keys() - {own.tables[0].file for own in found.assets}:
        dialogue.doubts.append(
            f"`asset_columns` names {name!r}, which is no asset list. Give its name without a folder."
        )
    for export in found.assets:
        for role, header in earlier.settings.get("asset_columns", {}).get(export.tables[0].file, {}).items():
            export.given[role] = [own for own in export.profiles if header and own.header == header]
            if header and not export.given[role]:
                dialogue.doubts.append(f"{export.place}: there is no column {header!r}, which `asset_columns` names.")
    listed = {
        key(name)
        for own in found.assets
        for column in own.profiles
        if column.uniqueness > 0.9
        for name in column.counts
    }
    with_machines = {
        own.tables[0].file for own in exports if own not in found.assets and {"date", "machine"} <= own.columns.keys()
    }
    problems: list[Problem] = []
    for export in (export for export in exports if export not in found.assets):
        export = _as_export(export.tables, export.corrections, listed) if listed else export
        has, known_problems = export.columns.keys(), len(problems)
        if any(column.suggests("interval") > 0 for column in export.profiles) and _once_each(export):
            if "machine" in has and has & {"description", "component"}:
                found.schedules.append(export)
            else:
                message = "it looks like a PM schedule with no column of machines or of tasks, and is not used"
                problems.append(Problem(export.place, message, "Put its intervals in tasks.csv."))
        elif not has & {"date", "day"}:
            problems.append(_lacks_dates(export))
        elif "machine" not in has and export.tables[0].file in with_machines and not export.corrections.now:
            message = "it names no machine while another sheet does, so it may be a summary"
            problems.append(Problem(export.place, message, "To read it, give it a [[sources]] entry."))
        elif has & {"kind", "component", "description", "cost", "work_order", "downtime", "labour"} or (
            len(export.profiles) <= 3 and "reading" not in has
        ):
            found.history += _with_machines(export, dialogue)
        elif "reading" in has:
            export.folder = "meters"
            found.meters += _with_machines(export, dialogue)
        else:
            problems.append(
                Problem(export.place, "no column says what work was done", "Export the work orders with their text.")
            )
        found.left_out += [export] * (len(problems) > known_problems)
    if not found.history:
        lists = [
            Problem(own.place, f"it looks like {what}", "Name an export of work orders too.")
            for what, tables in (("an asset list", found.assets), ("a PM schedule", found.schedules))
            for own in tables
        ]
        raise InputError(
            problems + lists or [Problem(str(next(iter(found.paths.values()))), "it has no rows", "Export it again.")]
        )
    dialogue.findings += [
        f"{problem.file}: left out, as {problem.message.removesuffix(', and is not used')}." for problem in problems
    ]


def _lacks_dates(export: Export) -> Problem:
    for column in export.profiles:
        if column.share(is_month_alone) > 0.3:
            example = next(filter(is_month_alone, column.counts))
            return Problem(export.place, f"{column.header!r} has months with no day, such as {example!r}", GIVE_A_DAY)
    return Problem(
        export.place,
        "no column holds the dates of work",
        "Export the work orders with their dates, in one column or as year, month and day side by side.",
    )


def name_files(paths: list[Path]) -> dict[str, Path]:
    """A folder stands for the tables in it. Names are made such that a run reads each copy."""
    named: dict[str, Path] = {}
    for given in dict.fromkeys(paths):
        inside = sorted(given.iterdir()) if given.is_dir() else []
        tables = [path for path in inside if path.suffix.casefold() in TABLE_SUFFIXES and path.name[0] not in "~."]
        for path in tables or [given]:
            name = re.sub(r"(?i)^(?=[.~]|readme|license)", "export-", re.sub(r"[*?\[\]\\]", "-", path.name))
            while name.casefold() in map(str.casefold, named):
                name = f"{Path(name).stem}-2{path.suffix}"
            named[name] = path
    return named


def _read_tables(named: dict[str, Path], earlier: Earlier) -> list[RawTable]:
    tables: list[RawTable] = []
    problems: list[Problem] = []
    for name, path in named.items():
        try:
            tables += find_tables(read_bytes(path, str(path)), name, KNOWN_HEADERS, earlier.encoding_of(name))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return [table for table in tables if not is_rejected_list(table)]


def title_of(table: RawTable) -> str:
    return f"{table.grid.sheet or ''} {Path(table.file).stem}"


def _alike(tables: Iterator[RawTable], earlier: Earlier) -> list[list[RawTable]]:
    groups: dict[object, list[RawTable]] = {}
    for table in tables:
        layout = (tuple(table.headers), words.kind_of_title(title_of(table)), repr(earlier.corrections_of(table).now))
        groups.setdefault(layout, []).append(table)
    return list(groups.values())


def _profile(tables: list[RawTable]) -> list[Profile]:
    cells = pl.concat([table.cells.filter(~table.shifted) for table in tables], how="diagonal").fill_null("")
    return profile_columns(replace(tables[0], cells=cells))


def _as_export(tables: list[RawTable], corrections: Corrections, assets: Collection[str] = ()) -> Export:
    profiles = _profile(tables)
    choice = choose_columns(tables[0], profiles, assets, *corrections.settled_columns(tables[0], profiles))
    return Export(**vars(choice), tables=tables, corrections=corrections)


def _is_asset_list(export: Export) -> bool:
    """One row for each machine, and nothing of work."""
    columns = export.columns
    if columns.keys() & {"kind", "work_order", "component", "day"}:
        return False
    text = columns.get("description")
    if "date" in columns and text and text.share(lambda cell: words.shows_work(folded(cell))) > 0.3:
        return False
    if any(column.suggests("interval") > 0 for column in export.profiles) and text:
        return False
    if (machine := columns.get("machine")) and machine.suggests("machine") > 0 and machine.uniqueness > 0.95:
        return True
    describes = any(column.suggests(name) > 0 for column in export.profiles for name in ("site", "model", "group"))
    return describes and "date" not in columns and any(column.uniqueness > 0.95 for column in export.profiles)


def _once_each(export: Export) -> bool:
    """Whether no job recurs on a machine, as in a schedule."""
    jobs = list(zip(export.machines, export.values("component"), export.values("description"), strict=True))
    return len(set(jobs)) > 0.95 * len(jobs)


def _with_machines(export: Export, dialogue: Dialogue) -> list[Export]:
    """Where no column names the machine, each sheet or file is one machine's log."""
    if "machine" in export.columns:
        return [export]
    logs = []
    for table in export.tables:
        is_by_sheet = sum(other.file == table.file for other in export.tables) > 1
        own = {column.place: column for column in _profile([table])}
        columns = {name: own[shared.place] for name, shared in export.columns.items()}
        costs = [own[shared.place] for shared in export.costs]
        machine = table.grid.sheet if is_by_sheet else Path(table.file).stem
        logs.append(
            replace(
                export,
                tables=[table],
                profiles=[*own.values()],
                columns=columns,
                costs=costs,
                entry={"machine": machine},
            )
        )
    names = examples([repr(log.entry["machine"]) for log in logs])
    if not export.corrections.has("machine"):
        dialogue.doubts.append(
            f"{export.place}: no column names the machine, so each table is one machine's log: {names}."
        )
    return logs
