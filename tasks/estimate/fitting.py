"""Fitting one file of lives."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from taskplan.models.reliability.diagnostics.mean_cumulative import describe_trend, laplace_score, mean_cumulative
from taskplan.models.reliability.distributions import Floats, quantile_days
from taskplan.models.reliability.fitting.kaplan_meier import kaplan_meier
from taskplan.models.reliability.fitting.mixed import fit_mixed
from taskplan.models.reliability.fitting.plain import Fit, Sample, fit_weibull
from taskplan.models.reliability.fitting.regression import Brackets, fit_regression
from taskplan.models.reliability.fitting.repairable import repair_evidence, unit_spells
from taskplan.models.reliability.fitting.turnbull import turnbull
from taskplan.models.reliability.life_model.averaged import AMPLE_FAILURES, Averaged
from taskplan.models.reliability.life_model.figures import (
    check_life,
    figures_of_a_fit,
    figures_of_the_model,
    plain_figures,
    with_interval,
)
from taskplan.reading.formats.documents import validate
from taskplan.reading.formats.files import refuse
from taskplan.reading.lives.columns import Layout
from taskplan.reading.lives.table import read_lives
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.formats.instance import Life
from taskplan.schemas.tables.outputs import ESTIMATES
from taskplan.schemas.wording import counted
from taskplan.store.published.folder import replace_file
from taskplan.tasks.estimate.covariates import describe_regression, design_of

_CLEARLY_LIKELIER = 2.0
"""A difference in log-likelihood."""
_MOST_POINTS = 500


@dataclass(frozen=True)
class _Fitted:
    sample: Sample
    """With covariates, in ages at the reference part's pace."""
    weibull: Fit | None
    averaged: Averaged | None = None
    """None with inspections or covariates, which only the plain fit takes."""
    brackets: Brackets | None = None
    """The same lives, where some failures are known only between two ages."""
    figures: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def fit_file(path: Path, layout: Layout, options: dict[str, Any], plot: Path | None = None) -> dict[str, Any]:
    settings = validate(options, "the options", Settings)
    if plot and plot.suffix.lower() not in (".html", ".htm"):
        raise refuse(str(plot), "the plot is a web page", "Give --plot a name that ends in .html.")
    lives = read_lives(path, layout, settings)
    table, repaired, notes = lives.table, False, list(lives.notes)
    if table.is_empty():
        raise refuse(str(path), "none of its lives has any length", "Add some with a time above 0.")
    if "unit" in table:
        table, repaired, unit_notes = _from_units(table, layout)
        notes += unit_notes
    if lives.covariates or "lower" in table:
        fitted = _regress(str(path), table, lives.covariates, settings.confidence)
    else:
        fitted = _Fitted(sample := Sample.of(table), fit_weibull(sample), Averaged.of_sample(sample))
    figures, warnings = _figures(fitted, settings)
    figures["oldest_life"] = table["time"].max()
    if "unit" in table:
        figures |= {"units": table["unit"].n_unique(), "on_failure": "repaired" if repaired else "replaced"}
    if repaired:
        score = laplace_score(fitted.sample)
        figures |= {"trend_score": score, "trend": describe_trend(score)}
    notes += warnings
    if lives.unused:
        notes.append(f"Columns not used: {', '.join(map(repr, lives.unused))}.")
    figures |= {
        "confidence": settings.confidence,
        "percentile": settings.t_failure_percentile,
        "columns": lives.headers,
        "notes": notes,
    }
    if plot:
        _save_plot(plot, path.name, figures, fitted)
    return figures


def _from_units(rows: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, bool, list[str]]:
    """The spells, whether failures were repaired, and what was assumed."""
    repaired, notes = layout.repaired, []
    if not (layout.repaired or layout.replaced):
        evidence = repair_evidence(rows)
        repaired = evidence is not None and evidence > 0
        verdict = "repaired" if repaired else "replaced"
        if evidence is None or abs(evidence) < _CLEARLY_LIKELIER:
            basis = f"The data cannot tell repairs from replacements: failed units are taken as {verdict}."
        else:
            basis = f"Judged from the data: failed units were {verdict}, by {abs(evidence):.1f} in log-likelihood."
        notes.append(f"{basis} If you know, say --repaired or --replaced.")
    spells = unit_spells(rows, repaired=repaired)
    is_last = pl.col("time") == pl.col("time").max().over("unit")
    if renewals := rows.filter(~is_last, event=0).height:
        notes.append(f"{counted(renewals, 'row')} with no failure, before a unit's last, taken as renewing it.")
    if cut_short := rows["unit"].n_unique() - rows.filter(is_last, event=0)["unit"].n_unique():
        notes.append(
            f"{counted(cut_short, 'unit')} watched only up to a last failure. "
            "If they ran on, add a row for each one's present age, or the life comes out too short."
        )
    if repeats := int(rows["event"].sum()) - int(spells["event"].sum()):
        notes.append(f"{counted(repeats, 'failure')} at the same age as the one before left out.")
    if repaired:
        notes.append("A repair leaves the age as it was, so the figures describe the life to the first failure.")
    return spells, repaired, notes


