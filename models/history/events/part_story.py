"""For one machine's component: each record, what was made of it, and the lives that resulted."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from taskplan.models.history.events.from_records import with_roles
from taskplan.models.history.parts import position_key, split_positions


@dataclass(frozen=True)
class PartHistory:
    """What taskplan made of one component of one machine."""

    machine: str
    component: str
    records: pl.DataFrame
    """Each record in order of date, with its file and row, and its `outcome` in words."""
    lives: pl.DataFrame
    """Each spell: its `position`, `start` and `end`, its ages `entry_age` and `age`, how it `ended`, and
    whether its `age_known`. Where that is false, the ages count from the start of the log."""
    age_unit: str
    warnings: tuple[str, ...]


def explain_records(records: pl.DataFrame, events: pl.DataFrame, spells: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Add the `outcome` of each record. All three frames are of one machine's component; records are judged."""
    events_on = events.with_columns(
        failed_on=pl.when(role="failure").then("date").forward_fill().over("position")
    ).rows_by_key("date", named=True)
    fitted = set(spells.filter(pl.col("time") > pl.col("entry"), pl.col("ended") != "running")["end"])
    rows = with_roles(records).sort("date", "file", "sheet", "row", nulls_last=True)
    outcomes, seen = [], set()
    for record in rows.to_dicts():
        key = (record["date"], record["position"], record["role"])
        if record["repeated"]:
            outcomes.append("duplicate: another row repeats or replaces it")
        elif record["status"] != "done":
            outcomes.append(f"ignored: {'its kind is ignored' if record['status'] == 'ignored' else record['status']}")
        elif record["date"] > as_of:
            outcomes.append("after the as-of date")
        elif key in seen and record["role"] == "failure":
            outcomes.append("the same failure as the row before")
        else:
            seen.add(key)
            outcomes.append(_outcome(record, events_on[record["date"]], record["date"] in fitted))
    return rows.drop("role").with_columns(outcome=pl.Series(outcomes, dtype=pl.String))


def _outcome(record: dict[str, Any], events: list[dict[str, Any]], is_fitted: bool) -> str:
    named = {position_key(name) for name in split_positions(record["position"])}
    own = [event for event in events if position_key(event["position"]) in named] or events
    roles = ("failure", "follow_up") if record["role"] == "failure" else (record["role"],)
    event = next((event for event in own if event["role"] in roles), None)
    if event is None:
        return "the replacement made for that day's failure"
    if event["role"] == "follow_up":
        return f"follow-up to the failure of {event['failed_on']}"
    if event["role"] == "service":
        return f"{record['effect']}: no failure, and the age runs on"
    outcome = "preventive replacement" if event["role"] == "job" else "failure, replaced"
    if event["effect"] == "repaired":
        outcome = "failure, repaired: the age runs on"
    elif event["effect"] is None:
        outcome += " (assumed)"
    place = f"; given to position {event['position']}" * event["position_assumed"]
    return outcome + place + "; ends no watched life" * (event["role"] == "failure" and not is_fitted)
