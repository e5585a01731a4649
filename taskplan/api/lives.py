"""Estimating parts' lives."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from taskplan.api.arguments import Day, PathLike, as_date
from taskplan.api.launching import is_verbose, launch_flow

if TYPE_CHECKING:
    import polars as pl

    from taskplan.models.history.events.part_story import PartHistory


def estimate(workspace: PathLike, as_of: Day = None) -> pl.DataFrame:
    """Estimate a life for each row of tasks. Also writes reports/estimates.csv.

    Args:
        workspace: The workspace's folder.
        as_of: The day taken as today, as a date or as 2024-03-31. By default today.

    Returns:
        The `estimates` table of the data dictionary.

    Raises:
        InputError: The workspace's files have problems. Its `problems` lists them all.
        TaskplanError: An argument is not valid, or the workspace is held by another run or cannot be written.
    """
    from taskplan.runtime.server import configured_server, fast_imports, keep_quiet

    if not is_verbose():
        keep_quiet()
    if configured_server():
        return launch_flow("estimate", workspace, as_of=as_date(as_of))
    with fast_imports():
        from taskplan.tasks.estimate.lives import estimate_directly

    return estimate_directly(Path(workspace).absolute(), as_date(as_of))


def backtest(workspace: PathLike, as_of: date | str) -> pl.DataFrame:
    """Fit up to `as_of`, and compare forecast with actual failures after it. Also writes reports/backtest.csv.

    Args:
        workspace: The workspace's folder.
        as_of: The last day of the history to fit, as a date or as 2024-03-31.

    Returns:
        The `backtest` table of the data dictionary.

    Raises:
        InputError: The workspace's files have problems. Its `problems` lists them all.
        TaskplanError: An argument is not valid, or the workspace is held by another run or cannot be written.
    """
    return launch_flow("backtest", workspace, as_of=as_date(as_of))


def history(workspace: PathLike, machine: str, component: str, as_of: Day = None) -> PartHistory:
    """Show how the records of one machine's component were read.

    Args:
        workspace: The workspace's folder.
        machine: The machine's identifier.
        component: The component's name.
        as_of: The day taken as today, as a date or as 2024-03-31. By default today.

    Returns:
        Each record, what was made of it, and the lives that resulted.

    Raises:
        InputError: The workspace's files have problems. Its `problems` lists them all.
        TaskplanError: The machine or component is unknown, or `as_of` is not a date.
    """
    from taskplan.tasks.estimate.part_history import part_history

    return part_history(Path(workspace).absolute(), machine, component, as_date(as_of))


def fit(
    lives: PathLike,
    *,
    time: str | None = None,
    event: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    failed: Sequence[str] = (),
    censored: Sequence[str] = (),
    confidence: float = 0.9,
    percentile: float = 99,
    decimal_mark: str | None = None,
    all_failed: bool = False,
    lower: str | None = None,
    upper: str | None = None,
    inspected: int | None = None,
    unit: str | None = None,
    repaired: bool = False,
    replaced: bool = False,
    covariates: Sequence[str] = (),
    plot: PathLike | None = None,
    left_censored: Sequence[str] = (),
) -> dict[str, Any]:
    """Fit one table of lives, without Prefect. Columns that are not named are found by their usual headers.

    Args:
        lives: The table's file.
        time: The header of the ages at failure or at the end of observation.
        event: The header of the column that tells failures from suspensions.
        entry: The header of the ages at which observation began, if any.
        count: The header of the number of lives that each row stands for, if any.
        failed: The words in the event column that mean a failure.
        censored: The words that mean a suspension.
        confidence: The level of the intervals, as a fraction.
        percentile: The percentile of the life that is taken as T_failure.
        decimal_mark: "." or ",", where the file does not show which.
        all_failed: Every row is a failure, so there is no event column.
        lower: The header of the last ages at which parts were seen sound.
        upper: The header of the ages at which they were found failed; empty for a survivor.
        inspected: How many parts there were, where each row is one inspection of them all, at the age `upper`.
        unit: The header of the units' names, where times are cumulative ages.
        repaired: A failure leaves its unit as old as it was.
        replaced: A failure renews its unit. With neither, the likelier is taken.
        covariates: The headers of the numbers or texts on which the scale depends.
        plot: An HTML file in which to save the probability plot.
        left_censored: The words that mean a failure at some unknown age before the one given.

    Returns:
        The figures of `taskplan fit --json`, in the table's own unit of time.

    Raises:
        InputError: The table cannot be read, has faulty rows or no life of any length, or an option is not valid.
    """
    from taskplan.reading.lives.columns import Layout
    from taskplan.tasks.estimate.fitting import fit_file

    failed, censored, left_censored, covariates = (
        [each] if isinstance(each, str) else each for each in (failed, censored, left_censored, covariates)
    )
    named = {"time": time, "event": event, "entry": entry, "count": count, "lower": lower, "upper": upper, "unit": unit}
    layout = Layout(named, failed, censored, covariates, all_failed, repaired, replaced, inspected, left_censored)
    options = {"confidence": confidence, "t_failure_percentile": percentile, "decimal_mark": decimal_mark}
    return fit_file(Path(lives), layout, options, Path(plot) if plot else None)
