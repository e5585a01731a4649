"""The page of the settings that findings ask for."""

import tomlkit
from fastapi import FastAPI, Request
from fastapi.responses import Response

from taskplan.dashboard.desk import Desk, Posted
from taskplan.dashboard.showing import respond
from taskplan.drafting.edits.settings import editing_settings
from taskplan.pages.changes.listing import READ_ONLY
from taskplan.pages.headlines.places import SETTINGS
from taskplan.pages.kit.blocks import Link, Page
from taskplan.pages.kit.forms import Field, Form
from taskplan.pages.kit.view import NotFoundError
from taskplan.runtime.guard import MAY_WRITE
from taskplan.schemas.problems import TaskplanError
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
        with editing_settings(desk.workspace) as document:
            for field in SETTINGS:
                if typed := form.get(field.name):
                    document[field.name] = _as_toml(typed, field)
                else:
                    document.pop(field.name, None)
        return desk.replan_then(Link("See the plan", "/"))


def _as_toml(typed: str, field: Field) -> object:
    try:
        return tomlkit.value(typed)
    except ValueError:
        raise TaskplanError(f"{typed!r} is not a {field.kind}.") from None
