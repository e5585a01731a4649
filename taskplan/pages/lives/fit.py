"""The page that `taskplan fit --plot` saves."""

from typing import Any

import polars as pl

from taskplan.models.reliability.distributions import Floats
from taskplan.models.reliability.fitting.plain import Fit
from taskplan.models.reliability.life_model.averaged import Averaged
from taskplan.pages.kit.blocks import Block, Card, Cards, Chart, Notice, Notices, Page
from taskplan.pages.lives.life_charts import mean_cumulative_chart, probability_figure
from taskplan.schemas.wording import counted, significant


def fit_page(
    name: str,
    figures: dict[str, Any],
    fit: Fit | Averaged,
    seen: tuple[Floats, Floats],
    cumulative: pl.DataFrame | None,
) -> Page:
    """`fit` is the plain Weibull fit, or the averaged life where there is none."""
    prefix, confidence = "weibull_" * (figures["weibull_shape"] is not None), figures["confidence"]

    def card(label: str, key: str) -> Card:
        value, low, high = (significant(figures[prefix + key + end], 4) for end in ("", "_low", "_high"))
        return Card(label, value, f"{confidence:.0%} interval {low} to {high}")

    age_title = f"age ({figures['columns'].get('time') or figures['columns']['upper']})"
    blocks: list[Block] = [
        Cards(cards=[card("Weibull shape", "shape"), card("Weibull scale", "scale"), card("B10 life", "b10")]),
        Chart(
            "Weibull probability plot" + ", first failure" * (cumulative is not None),
            "Ages are converted to the reference covariates." * ("regression" in figures),
            is_half=cumulative is not None,
            figure=probability_figure(fit.life, fit.covariance, confidence, seen, age_title),
        ),
    ]
    if cumulative is not None:
        blocks.append(mean_cumulative_chart("Mean cumulative failures", cumulative, fit.life, age_title))
    if figures["notes"]:
        blocks.append(Notices(notices=[Notice("warning", note) for note in figures["notes"]]))
    evidence = f"{counted(figures['failures'], 'failure')} and {counted(figures['suspensions'], 'suspension')}"
    return Page("Fit", name, f"{evidence}; {'plain maximum likelihood' if prefix else figures['method']}", blocks)
