"""One run on a workspace: it holds the lock, reads the inputs, and is entered in the ledger whatever its end."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from taskplan.reading.history.read_cache import ReadCache
from taskplan.reading.inputs import Inputs, read_inputs
from taskplan.reading.workspace.fleet import require_workspace
from taskplan.schemas.findings import Finding, ranked
from taskplan.schemas.formats.ledger import LedgerEntry, Outcome
from taskplan.schemas.problems import InputError, TaskplanError
from taskplan.schemas.tables.inputs import Fleet
from taskplan.store.database import plans, run_ledger
from taskplan.store.database.connection import STORE_FILE, open_store
from taskplan.store.lock import hold_workspace
from taskplan.store.published.findings import findings_table
from taskplan.store.published.folder import prune_runs, replace_file, tidy_up
from taskplan.store.published.runs import FINDINGS_REPORT, LEDGER_COPY, REPORTS_FOLDER, PublishedRun, list_runs
from taskplan.store.text import csv_bytes
from taskplan.tasks.progress import progress, stage_seconds, timed

WAIT_FOR_WORKSPACE_SECONDS = 3600.0
_LIBRARIES = ("taskplan", "prefect", "duckdb", "polars", "pandera", "pyomo", "highspy", "numba", "scipy")
_LEDGER_ENTRIES_COPIED = 200


@cache
def _library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass(frozen=True)
class RunLabel:
    """What a published run says of the run that made it."""

    workspace: Path
    name: str
    command: str
    as_of: date
    prefect_url: str | None
    findings: list[Finding]
    stage_seconds: dict[str, float]


@dataclass
class Run:
    """A run in progress, as the ledger records it."""

    workspace: Path
    command: str
    as_of: date
    number: int
    prefect_url: str | None
    started_at: datetime = field(default_factory=_now)
    inputs: Inputs = field(default_factory=lambda: Inputs(None, [], [], []))
    stage_seconds: dict[str, float] = field(default_factory=dict)
    published: PublishedRun | None = None

    @property
    def fleet(self) -> Fleet:
        return self.inputs.valid_fleet()

    @property
    def label(self) -> RunLabel:
        name, findings = f"run-{self.number:04}-{self.as_of}", self.inputs.findings
        return RunLabel(self.workspace, name, self.command, self.as_of, self.prefect_url, findings, self.stage_seconds)

    def report(self, *findings: Finding) -> None:
        """Write reports/findings.csv, with those on the inputs, for a command that publishes nothing."""
        table = findings_table(ranked([*self.inputs.findings, *findings]))
        replace_file(self.workspace / FINDINGS_REPORT, csv_bytes(table))

    def entry(self, outcome: Outcome, message: str | None = None) -> LedgerEntry:
        fleet = self.inputs.fleet
        return LedgerEntry(
            run_number=self.number,
            command=self.command,
            as_of=self.as_of,
            started_at=self.started_at,
            finished_at=None if outcome == "running" else _now(),
            outcome=outcome,
            message=message,
            published=self.published.name if self.published else None,
            prefect_url=self.prefect_url,
            inputs=(fleet.file_hashes if fleet else {}) | {file.file: file.sha256 for file in self.inputs.files},
            settings=fleet.settings.model_dump(mode="json") if fleet else {},
            versions={"python": platform.python_version()} | _library_versions(),
            stage_seconds=self.stage_seconds,
        )


@contextmanager
def start_run(
    workspace: Path,
    command: str,
    as_of: date | None,
    prefect_url: str | None = None,
    *,
    with_history: bool = True,
    **overrides: Any,
) -> Iterator[Run]:
    """Lock the workspace, read its inputs, and record the run in the ledger.

    `overrides` replace settings, where they are not None.
    """
    require_workspace(workspace)
    with _plain_disk_errors(), hold_workspace(workspace, command, WAIT_FOR_WORKSPACE_SECONDS, progress.warning):
        tidy_up(workspace)
        with open_store(workspace) as store:
            plans.adopt(store, list_runs(workspace))
            run_ledger.close_abandoned(store)
            run = Run(workspace, command, as_of or date.today(), run_ledger.next_run_number(store), prefect_url)
            with_history |= not store.execute("SELECT count(*) FROM source_files").fetchall()[0][0]
            run_ledger.save_entry(store, run.entry("running"))
            read_cache = ReadCache(store)
        timing = stage_seconds.set(run.stage_seconds)
        try:
            with _plain_disk_errors():
                with timed("read"):
                    _read(run, with_history, read_cache, overrides)
                yield run
        except BaseException as error:
            failure: Outcome = "failed" if isinstance(error, Exception) else "interrupted"
            _finish(
                run, "refused" if isinstance(error, InputError) else failure, str(error)[:2000] or type(error).__name__
            )
            raise
        finally:
            stage_seconds.reset(timing)
        _finish(run, "troubled" if run.published and run.published.summary.is_troubled else "done")


def refuse_early(workspace: Path, command: str, as_of: date | None) -> None:
    """Report faults in the workspace's own tables without waiting for Prefect to start."""
    if not read_inputs(workspace, as_of, with_history=False).problems:
        return
    if not (workspace / STORE_FILE).exists():
        read_inputs(workspace, as_of).valid_fleet()
    with start_run(workspace, command, as_of):
        pass  # Starting raises the problems, and enters the refusal in the ledger.


def _read(run: Run, with_history: bool, read_cache: ReadCache, overrides: dict[str, Any]) -> None:
    run.inputs = inputs = read_inputs(run.workspace, run.as_of, with_history=with_history, read_cache=read_cache)
    report = run.workspace / REPORTS_FOLDER / "rejected.csv"
    if inputs.rejected.height:
        replace_file(report, csv_bytes(inputs.rejected))
    elif with_history and inputs.fleet:
        report.unlink(missing_ok=True)
    if inputs.problems:
        raise InputError(inputs.problems + inputs.rejects(most=10, rest=f"All are in {report}."))
    given = {name: value for name, value in overrides.items() if value is not None}
    run.inputs = replace(inputs, fleet=inputs.valid_fleet().with_settings(**given))


def _finish(run: Run, outcome: Outcome, message: str | None = None) -> None:
    """Record the run's outcome and plans in the store.

    If the store cannot be had just now, the next run catches up from the published folders.
    """
    with suppress(TaskplanError, OSError), open_store(run.workspace) as store:
        plans.adopt(store, [run.published] if run.published else [])
        run_ledger.save_entry(store, run.entry(outcome, message))
        entries = run_ledger.load_entries(store, _LEDGER_ENTRIES_COPIED)
        replace_file(run.workspace / LEDGER_COPY, TypeAdapter(list[LedgerEntry]).dump_json(entries))
    # The store took in every earlier run's plans when this one started.
    if run.published and (keep := run.fleet.settings.keep_runs):
        prune_runs(run.workspace, keep)


@contextmanager
def _plain_disk_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno is None or isinstance(error, ConnectionError | TimeoutError):
            raise
        raise TaskplanError(
            f"Could not write {error.filename or 'to the workspace'}: {error.strerror}. "
            "Earlier runs are as they were. Free some space or fix the permissions, and run again."
        ) from error
