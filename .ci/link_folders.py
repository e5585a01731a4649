"""Links the top-level folders into `taskplan/`, where mypy and editors look for them. Git ignores the links."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

for name in ("flows", "models", "schemas", "tasks"):
    link = ROOT / "taskplan" / name
    if link.exists():
        continue
    if os.name == "nt":  # A junction needs no special rights.
        subprocess.run(["cmd", "/c", "mklink", "/J", link, ROOT / name], check=True)
    else:
        link.symlink_to(Path("..", name), target_is_directory=True)
