"""The child process that is a Prefect server: `python -m ... PORT [DATABASE]`. It ends when its input closes."""

import os
import shutil
import sys
import tempfile
import threading
from pathlib import Path

from taskplan.tasks.orchestration.server import LOOPBACK


def main(port: int, database: Path | None) -> None:
    scratch = Path(tempfile.mkdtemp(prefix="taskplan-prefect-"))

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    os.environ.update(
        PREFECT_HOME=str(scratch),
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database or scratch / 'prefect.db'}",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(scratch / "ui"),
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=f"http://{LOOPBACK}:{port}",
    )
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(ephemeral=database is None, final=True), host=LOOPBACK, port=port, log_level="warning")


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
