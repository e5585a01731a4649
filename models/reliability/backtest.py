"""Testing estimates on what happened after they were made."""

from datetime import date
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.reliability.distributions import Floats, LifeFigures
from taskplan.models.reliability.estimates import estimate_fleet
from taskplan.models.reliability.likelihood import Sample
from taskplan.models.reliability.lives import ESTIMATE, count_lives, list_parts, trace_lives
from taskplan.models.reliability.uncertainty import count_interval, draw_figures, life_of, verdict
from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.outputs import BACKTEST

_DRAWS = 400


def backtest(fleet: Fleet, renewals: pl.DataFrame, fitted_until: date, tested_until: date) -> pl.DataFrame:
    """The forecast is the fitted hazard summed over the ages through which parts really passed."""
    estimates = estimate_fleet(fleet, renewals, fitted_until).estimates.drop_nulls("distribution")
    parts = list_parts(fleet.machines, fleet.tasks)
    observed_from = max(fitted_until, fleet.settings.failures_recorded_from or fitted_until)
    later = count_lives(parts, trace_lives(parts, renewals, tested_until, observed_from))
    groups, random = later.partition_by(ESTIMATE, as_dict=True), np.random.default_rng(0)
    rows, all_draws = [], np.zeros(_DRAWS)
    for estimate in estimates.to_dicts():
        sample = Sample.of(groups.get((estimate["model"], estimate["component"]), later.clear()))
        family, shapes, scales = draw_figures(estimate, _DRAWS, random)
        draws = np.array(
            [sample.expected_failures(LifeFigures(family, *figures)) for figures in zip(shapes, scales, strict=True)]
        )
        all_draws += draws
        names = {name: estimate[name] for name in ("model", "component", "method")} | {
            "fitted_failures": estimate["failures"]
        }
        rows.append(names | _judge(sample.expected_failures(life_of(estimate)), draws, sample.failures, fleet))
    forecast, actual, fitted = (
        sum(row[name] for row in rows) for name in ("forecast_failures", "actual_failures", "fitted_failures")
    )
    rows.append({"fitted_failures": fitted} | _judge(forecast, all_draws, actual, fleet))
    return conform(BACKTEST, [row | {"after": fitted_until, "until": tested_until} for row in rows])


def _judge(forecast: float, draws: Floats, actual: int, fleet: Fleet) -> dict[str, Any]:
    low, high = count_interval(draws, fleet.settings.confidence)
    return {
        "forecast_failures": forecast,
        "forecast_low": low,
        "forecast_high": high,
        "actual_failures": actual,
        "verdict": verdict(actual, low, high),
    }
