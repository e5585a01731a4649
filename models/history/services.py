"""Routines: inspections and services that recur, but renew nothing and have no life."""

import polars as pl

from taskplan.models.history.parts import COMPONENT, list_components

IS_ROUTINE = pl.col("renews").eq_missing("no")


def list_routines(machines: pl.DataFrame, tasks: pl.DataFrame) -> pl.DataFrame:
    """Each `machine` and `component` that is a routine, with `is_routine` for a left join."""
    return list_components(machines, tasks, "renews").filter(IS_ROUTINE).select(*COMPONENT, is_routine=True)


def with_routine_effects(records: pl.DataFrame, machines: pl.DataFrame, tasks: pl.DataFrame) -> pl.DataFrame:
    """The records, with each preventive one of a routine as its job, whatever its words."""
    if tasks.filter(IS_ROUTINE).is_empty():
        return records
    routine = list_routines(machines, tasks).cast({name: records.schema[name] for name in COMPONENT})
    is_routine = records.select(COMPONENT).join(routine, COMPONENT, "left", maintain_order="left")["is_routine"]
    # A fault found on a routine is no failure of a part.
    of_routine = pl.when(kind="corrective").then(pl.lit("inspected", records.schema["effect"]))
    return records.with_columns(effect=pl.when(is_routine.fill_null(False)).then(of_routine).otherwise("effect"))
