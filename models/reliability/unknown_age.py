"""The likelihood of parts whose age was unknown when the log began, and the ages that they likely have.

A part's first stretch runs from the start of the log to its first renewal. Its likelihood is averaged over the ages
that the part may then have had. In the steady state, an age is as likely as a part's chance of reaching it without
being replaced, by a failure or by preventive work. With neither repairs nor preventive work this is the textbook
S(t)/mean for a first failure at t.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from scipy.special import logsumexp

from taskplan.models.reliability.distributions import Floats, hazard_terms, parameters_of
from taskplan.schemas.formats.instance import Life

OLDEST_MACHINE_DAYS = 40 * 365.0
"""Bounds the ages where a machine's installation is not given."""
_EDGES = np.append(0, np.geomspace(1e-4, 1, 64))
_AGE_SHARES = np.append(np.sqrt(np.maximum(_EDGES[:-1], _EDGES[1] / 4) * _EDGES[1:]), 1)
"""The ages tried, as shares of the machine's age. The last stands for a part never replaced."""
_LOG_WIDTHS = np.log(np.diff(_EDGES))
_MOST_EXACT_STRETCHES = 400
_YOUNGEST_DAYS = 0.5


@dataclass(frozen=True)
class Habits:
    """What is done to a component, taken to have been the same before the log began."""

    repaired_share: float = 0
    preventive: Life | None = None
    """The age at which preventive work replaces it."""


