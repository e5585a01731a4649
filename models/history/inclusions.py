"""`includes`: a larger job also does smaller ones, as a yearly service covers the monthly one.

Records, events and published jobs hold only the larger job. Whatever needs to know what else it did asks here.
"""

import polars as pl

from taskplan.models.history.parts import COMPONENT, PART, list_components, list_parts, split_positions
from taskplan.schemas.tables.inputs import Fleet


def fleet_inclusions(fleet: Fleet) -> pl.DataFrame:
    """`list_inclusions` of a whole fleet."""
    machines = fleet.machines.clear() if fleet.tasks["includes"].is_null().all() else fleet.machines
    return list_inclusions(list_components(machines, fleet.tasks, "includes"))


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


def included_work(jobs: pl.DataFrame, inclusions: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """What these jobs, planned or done, also do: a row for each included part and `date`, in all its positions.

    The row is that of the largest job to include the part on that day, whose component is now `included_in`.
    """
    largest_first = inclusions.sort(pl.len().over(COMPONENT), "component", descending=[True, False])
    return (
        largest_first.join(jobs.drop("position"), on=COMPONENT, maintain_order="left_right")
        .unique(["machine", "included", "date"], keep="first", maintain_order=True)
        .rename({"component": "included_in", "included": "component"})
        .join(parts.select(PART), on=COMPONENT, maintain_order="left_right")
    )


def as_parts_saw_them(events: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """The events, with each job also under the parts that it includes, sorted as before. It is for ages, not for books."""
    inclusions = fleet_inclusions(fleet)
    if inclusions.is_empty():
        return events
    jobs = events.filter(role="job")
    also = included_work(jobs, inclusions, list_parts(fleet.machines, fleet.tasks, events))
    also = also.join(jobs, on=[*PART, "date"], how="anti").drop("included_in", "cost", "labour_minutes")
    return pl.concat([events, also.with_columns(position_assumed=False)], how="diagonal").sort(*PART, "date", "role")
