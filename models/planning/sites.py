"""Splitting a fleet into sites, and building each site's instance from real ages and the real calendar."""

from datetime import date, timedelta
from typing import Any

import polars as pl

from taskplan.models.reliability.estimates import as_task
from taskplan.schemas.inputs import Fleet
from taskplan.schemas.instance import Crew, Instance, Order, Shift, Task
from taskplan.schemas.site import SiteInputs

_PLANNED_FIGURES = ("nominal_days", "t_failure_days", "failure_probability")
_OF_ESTIMATE = (*_PLANNED_FIGURES, "policy", "priced_by", "distribution", "shape", "scale_days", "best_interval_days")


def task_id(machine: str, component: str) -> str:
    """Readable, and distinct even where a name holds a slash."""
    return "/".join(name.replace("%", "%25").replace("/", "%2F") for name in (machine, component))


def split_sites(fleet: Fleet, parts: pl.DataFrame, estimates: pl.DataFrame, as_of: date) -> list[SiteInputs]:
    """`parts` are those in service."""
    catalogue = fleet.tasks.drop(_PLANNED_FIGURES).join(
        estimates.select("model", "component", *_OF_ESTIMATE), on=["model", "component"]
    )
    parts = parts.join(catalogue.rename({"model": "task_model"}), on=["task_model", "component"], maintain_order="left")
    parts = parts.filter(pl.col("policy") != "unplanned").with_columns(age_days=_age_days(as_of))
    last_day = as_of + timedelta(fleet.settings.horizon_days)
    calendar = fleet.calendar.filter(pl.col("date").is_between(as_of, last_day, "right"), pl.col("technicians") > 0)
    pins = fleet.pins.join(fleet.machines.select("machine", "site"), on="machine").filter(
        pl.col("date").is_between(as_of, last_day, "right")
    )
    frames = {"parts": parts, "calendar": calendar.sort("date", "crew"), "pins": pins.sort("row")}
    groups = {name: frame.partition_by("site", as_dict=True) for name, frame in frames.items()}
    return [
        SiteInputs(
            site, as_of, fleet.settings, crews=crew_rates(fleet.crews, site),
            **{name: groups[name].get((site,), frame.clear()) for name, frame in frames.items()},
        )
        for site in fleet.machines["site"].unique().sort()
    ]  # fmt: skip


def crew_rates(crews: pl.DataFrame, site: str) -> pl.DataFrame:
    applicable = crews.filter(pl.col("site").fill_null(site) == site).sort("crew", "site", nulls_last=True)
    return applicable.unique("crew", keep="first", maintain_order=True).drop("site")


def _age_days(as_of: date) -> pl.Expr:
    """Where the last renewal is unknown, the part is taken as due: at its mean life, or at its legal limit."""
    assumed = pl.max_horizontal(pl.col("nominal_days").ceil(), "max_interval_days")
    return (pl.lit(as_of) - pl.col("renewed_on")).dt.total_days().cast(pl.Float64).fill_null(assumed)


def build_instance(inputs: SiteInputs) -> Instance:
    orders = tuple(
        Order(
            id=day.isoformat(),
            day=(day - inputs.as_of).days,
            crews={
                row["crew"]: Shift(technicians=row["technicians"], minutes=row["minutes"]) for row in shifts.to_dicts()
            },
        )
        for (day,), shifts in inputs.calendar.partition_by("date", as_dict=True).items()
    )
    visiting = set(inputs.calendar["crew"])
    crews = tuple(Crew(id=crew, cost_per_hour=rate) for crew, rate in inputs.crews.rows() if crew in visiting)
    tasks = tuple(_task(part, inputs.as_of, visiting) for part in inputs.parts.to_dicts())
    return Instance(name=inputs.site, horizon_end=inputs.settings.horizon_end, crews=crews, orders=orders, tasks=tasks)


def _task(part: dict[str, Any], as_of: date, visiting: set[str]) -> Task:
    task = as_task(task_id(part["machine"], part["component"]), part, part)
    assert task is not None
    return task.model_copy(
        update={
            "age_days": part["age_days"],
            "crews": task.crews and tuple(crew for crew in task.crews if crew in visiting),
            "retired_on_day": part["retired_on"] and float((part["retired_on"] - as_of).days),
        }
    )
