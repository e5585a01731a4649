"""A fleet's history as lives: by each part's clock, with unsaid failures judged, and with each machine's wear."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from taskplan.models.history.context import NO_CONTEXT, Context
from taskplan.models.history.observation_windows import find_observation_windows
from taskplan.models.meters.clocks import Clocks
from taskplan.models.reliability.life_model.averaged import Averaged
from taskplan.models.reliability.life_model.unknown_age import with_likely_ages
from taskplan.models.reliability.lives.evidence import Evidence, Traced, trace_parts
from taskplan.models.reliability.lives.repairs import Verdicts, infer_failure_effects, with_verdicts
from taskplan.models.reliability.lives.wear import LEAST_FAILURES, Wear, estimate_wear
from taskplan.schemas.tables.inputs import Fleet


@dataclass(frozen=True)
class FleetLives:
    clocks: Clocks
    verdicts: Verdicts
    events: pl.DataFrame
    """With the verdicts applied."""
    plain: Traced
    """With all machines taken as alike."""
    wear: Wear
    worn: Traced
    """With each machine's ages as a typical machine's. It is `plain` itself where the fleet is uniform."""


def trace_fleet(
    fleet: Fleet, events: pl.DataFrame, as_of: date, context: Context = NO_CONTEXT, like: FleetLives | None = None
) -> FleetLives:
    """`like` is an earlier tracing whose verdicts and wear are kept, so that a backtest learns nothing from its test."""
    clocks = Clocks.of(fleet, context.readings, as_of)
    if like:
        clocks = clocks.at_rates_of(like.clocks)
    in_use = [*clocks.machines_in_use(as_of), *fleet.machines.filter(active="yes")["machine"]]
    watches = find_observation_windows(fleet, events, context.other_records, as_of).vouched_for(in_use)
    plain = trace_parts(fleet, events, watches, clocks)
    verdicts = like.verdicts if like else infer_failure_effects(fleet, events, plain, clocks, as_of)
    if (judged := with_verdicts(fleet, events, verdicts)) is not events:
        plain = trace_parts(fleet, judged, watches, clocks)
    wear = like.wear if like else _wear(fleet, plain)
    worn = plain.at_paces(wear.paces(plain.parts)) if wear.differs else plain
    return FleetLives(clocks, verdicts, judged, plain, wear, worn)


def _wear(fleet: Fleet, traced: Traced) -> Wear:
    telling = {
        key: _at_likely_ages(evidence)
        for key, evidence in traced.evidence.items()
        if evidence.failures >= LEAST_FAILURES and not evidence.lacks_positions
    }
    return estimate_wear(fleet.machines, traced.parts, telling)


def _at_likely_ages(evidence: Evidence) -> tuple[pl.DataFrame, float]:
    """An estimate's spells, all with an age, and their Weibull shape."""
    columns, known = ("part", "entry", "time", "ended"), evidence.watched.filter("age_known")
    if not evidence.needs_first:
        return known.select(columns), fit.life.shape if (fit := evidence.weibull) else 1
    averaged = Averaged(evidence.own_posterior, evidence.repaired_share, np.inf)
    first = with_likely_ages(evidence.first, averaged.life, evidence.habits)
    return pl.concat([known.select(columns), first.select(columns)], how="vertical_relaxed"), averaged.weibull_shape
