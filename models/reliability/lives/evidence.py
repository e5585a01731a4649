"""Gathering what the history says of each estimate."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from taskplan.models.history.arrays import Runs, as_numbers
from taskplan.models.history.inclusions import as_parts_saw_them
from taskplan.models.history.observation_windows import ObservationWindows
from taskplan.models.history.parts import ESTIMATE, PART, list_parts
from taskplan.models.meters.clocks import Clocks
from taskplan.models.reliability.fitting.kaplan_meier import kaplan_meier
from taskplan.models.reliability.fitting.plain import Fit, Sample, fit_weibull
from taskplan.models.reliability.life_model.likelihood import Likelihood
from taskplan.models.reliability.life_model.posterior import Posterior, weigh
from taskplan.models.reliability.life_model.unknown_age import OLDEST_MACHINE_DAYS, Habits
from taskplan.models.reliability.lives.lost_records import with_lost_jobs
from taskplan.models.reliability.lives.spells import count_lives, have_failed, trace_spells
from taskplan.schemas.tables.inputs import Fleet

_LOST_RECORDS_CHANCE = 0.1
_AMPLE_FAILURES, _NEGLIGIBLE_SHARE = 100, 0.1
_LEAST_JOBS_FOR_A_HABIT, _LEAST_JOBS_FOR_AN_UNSEEN_HABIT = 3, 10
_USUAL_SHAPE = 2.5
_MOST_UNPLACED_SHARE = 0.2
_UNSEEN_JOB_AGES = np.array([0.75, 1.25])
"""Jobs whose ages the log does not show are taken to come evenly between these shares of their interval."""


@dataclass(frozen=True)
class Evidence:
    """One estimate's share of the history."""

    spells: pl.DataFrame
    events: int = 0
    """Its failures and jobs."""
    unplaced: int = 0
    """Those of them whose position is assumed."""
    pace_doubt: float = 0
    """This and the next are as in `Likelihood`."""
    recorded_share: float = 1
    is_logged: bool = True
    """Whether its component has a record on any model. With none, it is likelier left out of the log than everlasting."""

    @property
    def lacks_positions(self) -> bool:
        return self.unplaced > _MOST_UNPLACED_SHARE * self.events

    @cached_property
    def watched(self) -> pl.DataFrame:
        """The spells that tell of the life."""
        return self.spells.filter(pl.col("time") > pl.col("entry"), pl.col("age_known") | self.is_logged)

    @cached_property
    def lives(self) -> pl.DataFrame:
        """Those of known age, equal ones counted together."""
        return count_lives(self.watched)

    @cached_property
    def sample(self) -> Sample:
        return Sample.of(self.lives)

    @cached_property
    def weibull(self) -> Fit | None:
        return fit_weibull(self.sample)

    @property
    def oldest_days(self) -> float:
        """The longest life seen, ended or not."""
        return float(self.watched["time"].to_numpy().max(initial=0))

    @cached_property
    def endings(self) -> dict[str, int]:
        """How many watched spells ended in each way."""
        counts = self.watched["ended"].value_counts().rows()
        return dict.fromkeys(("running", "failure", "repair", "replacement"), 0) | dict(counts)

    @property
    def failures(self) -> int:
        return self.endings["failure"] + self.endings["repair"]

    @cached_property
    def days(self) -> float:
        """The exposure: days watched, over all parts."""
        return float((self.watched["time"] - self.watched["entry"]).cast(pl.Float64).sum())

    @property
    def repaired_share(self) -> float:
        return self.endings["repair"] / max(self.failures, 1)

    @cached_property
    def first(self) -> pl.DataFrame:
        """The watched spells of unknown age."""
        return self.watched.filter(~self.watched["age_known"])

    @cached_property
    def needs_first(self) -> bool:
        """Not where spells of known age are so many that those of unknown age would add only their assumptions."""
        return self.first.height > 0 and not (
            self.sample.failures >= _AMPLE_FAILURES
            and self.first.height < _NEGLIGIBLE_SHARE * self.watched.height
            and self.first.filter(ended="running")["time"].sum() < _NEGLIGIBLE_SHARE / 2 * self.days
        )

    @cached_property
    def likelihood(self) -> Likelihood:
        return self.read(with_first=self.needs_first)

    def read(self, *, with_first: bool) -> Likelihood:
        known, first = (
            self.watched.select("origin", "entry", "time", "ended").filter(self.watched["age_known"]),
            self.first,
        )
        likelihood = Likelihood.of(_one_by_one(known), as_numbers(known["origin"]))
        if with_first and first.height:
            oldest = first["oldest"].cast(pl.Float64).to_numpy()
            likelihood = likelihood.with_first_spells(_one_by_one(first), oldest, self.habits)
        return replace(likelihood, pace_doubt=self.pace_doubt, recorded_share=self.recorded_share)

    @cached_property
    def with_lost_records(self) -> "Evidence | None":
        """The same history, if the jobs that it lacks were done but not recorded."""
        found = with_lost_jobs(self.spells)
        return found and replace(self, spells=found[0], recorded_share=found[1])

    @property
    def readings(self) -> dict[Likelihood, float]:
        """The ways to read its log, with the chance of each."""
        if (lost := self.with_lost_records) is None:
            return {self.likelihood: 1}
        return {self.likelihood: 1 - _LOST_RECORDS_CHANCE, lost.read(with_first=self.needs_first): _LOST_RECORDS_CHANCE}

    @cached_property
    def own_posterior(self) -> Posterior:
        """From its own history alone."""
        return weigh(self.readings, self.likelihood.usual_prior())

    @cached_property
    def implied_interval_days(self) -> float | None:
        """Where the log is too short to show whole preventive intervals, the interval that its rates imply.

        In a steady state, the days watched for each renewal are the mean time between renewals, and the share of them that
        are preventive is the chance of lasting until the job. With a usual wear-out, the two give the job's age.
        """
        jobs = self.endings["replacement"]
        if jobs < _LEAST_JOBS_FOR_AN_UNSEEN_HABIT:
            return None
        if self.job_ages.failures >= max(_LEAST_JOBS_FOR_A_HABIT, _NEGLIGIBLE_SHARE * jobs):
            return None
        renewals, ages = jobs + self.endings["failure"], np.linspace(0.005, 0.995, 100)
        mean_share_lived = float(np.mean((jobs / renewals) ** ages**_USUAL_SHAPE))
        # Most parts went the whole log without a second job, so the interval is about that long at least.
        return max(self.days / renewals / mean_share_lived, float(self.sample.time.max(initial=0)))

    @cached_property
    def job_ages(self) -> Sample:
        """The lives of known age, with a preventive job as the event: a failure only hides when that would have come."""
        return replace(self.sample, failed=1.0 * (self.lives["ended"] == "replacement").to_numpy())

    @cached_property
    def habits(self) -> Habits:
        if days := self.implied_interval_days:
            return Habits(self.repaired_share, tuple(days * _UNSEEN_JOB_AGES), (1, 0))
        if self.job_ages.failures < _LEAST_JOBS_FOR_A_HABIT:
            return Habits(self.repaired_share)
        # Parts that outlive all the jobs seen are taken to get theirs by twice the oldest age.
        curve, end = kaplan_meier(self.job_ages), min(2 * self.sample.time.max(), OLDEST_MACHINE_DAYS)
        return Habits(self.repaired_share, (curve.age[0] - 1, *curve.age, end), (1, *curve.survival, 0))


