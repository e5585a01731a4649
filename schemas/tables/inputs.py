"""The tables that users supply, and what reading them yields."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import pandera.polars as pa
import polars as pl

from taskplan.schemas.config.settings import Settings
from taskplan.schemas.findings import Finding
from taskplan.schemas.formats.query_copy import QueryCopy
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.columns import (
    choice,
    count,
    day,
    empty,
    flag,
    number,
    optional,
    shared,
    shared_optional,
    table,
    text,
)
from taskplan.schemas.tables.edits import EDITS, KEPT_OUT
from taskplan.schemas.tables.jobs import ISSUED_JOBS, ONE_OFF_JOBS

ANY_MODEL = "*"
METERS_FOLDER = "meters"

MACHINES = table(
    "machines",
    "One row for each machine, past or present.",
    {
        **shared("machine", "site", "model"),
        **shared_optional("installed_on", "retired_on", "former_names", "failure_cost_factor", "stop_cost", "line"),
        **shared_optional("assumed"),
        **shared_optional("cmms_name", "cmms_site"),
        "active": optional(
            text("`yes` for a machine known to be in use, however long it has had no order.", among=("yes", "no"))
        ),
    },
    key=["machine"],
)
REVIEW_WORDS = {"accept": "accepted", "hold": "held"}
"""What else may be typed under `review_decision`."""
TASKS = table(
    "tasks",
    "One row for each estimate. The three vendor figures serve where history is thin.",
    {
        **shared("model", "component", "duration_minutes", "spare_cost"),
        **shared_optional(
            "failure_cost",
            "warmup_minutes",
            "nominal_days",
            "t_failure_days",
            "failure_probability",
            "max_interval_days",
            "crews",
            "positions",
            "current_interval_days",
            "on_failure",
            "repair_cost",
        ),
        "meter": optional(text("The meter that wears the part. Empty means days.")),
        **shared_optional("max_interval_usage", "renews", "includes", "assumed"),
        "tolerance_days": optional(
            number("How far a routine may fall from its due day at no charge. By default a tenth of its interval.")
        ),
        "due_on": optional(
            day("A routine is due on this date and at each interval after it, whenever it was last done.")
        ),
        "season": optional(text("The months in which a routine is done, as `May-Sep` or `Nov-Feb`.")),
        "machines": optional(text("The machines that get this routine, split by |. Empty means all of the model.")),
        "stated_interval_days": optional(
            number("The interval that a routine's orders state, shown beside today's in the review. It binds no plan.")
        ),
        "review_decision": optional(
            text(
                "`held` keeps today's practice. `accepted` marks the proposal as agreed, and is planned like an empty cell.",
                among=("accepted", "held"),
            )
        ),
        "accepted_interval_days": optional(
            number("The interval that was accepted, or 0 for running to failure. It binds no plan.")
        ),
    },
    key=["model", "component"],
)
CREWS = table(
    "crews",
    "Labour rates. A row with a site overrides the row without one.",
    {**shared("crew", "cost_per_hour"), **shared_optional("site", "assumed")},
    key=["crew", "site"],
)
CALENDAR = table(
    "calendar",
    "The visits. The rows of one site and date make one visit.",
    {**shared("site", "date", "crew", "technicians", "minutes"), **shared_optional("call_out_cost", "assumed")},
    key=["site", "date", "crew"],
)
WRITTEN_CALENDAR = table(
    "calendar",
    "The visits. The rows of one site and date make one visit. A dated row overrides its crew's repeating ones.",
    {
        **CALENDAR.columns,
        "repeat": optional(
            text("From `date` on: `daily`, `weekdays`, `weekly`, `every 2 weeks`, `monthly`, or an RRULE.")
        ),
        "until": optional(day("The last day on which the row may repeat. Empty means no end.")),
    },
    key=["site", "date", "crew", "repeat"],
)
PINS = table(
    "pins",
    "Jobs that must take place on a given visit.",
    {
        **shared("machine", "component", "date"),
        **shared_optional("crew"),
        "position": optional(text("Which of the machine's several such parts. Empty means the oldest.")),
        **shared("row"),
    },
    key=["machine", "component", "position", "date"],
)
RECORDS = table(
    "history",
    "One row for each job and component. A row that is not `done` may lack everything but its work order.",
    {
        **shared_optional("date", "machine", "component", "kind", "effect", "position", "description", "work_order"),
        **shared("status"),
        **shared_optional("cost", "labour_minutes"),
        **shared("file"),
        **shared_optional("sheet"),
        **shared("row"),
        "effect_basis": optional(text("What told the effect, such as: the word 'check'.")),
        "order_site": optional(text("The site within which the work order's number is unique, where the export says.")),
        "is_copy": optional(
            flag(
                "Whether it repeats a row of its sheet in every cell, or work on another sheet. Empty in store format 1."
            )
        ),
        **shared_optional("job_id"),
        "failure_code": optional(text("How or why it failed, as a code. The reliability page shows failures by it.")),
    },
)
READINGS = table(
    "meters",
    "One row for each meter reading. A history row may give one too, in its own `reading` and `meter` columns.",
    {
        "date": day("The day on which the meter was read."),
        **shared("machine"),
        "reading": number("What the meter showed: all use so far, not that of one period."),
        "meter": optional(text("Which meter, such as `hours` or `km`. Needed only where a machine has several.")),
        **shared("file"),
        **shared_optional("sheet"),
        **shared("row"),
    },
)
EVENTS = table(
    "events",
    "What the records mean: one row for each part, day and role, with costs added.",
    {
        **shared("date", "machine", "component"),
        "position": text("Which of the machine's several such parts; an empty text where it has one."),
        "role": choice(
            "`failure`; `follow_up`, more work on the failure before; `job`, a preventive replacement; "
            "or `service`, which changes no age.",
            "failure",
            "follow_up",
            "job",
            "service",
        ),
        "kind": choice("`preventive` or `corrective`.", "preventive", "corrective"),
        "effect": optional(
            choice(
                "`replaced`, `repaired` or `inspected`; empty if no record says.", "replaced", "repaired", "inspected"
            )
        ),
        **shared_optional("work_order", "cost", "labour_minutes"),
        "repeat_days": pa.Column(
            pl.Int16, description="Corrective records this soon after a failure are its follow-ups."
        ),
        "position_assumed": flag("Whether no record names the position, so that the oldest was taken."),
    },
)
REJECTED = table(
    "rejected",
    "History rows that could not be read. Fix them in the export, or under `original` in a copy put in `history/`.",
    {
        **shared("file", "row"),
        "reason": text("What is wrong, in which column, and how to fix it."),
        "original": text("The row as it was."),
        **shared_optional("sheet"),
    },
)
LIFE_TABLE = table(
    "lives",
    "Lives to fit, in any one unit of time.",
    {
        "time": number("Age at failure or at the end of observation.", positive=True),
        "event": count("1 for a failure, 0 for a suspension."),
        "entry": number("Age at which observation began."),
        "count": count("How many lives the row stands for.", least=1),
    },
)


def is_meter_file(file: str) -> bool:
    return file.startswith(f"{METERS_FOLDER}/")


@dataclass(frozen=True)
class Fleet:
    """A workspace's own tables, valid and consistent with each other, and its settings."""

    settings: Settings
    machines: pl.DataFrame
    tasks: pl.DataFrame
    crews: pl.DataFrame
    calendar: pl.DataFrame
    """Dated rows only: repeating ones are listed around the day as of which the fleet was read."""
    pins: pl.DataFrame
    """Those made in changes.csv have minus their `row` there."""
    file_hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each file read, by its path within the workspace."""
    warnings: tuple[Problem, ...] = ()
    issued_jobs: pl.DataFrame = field(default_factory=lambda: empty(ISSUED_JOBS))
    """The job ids that its history may hold."""
    edits: pl.DataFrame = field(default_factory=lambda: empty(EDITS))
    """The planner's changes that are not undone. The calendar, the pins and `kept_out` already allow for them."""
    kept_out: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=KEPT_OUT))
    jobs: pl.DataFrame = field(default_factory=lambda: empty(ONE_OFF_JOBS))
    """The one-off jobs. `tasks` has a row for each that names no part."""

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
    """One history or meter file as read. Each of its `rows_read` is in `rejected`, or else in `records` or `readings`."""

    file: str
    sha256: str
    modified: float
    """When the file was saved, in seconds since 1970."""
    rows_read: int
    records: pl.DataFrame
    rejected: pl.DataFrame
    notes: tuple[Finding, ...] = ()
    """What a user should know about how the file was read."""
    warnings: tuple[Problem, ...] = ()
    columns: tuple[ColumnUse, ...] = ()
    readings: pl.DataFrame = field(default_factory=lambda: empty(READINGS))
    memo: str | None = None
    """What the store keeps, so that the file need not be read again."""
    stored_reading: str | None = None
    """Set if it was not read again, and so has no rows here but the rejected."""
    query_copy: QueryCopy | None = None
    """Set if it is a query's rows, and no file."""

    @cached_property
    def reading(self) -> str:
        """Changes with the file's content, and with anything else that makes it read differently."""
        if self.stored_reading:
            return self.stored_reading
        meters = f" {self.readings.hash_rows().sum()}" if self.readings.height else ""
        return f"{self.sha256} {self.records.hash_rows().sum()} {self.rejected.hash_rows().sum()}{meters}"
