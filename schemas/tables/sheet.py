"""One of the workspace's own tables as its author sees it: text in rows and columns."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.inputs import CREWS, MACHINES, TASKS, WRITTEN_CALENDAR
from taskplan.schemas.tables.jobs import JOBS

EDITABLE = {"tasks": TASKS, "machines": MACHINES, "crews": CREWS, "calendar": WRITTEN_CALENDAR, "jobs": JOBS}

Cells = dict[str, str]
"""A row's texts, by column."""
Edits = Mapping[tuple[int, str], str]
"""New texts, by row and column. The rows -1, -2, ... are added at the end."""


@dataclass(frozen=True)
class Sheet:
    name: str
    file: str
    version: str
    """A hash of the file. Empty where there is none yet."""
    headers: dict[str, str]
    """Each column's header, in the file's order, by our name for it. The user's own columns go by their header."""
    rows: dict[int, Cells]
    """By their number, as a spreadsheet counts."""
    why_locked: str = ""
    """Why it can only be looked at, if so."""

    def identity(self, cells: Cells) -> tuple[str, ...]:
        """What tells this row from the others."""
        names = [*(EDITABLE[self.name].unique or ()), "machine"]
        return tuple(cells.get(name, "") for name in self.headers if name in names)


class Fault(NamedTuple):
    """What is wrong, in words that need no place. With no row it is about the whole table, or another one."""

    text: str
    row: int | None = None
    column: str | None = None


class RefusedError(TaskplanError):
    """An edit that was not saved."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(dict.fromkeys(faults))
        super().__init__(" ".join(fault.text for fault in self.faults))


class ChangedMeanwhileError(TaskplanError):
    """The file is no longer the one that was edited."""


@dataclass(frozen=True)
class Typing:
    """What someone has entered on a page, and not yet saved."""

    shown: dict[int, Cells]
    """The page's rows, as they were in the file."""
    edits: Edits = field(default_factory=dict)
    removed: Collection[int] = ()
    added_columns: Sequence[str] = ()

    def on_top_of(self, sheet: Sheet) -> tuple["Typing", list[Fault]]:
        """The same for a file that has changed since, less what clashes. Each clash says what was typed."""
        alike: dict[tuple[str, ...], list[int]] = {}
        for number, cells in sheet.rows.items():
            alike.setdefault(sheet.identity(cells), []).append(number)
        now: dict[int, int] = {}
        for row, was in self.shown.items():
            found = alike.get(sheet.identity(was), [])
            found = [number for number in found if sheet.rows[number] == was][:1] or found
            if len(found) == 1 and found[0] not in now.values():
                now[row] = found[0]
        edits, removed, clashes = {}, [], []
        for (row, column), typed in self.edits.items():
            was = self.shown.get(row, {})
            if column not in (*sheet.headers, *EDITABLE[sheet.name].columns):
                clashes.append(Fault(f"The column {column} is gone from the file. You typed {typed!r} in it."))
            elif row < 0:
                edits[row, column] = typed
            elif row not in now:
                name = ", ".join(filter(None, sheet.identity(was)))
                clashes.append(
                    Fault(f"{name} is no longer in the file as it was. You typed {typed!r} for its {column}.")
                )
            elif (theirs := sheet.rows[now[row]].get(column, "")) in (was.get(column, ""), typed):
                edits[now[row], column] = typed
            else:
                text = f"Changed elsewhere to {theirs!r}. You typed {typed!r}: type it again if it should win."
                clashes.append(Fault(text, now[row], column))
        for row in (row for row in self.removed if row in now):
            if sheet.rows[now[row]] == self.shown[row]:
                removed.append(now[row])
            else:
                clashes.append(Fault("Changed elsewhere. Tick it again if it should still go.", now[row]))
        shown = {number: sheet.rows[number] for number in sorted(now.values())}
        return Typing(shown, edits, removed, self.added_columns), clashes
