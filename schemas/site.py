"""What travels to a worker for one site, and what comes back."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from taskplan.schemas.outputs import LOAD, PARTS, SCHEDULE
from taskplan.schemas.settings import Settings
from taskplan.schemas.summary import SiteSummary

SITE_TABLES = {str(schema.name): schema for schema in (SCHEDULE, PARTS, LOAD)}


@dataclass(frozen=True)
class SitePlan:
    summary: SiteSummary
    tables: dict[str, pl.DataFrame]
    """The site's rows of each of `SITE_TABLES`."""
    instance_json: str | None = None
    result_json: str | None = None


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
