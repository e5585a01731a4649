"""Finding follow-ups: corrective records so soon after a failure that they are the same failure."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from taskplan.models.history.arrays import Runs
from taskplan.models.history.parts import PART

USUAL_WINDOW_DAYS = 7
_WINDOWS_DAYS = (1, 3, USUAL_WINDOW_DAYS, 14, 28)
_MEAN_GAP_IN_WINDOWS = 4
"""A window hides the true failures within it, so it stays short beside the usual time between failures."""
_COMPARED_WINDOWS = 4
_REPAIRS_CLUSTER, _TELLING_EXCESS = 2, 0.05
"""A worn part that is only repaired soon fails again, so twice the fair number of short gaps may be true failures:
unless the first week's excess alone is this share of all failures."""
_CLEAR_CHANCE = 0.01
_SUGGESTIVE_CHANCE = 0.25
"""Enough for one component, where the fleet as a whole clearly has follow-ups."""
_LEAST_FAILURES_FOR_A_SHAPE = 8
_SHAPES = np.geomspace(0.3, 5, 100)
_PLAUSIBLE_MISFIT = 0.5
"""In log-likelihood: one standard error."""


def mark_follow_ups(events: pl.DataFrame, repeat_within_days: int | None) -> pl.DataFrame:
    """Give follow-ups their role, and each event its component's `repeat_days`. `events` are sorted by part and day."""
    parts = Runs(events, PART)
    steps = failure_steps(events, parts)
    if repeat_within_days is None:
        windows = judge_windows(steps)
    else:
        windows = dict.fromkeys(parts.keys["component"].unique(), repeat_within_days)
    if not any(windows.values()):
        return events.with_columns(repeat_days=pl.lit(0, pl.Int16))
    of_parts = parts.keys["component"].replace_strict(windows, default=0, return_dtype=pl.Int16)
    events = events.with_columns(repeat_days=parts.repeat(of_parts.to_numpy()))
    steps = steps.with_columns(repeat_days=events["repeat_days"].gather(steps["event"]))
    close = steps.filter("fails_next", ~pl.col("is_job"), pl.col("gap_days") <= pl.col("repeat_days"))
    if close.is_empty():
        return events
    pairs = pl.DataFrame(_failure_of_each_follow_up(close), ["follow_up", "failure"], orient="row")
    replaced_later = pairs["failure"].filter(events["effect"].gather(pairs["follow_up"]).eq_missing("replaced"))
    return events.with_columns(
        events["role"].clone().scatter(pairs["follow_up"], "follow_up"),
        events["effect"].clone().scatter(replaced_later.unique(), "replaced"),
    )


def failure_steps(events: pl.DataFrame, parts: Runs) -> pl.DataFrame:
    """For each failure, the `gap_days` to its part's `next` failure or job, or to the end of the log.

    A job that a failure soon follows has a row too, which `is_job`.
    """
    day = pl.col("date").to_physical()
    marks = events.select(
        event=pl.int_range(pl.len(), dtype=pl.UInt32),
        day=day,
        is_failure=pl.col("role") == "failure",
        is_repair=pl.col("effect").eq_missing("repaired"),
        part=parts.numbers(),
    ).filter(events["role"] != "service")
    has_next = (pl.col("part") == pl.col("part").shift(-1)).fill_null(False)
    steps = marks.select(
        "event",
        "part",
        "is_repair",
        is_job=~pl.col("is_failure"),
        next=pl.col("event").shift(-1),
        gap_days=pl.when(has_next).then(pl.col("day").shift(-1)).otherwise(pl.col("day").max()) - pl.col("day"),
        fails_next=has_next & pl.col("is_failure").shift(-1),
    ).filter(~pl.col("is_job") | (pl.col("fails_next") & (pl.col("gap_days") <= _COMPARED_WINDOWS * _WINDOWS_DAYS[-1])))
    return steps.with_columns(parts.keys["component"].cast(pl.Categorical).gather(steps["part"]))


def _failure_of_each_follow_up(close: pl.DataFrame) -> list[tuple[int, int]]:
    """The window runs from the failure, not from its last follow-up: or a troubled year would be one failure."""
    pairs: list[tuple[int, int]] = []
    failure, days_since = -1, 0
    for event, following, gap_days, window_days in close.select("event", "next", "gap_days", "repeat_days").iter_rows():
        if not pairs or pairs[-1][0] != event:
            failure, days_since = event, 0
        days_since += gap_days
        if days_since <= window_days:
            pairs.append((following, failure))
    return pairs


