"""One period's reconciliation."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from taskplan.models.planning.sites import crew_rates
from taskplan.models.reconciliation.variances import reconcile_lines, roll_up
from taskplan.models.reliability.lives import PART, list_parts
from taskplan.schemas.columns import conform
from taskplan.schemas.inputs import Fleet
from taskplan.schemas.outputs import AMOUNTS, OUTCOMES, RECONCILIATION
from taskplan.schemas.summary import ReconciliationSummary


@dataclass(frozen=True)
class EarlierPlans:
    """The plans that ruled within a period: their `windows`, and their `jobs` and `parts` by `run_number`."""

    first_day: date
    last_day: date
    windows: pl.DataFrame
    jobs: pl.DataFrame
    parts: pl.DataFrame


@dataclass(frozen=True)
class Reconciliation:
    summary: ReconciliationSummary
    tables: dict[str, pl.DataFrame]


def reconcile(fleet: Fleet, renewals: pl.DataFrame, plans: EarlierPlans) -> Reconciliation:
    within = renewals.filter(pl.col("date").is_between(plans.first_day, plans.last_day))
    priced = within.join(standard_costs(fleet), on=PART, maintain_order="left").with_columns(
        standard_cost=pl.when(kind="preventive").then("job_cost").otherwise("failure_cost")
    )
    lines = reconcile_lines(plans.windows, plans.jobs, plans.parts, priced.drop("failure_cost"), fleet.settings)
    by_part = conform(RECONCILIATION, roll_up(lines, "site", *PART))
    counts = dict(lines["outcome"].value_counts().rows())
    outcomes = {outcome: counts.get(outcome, 0) for outcome in OUTCOMES if outcome != "expected"}
    due = sum(outcomes[outcome] for outcome in ("on_time", "early", "late", "missed"))
    summary = ReconciliationSummary(
        first_day=plans.first_day,
        last_day=plans.last_day,
        has_plan=not plans.windows.is_empty(),
        amounts={name: round(float(by_part[name].sum()), 2) for name in AMOUNTS},
        outcomes=outcomes,
        compliance=outcomes["on_time"] / due if due else None,
    )
    return Reconciliation(summary, {"reconciliation": by_part, "reconciliation_lines": lines})


def standard_costs(fleet: Fleet) -> pl.DataFrame:
    """Each part's `site`, `task_model`, `failure_cost`, and `job_cost` with its site's cheapest qualified crew."""
    parts = list_parts(fleet.machines, fleet.tasks).select("site", "task_model", *PART)
    tasks = fleet.tasks.select(
        "component", "spare_cost", "duration_minutes", "failure_cost", "crews", task_model="model"
    )
    parts = parts.join(tasks, on=["task_model", "component"])
    visiting = dict(fleet.calendar.group_by("site").agg(pl.col("crew").unique()).rows())
    rates = {site: dict(crew_rates(fleet.crews, site).rows()) for site in parts["site"].unique()}

    def cheapest(site: str, crews: str | None) -> float:
        qualified = [crew for crew in rates[site] if crews is None or crew in crews.split("|")]
        return min(
            (rates[site][crew] for crew in [c for c in qualified if c in visiting.get(site, ())] or qualified),
            default=0.0,
        )

    teams = parts.select("site", "crews").unique()
    teams = teams.with_columns(rate=pl.Series([cheapest(*team) for team in teams.rows()], dtype=pl.Float64))
    return parts.join(teams, on=["site", "crews"], nulls_equal=True).select(
        "site",
        "task_model",
        *PART,
        "failure_cost",
        job_cost=pl.col("spare_cost") + pl.col("duration_minutes") / 60 * pl.col("rate"),
    )
