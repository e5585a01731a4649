"""Saying that a run rests on figures that are marked as assumed."""

from dataclasses import replace

import polars as pl

from taskplan.schemas.findings import Finding, about
from taskplan.schemas.tables.assumed import assumed_columns
from taskplan.schemas.tables.inputs import Fleet
from taskplan.schemas.wording import examples


def assumed_figures(fleet: Fleet) -> list[str]:
    """Such as "failure_cost in tasks"."""
    return list(
        dict.fromkeys(
            f"{column} in {name}"
            for name in ("tasks", "crews", "calendar", "machines")
            for mark in getattr(fleet, name)["assumed"].drop_nulls().unique(maintain_order=True)
            for column in assumed_columns(mark)
        )
    )


def warn_of_assumed_figures(fleet: Fleet, sensitivity: pl.DataFrame) -> list[Finding]:
    """One finding, which names the figures that move the cost most; or none if nothing is assumed."""
    names, weighty = assumed_figures(fleet), sensitivity.filter(basis="assumed")
    text = f"The jobs' dates and costs rest on assumed figures: {examples(weighty['input'].to_list() or names)}."
    fix = "Put in the real ones, and clear their `assumed` column."
    cost = float(weighty["more_per_year"].sum()) or None
    return [replace(one, cost_at_stake=cost) for one in about(names, "check", "assumed_figures", text, fix)]
