"""What travels to a worker for one site, and what comes back."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from taskplan.schemas.config.settings import Settings
from taskplan.schemas.config.sources import ReadingSettings
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.tables.edits import KEPT_OUT
from taskplan.schemas.tables.outputs import (
    BUDGET,
    CHANGES,
    INCLUDED,
    LATE,
    LOAD,
    PARTS,
    PENDING,
    SAVING_DRAWS,
    SAVINGS,
    SCHEDULE,
    SPARES,
    YEAR,
)

SITE_TABLES = {
    str(schema.name): schema
    for schema in (SCHEDULE, PARTS, LOAD, CHANGES, LATE, PENDING, INCLUDED, SPARES, BUDGET, SAVINGS, SAVING_DRAWS, YEAR)
}
_NOT_PLANNING = {
    "time_limit_seconds",
    "watchdog_seconds",
    "match_tolerance_days",
    "export",
    "keep_runs",
    *ReadingSettings.model_fields,
}


@dataclass(frozen=True)
class SitePlan:
    summary: SiteSummary
    tables: dict[str, pl.DataFrame]
    """The site's rows of each of `SITE_TABLES`."""
    instance_json: str | None = None
    result_json: str | None = None

    def carried_over(self, **changes: object) -> "SitePlan":
        """The same plan in a later run, which has moved nothing."""
        summary = self.summary.model_copy(
            update={"reused": True, "seconds": 0, "worker_seconds": 0, "retries": 0} | changes
        )
        return replace(self, summary=summary, tables=self.tables | {"changes": self.tables["changes"].clear()})


@dataclass(frozen=True)
class SiteInputs:
    """All that planning a site needs: workers share no disk with the flow."""

    site: str
    as_of: date
    settings: Settings
    parts: pl.DataFrame
    """The parts in service, each with the columns of its machine, row of tasks and estimate."""
    crews: pl.DataFrame
    calendar: pl.DataFrame
    pins: pl.DataFrame
    work: pl.DataFrame
    """All that the log records and forecasts of the site's machines."""
    lives: pl.DataFrame
    """The whole fleet's lives of its components, as they were fitted. Its decisions are checked against them."""
    unheld_parts: pl.DataFrame | None = None
    """The parts as they would be if tasks held none. None where it holds none."""
    previous: SitePlan | None = None
    jobs: pl.DataFrame | None = None
    """The job ledger's rows for these parts. None where `previous` is not the published plan, and has no ledger."""
    is_todays_visit_cancelled: bool = False
    resumes: bool = False
    """Whether `previous` is this very plan, which missed its gap and is to be solved further."""
    kept_out: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=KEPT_OUT))
    change_ids: tuple[str, ...] = ()
    before_undone: SitePlan | None = None
    """The plan to go back to, where `previous` holds a change that has been undone."""

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a plan depends on, but for the last plan and how long the search may take."""
        settings = self.settings.model_dump_json(exclude=_NOT_PLANNING)
        tables = [frame.write_csv() for frame in (self.parts, self.crews, self.calendar, self.pins, self.work)]
        tables += [] if self.unheld_parts is None else [self.unheld_parts.write_csv()]
        tables += [*self.change_ids, *map(str, self.kept_out.rows())]
        return hashlib.sha256(
            "\n".join(
                [self.site, str(self.as_of), "cancelled" * self.is_todays_visit_cancelled, settings, *tables]
            ).encode()
        ).hexdigest()

    def date_of(self, day: float) -> date:
        return self.as_of + timedelta(math.floor(day))


@dataclass(frozen=True)
class Preview:
    """A site's plan without and with one of the planner's changes."""

    rows: pl.DataFrame
    """The change's rows of changes.csv."""
    before: SitePlan
    after: SitePlan
