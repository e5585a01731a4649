"""Gathering what the history says of each estimate."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from taskplan.models.history.parts import ESTIMATE, PART, list_parts
from taskplan.models.history.watches import Watches, find_watches
from taskplan.models.reliability.likelihood import Prior, Sample, fit_with_prior
from taskplan.models.reliability.lives import count_lives, first_spells, trace_spells
from taskplan.models.reliability.priors import WEAR_OUT
from taskplan.models.reliability.unknown_age import FirstStretches, Habits
from taskplan.schemas.formats.instance import Life
from taskplan.schemas.tables.inputs import Fleet

_AMPLE_FAILURES = 100
_NEGLIGIBLE_SHARE = 0.1
_LEAST_JOBS_FOR_A_HABIT = 3
_HABIT_SHAPES = (1.0, 6.0)


@dataclass(frozen=True)
class Evidence:
    """One estimate's share of the history."""

    lives: pl.DataFrame
    """Its spells of known age, counted."""
    first: pl.DataFrame
    """Its spells of unknown age."""
    events: int = 0
    """Its failures and jobs."""
    unplaced: int = 0
    """Those of them whose position is assumed."""

    @cached_property
    def endings(self) -> dict[str, int]:
        """How many watched spells ended in each way."""
        watched = self.first.filter(pl.col("time") > pl.col("entry")).select("ended", count=pl.lit(1, pl.UInt32))
        counts = pl.concat([self.lives.select("ended", "count"), watched]).group_by("ended").agg(pl.col("count").sum())
        return dict.fromkeys(("running", "failure", "repair", "replacement"), 0) | dict(counts.rows())

    @property
    def failures(self) -> int:
        return self.endings["failure"] + self.endings["repair"]

    @cached_property
    def habits(self) -> Habits:
        return Habits(self.endings["repair"] / max(self.failures, 1), self._preventive_age())

    @cached_property
    def sample(self) -> Sample:
        """What is fitted."""
        known = Sample.of(self.lives)
        # With no record of any kind, the part is likelier missing from the history than everlasting.
        if not self.events or self.first.is_empty() or self._outweighs_first_stretches(known):
            return known
        return Sample.of(self.lives, FirstStretches.counted(self.first, self.habits))

    @property
    def first_days(self) -> float:
        return float((self.first["time"] - self.first["entry"]).sum()) if self.events else 0

    def _outweighs_first_stretches(self, known: Sample) -> bool:
        """Whether spells of known age are so many that the first stretches would add only their assumptions."""
        never_renewed = self.first.filter(ended="running")["time"].sum()
        return (
            known.failures >= _AMPLE_FAILURES
            and self.first.height < _NEGLIGIBLE_SHARE * known.count.sum()
            and never_renewed < _NEGLIGIBLE_SHARE / 2 * known.days
        )

    def _preventive_age(self) -> Life | None:
        jobs = Sample.of(self.lives.with_columns(event=pl.col("ended") == "replacement"))
        if self.first.is_empty() or jobs.failures < _LEAST_JOBS_FOR_A_HABIT:
            return None
        fit = fit_with_prior(jobs, Prior(WEAR_OUT.mean, WEAR_OUT.precision / 4), _HABIT_SHAPES)
        return fit.life if fit else None


@dataclass(frozen=True)
class Traced:
    """A fleet's history as of a day, as parts and spells."""

    parts: pl.DataFrame
    watches: Watches
    spells: pl.DataFrame
    lives: pl.DataFrame
    evidence: dict[tuple[str, str], Evidence]
    """By model and component, for each row of tasks."""

    def spells_of(self, model: str, component: str) -> pl.DataFrame:
        numbers = self.parts.with_row_index("part").filter(task_model=model, component=component)["part"]
        return self.spells.filter(pl.col("part").is_in(numbers.implode()))


def trace_fleet(fleet: Fleet, events: pl.DataFrame, as_of: date, other_records: pl.DataFrame | None = None) -> Traced:
    parts = list_parts(fleet.machines, fleet.tasks, events)
    watches = find_watches(fleet, events, other_records, as_of)
    spells = trace_spells(parts, events, watches.periods, fleet.settings.failures_recorded_from)
    lives, first = count_lives(parts, spells), first_spells(parts, spells)
    counts = (
        events.lazy()
        .filter(pl.col("date") <= as_of, pl.col("role").is_in(["failure", "job"]))
        .group_by(PART)
        .agg(events=pl.len(), unplaced=pl.col("position_assumed").sum())
        .join(parts.lazy(), on=PART)
        .group_by(ESTIMATE)
        .agg(pl.col("events", "unplaced").sum())
        .collect()
        .rows_by_key(ESTIMATE, unique=True)
    )
    lives_of, first_of = (frame.partition_by(ESTIMATE, as_dict=True) for frame in (lives, first))
    evidence = {
        key: Evidence(lives_of.get(key, lives.clear()), first_of.get(key, first.clear()), *counts.get(key, ()))
        for key in fleet.tasks.select("model", "component").rows()
    }
    return Traced(parts, watches, spells, lives, evidence)
