"""A machine's parts: how old each is, and how likely to fail."""

import math
from typing import Any

import polars as pl

from taskplan.models.history.parts import PART
from taskplan.models.planning.reports.forecast import monthly_failures
from taskplan.models.reliability.distributions import mean_days
from taskplan.models.reliability.policy.risk import published_risk
from taskplan.models.reliability.policy.rows import NEVER_DAYS, Estimate
from taskplan.pages.kit.tables import Column, Table, TableLayout, with_positions
from taskplan.pages.kit.view import View
from taskplan.schemas.formats.summary import SiteSummary
from taskplan.schemas.tables.inputs import ANY_MODEL
from taskplan.schemas.wording import NOTHING, figure

_RISK_DAYS = 30
Row = dict[str, Any]


def failures_to_come(parts: pl.DataFrame, jobs: pl.DataFrame, site: SiteSummary | None) -> float | None:
    """Up to the plan's end, as the outlook counts them. None where no part has a known life."""
    if not (site and site.planned_until and (parts["nominal_days"] != NEVER_DAYS).any()):
        return None
    watched = parts.with_columns(after="as_of", until=pl.lit(site.planned_until))
    return float(monthly_failures(watched, jobs, PART)["expected_failures"].sum())


def parts_table(view: View, parts: pl.DataFrame, jobs: pl.DataFrame) -> Table:
    """The riskiest first."""
    estimates = view.run.table("estimates").filter(pl.col("component").is_in(parts["component"].implode()))
    units = {(model, name): unit for model, name, unit in estimates.select("model", "component", "age_unit").rows()}
    next_jobs = {tuple(part): day for *part, day in jobs.group_by(PART).agg(pl.min("date")).rows()}
    pending = view.run.rows_by_part("pending").group_by(PART).agg(pending_on=pl.max("date"))
    rows = []
    for part in parts.join(pending, on=PART, how="left", maintain_order="left").to_dicts():
        model = part["model"] if (part["model"], part["component"]) in units else ANY_MODEL
        unit, day = units.get((model, part["component"])), next_jobs.get(tuple(part[name] for name in PART))
        names = {"component": part["component"], "position": part["position"], "task": part["component"]}
        rows.append(names | {"model": model, "next_job": _next_job(part, day)} | _figures(part, unit))
    columns = [
        Column(
            "component", "Part", link=lambda row: view.link("/reliability", component=row["task"], model=row["model"])
        ),
        Column("risk", f"Risk in {_RISK_DAYS} days", "chance"),
        Column("age", "Age"),
        Column("life", "Mean life here"),
        Column("renewed_on", "Last renewed or done", "date"),
        Column("next_job", "Next job"),
    ]
    note = (
        f"Risk is the chance of a failure within {_RISK_DAYS} days if no job is done, on this machine's use and wear."
    )
    layout = TableLayout("parts", "Parts", columns, note, empty="It has no part in this plan.", size=25)
    if not rows:
        return layout.fill(view, pl.DataFrame(schema={column.name: pl.String for column in columns}))
    frame = pl.DataFrame(rows, schema_overrides={"risk": pl.Float64, "renewed_on": pl.Date}, infer_schema_length=None)
    return layout.fill(view, with_positions(frame).sort("risk", descending=True, nulls_last=True, maintain_order=True))


def _figures(part: Row, unit: str | None) -> Row:
    def span(days: float, calendar_days: str) -> str:
        if part["use_per_day"]:
            return f"{figure(days * part['use_per_day'])} {unit} ({calendar_days} days)"
        return f"{figure(days)} days"

    # With a meter `age_days` is use over the coming rate, so the calendar's days are counted afresh.
    if part["pending_on"]:
        age = f"{span(part['age_days'], figure(part['age_days']))}, taking the job of {part['pending_on']} as done"
    elif part["renewed_on"] is None:
        age = f"{span(part['age_days'], figure(part['age_days']))}, assumed"
    else:
        age = span(part["age_days"], figure((part["as_of"] - part["renewed_on"]).days))
    figures = {"age": age, "renewed_on": part["renewed_on"]}
    if part["nominal_days"] == NEVER_DAYS:
        return figures | {"life": NOTHING, "risk": None}
    hazard = float(published_risk(part).hazard(_RISK_DAYS, part["age_days"]))
    # The three-point curve is a chance already.
    risk = -math.expm1(-hazard) if part["distribution"] else min(hazard, 1)
    is_repaired = part["distribution"] and part["repaired_share"]
    life_days = mean_days(Estimate.of(part).life) if is_repaired else part["nominal_days"]
    basis = ", to the first failure" if is_repaired else "" if part["distribution"] else ", nominal"
    return figures | {"life": span(life_days, figure(life_days)) + basis, "risk": risk}


def _next_job(part: Row, day: object) -> str:
    if day:
        return f"{day:%a %Y-%m-%d}"
    return "run to failure" if part["run_to_failure"] and part["nominal_days"] != NEVER_DAYS else "none in this plan"
