"""Rows of tasks that are for single machines."""

from collections import defaultdict
from typing import Any

import polars as pl

from taskplan.models.history.parts import split_positions
from taskplan.models.history.services import IS_ROUTINE
from taskplan.reading.names import key, suggestion
from taskplan.reading.workspace.consistency import Tables, machine_spellings
from taskplan.schemas.problems import Problem
from taskplan.schemas.wording import examples

Row = dict[str, Any]
Schedule = dict[str, Row]
"""Rows of tasks, by the key of their component."""


def gather_by_model(tables: Tables) -> None:
    """Machines of a model that have the same rows share them. Those with other parts become a model of their own.

    A routine has no life to fit, so it splits no model: its row names its `machines`.
    """
    if "tasks" not in tables.frames or "machine" not in tables.frames["tasks"]:
        return
    written = tables.frames["tasks"]
    general = written.filter(pl.col("machine").is_null()).drop("machine")
    named, general = general.drop_nulls("machines"), general.filter(pl.col("machines").is_null())
    if "machines" not in tables.frames:
        tables.frames["tasks"] = written.drop("machine")
        return
    machines = tables.frames["machines"].drop_nulls(["machine", "model"])
    own = _rows_by_machine(tables, written.drop_nulls(["machine", "component"]), machines)
    by_model: dict[str, list[Row]] = defaultdict(list)
    for machine in machines.to_dicts():
        by_model[key(machine["model"])].append(machine)
    shared: dict[str, Schedule] = defaultdict(dict)
    for row in general.drop_nulls(["model", "component"]).to_dicts():
        shared[key(row["model"])][key(row["component"])] = row

    rows = named.to_dicts() + _take_routines(own, machines)
    renamed: dict[str, str] = {}
    for model, members in by_model.items():
        usual = shared.pop(model, {})
        groups = _alike(members, own, usual)
        for position, group in enumerate(groups):
            name = members[0]["model"] + f" ({group[0]['machine']})" * (position > 0)
            rows += [row | {"model": name} for row in (usual | own.get(group[0]["machine"], {})).values()]
            renamed |= {machine["machine"]: name for machine in group}
        if groups[1:]:
            tables.warnings.append(_warn_of_split(tables.files["tasks"], members[0]["model"], groups))
    rows += [row for schedule in shared.values() for row in schedule.values()]
    if rows or written.is_empty():
        tables.frames["tasks"] = pl.DataFrame(rows, schema=general.schema).sort("row", maintain_order=True)
    else:
        tables.frames["tasks"] = written.drop("machine")  # Each row's fault is reported already.
    tables.frames["machines"] = tables.frames["machines"].with_columns(
        model=pl.col("machine").replace_strict(renamed, default=pl.col("model"), return_dtype=pl.String)
    )


def _take_routines(own: dict[str, Schedule], machines: pl.DataFrame) -> list[Row]:
    """Take the routines out of the machines' own rows, and return one row for all of a model's that are equal."""
    models = dict(machines.select("machine", "model").rows())
    equal: dict[tuple[str, tuple[Any, ...]], list[tuple[str, Row]]] = defaultdict(list)
    for machine, schedule in own.items():
        for component in [component for component, row in schedule.items() if row["renews"] == "no"]:
            row = schedule.pop(component)
            equal[key(models[machine]), _figures(component, row)].append((machine, row))
    return [
        group[0][1] | {"model": models[group[0][0]], "machines": "|".join(machine for machine, _ in group)}
        for group in equal.values()
    ]


def _figures(component: str, row: Row) -> tuple[Any, ...]:
    return (component, *(value for name, value in row.items() if name not in ("model", "component", "row")))


