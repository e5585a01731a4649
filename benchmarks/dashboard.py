"""How long each page takes to serve, at 200 sites and at 2,000 tasks in one site."""

import argparse
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import taskplan
from benchmarks.fleet import AS_OF, write_fleet
from benchmarks.report import markdown, save
from taskplan.dashboard.showing import MENU


def time_pages(workspace: Path) -> list[str]:
    """Each page's first request, which is its slowest: nothing of the run is in memory yet."""
    run, direct = taskplan.latest(workspace), urllib.request.build_opener(urllib.request.ProxyHandler({}))
    arguments, seconds = [sys.executable, "-m", "taskplan", "ui", str(workspace), "--port", "0"], []
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            for path in MENU.values():
                started = time.perf_counter()
                direct.open(url + path).read()
                seconds.append(time.perf_counter() - started)
        finally:
            server.terminate()
    return [f"{run.sites.height} × {run.summary.sites[0].tasks:,}", *(f"{value:.2f}" for value in seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--fleet", type=Path, help="a 200-site workspace kept by benchmarks.fleet, to save planning one"
    )
    kept, rows = parser.parse_args().fleet, []
    with tempfile.TemporaryDirectory() as scratch:
        for sites, machines in ((200, 20), (1, 200)):
            workspace = kept if kept and sites > 1 else Path(scratch) / str(sites)
            if workspace != kept:
                write_fleet(workspace, sites, machines)
                taskplan.run(workspace, AS_OF)
            rows.append(time_pages(workspace))
    save("dashboard", markdown(["sites × tasks", *MENU], rows))


if __name__ == "__main__":
    main()
