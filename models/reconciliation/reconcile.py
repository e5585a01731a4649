"""One period's reconciliation."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from taskplan.models.history.parts import COMPONENT
from taskplan.models.reconciliation.luck import check_model
from taskplan.models.reconciliation.standards import priced
from taskplan.models.reconciliation.variances import compliance, reconcile_lines, roll_up
from taskplan.schemas.formats.summary import ReconciliationSummary
from taskplan.schemas.tables.columns import conform
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.tables.outputs import AMOUNTS, OUTCOMES, RECONCILIATION, ROLL_UPS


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


def reconcile(fleet: Fleet, events: pl.DataFrame, plans: EarlierPlans) -> Reconciliation:
    within = priced(fleet, events.filter(pl.col("date").is_between(plans.first_day, plans.last_day)))
    lines = reconcile_lines(plans.windows, plans.jobs, plans.parts, within, fleet.settings)
    by_part = conform(RECONCILIATION, roll_up(lines, "site", *COMPONENT))
    check = check_model(plans.windows, plans.parts, events, fleet.settings.confidence)
    counts = dict(lines["outcome"].value_counts().rows())
    shown = (set(OUTCOMES) - {"follow_up", "service"} | set(counts)) - {"expected"}
    summary = ReconciliationSummary(
        first_day=plans.first_day,
        last_day=plans.last_day,
        has_plan=not plans.windows.is_empty(),
        amounts={name: round(float(by_part[name].sum()), 2) for name in AMOUNTS},
        outcomes={outcome: counts.get(outcome, 0) for outcome in OUTCOMES if outcome in shown},
        compliance=compliance(counts),
        **(check.drop("component").row(-1, named=True) if check.height else {}),
    )
    tables = {"reconciliation": by_part, "reconciliation_lines": lines, "model_check": check}
    monthly = lines.with_columns(month=pl.col("date").dt.month_start())
    for schema in ROLL_UPS:
        totals = roll_up(monthly, next(iter(schema.columns)))
        if "rank" in schema.columns:
            totals = totals.sort(
                "actual_failure_cost", "actual_cost", descending=True, maintain_order=True
            ).with_row_index("rank", 1)
        tables[str(schema.name)] = conform(schema, totals)
    return Reconciliation(summary, tables)
