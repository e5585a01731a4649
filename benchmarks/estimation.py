"""How estimation scales with the number of events, and how often its intervals hold the truth."""

import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.commands import time_command
from benchmarks.report import markdown, save
from taskplan.models.reliability.distributions import draw_remaining_days, failure_probability, mean_days, quantile_days
from taskplan.models.reliability.fitting.plain import Sample
from taskplan.models.reliability.life_model.averaged import Averaged
from taskplan.models.reliability.life_model.figures import figures_of_the_model
from taskplan.schemas.formats.instance import Life

COMPONENTS, MODELS, EVENTS = 20, 10, 10_000_000
AS_OF = date(2030, 1, 1)
WEEK_LATER = AS_OF + timedelta(7)
SMALL_SHARE = 0.01
FIGURES = ("shape", "scale_days", "nominal_days", "t_failure_days", "failure_probability")
STAGES = ("read", "ingest", "reconcile", "estimate", "prepare", "plan", "publish")


def simulate_history(machines: int, events: int, life_days: int) -> pl.DataFrame:
    """Events up to a week after `AS_OF`, in random order. A part that lasts `life_days`, its Weibull scale, is replaced."""
    random, each = np.random.default_rng(0), events // machines // COMPONENTS
    lives = np.ceil(life_days * random.weibull(2.5, (machines * COMPONENTS, each)))
    days = np.minimum(lives, life_days).cumsum(axis=1)
    days -= days[:, -1:] + random.integers(0, 0.8 * life_days, (len(days), 1))
    part = pl.int_range(pl.len()) // each
    history = pl.DataFrame({"day": days.ravel().astype("i4"), "failed": lives.ravel() <= life_days}).select(
        date=pl.lit(WEEK_LATER) + pl.duration(days="day"),
        machine=pl.format("M{}", part // COMPONENTS),
        component=pl.format("C{}", part % COMPONENTS),
        kind=pl.when("failed").then(pl.lit("corrective")).otherwise(pl.lit("preventive")),
        work_order=pl.format("WO-{}", pl.int_range(pl.len())),
        cost=random.lognormal(6, 1, lives.size).round(2),
    )
    return history.sample(fraction=1, shuffle=True, seed=0)


def write_workspace(folder: Path, machines: int, life_days: int, events: int = EVENTS) -> None:
    """A `workspace` with the newest of the history up to `AS_OF`. Beside it wait the `older` history and the next export.

    That holds two weeks, so that it overlaps.
    """
    history, day = simulate_history(machines, events, life_days), pl.col("date")
    past = history.filter(day <= AS_OF)
    is_recent = day > day.to_physical().quantile(1 - SMALL_SHARE).cast(pl.Int32).cast(pl.Date)
    costs = {"duration_minutes": 60, "spare_cost": 100, "failure_cost": 1000}
    tables = {
        "workspace/history/recent": past.filter(is_recent),
        "older": past.filter(~is_recent),
        "week": history.filter(day > AS_OF - timedelta(7)),
        "workspace/machines": [
            {"machine": f"M{i}", "site": f"S{i // 100}", "model": f"T{i % MODELS}"} for i in range(machines)
        ],
        "workspace/tasks": [
            {"model": f"T{i}", "component": f"C{j}"} | costs for i in range(MODELS) for j in range(COMPONENTS)
        ],
        "workspace/crews": [{"crew": "own", "cost_per_hour": 50}],
        "workspace/calendar": [{"site": "S0", "date": AS_OF, "crew": "own", "technicians": 1, "minutes": 60}],
    }
    (folder / "workspace/history").mkdir(parents=True)
    for name, table in tables.items():
        pl.DataFrame(table).write_csv(folder / f"{name}.csv")


def time_a_week_later() -> str:
    """`taskplan run` with one more export, on one fleet and from one plan: with a small store, and with a large one."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_workspace(folder, machines=1000, life_days=20)
        small, large = folder / "workspace", folder / "large"
        _time("run", small, "--as-of", AS_OF, "--workers", 1)
        shutil.copytree(small, large, symlinks=True)
        shutil.move(folder / "older.csv", large / "history")
        _time("ingest", large)
        rows = []
        for workspace in (small, large):
            shutil.copy(folder / "week.csv", workspace / "history")
            seconds, megabytes, stages = _time("run", workspace, "--as-of", WEEK_LATER, "--workers", 1)
            events = pl.read_csv(workspace / "published/latest/history_review.csv").select(
                (pl.col("failures") + pl.col("preventive_jobs")).sum()
            )
            rows.append(np.array([events.item(), *(stages[name] for name in STAGES), seconds, megabytes]))
    rows.append(rows[1] - rows[0])
    names = ("small", "large", "difference")
    return markdown(
        ["store", "events", *(f"{stage}, s" for stage in STAGES), "whole command, s", "peak MB"],
        (
            [name, f"{events:,.0f}", *(f"{value:.1f}" for value in times), f"{megabytes:,.0f}"]
            for name, (events, *times, megabytes) in zip(names, rows, strict=True)
        ),
    )


def time_first_load() -> str:
    """`taskplan estimate` on a new workspace, and again with one more export."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, workspace = Path(scratch), Path(scratch) / "workspace"
        write_workspace(folder, machines=20_000, life_days=200)
        rows = []
        for name, export, as_of in (("first load", "older", AS_OF), ("a week later", "week", WEEK_LATER)):
            shutil.move(folder / f"{export}.csv", workspace / "history")
            seconds, megabytes, stages = _time("estimate", workspace, "--as-of", as_of)
            shape = pl.read_csv(workspace / "reports/estimates.csv")["weibull_shape"].mean()
            times = (f"{value:.1f}" for value in (stages["read"], stages["ingest"], stages["estimate"], seconds))
            rows.append([name, *times, f"{megabytes:,.0f}", f"{shape:.2f}"])
    return markdown(
        ["", "read, s", "ingest, s", "estimate, s", "whole command, s", "peak MB", "mean shape (true: 2.5)"], rows
    )


def _time(command: str, workspace: Path, *options: object) -> tuple[float, float, dict[str, float]]:
    figures = time_command(command, workspace, *options, sample_seconds=0.5)
    print(command, figures, flush=True)
    return figures


def coverage(life: Life, size: int, samples: int, truncated: bool = False) -> tuple[float, dict[str, float]]:
    """Mean failures in a sample, and the share of 90% intervals that hold each true figure. Censoring is random."""
    random = np.random.default_rng(size)
    truth = [
        life.shape,
        life.scale_days,
        mean_days(life),
        quantile_days(life, 0.99),
        failure_probability(life, mean_days(life)),
    ]
    held, failures = [], []
    for _ in range(samples):
        entry = random.uniform(0, life.scale_days / 2, size) * truncated
        fails_at, leaves_at = draw_remaining_days(life, entry, random), random.uniform(0, 2 * life.scale_days, size)
        sample = Sample(entry + np.minimum(fails_at, leaves_at), 1.0 * (fails_at < leaves_at), entry, np.ones(size))
        row = figures_of_the_model(Averaged.of_sample(sample), 0.99, 0.9)
        # A constant rate has one shape and one chance by f, which the sums give to four digits.
        ends = np.array([[row[f"{name}_{end}"] for name in FIGURES] for end in ("low", "high")]) * [[0.999], [1.001]]
        held.append((ends[0] <= truth) & (truth <= ends[1]))
        failures.append(sample.failures)
    return float(np.mean(failures)), dict(zip(FIGURES, np.mean(held, axis=0), strict=True))


def main() -> None:
    timings = [time_a_week_later(), time_first_load()]
    rows = []
    weibull, lognormal = Life(shape=2.5, scale_days=200), Life(distribution="lognormal", shape=0.6, scale_days=200)
    cases = [(weibull, size, False) for size in (10, 25, 60, 400)] + [
        (weibull, 150, True),
        (Life(shape=1, scale_days=200), 150, False),
    ]
    for life, size, truncated in [*cases, (lognormal, 60, False), (lognormal, 600, False)]:
        failures, shares = coverage(life, size, 300, truncated)
        name = f"{life.distribution} {life.shape:g}{', truncated' * truncated}"
        rows.append([name, str(size), f"{failures:.0f}", *(f"{share:.0%}" for share in shares.values())])
    intervals = markdown(["true life", "lives", "failures", "shape", "scale", "f", "T_failure", "%"], rows)
    save("estimation", "\n".join([*timings, intervals]))


if __name__ == "__main__":
    main()
