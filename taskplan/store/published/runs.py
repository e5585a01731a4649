"""Reading published runs."""

import json
import re
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from taskplan.schemas.config.settings import Settings
from taskplan.schemas.findings import LEVELS, Finding
from taskplan.schemas.formats.summary import RUN_FORMAT, RunSummary
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.columns import dtypes, empty
from taskplan.schemas.tables.inputs import TASKS
from taskplan.schemas.tables.outputs import (
    ESTIMATES,
    FAILURE_MODES,
    JOB_LEDGER,
    MACHINE_EFFECTS,
    RECONCILIATION_LINES,
    ROUTINE_EFFECTS,
    SENSITIVITY,
)
from taskplan.schemas.tables.site import SITE_TABLES, SitePlan
from taskplan.store.published.findings import findings_in, findings_table

PUBLISHED_FOLDER = "published"
LATEST = "latest"
REPORTS_FOLDER = "reports"
"""For what is not a run: each file there is replaced by the next of its kind."""
FINDINGS_REPORT = f"{REPORTS_FOLDER}/findings.csv"
WHAT_IF_FOLDER = "what-if"
PRIVATE_FOLDER = ".taskplan"
LEDGER_COPY = f"{PRIVATE_FOLDER}/ledger.json"
"""The newest entries of the run ledger, for readers that must not open the store."""
_SITE_COLUMNS: dict[str, Any] = {
    **{"site": pl.String, "status": pl.String, "jobs": pl.Int64},
    **dict.fromkeys(("cost", "nominal_cost", "saving", "gap"), pl.Float64),
    **{
        "planned_as_of": pl.Date,
        "planned_until": pl.Date,
        "stale": pl.Boolean,
        "messages": pl.String,
        "file_name": pl.String,
    },
    **dict.fromkeys(("present_cost", "saving_on_present", "saving_low", "saving_high"), pl.Float64),
}
_SCHEMAS = SITE_TABLES | {
    str(schema.name): schema for schema in (ESTIMATES, MACHINE_EFFECTS, RECONCILIATION_LINES, SENSITIVITY, TASKS)
}
_ADDED_IN_FORMAT = dict.fromkeys(
    ("pending", "included", "savings", "saving_draws", "machine_effects", "sensitivity"), 2
) | {"year": 3}
_EMPTY_IF_ABSENT = {str(schema.name): schema for schema in (JOB_LEDGER, ROUTINE_EFFECTS, FAILURE_MODES)}
_RUN_NAME = re.compile(r"run-(\d+)-\d{4}-\d\d-\d\d")


class PublishedRun:
    """A run's folder, which never changes."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._tables: dict[str, pl.DataFrame] = {}

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def number(self) -> int:
        return int(self.name.split("-")[1])

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.name[-10:])

    @cached_property
    def summary(self) -> RunSummary:
        """The content of `summary.json`."""
        try:
            document = json.loads((self.folder / "summary.json").read_bytes())
            if document["format"] > RUN_FORMAT:
                raise TaskplanError(
                    f"{self.folder} has run format {document['format']}, and this taskplan reads up to format {RUN_FORMAT}. "
                    "It was published by a newer taskplan: upgrade this one."
                )
            return RunSummary.model_validate(document)
        except (OSError, ValueError, KeyError, TypeError):
            raise self._damaged("summary.json") from None

    @cached_property
    def settings(self) -> Settings:
        """The settings that the run used."""
        try:
            return Settings.model_validate_json((self.folder / "settings.json").read_bytes())
        except (OSError, ValueError):
            raise self._damaged("settings.json") from None

    @cached_property
    def sites(self) -> pl.DataFrame:
        """The summary's sites as a table."""
        rows = [
            site.model_dump() | {"saving": site.saving, "messages": " ".join(site.messages) or None}
            for site in self.summary.sites
        ]
        return pl.DataFrame(rows, schema=_SITE_COLUMNS)

    @cached_property
    def findings(self) -> list[Finding]:
        """What the run wants to say, the weightiest first."""
        return findings_in(self.table("findings"))

    def table(self, name: str) -> pl.DataFrame:
        """A published table, such as "schedule" or "estimates"."""
        if name == "findings" and not (self.folder / "data" / "findings.parquet").exists():
            return findings_table(_findings_of_earlier_release(self.summary))
        if name in _EMPTY_IF_ABSENT and not (self.folder / "data" / f"{name}.parquet").exists():
            return empty(_EMPTY_IF_ABSENT[name])
        if self.summary.format < _ADDED_IN_FORMAT.get(name, 0):
            return empty(_SCHEMAS[name])
        if name not in self._tables:
            try:
                stored = pl.read_parquet((self.folder / "data" / f"{name}.parquet").read_bytes())
            except (OSError, pl.exceptions.PolarsError):
                raise self._damaged(f"data/{name}.parquet") from None
            # A run of an earlier format lacks the columns added since.
            types = dtypes(_SCHEMAS[name]) if name in _SCHEMAS else {}
            added = [pl.lit(None, dtype).alias(column) for column, dtype in types.items() if column not in stored]
            self._tables[name] = stored.with_columns(added)
        return self._tables[name]

    def machine_history(self, machine: str) -> pl.DataFrame | None:
        """One machine's latest events, read without the rest. None for a run published without them."""
        try:
            with (self.folder / "data" / "machine_history.parquet").open("rb") as file:
                return pl.scan_parquet(file).filter(machine=machine).collect()
        except FileNotFoundError:
            return None
        except (OSError, pl.exceptions.PolarsError):
            raise self._damaged("data/machine_history.parquet") from None

    def rows_by_part(self, name: str) -> pl.DataFrame:
        """A published table as the models take it, with "" for no position."""
        return self.table(name).with_columns(pl.selectors.by_name("position", require_all=False).fill_null(""))

    def _damaged(self, file: str) -> TaskplanError:
        return TaskplanError(f"{self.folder / file} is missing or damaged. Restore it, or delete that run's folder.")

    def __repr__(self) -> str:
        return f"PublishedRun({str(self.folder)!r})"


def _findings_of_earlier_release(summary: RunSummary) -> list[Finding]:
    """Its runs kept only sentences."""
    findings = [
        *(finding for site in summary.sites for finding in site.named_findings()),
        *(Finding("check", "warning", text) for text in summary.warnings),
        *(Finding("note", "note", text) for text in summary.intake.notes),
    ]
    return sorted(findings, key=lambda finding: LEVELS.index(finding.level))


def list_runs(workspace: Path) -> list[PublishedRun]:
    """The published runs, oldest first. A folder has its name only once it is complete."""
    folders = (workspace / PUBLISHED_FOLDER).glob("run-*")
    return sorted(
        (PublishedRun(folder) for folder in folders if _RUN_NAME.fullmatch(folder.name)), key=lambda run: run.number
    )


def latest_run(workspace: Path) -> PublishedRun | None:
    return next(reversed(list_runs(workspace)), None)


def read_site_plans(run: PublishedRun | None) -> list[SitePlan]:
    if run is None:
        return []
    groups = {name: run.rows_by_part(name).partition_by("site", as_dict=True) for name in SITE_TABLES}
    plans = []
    for site in run.summary.sites:
        paths = [run.folder / folder / f"{site.file_name}.json" for folder in ("instances", "results")]
        instance, result = (path.read_text(encoding="utf-8") if path.exists() else None for path in paths)
        tables = {name: by_site.get((site.site,), run.table(name).clear()) for name, by_site in groups.items()}
        plans.append(SitePlan(site, tables, instance, result))
    return plans
