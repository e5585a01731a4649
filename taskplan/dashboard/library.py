"""A workspace's published runs, as the dashboard sees them."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import polars as pl
from pydantic import TypeAdapter

from taskplan.pages.kit.view import NotFoundError, View
from taskplan.schemas.formats.ledger import LedgerEntry
from taskplan.store.published.runs import LEDGER_COPY, REPORTS_FOLDER, WHAT_IF_FOLDER, PublishedRun, list_runs

_RUNS_KEPT_IN_MEMORY = 3


class NothingPublishedError(LookupError):
    pass


class Library:
    def __init__(self, workspace: Path) -> None:
        self.workspace = workspace

    def runs(self) -> list[PublishedRun]:
        return list_runs(self.workspace)

    def view(self, path: str, query: dict[str, str]) -> View:
        if not (runs := self.runs()):
            raise NothingPublishedError
        names = [run.name for run in runs]
        if (wanted := query.get("run") or names[-1]) not in names:
            raise NotFoundError("There is no such run. Its folder may have been deleted.")
        position = names.index(wanted)
        run = _open(runs[position].folder, runs[position].folder.stat().st_mtime_ns)
        return View(run, runs[:position], path=path, query=query, currency=run.summary.currency)

    def studies(self) -> dict[str, pl.DataFrame]:
        """The saved what-if studies, by site."""
        studies = {}
        for path in sorted((self.workspace / REPORTS_FOLDER / WHAT_IF_FOLDER).glob("*/what_if.parquet")):
            with suppress(OSError, pl.exceptions.PolarsError):
                study = pl.read_parquet(path.read_bytes())
                studies[study["site"][0]] = study
        return studies

    def ledger(self) -> list[LedgerEntry]:
        with suppress(OSError, ValueError):
            return TypeAdapter(list[LedgerEntry]).validate_json((self.workspace / LEDGER_COPY).read_bytes())
        return []


@lru_cache(maxsize=_RUNS_KEPT_IN_MEMORY)
def _open(folder: Path, modified_ns: int) -> PublishedRun:
    """Open a published run. `modified_ns` tells apart two runs of one name in the cache."""
    return PublishedRun(folder)
