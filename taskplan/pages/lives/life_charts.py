"""The Weibull probability plot and the mean cumulative function, for the reliability page and for `taskplan fit`."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from taskplan.models.reliability.diagnostics.mean_cumulative import describe_trend
from taskplan.models.reliability.distributions import Floats, log_survival, quantile_days
from taskplan.pages.kit import charts
from taskplan.pages.kit.blocks import Chart
from taskplan.schemas.formats.instance import Life

_SHARES = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.632, 0.9, 0.99])
_INK = "#1c2530"


def fit_name(life: Life) -> str:
    return "Fitted life" if life.curve else f"{life.distribution.capitalize()} fit"


def paper_height(shares_failed: Floats | float) -> Floats:
    """Where a share stands on Weibull paper."""
    return np.log(-np.log1p(-np.asarray(shares_failed)))


def fitted_heights(life: Life, covariance: Floats, confidence: float, ages: Floats) -> Floats:
    """The fit on Weibull paper, and its lower and upper pointwise bounds, by the delta method."""
    past_scale = np.log(ages / life.scale_days)
    slopes = np.stack([np.ones_like(ages), past_scale])
    reach = ndtri((1 + confidence) / 2) * np.sqrt(np.maximum((slopes * (covariance @ slopes)).sum(axis=0), 0))
    return np.log(np.maximum(-log_survival(life, ages * np.exp(np.outer([0, -1, 1], reach).clip(-30, 30))), 1e-300))


def probability_figure(
    life: Life, covariance: Floats | None, confidence: float, seen: tuple[Floats, Floats], age_title: str
) -> dict[str, object]:
    """`seen` are ages, and the shares failed by then. With no `covariance` there are no bounds."""
    on_paper = (seen[0] > 0) & (seen[1] > 0) & (seen[1] < 1 - 1e-9)
    seen_ages, heights = seen[0][on_paper], paper_height(seen[1][on_paper])
    early, b10, late = quantile_days(life, [0.02, 0.1, 0.8])
    ages = np.geomspace(0.8 * seen_ages.min(initial=early), 1.2 * seen_ages.max(initial=late), 80)
    fitted, low, high = fitted_heights(life, np.zeros((2, 2)) if covariance is None else covariance, confidence, ages)
    lines = [
        *(charts.band(f"{confidence:.0%} bounds", ages, low, high) if covariance is not None else []),
        charts.line(fit_name(life), ages, fitted, charts.BLUE, hoverinfo="skip"),
    ]
    hover = {"hovertemplate": "%{x:,.4~r}: %{customdata:.2%} failed"}
    # Ages are given again unrounded, for a logarithmic axis shows the smallest.
    traces = [
        *(line | {"x": ages.tolist()} for line in lines),
        charts.marks("Seen", [], heights, _INK, "circle", 5, customdata=seen[1][on_paper].tolist(), **hover)
        | {"x": seen_ages.tolist()},
        charts.marks("B10", [], [paper_height(0.1)], charts.ORANGE, "diamond", 9, customdata=[0.1], **hover)
        | {"x": [float(b10)]},
    ]
    ticks = np.outer(10.0 ** np.arange(-6, 13), [1, 2, 5] if ages[-1] < 1000 * ages[0] else [1]).ravel()
    age_axis = charts.titled(age_title, type="log", range=np.log10(ages[[0, -1]]).tolist(), tickformat=",~r")
    if ages[-1] > 10 * ages[0]:
        age_axis["tickvals"] = ticks.tolist()
    share_axis = charts.titled(
        "failed",
        tickvals=paper_height(_SHARES).tolist(),
        ticktext=[f"{100 * share:g}%" for share in _SHARES],
        range=[float(heights.min(initial=-4)) - 0.7, float(heights.max(initial=1.4)) + 0.3],
        zeroline=False,
    )
    return charts.figure(traces, age_axis, share_axis, height=360)


def mean_cumulative_chart(title: str, curve: pl.DataFrame, life: Life, age_title: str) -> Chart:
    ages = np.linspace(0, curve["age_days"][-1], 120)
    traces = [
        *charts.band("Its band", curve["age_days"], curve["mean_failures_low"], curve["mean_failures_high"], "hv"),
        charts.line("Seen", curve["age_days"], curve["mean_failures"], _INK, shape="hv"),
        charts.line(fit_name(life), ages, -log_survival(life, ages), charts.BLUE, "dash"),
    ]
    note = f"{describe_trend(curve['trend_score'][0])} The band and the test take all parts to be alike."
    figure = charts.figure(traces, charts.titled(age_title), charts.titled("failures so far, one part"), height=360)
    return Chart(title, note, is_half=True, figure=figure)