@dataclass(frozen=True)
class _Gaps:
    """One component's times from a failure to the next event, equal ones counted together."""

    days: np.ndarray
    failures: np.ndarray
    count: np.ndarray
    after_repair: np.ndarray
    """How many of each count began at a repair."""
    after_job: np.ndarray
    """Beside the count: the failures that came so soon after a preventive job."""

    def failures_between(self, start: float, end: float) -> float:
        return float(self.failures[(self.days > start) & (self.days <= end)].sum())

    def exposure_between(self, start: float, end: float, shape: float) -> float:
        """Dates are whole days, so a gap of 7 days may have been 7.5."""
        start = start and start + 0.5
        return float(self.count @ (np.clip(self.days, start, end + 0.5) ** shape - start**shape))

    def early_shape(self, window_days: float) -> float:
        """The lowest plausible Weibull shape of the gaps past the window, up to 1: true early failures are no excess."""
        later = self.failures * (self.days > window_days)
        # A repair fits no new part, so no early failures follow it.
        if later.sum() < _LEAST_FAILURES_FOR_A_SHAPE or 2 * self.after_repair.sum() > self.count.sum():
            return 1.0
        log_days = float(later @ np.log(np.maximum(self.days, 1)))

        def misfit(shape: float) -> float:
            return later.sum() * np.log(self.exposure_between(window_days, np.inf, shape) / shape) - shape * log_days

        misfits = np.array([misfit(shape) for shape in _SHAPES])
        return min(float(_SHAPES[misfits <= misfits.min() + _PLAUSIBLE_MISFIT][0]), 1)

    def share_after_jobs(self, start: float, end: float) -> float:
        """The same share among parts that a job fitted, which no follow-up can swell. 0 unless they clearly fail early."""
        inside, total = (
            self.after_job[(self.days > start) & (self.days <= last)].sum() for last in (end, _COMPARED_WINDOWS * end)
        )
        is_clear = _chance(inside, total, 1 / _COMPARED_WINDOWS) < _CLEAR_CHANCE
        return float((inside + np.sqrt(inside * (1 - inside / total))) / total) if is_clear else 0

    def compare(self, start: float, end: float) -> tuple[float, float, float]:
        """Failures in these days; those and the failures of the next few windows; and these days' fair share."""
        shape, far = self.early_shape(end), _COMPARED_WINDOWS * end
        inside, later = self.exposure_between(start, end, shape), self.exposure_between(end, far, shape)
        if 4 * self.after_repair.sum() > self.count.sum():
            excess = self.failures_between(start, end) - self.failures_between(end, far) * inside / max(later, 1e-300)
            is_telling = end <= USUAL_WINDOW_DAYS and excess >= _TELLING_EXCESS * self.count.sum()
            inside *= 1 if is_telling else _REPAIRS_CLUSTER
        share = max(inside / max(inside + later, 1e-300), self.share_after_jobs(start, end))
        return self.failures_between(start, end), self.failures_between(start, far), share

    def windows(self) -> list[int]:
        """The windows to try, shortest first: the usual one if failures are far enough apart, then longer ones."""
        mean_days = float(self.count @ self.days) / max(self.failures_between(1, np.inf), 1)
        fitting = [days for days in _WINDOWS_DAYS if days * _MEAN_GAP_IN_WINDOWS <= mean_days]
        return [days for days in fitting if days >= min(USUAL_WINDOW_DAYS, fitting[-1])]


def _chance(inside: float, total: float, share: float) -> float:
    """Binomial chance of at least so many failures inside the window."""
    from scipy.special import bdtrc  # SciPy is slow to import, and `check` on a tidy log needs none of it.

    return float(bdtrc(int(inside) - 1, int(total), share)) if inside else 1.0


def judge_windows(steps: pl.DataFrame) -> dict[str, int]:
    """The window of each component whose excess of very short gaps is beyond chance."""
    is_job = pl.col("is_job")
    counted = steps.group_by("component", "gap_days").agg(
        failures=(pl.col("fails_next") & ~is_job).sum(),
        count=(~is_job).sum(),
        after_repair=(pl.col("is_repair") & ~is_job).sum(),
        after_job=is_job.sum(),
    )
    components = {
        str(component): _Gaps(*rows.drop("component").cast(pl.Float64).to_numpy().T)
        for (component,), rows in counted.sort("gap_days").partition_by("component", as_dict=True).items()
    }
    first_tests = [gaps.compare(0, gaps.windows()[0]) for gaps in components.values() if gaps.windows()]
    inside, total, fair = np.array([(0, 0, 0), *((a, b, b * share) for a, b, share in first_tests)]).sum(axis=0)
    is_a_habit = _chance(inside, total, fair / max(total, 1)) < _CLEAR_CHANCE / 10
    windows = {}
    for component, gaps in components.items():
        found = 0
        for number, days in enumerate(gaps.windows()):
            needed = _SUGGESTIVE_CHANCE if is_a_habit and number == 0 else _CLEAR_CHANCE / (1 + 4 * number)
            if _chance(*gaps.compare(found, days)) < needed:
                found = days
        if found:
            windows[component] = found
    return windows
