"""What a redraft makes of the figures that the user entered for tasks."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from taskplan.drafting.sources.earlier_draft import Earlier
from taskplan.drafting.tables.own_rows import OwnRows, Row
from taskplan.drafting.work.figures import Prices
from taskplan.models.history.work import OTHER_WORK


def set_aside(own: OwnRows, earlier: Earlier, first_names: Mapping[str, str]) -> tuple[OwnRows, list[list[Row]]]:
    """The tasks under their new names; and the rows left as other work, as drafted and as entered, until they return.

    `first_names` are those that the exports give them, under which they are offered again.
    """
    kept = earlier.as_drafted.get("set_aside", [[], []])
    then, now = own.then + kept[0], own.now + kept[1]
    left = [
        [
            row | {"component": first_names.get(row["component"], row["component"])}
            for row in rows
            if earlier.renaming(row.get("component", "")) == OTHER_WORK
        ]
        for rows in (then, now)
    ]
    return replace(own, then=then, now=now).renamed(earlier.renaming), left


def keep_recorded_costs(draft: Callable[[Prices], list[Row]], own: OwnRows, prices: Prices) -> list[Row]:
    """The drafted tasks. Spares are a job's recorded cost less its labour, so they follow a duration that was entered."""

    def name(row: Row) -> tuple[object, ...]:
        return tuple(row.get(column) or "" for column in ("component", "model", "machine", "machines"))

    tasks = draft(prices)
    entered = {name(row): row.get("duration_minutes") for row in own.over(tasks)}
    if any(entered.get(name(task)) not in (None, task["duration_minutes"]) for task in tasks):
        for task, whole in zip(tasks, draft(replace(prices, cost_per_hour=0)), strict=True):
            minutes, is_recorded = entered.get(name(task)), whole["spare_cost"] != task["spare_cost"]
            if is_recorded and isinstance(minutes, int | float) and minutes != task["duration_minutes"]:
                task["spare_cost"] = max(round(whole["spare_cost"] - prices.labour(minutes), 2), 0)
    return tasks