def settle_own_routines(tables: Tables) -> None:
    """Check and respell each row's `machines`. A model's second row for a routine is called after its machines."""
    if not {"tasks", "machines"} <= set(tables.frames) or not tables.frames["tasks"]["machines"].count():
        return
    tasks, known = tables.frames["tasks"], machine_spellings(tables.frames["machines"].drop_nulls("machine"))

    def report(row: Row, message: str, fix: str) -> None:
        tables.problems.append(Problem(tables.files["tasks"], message, fix, row["row"], "machines"))

    for row in tasks.filter(~IS_ROUTINE).drop_nulls("machines").to_dicts():
        report(row, "only a routine can name its machines", "Empty it, or set renews to no.")
    first_rows: dict[tuple[str, str], int] = {}
    respelt = {}
    for row in tasks.drop_nulls(["machines", "component"]).to_dicts():
        names = [known.get(key(name), name) for name in split_positions(row["machines"])]
        respelt[row["machines"]] = "|".join(dict.fromkeys(names))
        if not names:
            report(row, "it names no machine", "Name some, or empty it.")
        for name in names:
            if key(name) not in known:
                fix = suggestion(name, known.values()) + "Fix the name, or add it there."
                report(row, f"machine {name!r} is not in {tables.files['machines']}", fix)
            elif (first := first_rows.setdefault((name, row["component"]), row["row"])) != row["row"]:
                report(row, f"{name!r}, {row['component']!r} is already in row {first}", "Keep one of the two.")
    machines = pl.col("machines")
    is_second = machines.is_not_null().rank("ordinal").over("model", "component") > 1
    listed = machines.str.split("|").list
    more = pl.when(listed.len() > 1).then(pl.format(" and {} more", listed.len() - 1)).fill_null("")
    own_name = pl.format("{} ({}{})", "model", listed.first(), more)
    tables.frames["tasks"] = tasks.with_columns(machines.replace(respelt)).with_columns(
        model=pl.coalesce(pl.when(is_second).then(own_name), "model")
    )


def _rows_by_machine(tables: Tables, rows: pl.DataFrame, machines: pl.DataFrame) -> dict[str, Schedule]:
    known, file = machine_spellings(machines), tables.files["tasks"]
    found: dict[str, Schedule] = defaultdict(dict)
    strangers: dict[str, int] = {}
    for row in rows.to_dicts():
        name = row.pop("machine")
        if key(name) not in known:
            strangers.setdefault(name, row["row"])
        elif (first := found[known[key(name)]].setdefault(key(row["component"]), row)) is not row:
            message = f"{name!r}, {row['component']!r} is already in row {first['row']}"
            fix = "Keep one of the two, or name them apart."
            tables.problems.append(Problem(file, message, fix, row["row"], "machine and component"))
    for name, number in strangers.items():
        fix = suggestion(name, known.values()) + "Fix the name, or add it there."
        message = f"machine {name!r} is not in {tables.files['machines']}"
        tables.problems.append(Problem(file, message, fix, number, "machine"))
    return found


def _alike(machines: list[Row], own: dict[str, Schedule], usual: Schedule) -> list[list[Row]]:
    """The machines in groups with equal rows, the largest first. A retired one with no rows joins that, for its history."""
    groups: dict[frozenset[Any], list[Row]] = defaultdict(list)
    retired = []
    for machine in machines:
        if machine["retired_on"] and not own.get(machine["machine"]):
            retired.append(machine)
            continue
        schedule = usual | own.get(machine["machine"], {})
        figures = frozenset(_figures(component, row) for component, row in schedule.items())
        groups[figures].append(machine)
    largest, *others = sorted(groups.values(), key=len, reverse=True) or [[]]
    return [largest + retired, *others]


def _warn_of_split(file: str, model: str, groups: list[list[Row]]) -> Problem:
    names = examples([repr(f"{model} ({group[0]['machine']})") for group in groups[1:]])
    message = f"the machines of model {model!r} differ in their rows, so some count as models of their own: {names}"
    return Problem(
        file,
        message,
        "Each model's lives are fitted apart. Give them equal rows to pool their history.",
        code="model_split",
    )
