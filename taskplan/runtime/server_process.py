"""The child process that is a Prefect server: `python -m ... PORT [DATABASE]`. It ends when its input closes."""

import asyncio
import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from taskplan.runtime.children import when_parent_ends
from taskplan.runtime.server import LOOPBACK, fast_imports


def main(port: int, lasting_database: Path | None) -> None:
    scratch = Path(tempfile.mkdtemp(prefix="taskplan-prefect-"))
    database = lasting_database or scratch / "prefect.db"

    def end_with_parent() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    when_parent_ends(end_with_parent)
    os.chdir(database.parent)  # A path in the URL could hold ?, % or $, which mean something there.
    os.environ.update(
        PREFECT_HOME=str(scratch),
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database.name}",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(lasting_database is not None),
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(scratch / "ui"),
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=f"http://{LOOPBACK}:{port}",
    )
    with fast_imports():
        import uvicorn
        from prefect.server.api.server import create_app

        from taskplan.runtime.guard import Guard

        app = create_app(ephemeral=lasting_database is None)
        _build_routes(app)
    if not database.exists():
        _create_database(database)
    # The lifespan starts the services that schedule runs and record events, which a temporary server has no use for.
    uvicorn.run(
        Guard(app), host=LOOPBACK, port=port, log_level="warning", lifespan="auto" if lasting_database else "off"
    )


def _build_routes(app: Any) -> None:
    """FastAPI builds a route when a request first passes it. One that matches none does that while the parent is still busy."""
    import httpx

    async def ask() -> None:
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), trust_env=False) as client:
            await client.get(f"http://{LOOPBACK}/api/no-such-route")

    asyncio.run(ask())


def _create_database(database: Path) -> None:
    """Create Prefect's database.

    Prefect's migrations take six seconds, so an empty, migrated database is kept in the user's cache.
    """
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "taskplan"
    blank = cache / f"prefect-{version('prefect')}.db"
    with suppress(OSError):
        shutil.copyfile(blank, database)
        return
    from prefect.server.database import provide_database_interface

    asyncio.run(provide_database_interface().create_db())
    with suppress(OSError, sqlite3.Error):
        cache.mkdir(parents=True, exist_ok=True)
        partial = blank.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(partial)) as copy:
            source.backup(copy)
        partial.replace(blank)


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
