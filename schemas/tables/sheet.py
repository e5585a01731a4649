"""One of the workspace's own tables as its author sees it: text in rows and columns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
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
