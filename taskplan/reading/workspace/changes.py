"""Checking the planner's changes, and laying them over the calendar and the pins."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from taskplan.models.history.parts import list_components, position_key, split_positions
from taskplan.reading.names import suggestion
from taskplan.reading.workspace.consistency import machine_spellings, respell
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.edits import JOB_ACTIONS, KEPT_OUT, MARK_ACTIONS, VISIT_ACTIONS
from taskplan.schemas.tables.inputs import Fleet

Row = dict[str, Any]
Fault = tuple[str, str, str]
"""The column, what is wrong, and the fix."""
_PART = ("machine", "component", "date")
_NEEDS = dict.fromkeys((*JOB_ACTIONS, *MARK_ACTIONS), _PART) | {
    "move": (*_PART, "to_date"),
    "cancel": ("site", "date"),
    "shorten": ("site", "date", "minutes"),
    "undo": ("id",),
}


def with_ids(edits: pl.DataFrame) -> pl.DataFrame:
    """A row written by hand gets an id from its cells. `made_by` is left out, so ids of earlier releases hold."""
    made = ["h" + hashlib.sha256(repr(row).encode()).hexdigest()[:6] for row in edits.drop("row", "made_by").rows()]
    is_undo = pl.col("action") == "undo"
    return edits.with_columns(pl.col("id").fill_null(pl.when(~is_undo).then(pl.Series(made, dtype=pl.String))))


def lay_over(fleet: Fleet, written: pl.DataFrame, file: str, as_of: date) -> tuple[Fleet, list[Problem]]:
    """The fleet with the changes that are not undone, and their problems."""
    edits = with_ids(written).with_columns(
        respell(written["machine"], machine_spellings(fleet.machines)),
        respell(written["site"], fleet.machines["site"]),
        respell(written["component"], fleet.tasks["component"]),
        respell(written["crew"], fleet.crews["crew"]),
    )
    is_undo = pl.col("action") == "undo"
    undone, made = set(edits.filter(is_undo)["id"]), set(edits.filter(~is_undo)["id"])
    overlay, problems, warnings, sound = _Overlay(fleet, as_of), list[Problem](), list[Problem](), []
    for row in edits.to_dicts():
        action = row["action"]
        if action != "undo" and row["id"] in undone:
            continue
        if missing := [name for name in _NEEDS[action] if row[name] is None]:
            problems += [
                Problem(file, f"it is empty, but {action} needs it", "Fill it in.", row["row"], name)
                for name in missing
            ]
        elif action == "undo":
            if row["id"] not in made:
                warnings.append(
                    Problem(
                        file,
                        f"no change has the id {row['id']!r}",
                        "Fix it, or remove the row.",
                        row["row"],
                        "id",
                        "nothing_to_undo",
                    )
                )
        elif faults := list(overlay.faults(row)):
            # What is past must not stop a run because a machine has since left the fleet.
            is_past = max(row["date"], row["to_date"] or date.min) < as_of
            found = [
                Problem(file, what, fix, row["row"], column, "past_change_ignored" * is_past, "note")
                for column, what, fix in faults
            ]
            (warnings if is_past else problems).extend(found)
        else:
            row["site"] = overlay.site_of.get(row["machine"]) if action not in VISIT_ACTIONS else row["site"]
            warnings += [
                Problem(file, what, fix, row["row"], column, "change_in_doubt")
                for column, what, fix in overlay.add(row)
            ]
            sound.append(row)
    return replace(
        fleet,
        calendar=overlay.calendar,
        pins=pl.DataFrame([pin for pin in overlay.pins if pin["row"] > 0 or pin["date"] > as_of], fleet.pins.schema),
        kept_out=pl.DataFrame(overlay.kept_out, KEPT_OUT),
        edits=pl.DataFrame(sound, edits.schema),
        warnings=(*fleet.warnings, *warnings),
    ), problems


class _Overlay:
    """The calendar, the pins and the jobs kept out, as one change after another leaves them."""

    def __init__(self, fleet: Fleet, as_of: date) -> None:
        self.fleet, self.as_of, self.calendar = fleet, as_of, fleet.calendar
        self.pins, self.kept_out = fleet.pins.to_dicts(), list[Row]()
        self.site_of: dict[str, str] = dict(fleet.machines.select("machine", "site").rows())

    def faults(self, row: Row) -> Iterator[Fault]:
        action = row["action"]
        homes = {"site": set(self.site_of.values())} if action in VISIT_ACTIONS else {"machine": set(self.site_of)}
        for column, known in (homes | {"crew": set(self.fleet.crews["crew"])}).items():
            if row[column] is not None and row[column] not in known:
                yield column, f"there is no {column} {row[column]!r}", suggestion(row[column], known) + "Fix the name."
        if action == "move" and row["date"] == row["to_date"]:
            yield "to_date", "the job is on that visit already", "Choose another visit, or pin it."
        if action in MARK_ACTIONS and row["date"] > max(self.as_of, date.today()):
            yield "date", f"{row['date']} is in the future", "Mark work only once it has happened."
        if action not in VISIT_ACTIONS and row["machine"] in self.site_of:
            yield from self._faults_of_part(row)

    def _faults_of_part(self, row: Row) -> Iterator[Fault]:
        own = list_components(self.fleet.machines.filter(machine=row["machine"]), self.fleet.tasks)
        if (found := own.filter(component=row["component"])).is_empty():
            fix = suggestion(row["component"], own["component"]) + "Fix the name."
            yield "component", f"{row['machine']} has no component {row['component']!r}", fix
            return
        task = self.fleet.tasks.filter(model=found["task_model"][0], component=row["component"]).row(0, named=True)
        names = split_positions(task["positions"])
        if len(names) == 1 and names[0].isdecimal():
            names = [str(number) for number in range(1, int(names[0]) + 1)]
        if row["position"] and names[1:] and position_key(row["position"]) not in map(position_key, names):
            yield "position", f"tasks lists no position {row['position']!r}", f"Use one of {', '.join(names[:20])}."
        if row["action"] in ("failed", "repaired") and task["renews"] == "no":
            yield "action", f"{row['component']} is a routine service, which cannot fail", "Name the part that failed."

    def add(self, row: Row) -> Iterator[Fault]:
        """Make the change, and yield what to warn of."""
        action, day = row["action"], row["date"]
        if action in MARK_ACTIONS:
            return
        is_shift = (pl.col("site") == row["site"]) & (pl.col("date") == day) & (pl.col("technicians") > 0)
        if action in VISIT_ACTIONS and row["crew"]:
            is_shift &= pl.col("crew") == row["crew"]
        shifts = self.calendar.filter(is_shift)
        if day > self.as_of and action in (*VISIT_ACTIONS, "keep_out") and shifts.is_empty():
            whose = f" by {row['crew']}" if row["crew"] else ""
            yield "date", f"{row['site']} has no visit{whose} on {day}, so this does nothing", "Check the date."
        elif action == "shorten" and day > self.as_of and (shifts["minutes"] <= row["minutes"]).all():
            yield (
                "minutes",
                f"the visit is no longer than {row['minutes']:g} minutes, so this does nothing",
                "Give fewer.",
            )
        if action == "shorten" and row["minutes"]:
            shorter = pl.col("minutes").clip(upper_bound=row["minutes"])
            self.calendar = self.calendar.with_columns(minutes=pl.when(is_shift).then(shorter).otherwise("minutes"))
        elif action in VISIT_ACTIONS:
            self.calendar = self.calendar.with_columns(technicians=pl.when(is_shift).then(0).otherwise("technicians"))
            if self.calendar.filter(pl.col("technicians") > 0, site=row["site"], date=day).is_empty():
                self.pins = [
                    pin
                    for pin in self.pins
                    if pin["row"] > 0 or (self.site_of[pin["machine"]], pin["date"]) != (row["site"], day)
                ]
        if action in ("move", "keep_out"):
            self.pins = _without(self.pins, row, day)
            self.kept_out.append(
                {name: row[name] for name in KEPT_OUT} | ({} if action == "move" else {"to_date": None})
            )
        if action in ("move", "pin"):
            to = row["to_date"] if action == "move" else day
            yield from self._too_soon(row, to)
            self.kept_out = [
                job for job in self.kept_out if not (is_job(job, row, to) and job["position"] == row["position"])
            ]
            pin = {name: row[name] for name in self.fleet.pins.columns} | {"date": to, "row": -row["row"]}
            self.pins = [*_without(self.pins, row, to), pin]

    def _too_soon(self, row: Row, day: date) -> Iterator[Fault]:
        """Which of several positions a one-off job is for is not known until it is planned."""
        jobs = self.fleet.jobs.filter(pl.col("not_before") > day, machine=row["machine"], component=row["component"])
        if jobs.height and day > self.as_of and not row["position"]:
            yield (
                "to_date" if row["action"] == "move" else "date",
                f"{row['component']} on {row['machine']} cannot be done before {jobs['not_before'][0]}",
                "Choose a visit from that day on, or change the job's not_before in jobs.",
            )


def is_job(job: Row, part: Row, day: date) -> bool:
    """Whether a row is about this part on this day. No position stands for any."""
    positions = {position_key(row["position"]) for row in (job, part) if row["position"]}
    return (job["machine"], job["component"], job["date"]) == (part["machine"], part["component"], day) and len(
        positions
    ) < 2


def _without(jobs: list[Row], part: Row, day: date) -> list[Row]:
    return [job for job in jobs if not is_job(job, part, day)]
