"""What is reported of a life: the plain fits, the paper's three figures, intervals, and warnings."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np
from scipy.special import ndtri

from taskplan.models.reliability.distributions import failure_probability, mean_days, quantile_days
from taskplan.models.reliability.fitting.kaplan_meier import compare, kaplan_meier
from taskplan.models.reliability.fitting.plain import Fit, Sample, fit_lognormal
from taskplan.models.reliability.life_model.averaged import Averaged
from taskplan.schemas.formats.instance import Life

Row = dict[str, Any]
POOR_FIT = "Poor fit"
FAR_PAST_OLDEST = 1.5
"""A figure this many times the oldest life seen is flagged as extrapolated."""


def plain_figures(sample: Sample, weibull: Fit | None, confidence: float) -> Row:
    """The columns of the estimates that other tools give too."""
    row: Row = dict.fromkeys(("weibull_shape", "weibull_scale_days", "aic_weibull_minus_lognormal"))
    if weibull is None:
        return row
    for name in ("shape", "scale_days"):
        row |= with_interval(f"weibull_{name}", weibull, attrgetter(name), confidence)
    lognormal = fit_lognormal(sample, weibull)
    return row | {"aic_weibull_minus_lognormal": lognormal and weibull.aic - lognormal.aic}


def with_interval(name: str, fit: Fit, figure: Callable[[Life], Any], confidence: float) -> Row:
    low, high = fit.interval(figure, confidence, is_share=name == "failure_probability")
    return {name: float(figure(fit.life)), f"{name}_low": low, f"{name}_high": high}


def figures_of_a_fit(fit: Fit, t_failure_share: float, confidence: float) -> Row:
    """The figures of one plain life."""
    figures: dict[str, Callable[[Life], Any]] = {
        "shape": attrgetter("shape"),
        "scale_days": attrgetter("scale_days"),
        "b10_days": lambda life: quantile_days(life, 0.1),
        "nominal_days": mean_days,
        "t_failure_days": lambda life: max(quantile_days(life, t_failure_share), 1.01 * mean_days(life)),
        "failure_probability": lambda life: min(failure_probability(life, mean_days(life)), 1 - 1e-12),
    }
    rows = (with_interval(name, fit, figure, confidence) for name, figure in figures.items())
    return {"distribution": fit.distribution} | {name: value for row in rows for name, value in row.items()}


def figures_of_the_model(
    averaged: Averaged, t_failure_share: float, confidence: float, typical_doubt: float = 0
) -> Row:
    """Each figure's median and interval over the likely lives.

    `typical_doubt` is a variance on all log ages: a typical machine's life is known less well than any one machine's.
    """
    life, covariance = averaged.life, averaged.covariance
    row: Row = {}
    for name, values in averaged.figures(t_failure_share).items():
        low, middle, high = np.log(np.quantile(values, [(1 - confidence) / 2, 0.5, (1 + confidence) / 2]) + 1e-300)
        more = ndtri((1 + confidence) / 2) ** 2 * typical_doubt * name.endswith("_days")
        low, high = middle - np.sqrt((middle - low) ** 2 + more), middle + np.sqrt((high - middle) ** 2 + more)
        row |= {name + end: float(np.exp(log)) for end, log in (("", middle), ("_low", low), ("_high", high))}
    return (
        row
        | vars(life)
        | {
            # A heavy tail can put the mean past the percentile, and the three-point curve needs T above f.
            "t_failure_days": max(row["t_failure_days"], 1.01 * row["nominal_days"]),
            "location_variance": covariance[0, 0],
            "log_spread_variance": covariance[1, 1],
            "location_log_spread_covariance": covariance[0, 1],
        }
    )


def check_life(sample: Sample, life: Life, row: Row) -> tuple[Row, list[str]]:
    """How far a life is from the lives seen, and warnings in words. `row` has its figures, and the `oldest_life_days`."""
    distance, is_poor = compare(kaplan_meier(sample), life)
    causes = "mixed failure modes, or repairs taken as replacements"
    warnings = [f"{POOR_FIT}: up to {distance:.0%} from Kaplan–Meier; look for {causes}."] if is_poor else []
    if (
        (oldest := row["oldest_life_days"])
        and life.repaired_share < 1
        and row["method"] not in ("vendor", "constant_rate")
    ):
        labels = {"nominal_days": "f", "t_failure_days": "T_failure"}
        if far := [label for name, label in labels.items() if row[name] > FAR_PAST_OLDEST * oldest]:
            age = f"{oldest:,.0f}" if oldest > 100 else f"{oldest:.3g}"
            warnings.append(
                f"Extrapolated: {' and '.join(far)} far past the oldest life seen ({age} days on a typical machine)."
            )
    if row["method"] == "weibayes":
        warnings.append("Too few failures to fit: the shape is assumed, and the life is a guess.")
    return {"kaplan_meier_distance": distance}, warnings
