"""What `estimate` prints."""

from pathlib import Path

import polars as pl

from taskplan.cli.terminal import say, show_table
from taskplan.schemas.wording import figure, percent


def show_estimates(estimates: pl.DataFrame, workspace: Path) -> None:
    show_table(
        ["Component", "Model", ">Failures", "Method", ">f, days", ">T, days", ">Fail by f", ">Best interval"],
        (
            [
                row["component"], row["model"], figure(row["failures"]), row["method"], figure(row["nominal_days"]),
                figure(row["t_failure_days"]), percent(row["failure_probability"], 0),
                f"{figure(row['best_interval_days'])} days" if row["best_interval_days"] else row["policy"],
            ]
            for row in estimates.to_dicts()
        ),
    )  # fmt: skip
    for component, model, notes in estimates.select("component", "model", "notes").drop_nulls().rows():
        say(f"{component} on {model}: {notes}", "yellow")
    say(f"With confidence intervals: {workspace / 'reports' / 'estimates.csv'}")
