"""The dashboard's routes."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import HTMLResponse

from taskplan.tasks.publishing.runs import latest_run


def create_app(workspace: Path, *, only_local_names: bool = True) -> FastAPI:
    app = FastAPI(openapi_url=None)

    @app.get("/")
    def report() -> HTMLResponse:
        run = latest_run(workspace)
        return HTMLResponse((run.folder / "report.html").read_bytes() if run else "Nothing is published yet.")

    return app
