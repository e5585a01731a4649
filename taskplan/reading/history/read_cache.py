"""Remembering how each file read, so that one which has not changed is not read again."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import polars as pl
from pydantic import TypeAdapter

from taskplan.schemas.config.sources import ReadingSettings
from taskplan.schemas.findings import Finding
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.columns import empty
from taskplan.schemas.tables.inputs import RECORDS, Fleet, HistoryFile
from taskplan.store.database import history
from taskplan.store.database.connection import Store
from taskplan.store.database.queries import load_copies


@dataclass(frozen=True)
class _Memo:
    context: str
    notes: tuple[Finding, ...]
    warnings: tuple[Problem, ...]


_MEMO = TypeAdapter(_Memo)


class ReadCache:
    """The files in the store, each with what was said on reading it."""

    def __init__(self, store: Store) -> None:
        self._files = history.load_files(store).drop_nulls("memo").rows_by_key("file", named=True, unique=True)
        self._rejected = history.load_rejected(store)
        self.query_copies = load_copies(store)

    def recall(self, file: str, path: Path, context: str) -> HistoryFile | None:
        """The file without its records, which the store holds, if it would read just as it did."""
        if (known := self._files.get(file)) is None or context not in known["memo"]:
            return None
        try:
            with path.open("rb") as content:
                return self.recall_content(file, hashlib.file_digest(content, "sha256").hexdigest(), context)
        except OSError:
            return None

    def recall_content(self, file: str, sha256: str, context: str) -> HistoryFile | None:
        if (known := self._files.get(file)) is None or context not in known["memo"] or sha256 != known["sha256"]:
            return None
        memo, rejected = _MEMO.validate_json(known["memo"]), self._rejected.filter(pl.col("file") == file)
        told = {
            "notes": memo.notes,
            "warnings": memo.warnings,
            "memo": known["memo"],
            "stored_reading": known["reading"],
        }
        return HistoryFile(file, known["sha256"], 0, known["rows_read"], empty(RECORDS), rejected, **told)


def with_memo(file: HistoryFile, context: str) -> HistoryFile:
    return replace(file, memo=_MEMO.dump_json(_Memo(context, file.notes, file.warnings)).decode())


def reading_context(fleet: Fleet) -> str:
    """A hash of all that a file's reading depends on, beside its content."""
    settings = fleet.settings.model_dump_json(include=set(ReadingSettings.model_fields))
    tables = (fleet.machines, fleet.tasks, fleet.jobs.select("machine", "component", "work_order"))
    return hashlib.sha256(
        "".join([_code_hash(), settings, *(table.write_csv() for table in tables)]).encode()
    ).hexdigest()


@cache
def _code_hash() -> str:
    """Another version of the readers may read the same file better."""
    return hashlib.sha256(
        b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("[!.]*.py")))
    ).hexdigest()