def _regress(file: str, table: pl.DataFrame, covariates: dict[str, str], confidence: float) -> _Fitted:
    sample, design = Sample.of(table), design_of(file, table, covariates)
    lower = table["lower"].to_numpy() if "lower" in table else sample.time
    lives = Brackets(lower, np.where(sample.failed > 0, sample.time, np.inf), sample.entry, sample.count)
    if (regression := fit_regression(lives, design.values)) is None:
        fix = "It needs failures at several ages" + ", and covariates that do not follow from each other" * bool(
            covariates
        )
        raise refuse(file, "these lives settle no Weibull fit", f"{fix}.")
    fit = regression.at(design.reference_values)
    pace = np.exp((design.reference_values - design.values) @ regression.parameters[1:-1])
    figures, notes = {}, []
    if covariates:
        figures["regression"] = describe_regression(regression, design, confidence)
        reference = (
            f"{name} = {value if isinstance(value, str) else f'{value:g}'}" for name, value in design.reference.items()
        )
        notes.append(f"The scale and the lives are those of a part with {', '.join(reference)}.")
    if sample.failures < AMPLE_FAILURES:
        notes.append(f"With only {counted(sample.failures, 'failure')}, the intervals are likely to be too narrow.")
    return _Fitted(
        replace(sample, time=sample.time * pace, entry=sample.entry * pace),
        fit,
        None,
        Brackets(lives.lower * pace, lives.upper * pace, lives.entry * pace, lives.count) if "lower" in table else None,
        figures,
        notes,
    )


def _figures(fitted: _Fitted, settings: Settings) -> tuple[dict[str, Any], list[str]]:
    sample, weibull, confidence = fitted.sample, fitted.weibull, settings.confidence
    t_failure_share = settings.t_failure_percentile / 100
    row = plain_figures(sample, weibull, confidence) | {
        "failures": sample.failures,
        "suspensions": round(sample.count.sum()) - sample.failures,
        "oldest_life_days": sample.time.max(),
    }
    if fitted.averaged:
        row |= figures_of_the_model(fitted.averaged, t_failure_share, confidence) | {"method": fitted.averaged.method()}
        del row["repaired_share"]
    elif weibull:
        row |= figures_of_a_fit(weibull, t_failure_share, confidence)
        row |= {"method": "weibull", "aic_weibull_minus_lognormal": None}
    checked, notes = check_life(sample, Life.of(row), row)
    row |= checked
    if fitted.brackets:  # Kaplan–Meier needs exact ages.
        row["kaplan_meier_distance"], notes = None, [note for note in notes if "Kaplan–Meier" not in note]
    if row["weibull_shape"] is None:
        notes.append("No plain maximum-likelihood fit exists: it needs a failure that some other life outlasts.")
    # The columns in a meter's unit would clash with those in days, which here are in the table's own unit.
    plain = [name for name in ESTIMATES.columns if name.startswith(("weibull_shape", "weibull_scale_days"))]
    names = [name for name in ESTIMATES.columns if name in row or name in plain]
    figures = {name.replace("_days", ""): row.get(name) for name in names}
    b10 = with_interval("weibull_b10", weibull, lambda life: quantile_days(life, 0.1), confidence) if weibull else {}
    figures |= dict.fromkeys(("weibull_b10", "weibull_b10_low", "weibull_b10_high")) | b10
    if fitted.averaged and weibull and sample.failures >= AMPLE_FAILURES:
        mixed = fit_mixed(sample, weibull)
        figures |= {f"mixed_{name}": float(getattr(mixed, name)) for name in ("shape", "scale", "random", "early")}
        figures["aic_weibull_minus_mixed"] = float(weibull.aic - mixed.aic)
    return figures | fitted.figures, fitted.notes + notes


def _seen(fitted: _Fitted) -> tuple[Floats, Floats]:
    """The points of the probability plot: ages, and the shares failed by then."""
    if fitted.brackets is None:
        curve = kaplan_meier(fitted.sample)
        survival = np.maximum(curve.survival, 0)
        # The middle of each step keeps the last failure on the paper.
        ages, survival = curve.age, (survival + np.append(1, survival)[:-1]) / 2
    elif fitted.brackets.entry.any():
        ages = survival = np.empty(0)
    else:
        ages, survival = turnbull(fitted.brackets)
    step = 1 + len(ages) // _MOST_POINTS
    return ages[::step], 1 - survival[::step]


def _save_plot(plot: Path, name: str, figures: dict[str, Any], fitted: _Fitted) -> None:
    from taskplan.pages.lives.fit import fit_page  # The pages are slow to load, and most fits need none.
    from taskplan.pages.render import page_html

    fit = fitted.weibull or fitted.averaged
    assert fit is not None
    has_repairs = figures.get("on_failure") == "repaired" and fitted.sample.failures
    cumulative = mean_cumulative(fitted.sample, figures["confidence"]) if has_repairs else None
    page = fit_page(name, figures, fit, _seen(fitted), cumulative)
    plot.parent.mkdir(parents=True, exist_ok=True)
    replace_file(plot, page_html(page, "Ages are in the table's own unit.").encode())
