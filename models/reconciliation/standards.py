"""What a job or a failure costs by the catalogue."""

import polars as pl

from taskplan.models.history.parts import COMPONENT, ESTIMATE, list_components
from taskplan.models.planning.instance.sites import crew_rates
from taskplan.schemas.labour import job_cost
from taskplan.schemas.tables.inputs import Fleet


def priced(fleet: Fleet, events: pl.DataFrame) -> pl.DataFrame:
    """Add each event's `site`, `task_model` and `standard_cost`.

    That is a failure's failure cost, a job's `job_cost` with the cheapest crew, and 0 for follow-ups and services.
    """
    tasks = fleet.tasks.select(
        "component", "spare_cost", "duration_minutes", "failure_cost", "repair_cost", "crews", task_model="model"
    )
    parts = (
        list_components(fleet.machines, fleet.tasks)
        .select("site", "task_model", "failure_cost_factor", *COMPONENT)
        .join(tasks, on=ESTIMATE)
    )
    visiting = dict(fleet.calendar.group_by("site").agg(pl.col("crew").unique()).rows())
    rates = {
        site: dict(crew_rates(fleet.crews, site).select("crew", "cost_per_hour").rows())
        for site in parts["site"].unique()
    }

    def able_rates(site: str, crews: str | None) -> list[float]:
        qualified = [crew for crew in rates[site] if crews is None or crew in crews.split("|")]
        present = [crew for crew in qualified if crew in visiting.get(site, ())]
        return [rates[site][crew] for crew in present or qualified] or [0.0]

    teams = parts.select("site", "crews").unique()
    teams = teams.with_columns(rates=pl.Series([able_rates(*team) for team in teams.rows()], dtype=pl.List(pl.Float64)))
    parts = parts.join(teams, on=["site", "crews"], nulls_equal=True).with_columns(
        job_cost=job_cost(pl.col("spare_cost"), pl.col("duration_minutes"), pl.col("rates").list.min()),
        dearest_job_cost=job_cost(pl.col("spare_cost"), pl.col("duration_minutes"), pl.col("rates").list.max()),
    )
    parts = parts.drop("spare_cost", "crews", "rates")
    of_repair = pl.when(effect="repaired").then("repair_cost")
    of_failure = pl.coalesce(of_repair, "failure_cost") * pl.col("failure_cost_factor").fill_null(1)
    standard = pl.when(role="job").then("job_cost").when(role="failure").then(of_failure).otherwise(0.0)
    return (
        events.join(parts, on=COMPONENT, maintain_order="left")
        .with_columns(standard_cost=standard)
        .drop("failure_cost", "repair_cost", "failure_cost_factor")
    )
