"""The tables that users supply, and what reading them yields."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import pandera.polars as pa
import polars as pl

from taskplan.schemas.config.settings import Settings
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.columns import choice, count, flag, keyed, number, table, text

ANY_MODEL = "*"

MACHINES = keyed(table(
    "machines", "One row for each machine, past or present.",
    "machine", "site", "model", "installed_on?", "retired_on?",
), "machine")  # fmt: skip
TASKS = keyed(table(
    "tasks", "One row for each estimate. The three vendor figures serve where history is thin.",
    "model", "component", "duration_minutes", "spare_cost", "failure_cost", "warmup_minutes?",
    "nominal_days?", "t_failure_days?", "failure_probability?", "max_interval_days?", "crews?", "positions?",
), "model", "component")  # fmt: skip
CREWS = keyed(table(
    "crews", "Labour rates. A row with a site overrides the row without one.",
    "crew", "cost_per_hour", "site?",
), "crew", "site")  # fmt: skip
CALENDAR = keyed(table(
    "calendar", "The visits. The rows of one site and date make one order.",
    "site", "date", "crew", "technicians", "minutes",
), "site", "date", "crew")  # fmt: skip
PINS = keyed(table(
    "pins", "Jobs that must take place on a given visit.",
    "machine", "component", "date", "crew?", "position?", "row",
    position=text("Which of the machine's several such parts. Empty means the oldest."),
), "machine", "component", "position", "date")  # fmt: skip
RECORDS = table(
    "history", "One row for each job and component. A row that is not `done` may lack everything but its order.",
    "date?", "machine?", "component?", "kind?", "effect?", "position?", "description?", "work_order?", "status", "cost?",
    "labour_minutes?", "file", "sheet?", "row", "effect_basis?", "order_site?", "is_copy?",
    effect_basis=text("What told the effect, such as: the word 'check'."),
    order_site=text("The site within which the work order's number is unique, where the export says."),
    is_copy=flag("Whether an earlier row of its file is the same in every cell. Empty in records of store format 1."),
)  # fmt: skip
EVENTS = table(
    "events", "What the records mean: one row for each part, day and role, with costs added.",
    "date", "machine", "component", "position", "role", "kind", "effect?", "work_order?", "cost?", "labour_minutes?",
    position=text("Which of the machine's several such parts; an empty text where it has one."),
    role=choice(
        "`failure`; `follow_up`, more work on the failure before; `job`, a preventive replacement; "
        "or `service`, which changes no age.",
        "failure", "follow_up", "job", "service",
    ),
    kind=choice("`preventive` or `corrective`.", "preventive", "corrective"),
    effect=choice("`replaced`, `repaired` or `inspected`; empty if no record says.", "replaced", "repaired", "inspected"),
    repeat_days=pa.Column(pl.Int16, description="Corrective records this soon after a failure are its follow-ups."),
    position_assumed=flag("Whether no record names the position, so that the oldest was taken."),
)  # fmt: skip
REJECTED = table(
    "rejected", "History rows that could not be read. Fix them in the export, or under `original` in a copy put in `history/`.",
    "file", "row", "reason", "original", "sheet?",
    reason=text("What is wrong, in which column, and how to fix it."),
    original=text("The row as it was."),
)  # fmt: skip
LIFE_TABLE = table(
    "lives", "Lives to fit, in any one unit of time.",
    time=number("Age at failure or at the end of observation.", positive=True),
    event=count("1 for a failure, 0 for a suspension."),
    entry=number("Age at which observation began."),
    count=count("How many lives the row stands for.", least=1),
)  # fmt: skip


@dataclass(frozen=True)
class Fleet:
    """A workspace's own tables, valid and consistent with each other, and its settings."""

    settings: Settings
    machines: pl.DataFrame
    tasks: pl.DataFrame
    crews: pl.DataFrame
    calendar: pl.DataFrame
    pins: pl.DataFrame
    file_hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each file read, by its path within the workspace."""
    warnings: tuple[Problem, ...] = ()

    def with_settings(self, **changes: object) -> Self:
        return replace(self, settings=Settings.model_validate(self.settings.model_dump() | changes))


@dataclass(frozen=True)
class ColumnUse:
    """Which columns of a history file, or of one sheet, were read as what."""

    file: str
    sheet: str | None
    used: dict[str, str]
    """Our name = the file's header."""
    given: dict[str, str]
    """Our name = the value that stands in where no column gives one."""
    unused: tuple[str, ...]


@dataclass(frozen=True)
class HistoryFile:
    """One history file as read. Each of its `rows_read` is either in `records` or in `rejected`."""

    file: str
    sha256: str
    modified: float
    """When the file was saved, in seconds since 1970."""
    rows_read: int
    records: pl.DataFrame
    rejected: pl.DataFrame
    notes: tuple[str, ...] = ()
    """What a user should know about how the file was read."""
    warnings: tuple[Problem, ...] = ()
    columns: tuple[ColumnUse, ...] = ()

    @cached_property
    def reading(self) -> str:
        """Changes with the file's content, and with anything else that makes it read differently."""
        return f"{self.sha256} {self.records.hash_rows().sum()} {self.rejected.hash_rows().sum()}"