def _one_by_one(spells: pl.DataFrame) -> Sample:
    time, entry = (spells[name].cast(pl.Float64).to_numpy() for name in ("time", "entry"))
    failed = 1.0 * have_failed(spells)
    # A failure comes at some time in its day, which matters to those of a part's first days.
    return Sample(time - failed * np.minimum(time - entry, 1) / 2, failed, entry, np.ones(len(time)))


@dataclass(frozen=True)
class Traced:
    """A fleet's history as of a day, as parts and spells."""

    parts: pl.DataFrame
    watches: ObservationWindows
    calendar_spells: pl.DataFrame
    spells: pl.DataFrame
    """The same by each part's own clock."""
    evidence: dict[tuple[str, str], Evidence]
    """By model and component, for each row of tasks."""

    @property
    def last_day(self) -> date | None:
        return self.watches.periods.select(pl.col("until").max()).item()

    def failures_by_part(self) -> np.ndarray:
        runs = Runs(self.spells, ["part"])
        return np.bincount(runs.keys["part"], runs.sum(have_failed(self.spells)), self.parts.height).astype(np.uint32)

    def with_spells(self, spells: pl.DataFrame) -> "Traced":
        keys = pl.DataFrame(list(self.evidence), dict.fromkeys(ESTIMATE, pl.String), orient="row").with_row_index()
        of_parts = self.parts.select(ESTIMATE).join(keys, ESTIMATE, maintain_order="left")["index"]
        own = spells.with_columns(estimate=of_parts.gather(spells["part"]))
        by_number = own.partition_by("estimate", as_dict=True, include_key=False)
        evidence = {
            key: replace(self.evidence[key], spells=by_number.get((number,), spells.clear()))
            for number, key in enumerate(self.evidence)
        }
        return replace(self, spells=spells, evidence=evidence)

    def at_paces(self, paces: pl.DataFrame) -> "Traced":
        """With each part's ages multiplied by its `pace`, whose logarithm is known only to within a `variance`."""
        traced = self.with_spells(at_pace(self.spells, paces["pace"].gather(self.spells["part"])))
        doubts = self.parts.select(ESTIMATE).with_columns(doubt=paces["variance"] * self.failures_by_part())
        totals = {(model, component): doubt for model, component, doubt in doubts.group_by(ESTIMATE).sum().rows()}
        evidence = {key: replace(own, pace_doubt=totals.get(key, 0)) for key, own in traced.evidence.items()}
        return replace(traced, evidence=evidence)


def at_pace(spells: pl.DataFrame, paces: pl.Series) -> pl.DataFrame:
    return spells.with_columns(pl.col("entry", "time", "oldest").cast(pl.Float32) * paces.cast(pl.Float32))


def trace_parts(fleet: Fleet, events: pl.DataFrame, watches: ObservationWindows, clocks: Clocks) -> Traced:
    parts, events = list_parts(fleet.machines, fleet.tasks, events), as_parts_saw_them(events, fleet)
    spells = trace_spells(parts, events, watches.periods, fleet.settings.failures_recorded_from)
    runs, last_day = Runs(events, PART), watches.periods["until"].max()
    is_counted = (pl.col("date") <= last_day) & ((pl.col("role") == "failure") | (pl.col("role") == "job"))
    flags = events.select(events=is_counted, unplaced=is_counted & pl.col("position_assumed")).fill_null(False)
    counts = (
        runs.keys.with_columns(**{column.name: runs.sum(column.to_numpy()) for column in flags})
        .lazy()
        .join(parts.lazy(), on=PART)
        .group_by(ESTIMATE)
        .agg(pl.col("events", "unplaced").sum())
        .collect()
        .rows_by_key(ESTIMATE, unique=True)
    )
    logged = {component for (_, component), (events, _) in counts.items() if events}
    evidence = {
        key: replace(Evidence(spells, *counts.get(key, ())), is_logged=key[1] in logged)
        for key in fleet.tasks.select("model", "component").rows()
    }
    return Traced(parts, watches, spells, spells, evidence).with_spells(clocks.age(parts, spells))
