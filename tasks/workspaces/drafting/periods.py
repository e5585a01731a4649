"""When the log starts and ends, and when each machine was in use."""

from datetime import date
from itertools import pairwise
from typing import Any

import polars as pl

from taskplan.models.history.watches import LEAST_SILENCE_DAYS, LEAST_STALE_DAYS
from taskplan.schemas.wording import counted
from taskplan.tasks.workspaces.drafting.dialogue import Dialogue

_STRAY_SHARE = 0.002
_LEAST_RETIRED_DAYS = 365
_MISSED_BEYOND_CHANCE = 10
"""So many records do not all stay away by chance."""
_MOST_NAMED = 12


def end_of_log(work: pl.DataFrame) -> date:
    """The day of the last record, but for a stray few long after the rest."""
    days = work["date"].sort().tail(int(_STRAY_SHARE * work.height) + 1).to_list()
    return next((day for day, after in pairwise(days) if (after - day).days > LEAST_SILENCE_DAYS), days[-1])


def settle_dates(work: pl.DataFrame, machines: list[dict[str, Any]], dialogue: Dialogue) -> dict[str, Any]:
    """Square the machines' dates with their records, and return the setting for the log's start if it needs one."""
    spans = work.group_by("machine").agg(first=pl.col("date").min(), last=pl.col("date").max())
    known, dropped = {machine: span for machine, *span in spans.rows()}, 0
    for row in machines:
        first, last = known.get(row["machine"], (date.max, row.get("installed_on", date.min)))
        for name, is_wrong in (
            ("installed_on", row.get("installed_on", first) > first),
            ("retired_on", row.get("retired_on", last) < last),
        ):
            if is_wrong:
                del row[name]
                dropped += 1
    if dropped:
        dialogue.guesses.append(
            f"Left out {counted(dropped, 'date')} of installation or retirement that the records contradict."
        )
    _retire_the_silent(work, machines, dialogue)
    start: date = work.select(pl.col("date").min()).item()
    if late_start := _late_start_of_failures(work, start):
        dialogue.guesses.append(f"Failures were logged only from {late_start} (`failures_recorded_from`).")
    is_older = any(row.get("installed_on", start) < start for row in machines)
    return {"failures_recorded_from": late_start or start} if late_start or is_older else {}


def _late_start_of_failures(work: pl.DataFrame, start: date) -> date | None:
    days = work.filter(kind="corrective")["date"].unique().sort().to_list()
    quiet_days = (days[0] - start).days if days else 0
    is_late = quiet_days > LEAST_SILENCE_DAYS and quiet_days * len(days) > 5 * _MISSED_BEYOND_CHANCE * (
        (days[-1] - days[0]).days + 30
    )
    return days[0] if is_late else None


def _retire_the_silent(work: pl.DataFrame, machines: list[dict[str, Any]], dialogue: Dialogue) -> None:
    """Otherwise services would be planned for machines that are long gone."""
    last_day, day = end_of_log(work), pl.col("date")
    spans = work.group_by("machine").agg(
        last=day.max(), months=day.dt.truncate("1mo").n_unique(), days=(day.max() - day.min()).dt.total_days() + 30
    )
    quiet_days = (last_day - pl.col("last")).dt.total_days()
    is_silent = (quiet_days > _LEAST_RETIRED_DAYS) & (
        quiet_days * (pl.col("months") - 2) > _MISSED_BEYOND_CHANCE * pl.col("days")
    )
    silent = dict(spans.filter(is_silent).select("machine", "last").rows())
    retired = [row for row in machines if row["machine"] in silent and "retired_on" not in row]
    for row in retired:
        row |= {"retired_on": silent[row["machine"]], "assumed": f"{row['assumed']}|retired_on".lstrip("|")}
    if retired:
        names = ", ".join(f"{row['machine']} ({row['retired_on']})" for row in retired[:_MOST_NAMED])
        dialogue.guesses.append(
            f"Silent for over a year, so retired at the last record: {names}{' and more' * (len(retired) > _MOST_NAMED)}."
        )


def end_long_ago(work: pl.DataFrame, today: date, dialogue: Dialogue) -> date | None:
    last_day = end_of_log(work)
    if (today - last_day).days < LEAST_STALE_DAYS:
        return None
    strays = work.filter(pl.col("date") > last_day).height
    but = f", but for {counted(strays, 'stray record')}" if strays else ""
    dialogue.guesses.append(
        f"The history ends on {last_day}{but}. A plan made today takes it that nothing has been "
        "replaced or serviced since, so what fell due is overdue."
    )
    return last_day
