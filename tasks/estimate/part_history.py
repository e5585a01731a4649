"""Showing what was made of one part's records."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import polars as pl

from taskplan.models.history.events.part_story import PartHistory, explain_records
from taskplan.models.history.parts import list_components
from taskplan.models.reliability.diagnostics.findings import warn_of_silences
from taskplan.models.reliability.lives.fleet_lives import FleetLives, trace_fleet
from taskplan.reading.names import key, suggestion
from taskplan.schemas.problems import TaskplanError
from taskplan.store.database.connection import open_store
from taskplan.store.database.history import load_machine_records
from taskplan.tasks.ingest.intake import judged_records, load_history
from taskplan.tasks.run import start_run

_PLACE = ["file", "sheet", "row", "position"]
_SHOWN = ["date", "position", "kind", "effect", "effect_basis", "description", "work_order", "cost", "outcome"]


def part_history(workspace: Path, machine: str, component: str, as_of: date | None) -> PartHistory:
    with start_run(workspace, "history", as_of) as run:
        machine = _spelt(machine, run.fleet.machines["machine"], "There is no machine")
        owned = list_components(run.fleet.machines.filter(machine=machine), run.fleet.tasks)["component"]
        component = _spelt(component, owned, f"{machine} has no component")
        past = load_history(workspace, run.fleet, run.inputs.files)
        with open_store(workspace) as store:
            records = judged_records(store, run.fleet).filter(machine=machine, component=component)
            texts = load_machine_records(store, machine, component).select(*_PLACE, "description", "effect_basis")
        found = trace_fleet(run.fleet, past.events, run.as_of, past.context)
        silences = list(warn_of_silences(run.fleet, found.plain.watches.of_machine(machine)))
        run.report(*silences, *past.findings)
    traced, (unit, rate) = found.plain, _unit(found, machine, component)
    parts = traced.parts.with_row_index("part").filter(machine=machine, component=component).select("part", "position")
    spells = traced.spells.join(parts, on="part", maintain_order="left").filter(pl.col("end") > pl.col("start"))
    records = records.join(texts.unique(_PLACE), on=_PLACE, how="left", nulls_equal=True)
    explained = explain_records(records, found.events.filter(machine=machine, component=component), spells, run.as_of)
    lives = spells.select(
        pl.col("position").replace("", None),
        "start",
        "end",
        "ended",
        "age_known",
        entry_age=pl.col("entry") * rate,
        age=pl.col("time") * rate,
    )
    as_text = pl.col(pl.Categorical, pl.Enum).cast(pl.String)
    return PartHistory(
        machine,
        component,
        explained.select(*_SHOWN, "file", "sheet", "row").with_columns(as_text),
        lives.with_columns(as_text),
        unit,
        tuple(map(str, silences)),
    )


def _unit(lives: FleetLives, machine: str, component: str) -> tuple[str, float]:
    """The unit of the part's age, and how many of them make a day of its fit."""
    model = lives.plain.parts.filter(machine=machine, component=component)["task_model"][0]
    return lives.clocks.meter_of(model, component) or ("days", 1)


def _spelt(name: str, known: Iterable[str], fault: str) -> str:
    names = list(known)
    if (found := next((other for other in names if key(other) == key(name)), None)) is None:
        raise TaskplanError(f"{fault} {name!r}. {suggestion(name, names)}Some that exist: {', '.join(names[:12])}.")
    return found
