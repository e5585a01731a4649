"""Whether prevention pays for each part of a site, and at what interval, once stops and call-outs are counted."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import polars as pl

from taskplan.models.history.parts import COMPONENT, ESTIMATE, list_components
from taskplan.models.planning.instance.part import Part
from taskplan.models.planning.instance.stops import CallOuts
from taskplan.models.reliability.policy.best_interval import Policy, best_policy
from taskplan.models.reliability.policy.likeness import once_for_like
from taskplan.models.reliability.policy.rows import NEVER_DAYS
from taskplan.schemas.formats.instance import Instance, Task
from taskplan.schemas.tables.inputs import Fleet

_COUNTS_STOPS = "The policy and best interval are the median part's, with its share of stops and call-outs."


def with_policies(instance: Instance) -> Instance:
    """Whether prevention pays depends on a part's own cost of a failure, on the site's crews, and on its stops."""

    @once_for_like
    def pays(task: Task, job_cost: Callable[[Task], float]) -> bool:
        return math.isfinite(best_policy(task, job_cost(task)).interval_days)

    # A part that cannot pay for a stop or a call-out may still gain from one that is made for others.
    call_outs, with_shares, alone = CallOuts(instance), instance.long_run_job_cost, instance.cheapest_job_cost
    payers = [task for task in instance.tasks if task.pins or pays(task, with_shares)]
    stopped = {None, *(task.stop_group for task in payers)}
    called = {None, *(call_outs.needed_by(task).crew for task in payers)}

    def decided(task: Task) -> Task:
        if not task.life:
            return task
        has_chance = task.stop_group in stopped and call_outs.needed_by(task).crew in called
        is_left = not (has_chance and pays(task, alone))
        return task if task.run_to_failure == is_left else task.model_copy(update={"run_to_failure": is_left})

    return instance.model_copy(update={"tasks": tuple(map(decided, instance.tasks))})


def own_policy(instance: Instance, task: Task) -> Policy:
    """With its share of the stop; or without, for a part that is worth doing only in others' stops."""
    policy = best_policy(task, instance.long_run_job_cost(task))
    return policy if math.isfinite(policy.interval_days) else best_policy(task, instance.cheapest_job_cost(task))


def in_trials(instance: Instance, parts: Mapping[str, Part]) -> dict[str, Part]:
    """The parts, each with its step as a habit to keep if its best interval lies beyond that."""
    policy, stepped = once_for_like(partial(own_policy, instance)), dict(parts)
    for task in instance.tasks:
        part = parts[task.id]
        if part.step_days and not part.habit_days and part.step_days < min(policy(task).interval_days, NEVER_DAYS):
            stepped[task.id] = replace(part, habit_days=part.step_days)
    return stepped


def as_planned(estimates: pl.DataFrame, parts: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """The estimates, with the policy of the planned `parts` wherever stops or call-outs bear on it."""
    is_affected = (pl.col("stop_cost") > 0) | (pl.col("call_out_cost") > 0)
    if parts.filter(is_affected).is_empty():
        return estimates
    pace = pl.col("pace").fill_null(1)
    medians = (
        parts.join(list_components(fleet.machines, fleet.tasks).select(*COMPONENT, "task_model"), on=COMPONENT)
        .filter(is_affected.any().over(ESTIMATE))
        .group_by(ESTIMATE)
        .agg(
            days=(pl.col("best_interval_days") * pace).fill_null(math.inf).quantile(0.5, "lower"),
            best_cost_per_day=(pl.col("best_cost_per_day") / pace).median(),
            stop_share=pl.col("stop_share").fill_null(0).median(),
        )
        .rename({"task_model": "model"})
    )
    days = pl.when(pl.col("days").is_finite()).then("days")
    restated = medians.join(
        estimates.drop("best_cost_per_day", "stop_share").drop_nulls("priced_by"), on=["model", "component"]
    )
    restated = restated.select(
        "model",
        "component",
        "best_cost_per_day",
        "stop_share",
        best_interval_days=days,
        best_interval_usage=days * pl.col("usage_per_day"),
        policy=pl.when(days.is_null()).then(pl.lit("run to failure")).otherwise(pl.lit("preventive")),
        saving_against_nominal=pl.lit(None, pl.Float64),
        notes=pl.concat_str("notes", pl.lit(_COUNTS_STOPS), separator=" ", ignore_nulls=True),
    )
    return estimates.update(restated, on=["model", "component"], include_nulls=True)
