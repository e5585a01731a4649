"""Keeping the last draft's survey, and telling whether the files have changed since."""

from contextlib import suppress
from pathlib import Path

from taskplan.drafting.sources.earlier_draft import list_exports
from taskplan.drafting.tables.own_rows import SCHEMAS
from taskplan.reading.formats.files import sha256
from taskplan.reading.workspace.mappings import SETTINGS_FILE
from taskplan.schemas.formats.survey import Survey
from taskplan.store.published.runs import PRIVATE_FOLDER

_SURVEY_FILE = Path(PRIVATE_FOLDER, "survey.json")


def _version(*paths: Path) -> str:
    return sha256(b"\0".join(path.read_bytes() for path in paths if path.is_file()))


def sources_version(workspace: Path) -> str:
    sizes = [(file, path.stat().st_size) for file, path in list_exports(workspace).items() if path.exists()]
    return sha256(f"{_version(workspace / SETTINGS_FILE)}{sizes}".encode())


def tables_version(workspace: Path) -> str:
    return _version(*(workspace / f"{name}.csv" for name in SCHEMAS))


def read_survey(workspace: Path) -> Survey:
    """An empty one, if there has been no draft."""
    with suppress(OSError, ValueError):
        return Survey.model_validate_json((workspace / _SURVEY_FILE).read_bytes())
    return Survey()


def save_survey(workspace: Path, survey: Survey) -> None:
    last, path = read_survey(workspace), workspace / _SURVEY_FILE
    known = {
        "sources_version": sources_version(workspace),
        "tables_version": tables_version(workspace) if survey.totals else last.tables_version,
        "totals_before": last.totals or last.totals_before,
    }
    path.parent.mkdir(exist_ok=True)
    path.with_suffix(".new").write_text(survey.model_copy(update=known).model_dump_json(), encoding="utf-8")
    path.with_suffix(".new").replace(path)
