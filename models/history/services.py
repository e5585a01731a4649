"""Routine services, which recur but have no life, and jobs that include smaller ones."""

import polars as pl

from taskplan.models.history.parts import COMPONENT, ESTIMATE, EVERY_POSITION, list_components, split_positions

IS_ROUTINE = pl.col("renews").eq_missing("no")


def list_inclusions(components: pl.DataFrame) -> pl.DataFrame:
    """Each `machine` and `component` with each `included` one, however indirectly. `components` have `includes`."""
    direct: dict[str, dict[str, list[str]]] = {}
    for machine, component, names in components.drop_nulls("includes").select(*COMPONENT, "includes").rows():
        direct.setdefault(machine, {})[component] = split_positions(names)
    rows = [
        (machine, component, included)
        for machine, own in direct.items()
        for component in own
        for included in sorted(all_included(own, component) - {component})
    ]
    pairs = pl.DataFrame(rows, dict.fromkeys((*COMPONENT, "included"), pl.String), orient="row")
    return pairs.join(components, left_on=["machine", "included"], right_on=COMPONENT, how="semi")


def all_included(direct: dict[str, list[str]], component: str) -> set[str]:
    """It holds the component itself if the inclusions go round in a circle."""
    found, waiting = set[str](), list(direct.get(component, ()))
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += direct.get(name, ())
    return found


def with_services(records: pl.DataFrame, machines: pl.DataFrame, tasks: pl.DataFrame) -> pl.DataFrame:
    """The records, with a routine service's preventive ones as its jobs, and a free copy of each job for what it includes."""
    if tasks.filter(IS_ROUTINE | pl.col("includes").is_not_null()).is_empty():
        return records
    rules = tasks.select("component", "renews", "includes", task_model="model")
    components = list_components(machines, tasks).join(rules, on=ESTIMATE)
    as_in_records = {name: records.schema[name] for name in COMPONENT}
    routine = components.filter(IS_ROUTINE).select(*COMPONENT, is_routine=True).cast(as_in_records)  # type: ignore[arg-type]
    is_routine = records.select(COMPONENT).join(routine, COMPONENT, "left", maintain_order="left")["is_routine"]
    # Whatever its words, the service was done; but a fault found on it is no failure of a part.
    of_routine = pl.when(kind="corrective").then(pl.lit("inspected", records.schema["effect"]))
    records = records.with_columns(effect=pl.when(is_routine.fill_null(False)).then(of_routine).otherwise("effect"))
    jobs = records.filter(pl.col("effect").is_null() | (pl.col("effect") == "replaced"), kind="preventive")
    copies = jobs.join(list_inclusions(components).cast(as_in_records), on=COMPONENT).with_columns(  # type: ignore[arg-type]
        component="included", position=pl.lit(EVERY_POSITION), cost=0.0, labour_minutes=None
    )
    return pl.concat([records, copies.select(records.columns).cast(records.schema)])
