"""How long the everyday commands take from cold on the demo fleet, perhaps beside another version's checkout."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from benchmarks.report import markdown, save

REPEATS = 3


def seconds_of(checkout: Path, *arguments: object) -> float:
    started, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(checkout)}
    subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=checkout, env=environment, capture_output=True, check=True
    )
    return time.perf_counter() - started


def time_commands(checkout: Path, demo: Path) -> list[float]:
    """The median seconds of a replan a week later, of `check` and of `estimate`, each on a fresh copy."""
    as_of = json.loads((demo / "published" / "latest" / "summary.json").read_text())["as_of"]
    medians = []
    for command in ("run", "check", "estimate"):
        times = []
        for _ in range(REPEATS):
            with tempfile.TemporaryDirectory() as scratch:
                copy = shutil.copytree(demo, Path(scratch) / "demo", symlinks=True)
                day = date.fromisoformat(as_of) + timedelta(7)
                times.append(seconds_of(checkout, "-m", "taskplan", command, copy, "--as-of", day))
        medians.append(statistics.median(times))
    return medians


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="a checkout of an earlier version")
    here, earlier, rows = Path(__file__).parents[1], parser.parse_args().beside, []
    with tempfile.TemporaryDirectory() as scratch:
        demos = {
            name: (checkout, Path(scratch) / name)
            for name, checkout in (("earlier", earlier), ("this", here))
            if checkout
        }
        for checkout, demo in demos.values():
            seconds_of(checkout, "-m", "taskplan", "demo", demo)
        for version, fleet in (("earlier", "earlier"), ("this", "earlier"), ("this", "this")):
            if fleet in demos:
                rows.append(
                    [
                        version,
                        fleet,
                        *(f"{seconds:.1f}" for seconds in time_commands(demos[version][0], demos[fleet][1])),
                    ]
                )
                print(*rows[-1], flush=True)
    floor = statistics.median(seconds_of(here, "-c", "from prefect import flow") for _ in range(REPEATS))
    table = markdown(["version", "its demo", "replan, s", "check, s", "estimate, s"], rows)
    save("speed", f"{table}\n`from prefect import flow` takes {floor:.1f} s.\n")


if __name__ == "__main__":
    main()