@dataclass(frozen=True)
class FirstStretches:
    """Spells in days since the log began. Each stretch is one part's run of them, from `starts[i]` to the next."""

    entry: Floats
    time: Floats
    failed: Floats
    starts: np.ndarray
    count: Floats
    """This and the next two have one entry for each stretch."""
    oldest: Floats
    """The machine's age when the log began; NaN if unknown."""
    replaced: Floats
    """1 where preventive work ended it."""
    habits: Habits

    @classmethod
    def of(cls, spells: pl.DataFrame, habits: Habits) -> Self:
        """`spells` are in order, with the columns of `first_spells`, and perhaps a `count`."""
        stretch = spells.select(pl.struct("part", "origin").rle_id()).to_series().to_numpy()
        starts = np.flatnonzero(np.diff(stretch.astype(int), prepend=-1))
        lasts = spells[np.append(starts[1:], len(stretch))[: len(starts)] - 1]
        failed = spells["ended"].is_in(["failure", "repair"]) & (spells["time"] > spells["entry"])
        count = lasts["count"] if "count" in spells.columns else pl.ones(len(starts), eager=True)

        def floats(column: pl.Series) -> Floats:
            return column.cast(pl.Float64).to_numpy()

        per_spell = map(floats, (spells["entry"], spells["time"], failed))
        per_stretch = map(floats, (count, lasts["oldest"], lasts["ended"] == "replacement"))
        return cls(*per_spell, starts, *per_stretch, habits)  # type: ignore[call-arg, arg-type]

    @classmethod
    def counted(cls, spells: pl.DataFrame, habits: Habits) -> Self:
        """As `of`, for fitting. Where stretches are many, those that differ by a few percent are counted together."""
        spells = spells.filter(pl.col("time") > pl.col("entry")).with_columns(count=1.0)
        is_alone = pl.len().over("part", "origin") == 1
        if spells.height <= _MOST_EXACT_STRETCHES:
            return cls.of(spells, habits)
        alike = [(pl.col("time").log() / 0.04).round().alias("length"), (pl.col("oldest").log1p() / 0.2).round()]
        grouped = (
            spells.filter(is_alone)
            .group_by("ended", alike[0], alike[1].alias("machine_age"), maintain_order=True)
            .agg(pl.col("part", "origin").first(), pl.col("entry", "time", "oldest").mean(), pl.col("count").sum())
        )
        return cls.of(pl.concat([spells.filter(~is_alone), grouped], how="diagonal_relaxed"), habits)

    @cached_property
    def stretch_of_spell(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.time)))

    @property
    def spell_count(self) -> Floats:
        return self.count[self.stretch_of_spell]

    @property
    def failures(self) -> int:
        return int(self.spell_count @ self.failed)

    @property
    def days(self) -> float:
        return float(self.spell_count @ (self.time - self.entry))

    @cached_property
    def lengths(self) -> Floats:
        return np.maximum.reduceat(self.time, self.starts)

    @cached_property
    def _ages(self) -> Floats:
        """By stretch and age tried."""
        return np.maximum(np.nan_to_num(self.oldest, nan=OLDEST_MACHINE_DAYS), _YOUNGEST_DAYS)[:, None] * _AGE_SHARES

    @cached_property
    def _preventive_terms(self) -> tuple[Floats, Floats]:
        """Log chance that preventive work let a part reach each age, and that it then did as the log shows."""
        if (habit := self.habits.preventive) is None:
            return np.zeros_like(self._ages), np.zeros_like(self._ages)
        before, after = (
            hazard_terms("weibull", ages, parameters_of(habit))
            for ages in (self._ages, self._ages + self.lengths[:, None])
        )
        return before[0][0], after[0][0] - before[0][0] + self.replaced[:, None] * after[1][0]

    def _joint(self, distribution: str, parameters: Floats) -> Floats:
        """Log chance of each starting age with what followed, and its two derivatives: 3 x stretches x ages."""
        reached = (1 - self.habits.repaired_share) * hazard_terms(distribution, self._ages, parameters)[0]
        reached[0] += self._preventive_terms[0]
        body, never = reached[:, :, :-1].copy(), reached[:, :, -1:]
        body[0] += _LOG_WIDTHS
        body[0] -= logsumexp(body[0], axis=1, keepdims=True)
        body[1:] -= (np.exp(body[0]) * body[1:]).sum(axis=2, keepdims=True)
        # Only a machine of known age can still have the part that it came with.
        never[0] = np.where(np.isnan(self.oldest)[:, None], -1e300, np.minimum(never[0], -1e-12))
        body[0] += np.log(-np.expm1(never[0]))
        body[1:] += np.exp(never[0]) / np.expm1(never[0]) * never[1:]
        ages = self._ages[self.stretch_of_spell]
        survival, hazard = hazard_terms(distribution, ages + self.time[:, None], parameters)
        spells = survival - hazard_terms(distribution, ages + self.entry[:, None], parameters)[0]
        joint = np.concatenate([body, never], axis=2)
        joint += np.add.reduceat(spells + self.failed[:, None] * hazard, self.starts, axis=1)
        joint[0] += self._preventive_terms[1]
        return joint

    def log_likelihood(self, distribution: str, parameters: Floats) -> tuple[float, Floats]:
        """The value and its gradient in (location, log spread)."""
        joint = self._joint(distribution, parameters)
        totals = logsumexp(joint[0], axis=1, keepdims=True)
        return float(self.count @ totals[:, 0]), (np.exp(joint[0] - totals) * joint[1:]).sum(axis=2) @ self.count

    def likely_ages(self, life: Life, days_in: Floats) -> Floats:
        """For each stretch, the age `days_in` to it at which the hazard is what it is on average over the likely ages."""
        joint = self._joint(life.distribution, parameters_of(life))[0]
        log_chances = joint - logsumexp(joint, axis=1, keepdims=True)
        power = life.shape - 1 if life.distribution == "weibull" else 1.0
        power = math.copysign(max(abs(power), 1e-3), power)
        return np.exp(logsumexp(log_chances + power * np.log(self._ages + days_in[:, None]), axis=1) / power)

    def unwatched(self) -> Self:
        """The same parts with nothing known of them since the log began."""
        return replace(
            self, entry=0 * self.entry, time=0 * self.time, failed=0 * self.failed, replaced=0 * self.replaced
        )


def with_likely_ages(spells: pl.DataFrame, life: Life, habits: Habits) -> pl.DataFrame:
    """First spells with their likely starting age added to `entry` and `time`, to stand in for spells of known age."""
    if spells.is_empty():
        return spells.cast({"entry": pl.Float64, "time": pl.Float64})
    stretches = FirstStretches.of(spells, habits)
    start_ages = np.maximum(stretches.likely_ages(life, stretches.lengths / 2) - stretches.lengths / 2, 0)
    return spells.with_columns(pl.col("entry", "time") + pl.Series(start_ages[stretches.stretch_of_spell]))
