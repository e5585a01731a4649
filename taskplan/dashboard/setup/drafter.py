"""Editing a workspace and drafting it again, one change at a time."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date

from fastapi import Request

from taskplan.dashboard.desk import Desk
from taskplan.drafting.draft import redraft_workspace
from taskplan.drafting.sources.earlier_draft import list_exports
from taskplan.drafting.survey.stored import read_survey, sources_version, tables_version
from taskplan.pages.setup.frame import SetupView
from taskplan.reading.workspace.mappings import SETTINGS_FILE
from taskplan.runtime.guard import MAY_WRITE
from taskplan.schemas.formats.survey import Survey
from taskplan.schemas.problems import TaskplanError

_PATIENCE_SECONDS = 3
"""A draft that takes longer is followed on its page."""


class Drafter:
    def __init__(self, desk: Desk) -> None:
        self.desk, self.workspace = desk, desk.workspace
        self._busy, self._failure = threading.Lock(), ""

    def view(self, request: Request) -> SetupView:
        is_drafting = self._busy.locked()
        survey = read_survey(self.workspace)
        is_stale = not is_drafting and survey.sources_version != sources_version(self.workspace)
        return SetupView(
            path=request.url.path,
            query=dict(request.query_params),
            currency=survey.currency,
            may_write=request.scope[MAY_WRITE],
            survey=survey,
            is_stale=is_stale,
            is_drafting=is_drafting,
            files=list(list_exports(self.workspace)),
            failure=self._failure,
        )

    def _take_turn(self) -> None:
        if not self._busy.acquire(blocking=False):
            raise TaskplanError("Your files are still being read. Try again when that is done.")

    @contextmanager
    def turn(self) -> Iterator[None]:
        """A time in which no redraft starts."""
        self._take_turn()
        try:
            yield
        finally:
            self._busy.release()

    def change(self, edit: Callable[[Survey], object], version: str | None = None) -> None:
        """Make the edit, and redraft. `version` is that of the survey that the user saw, if the edit rests on it."""
        self._take_turn()
        try:
            if self.desk.commands.unfinished():
                raise TaskplanError("A plan is being made from these files. Try again when it is done.")
            survey, sources = read_survey(self.workspace), sources_version(self.workspace)
            if version is not None and not version == survey.sources_version == sources:
                raise TaskplanError(
                    f"The exports or {SETTINGS_FILE} have changed since you opened that page. Reload it."
                )
            # Only what was edited by hand since the last draft is worth a copy.
            is_edited = (survey.sources_version, survey.tables_version) != (sources, tables_version(self.workspace))
            keep_copy = is_edited and (self.workspace / "tasks.csv").exists()
            edit(survey)
        except BaseException:
            self._busy.release()
            raise
        # No daemon, so that stopping the server leaves no file half written.
        thread = threading.Thread(target=self._redraft, args=[keep_copy], daemon=False)
        thread.start()
        thread.join(_PATIENCE_SECONDS)

    def _redraft(self, keep_copy: bool) -> None:
        self._failure = "The files could not be read, through a fault of taskplan's own. Its terminal shows more."
        try:
            redraft_workspace(self.workspace, date.today(), keep_copy=keep_copy)
            self._failure = ""
        except (TaskplanError, OSError) as error:
            survey = read_survey(self.workspace)
            is_told = not survey.totals and survey.sources_version == sources_version(self.workspace)
            self._failure = "" if is_told else str(error)
        finally:
            self._busy.release()
