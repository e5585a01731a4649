"""What `estimate`, `fit` and `backtest` print."""

import json
import math
from pathlib import Path
from typing import Any

import polars as pl

from taskplan.cli.budget import shortened
from taskplan.cli.show.findings import ending_with_findings
from taskplan.cli.terminal import say, show_table
from taskplan.models.reliability.fleet.backtest import TOO_LITTLE
from taskplan.schemas.wording import counted, figure, percent, significant

_MOST_BACKTEST_ROWS, _MOST_NAME_WORDS = 10, 6
"""These keep the answer to one screen on any log."""
_MOST_ESTIMATE_WORDS = 160
"""So that findings have room."""


def show_estimates(estimates: pl.DataFrame, workspace: Path) -> None:
    headers = ["Component", "Model", ">Failures", "Method", ">Mean life, days", ">Best interval"]
    ending = f"With confidence intervals and notes: {workspace / 'reports' / 'estimates.csv'}"
    with ending_with_findings(workspace, ending):
        most_failures_first = estimates.sort("failures", descending=True, maintain_order=True)
        show_table(headers, map(_estimate_row, most_failures_first.to_dicts()), _MOST_ESTIMATE_WORDS)


def show_fit(figures: dict[str, Any], as_json: bool, plot: Path | None = None) -> None:
    if as_json:
        print(json.dumps(figures, indent=2, allow_nan=False))
        return
    columns = ", ".join(f"{name} = {header!r}" for name, header in figures["columns"].items())
    say(f"{counted(figures['failures'], 'failure')} and {counted(figures['suspensions'], 'suspension')} ({columns}).")
    names = {"weibull_shape": "Weibull shape, plain maximum likelihood", "weibull_scale": "Weibull scale"}
    if figures.get("curve"):
        names["weibull_b10"] = "Weibull B10 life"
        spread, scale = ("sigma", "median") if figures["distribution"] == "lognormal" else ("shape", "scale")
        names |= {"shape": f"All laws averaged ({figures['method']}): {spread}", "scale": f"Its {scale}"}
    names |= {
        "b10": "B10, the age by which 10% fail",
        "nominal": "f, the mean life",
        "t_failure": f"T_failure, percentile {figures['percentile']:g}",
        "failure_probability": "Chance of failure by f",
    }
    show_table(
        ["Figure", ">Estimate", f">{figures['confidence']:.0%} from", ">to"],
        (
            [
                label,
                *(significant(figures[name + end]) for end in ("", "_low", "_high")),
            ]
            for name, label in names.items()
        ),
    )
    if regression := figures.get("regression"):
        say(f"Log scale = {significant(regression['intercept'], 7)} + each coefficient times its covariate:")
        show_table(
            ["Covariate", ">Coefficient", f">{figures['confidence']:.0%} from", ">to", ">p"],
            (
                [term, *(significant(effect[name]) for name in ("estimate", "low", "high")), f"{effect['p_value']:.2g}"]
                for term, effect in regression["coefficients"].items()
            ),
        )
    if trend := figures.get("trend"):
        say(trend)
    if (difference := figures["aic_weibull_minus_lognormal"]) is not None:
        say(f"AIC, Weibull minus lognormal: {difference:.1f}. Above 0, the lognormal fits better.")
    if (difference := figures.get("aic_weibull_minus_mixed") or 0) > 0:
        shape, scale = (significant(figures[f"mixed_{name}"]) for name in ("shape", "scale"))
        random, early = (percent(-math.expm1(-figures[f"mixed_{name}"])) for name in ("random", "early"))
        say(
            f"The mixed law fits better than the Weibull, by {difference:.1f} in AIC: wear-out of shape {shape} and scale {scale}. "
            f"By that age, random failures alone would end {random} of the lives, and early failures {early}."
        )
    if (distance := figures["kaplan_meier_distance"]) is not None:
        say(f"Widest distance from Kaplan–Meier: {percent(distance)}.")
    for note in figures["notes"]:
        say(note, "yellow")
    if plot:
        say(f"The plot is saved as {plot}")


def show_backtest(table: pl.DataFrame, workspace: Path) -> None:
    rows, total = table.head(-1), table.row(-1, named=True)
    say(f"Fitted up to {total['after']}, tested up to {total['until']}, given the replacements really made.")
    if rows.is_empty():
        say("Too little to tell: no part's life could be estimated by then. `taskplan estimate` says why.", "yellow")
        return
    miss = (pl.col("forecast_failures") - pl.col("actual_failures")).abs()
    worst = rows.filter(pl.col("verdict") != TOO_LITTLE).sort(miss, descending=True, maintain_order=True)
    shown = worst.head(_MOST_BACKTEST_ROWS)
    headers = ["Component", "Model", ">Forecast", ">Interval", ">Same as last year", ">Actual", "Failures were"]
    show_table(headers, map(_backtest_row, [total, *shown.to_dicts()]))
    if more := worst.height - shown.height:
        say(f"Not shown: {counted(more, 'estimate')} with smaller misses.")
    forecast_miss, plain_miss = (
        (rows[name] - rows["actual_failures"]).abs().sum() for name in ("forecast_failures", "same_as_last_year")
    )
    say(
        f"Summed over {counted(rows.height, 'estimate')}, the forecast missed by {forecast_miss:,.1f} failures, "
        f"and 'the same as last year' by {plain_miss:,.1f}."
    )
    if (left_out := rows.filter(~pl.col("in_total"))).height:
        forecast, actual = left_out.select("forecast_failures", "actual_failures").sum().row(0)
        say(
            f"Left out of the total, with too little history to tell: {counted(left_out.height, 'estimate')}, "
            f"with {forecast:,.1f} failures forecast and {actual:,} actual."
        )
        if overruns := left_out.filter(pl.col("actual_failures") > pl.col("forecast_high")).height:
            say(f"Even so, {overruns:,} of those had more failures than their interval allows.", "yellow")
    say(f"Only parts with an estimated life are tested. Every row: {workspace / 'reports' / 'backtest.csv'}")


def _estimate_row(row: dict[str, Any]) -> list[str]:
    best = f"{figure(row['best_interval_days'])} days" if row["best_interval_days"] else row["policy"]
    return [row["component"], row["model"], figure(row["failures"]), row["method"], figure(row["nominal_days"]), best]


def _backtest_row(row: dict[str, Any]) -> list[str]:
    names = [shortened(name, _MOST_NAME_WORDS) for name in (row["component"] or "Total", row["model"] or "")]
    forecast = [figure(row["forecast_failures"], 1), f"{row['forecast_low']:,}–{row['forecast_high']:,}"]
    return [*names, *forecast, figure(row["same_as_last_year"], 1), figure(row["actual_failures"]), row["verdict"]]
