"""Deciding what the failures did whose records do not say: replace the part, or repair it.

The two give a part different ages, so no plan can follow their average. It follows the likelier.
"""

import math
from dataclasses import replace
from datetime import date

import polars as pl

from taskplan.models.history.arrays import Runs
from taskplan.models.history.parts import COMPONENT, ESTIMATE, list_components
from taskplan.models.meters.clocks import Clocks
from taskplan.models.reliability.life_model.laws import CONSTANT_RATE, FALLING_RATE, WEIBULL
from taskplan.models.reliability.life_model.likelihood import Likelihood
from taskplan.models.reliability.life_model.posterior import weigh
from taskplan.models.reliability.lives.evidence import Evidence, Traced, trace_parts
from taskplan.schemas.tables.inputs import Fleet

_ODDS_ON_REPLACED = 20
_LEAST_UNSAID = 5
"""Fewer could not overturn those odds."""
_MOST_EVENTS = 300_000
"""A large fleet is judged on some of its machines."""
_IS_UNSAID = (pl.col("role") == "failure") & pl.col("effect").is_null()

Verdicts = dict[tuple[str, str], tuple[str, str]]
"""By model and component: `replace` or `repair`, and what says so."""


def infer_failure_effects(
    fleet: Fleet, events: pl.DataFrame, replaced: Traced, clocks: Clocks, as_of: date
) -> Verdicts:
    """A verdict for each row of tasks: its `on_failure`, else the likelier of all `replaced` and all repaired."""
    stated = fleet.tasks.drop_nulls("on_failure").select("model", "component", "on_failure").rows()
    verdicts: Verdicts = {(model, component): (what, "on_failure in tasks") for model, component, what in stated}
    if events.height > _MOST_EVENTS:  # Every model must stay among them.
        count = (_MOST_EVENTS / events.height * pl.len().over("model")).clip(5)
        fleet = replace(fleet, machines=fleet.machines.filter(pl.int_range(pl.len()).over("model") < count))
        events = events.filter(pl.col("machine").is_in(fleet.machines["machine"].implode()))
        replaced = trace_parts(fleet, events, replaced.watches, clocks)
    unsaid = events.filter(_IS_UNSAID, pl.col("date") <= as_of)
    counts = unsaid.join(list_components(fleet.machines, fleet.tasks), on=COMPONENT).group_by(ESTIMATE).len()
    counts = counts.filter(pl.col("len") >= _LEAST_UNSAID)
    if not (open_keys := [key for key in counts.select(ESTIMATE).rows() if key not in verdicts]):
        return verdicts
    as_repairs = events.with_columns(effect=pl.when(_IS_UNSAID).then(pl.lit("repaired")).otherwise("effect"))
    repaired = trace_parts(fleet, as_repairs, replaced.watches, clocks)
    for key in open_keys:
        if (gain := _gain(replaced.evidence[key], repaired.evidence[key])) is not None:
            basis = f"the data: log-likelihood {gain:+,.1f} for repairs over replacements"
            verdicts[key] = ("repair" if gain > math.log(_ODDS_ON_REPLACED) else "replace", basis)
    return verdicts


def _gain(replaced: Evidence, repaired: Evidence) -> float | None:
    """How much likelier the failures are as repairs. None unless both readings hold the same failures."""
    if not replaced.failures or replaced.failures != repaired.failures or replaced.lacks_positions:
        return None
    return _log_evidence(repaired.read(with_first=True)) - _log_evidence(replaced.read(with_first=True))


def _log_evidence(reading: Likelihood) -> float:
    """Under Weibull laws alone, for random failures or a change of life can each pass for repairs."""
    prior = reading.usual_prior().only(WEIBULL, CONSTANT_RATE, FALLING_RATE)
    return weigh({reading: 1}, prior, with_changes=False).log_evidence


def with_verdicts(fleet: Fleet, events: pl.DataFrame, verdicts: Verdicts) -> pl.DataFrame:
    """The events, with the failures that do not say marked as repaired where that is the verdict."""
    keys = [key for key, (what, _) in verdicts.items() if what == "repair"]
    if not keys:
        return events
    repaired = list_components(fleet.machines, fleet.tasks).join(
        pl.DataFrame(keys, ESTIMATE, orient="row"), on=ESTIMATE
    )
    runs = Runs(events, COMPONENT)
    is_repair = _IS_UNSAID & pl.Series(runs.repeat(runs.look_up(repaired)["task_model"].is_not_null().to_numpy()))
    return events.with_columns(effect=pl.when(is_repair).then(pl.lit("repaired")).otherwise("effect"))
