"""The page of the settings that findings ask for."""

import tomlkit
from fastapi import FastAPI, Request
from fastapi.responses import Response

from taskplan.dashboard.desk import Desk, Posted
from taskplan.dashboard.showing import respond
from taskplan.pages.changes.listing import READ_ONLY
from taskplan.pages.headlines.places import SETTINGS
from taskplan.pages.kit.blocks import Link, Page
from taskplan.pages.kit.forms import Form
from taskplan.pages.kit.view import NotFoundError
from taskplan.reading.formats.documents import parse_toml
from taskplan.reading.formats.files import decode, read_bytes
from taskplan.reading.workspace.mappings import SETTINGS_FILE
from taskplan.runtime.guard import MAY_WRITE
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.problems import TaskplanError
from taskplan.store.published.folder import replace_file
from taskplan.tasks.edit.journal import settings_of


def add_settings(app: FastAPI, desk: Desk) -> None:
    @app.get("/settings")
    def ask(request: Request) -> Response:
        if not request.scope[MAY_WRITE]:
            raise NotFoundError(READ_ONLY)
        now = settings_of(desk.workspace).model_dump(exclude_none=True)
        fields = [field._replace(value=str(now.get(field.name, ""))) for field in SETTINGS]
        form = Form(address="/settings", button="Save, and replan", fields=fields)
        return respond(Page("", "How failures are counted", "What is left empty is judged from the log.", [form]))

    @app.post("/settings")
    def save(form: Posted) -> Response:
        path = desk.workspace / SETTINGS_FILE
        content = read_bytes(path, SETTINGS_FILE) if path.exists() else b""
        parse_toml(content, SETTINGS_FILE, Settings)
        document = tomlkit.parse(decode(content, SETTINGS_FILE)[0])
        for field in SETTINGS:
            if not (typed := form.get(field.name)):
                document.pop(field.name, None)
                continue
            try:
                document[field.name] = tomlkit.value(typed)
            except ValueError:
                raise TaskplanError(f"{typed!r} is not a {field.kind}.") from None
        parse_toml(edited := tomlkit.dumps(document).encode(), SETTINGS_FILE, Settings)
        replace_file(path, edited)
        return desk.replan_then(Link("See the plan", "/"))
