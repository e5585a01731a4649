"""The yearly pattern in a machine's use: for each calendar month, its pace beside the year's mean."""

from datetime import date

import numpy as np
import polars as pl
from scipy.special import fdtrc

from taskplan.models.meters.use_curves import Curves, Floats
from taskplan.schemas.formats.instance import write_curve

QUIET_PACE = 0.5
"""Below this pace, a little more use is a large share, and no sign of a busier year."""
_MOST_YEARS = 4
_CHANCE = 0.001
"""About this share of meters with no season are given one."""
_LEAST_SWING = 0.1
"""A smaller standard deviation of the months' paces changes no plan, and weekends alone make a third of it."""
_PACE_STEP = 0.05
"""Paces are rounded, so that like parts stay alike and a new reading changes no plan for nothing."""


def find_seasons(table: pl.DataFrame, curves: Curves) -> dict[int, Floats]:
    """The twelve paces from January on, by `series`, where two years of readings or more repeat beyond chance."""
    last_month = curves.last_day.astype("datetime64[D]").astype("datetime64[M]")
    edges = (last_month[:, None] + np.arange(-12 * _MOST_YEARS, 1)).astype("datetime64[D]").astype(np.int64)
    rates = np.diff(curves.at(np.arange(table.height)[:, None], edges)) / np.diff(edges)
    rates = rates.reshape(-1, _MOST_YEARS, 12)
    is_whole = (edges[:, :-1:12] >= table["first_day"].to_numpy()[:, None]) & (rates.mean(axis=2) > 0)
    years = is_whole[:, ::-1].cumprod(axis=1).sum(axis=1)
    readings_a_year = 365 / np.maximum(table["gap_days"].to_numpy(), 365 / 12)
    paces, errors = np.ones((table.height, 12)), np.zeros(table.height)
    for count in range(2, _MOST_YEARS + 1):
        rows = (years == count) & (readings_a_year > 2)
        paces[rows], errors[rows] = _pattern(rates[rows, -count:], readings_a_year[rows] - 1)
    paces = np.take_along_axis(paces, (np.arange(12) - last_month.astype(np.int64)[:, None]) % 12, axis=1)
    seasonal = table.filter(paces.std(axis=1) >= _LEAST_SWING)
    for alike in seasonal.group_by("meter", "model").agg("series")["series"].to_list():
        shared = np.median(paces[alike], axis=0)
        is_like = (paces[alike] - shared).std(axis=1) <= np.maximum(2 * errors[alike], _PACE_STEP)
        paces[np.array(alike)[is_like]] = shared
    return {row: np.maximum(np.round(paces[row] / _PACE_STEP), 1) * _PACE_STEP for row in seasonal["series"]}


def _pattern(rates: Floats, freedom: Floats) -> tuple[Floats, Floats]:
    """From rates `[series, year, month]`: the paces, shrunk toward 1 by an analysis of variance, and their error."""
    years, level = rates.shape[1], rates.mean(axis=2, keepdims=True)
    # Steady growth looks like a season unless a trend is taken out, and a step does if one is. The flatter view counts.
    plain, detrended = rates / level, (rates - np.gradient(level, axis=1) * (np.arange(12) - 5.5) / 12) / level
    is_plain = plain.mean(axis=1).var(axis=1) <= detrended.mean(axis=1).var(axis=1)
    shares = np.where(is_plain[:, None, None], plain, detrended)
    paces, noise = shares.mean(axis=1), shares.var(axis=1, ddof=1).mean(axis=1) / years
    ratio = np.maximum(paces.var(axis=1, ddof=1) / np.maximum(noise, 1e-12), 1)
    trust = (1 - 1 / ratio) * (fdtrc(freedom, freedom * (years - 1), ratio) < _CHANCE)
    return 1 + trust[:, None] * (paces - 1), np.sqrt(noise)


def mean_pace(paces: Floats, after_day: int, days: int) -> float:
    """Over so many days after a day since 1970."""
    months = (after_day + np.arange(max(days, 1))).astype("datetime64[D]").astype("datetime64[M]")
    return float(paces[months.astype(np.int64) % 12].mean() / paces.mean())


def as_use_curve(paces: Floats, as_of: date) -> str:
    """The year after `as_of`, as a `Task.use_curve`."""
    months = (np.datetime64(as_of) + np.arange(365)).astype("datetime64[M]").astype(np.int64) % 12
    use, ends = paces[months].cumsum(), np.flatnonzero(np.diff(months, append=-1))
    return write_curve(np.column_stack([ends + 1, use[ends] * 365 / use[-1]]), digits=6)
