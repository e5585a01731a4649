"""Drafting a weekly visit for each site, large enough for the work that the history shows."""

import math
from collections import Counter
from datetime import date, timedelta
from typing import Any

import polars as pl

from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.work.figures import RENEWS, SHIFT_MINUTES
from taskplan.drafting.work.routines import VISIT_EVERY_DAYS
from taskplan.schemas.tables.inputs import ANY_MODEL

CREW = "own crew"
_SHIFTS_A_WEEK = 5
_HEADROOM = 2

Row = dict[str, Any]


def draft_calendar(work: pl.DataFrame, machines: list[Row], tasks: list[Row], dialogue: Dialogue) -> list[Row]:
    """One visit stands for each week, so a technician gives it up to five shifts.

    Visits repeat from the start of the history, so that a plan can be made as of any day.
    """
    first_day, last_day = work.select(first=pl.col("date").min(), last=pl.col("date").max()).row(0)
    weeks = max((last_day - first_day).days / VISIT_EVERY_DAYS, 1)
    rows = []
    for site in sorted({row["site"] for row in machines}):
        own = work.filter(site=site)
        models = Counter(row["model"] for row in machines if row["site"] == site)
        minutes = _minutes_needed(own, models, tasks, weeks)
        start = first_day - timedelta((first_day.weekday() - _usual_weekday(own)) % 7)
        shifts = max(math.ceil(minutes / SHIFT_MINUTES), 1)
        technicians = math.ceil(shifts / _SHIFTS_A_WEEK)
        minutes_each = math.ceil(shifts / technicians) * SHIFT_MINUTES
        rows.append(
            {"site": site, "date": start, "crew": CREW, "technicians": technicians, "minutes": minutes_each}
            | {"repeat": "weekly", "assumed": "repeat|technicians|minutes"}
        )
    dialogue.guesses.append("Work is planned by the week, with technicians enough for a busy one (calendar.csv).")
    return rows


def _minutes_needed(work: pl.DataFrame, models: Counter[str], tasks: list[Row], weeks: float) -> float:
    """Room for the longest job, and for a week's services and replacements with some to spare."""
    renewals = Counter(work.filter(RENEWS).select("model", "component").rows())
    weekly = longest = 0.0
    for task in tasks:
        own = [model for model in models if task["model"] in (model, ANY_MODEL)]
        if days := task.get("max_interval_days") or task.get("current_interval_days"):
            machines = sum(models[model] for model in own)
            if named := task.get("machines"):
                machines = min(machines, named.count("|") + 1)
            jobs = machines / max(days // VISIT_EVERY_DAYS, 1)
        else:
            jobs = sum(renewals[model, task["component"]] for model in own) / weeks
        weekly += jobs * task["duration_minutes"]
        longest = max(longest, task["duration_minutes"] * bool(own))
    return max(_HEADROOM * weekly, longest, _busiest_fortnight_minutes(work, tasks))


def _busiest_fortnight_minutes(work: pl.DataFrame, tasks: list[Row]) -> float:
    """Services that were last done together fall due together."""
    minutes = {
        (task["model"], task["component"]): task["duration_minutes"] for task in tasks if task.get("renews") == "no"
    }
    last_year = work.filter(pl.col("date") > pl.col("date").max() - timedelta(365))
    by_day: Counter[date] = Counter()
    for day, _, model, component in last_year.select("date", "machine", "model", "component").unique().rows():
        by_day[day] += minutes.get((model, component), 0)
    return max((sum(by_day[day + timedelta(n)] for n in range(14)) for day in by_day), default=0)


def _usual_weekday(work: pl.DataFrame) -> int:
    days: list[date] = work.filter(kind="preventive")["date"].sort().to_list()
    return Counter(day.weekday() for day in days).most_common(1)[0][0] if days else 0
