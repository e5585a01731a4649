"""Whole runs on simulated fleets of many sites, each of 200 tasks and 52 visits."""

import argparse
import json
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.commands import time_command
from benchmarks.report import markdown, save

AS_OF = date(2030, 1, 1)
MACHINES, COMPONENTS, LIVES_PER_PART = 20, 10, 8


def write_fleet(folder: Path, sites: int, machines: int = MACHINES) -> None:
    random = np.random.default_rng(0)
    shapes, scales = random.uniform(1.8, 4, COMPONENTS), random.uniform(150, 700, COMPONENTS)
    spares = random.integers(80, 900, COMPONENTS)
    tasks = {
        "model": "*",
        "component": [f"part {j}" for j in range(COMPONENTS)],
        "duration_minutes": random.choice([20, 30, 45, 60, 90], COMPONENTS),
    }
    tasks |= {
        "warmup_minutes": random.choice([0, 0, 5], COMPONENTS),
        "spare_cost": spares,
        "failure_cost": spares * random.integers(5, 12, COMPONENTS),
    }
    lives = np.ceil(scales[:, None] * random.weibull(shapes[:, None], (sites * machines, COMPONENTS, LIVES_PER_PART)))
    lengths = np.minimum(lives, np.ceil(0.6 * scales[:, None]))
    ends = (
        lengths.cumsum(axis=2)
        - lengths.sum(axis=2, keepdims=True)
        + np.floor(lengths[..., -1:] * random.random((sites * machines, COMPONENTS, 1)))
    )
    machine, component, _ = np.nonzero(ends <= 0)
    history = pl.DataFrame(
        {"day": ends[ends <= 0], "machine": machine, "component": component, "failed": (lives == lengths)[ends <= 0]}
    ).select(
        date=pl.lit(AS_OF) + pl.duration(days=pl.col("day").cast(pl.Int64)),
        machine=pl.format("M{}", "machine"),
        component=pl.format("part {}", "component"),
        kind=pl.when("failed").then(pl.lit("corrective")).otherwise(pl.lit("preventive")),
    )
    visits = [
        (f"site {site}", AS_OF + timedelta(7 * week), crew, 2, int(random.integers(7, 12) * machines))
        for site in range(sites)
        for week in range(1, 53)
        for crew in ("plant", "provider")
    ]
    tables = {
        "machines": pl.DataFrame(
            [(f"M{i}", f"site {i // machines}", "A") for i in range(sites * machines)],
            ["machine", "site", "model"],
            orient="row",
        ),
        "tasks": pl.DataFrame(tasks),
        "crews": pl.DataFrame({"crew": ["plant", "provider"], "cost_per_hour": [45, 95]}),
        "calendar": pl.DataFrame(visits, ["site", "date", "crew", "technicians", "minutes"], orient="row"),
        "history/orders": history,
    }
    (folder / "history").mkdir(parents=True)
    (folder / "taskplan.toml").write_text("gap = 0.005\n")
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")


def measure(folder: Path, sites: int, workers: int, machines: int) -> list[str]:
    write_fleet(folder, sites, machines)
    seconds, peak, stages = time_command("run", folder, "--as-of", AS_OF, "--workers", workers, sample_seconds=3)
    results = json.loads((folder / "published" / "latest" / "summary.json").read_text())["sites"]
    solving = sum(site["worker_seconds"] for site in results)
    figures = (
        seconds,
        stages["plan"],
        stages["publish"],
        solving / sites,
        (stages["plan"] * workers - solving) / sites,
    )
    times = [f"{value:.{0 if position < 3 else 2}f}" for position, value in enumerate(figures)]
    serial = f"{1 - stages['plan'] / seconds:.0%}"
    return [str(sites), str(workers), *times, serial, f"{max(site['gap'] for site in results):.2%}", f"{peak:,.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--workers", type=int, nargs="+", default=[2])
    parser.add_argument("--machines", type=int, default=MACHINES, help="at each site, with ten parts each")
    parser.add_argument("--keep", type=Path, help="leave the workspaces in this folder")
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        for sites in arguments.sites:
            for workers in arguments.workers:
                folder = (arguments.keep or Path(scratch)) / f"{sites}-sites-{workers}"
                rows.append(measure(folder, sites, workers, arguments.machines))
                print(*rows[-1], sep="  ", flush=True)
    headers = [
        "sites",
        "workers",
        "whole run, s",
        "planning, s",
        "publishing, s",
        "work, s a site",
        "orchestration, s a site",
    ]
    save("fleet", markdown([*headers, "outside planning", "worst gap", "peak MB"], rows))


if __name__ == "__main__":
    main()
