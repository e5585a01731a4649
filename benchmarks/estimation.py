"""How estimation scales with the number of events, and how often its intervals hold the truth."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date

import numpy as np
import polars as pl

from benchmarks.report import markdown, peak_megabytes, save
from taskplan.models.reliability.choice import choose_life
from taskplan.models.reliability.distributions import draw_remaining_days, failure_probability, mean_days, quantile_days
from taskplan.models.reliability.estimates import estimate_fleet
from taskplan.models.reliability.figures import describe
from taskplan.models.reliability.likelihood import Sample
from taskplan.models.reliability.renewals import judge_records, merge_renewals
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.formats.instance import Life
from taskplan.schemas.tables.columns import conform, empty
from taskplan.schemas.tables.inputs import CALENDAR, CREWS, MACHINES, PINS, RECORDS, TASKS, Fleet

COMPONENTS, MODELS, EVENTS_PER_PART = 20, 10, 25
AS_OF = date(2030, 1, 1)
FIGURES = ("shape", "scale_days", "nominal_days", "t_failure_days", "failure_probability")


def time_estimation(events: int) -> list[str]:
    """Simulated records in random order, through merging, lives and 200 estimates."""
    random, machines = np.random.default_rng(0), events // EVENTS_PER_PART // COMPONENTS
    lives = np.ceil(200 * random.weibull(2.5, (machines * COMPONENTS, EVENTS_PER_PART)))
    days = np.minimum(lives, 200).cumsum(axis=1)
    days -= days[:, -1:]
    part = pl.int_range(events) // EVENTS_PER_PART
    records = pl.DataFrame({"day": days.ravel().astype("i4"), "failed": lives.ravel() <= 200})
    records = records.select(
        date=(pl.col("day") + (AS_OF - date(1970, 1, 1)).days).cast(pl.Date),
        machine=pl.format("M{}", part // COMPONENTS),
        component=pl.format("C{}", part % COMPONENTS),
        kind=pl.when("failed").then(pl.lit("corrective")).otherwise(pl.lit("preventive")),
    ).sample(fraction=1, shuffle=True, seed=0)
    del lives, days
    records = conform(
        RECORDS,
        records.with_columns(status=pl.lit("done"), file=pl.lit("history/all.csv"), row=pl.int_range(2, events + 2)),
    )
    costs = {"duration_minutes": 60, "warmup_minutes": 0, "spare_cost": 100, "failure_cost": 1000}
    fleet = Fleet(
        Settings(),
        conform(MACHINES, [{"machine": f"M{i}", "site": "site", "model": f"T{i % MODELS}"} for i in range(machines)]),
        conform(
            TASKS, [{"model": f"T{i}", "component": f"C{j}"} | costs for i in range(MODELS) for j in range(COMPONENTS)]
        ),
        *map(empty, (CREWS, CALENDAR, PINS)),
    )
    started = time.perf_counter()
    renewals = merge_renewals(judge_records(records.with_columns(delivery=1, export=1)))
    del records
    estimates = estimate_fleet(fleet, renewals, AS_OF).estimates
    seconds = time.perf_counter() - started
    return [f"{events:,}", f"{seconds:.1f}", f"{peak_megabytes():,.0f}", f"{estimates['weibull_shape'].mean():.2f}"]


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
        row, _ = describe(sample, choose_life(sample), 0.99, 0.9)
        held.append(
            [row[f"{name}_low"] <= true <= row[f"{name}_high"] for name, true in zip(FIGURES, truth, strict=True)]
        )
        failures.append(sample.failures)
    return float(np.mean(failures)), dict(zip(FIGURES, np.mean(held, axis=0), strict=True))


def main() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        timings = list(pool.map(time_estimation, (1_000_000, 3_000_000, 10_000_000)))
    rows = []
    weibull, lognormal = Life(shape=2.5, scale_days=200), Life(distribution="lognormal", shape=0.6, scale_days=200)
    cases = [(weibull, size, False) for size in (10, 25, 60, 400)] + [
        (weibull, 150, True),
        (Life(shape=1, scale_days=200), 150, False),
    ]
    for life, size, truncated in [*cases, (lognormal, 60, False), (lognormal, 600, False)]:
        failures, shares = coverage(life, size, 500, truncated)
        name = f"{life.distribution} {life.shape:g}{', truncated' * truncated}"
        rows.append([name, str(size), f"{failures:.0f}", *(f"{share:.0%}" for share in shares.values())])
    scaling = markdown(["events", "seconds", "peak MB", "mean shape (true: 2.5)"], timings)
    save(
        "estimation",
        scaling + "\n" + markdown(["true life", "lives", "failures", "shape", "scale", "f", "T_failure", "%"], rows),
    )


if __name__ == "__main__":
    main()
