"""How much work the exports hold, and which routines and parts."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import polars as pl

from taskplan.drafting.sources.exports import Export
from taskplan.drafting.sources.periods import end_of_log, start_of_log
from taskplan.drafting.work.routine_phrases import GENERAL_SERVICE
from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.names import Renaming, key
from taskplan.schemas.formats.survey import Amount, Totals, WorkItem

_EXAMPLES = 3


def amount_of(records: pl.DataFrame) -> Amount:
    return Amount(orders=records.n_unique(["file", "sheet", "row"]), cost=float(records["cost"].sum()))


def survey_totals(work: pl.DataFrame) -> Totals:
    return Totals(
        machines=work["machine"].n_unique(),
        first_day=start_of_log(work),
        last_day=end_of_log(work),
        by_kind={kind: amount_of(work.filter(kind=kind)) for kind in ("preventive", "corrective")},
    )


def survey_work(
    work: pl.DataFrame,
    proposed: pl.DataFrame,
    tasks: list[dict[str, Any]],
    exports: list[Export],
    routines: Mapping[str, list[str]],
    renaming: Renaming,
) -> list[WorkItem]:
    """`proposed` is the work as it was read with every candidate, and before any was renamed.

    `routines` are all that were proposed, with their words, whether or not they come round.
    """
    planned = {key(task["component"]): task for task in tasks if task.get("component")}
    keywords = {offer.name: offer.keywords for export in exports for offer in export.offers}
    raw = {name: own for (name,), own in proposed.partition_by("component", as_dict=True).items()}
    offered = {name for name in (*keywords, *routines) if renaming(name) == name}
    records = {name: own for name, own in raw.items() if name in offered or renaming(name) == OTHER_WORK}
    records |= {name: own for (name,), own in work.partition_by("component", as_dict=True).items()}
    merged: dict[str, list[str]] = {}
    for name in sorted(raw):
        merged.setdefault(key(renaming(name)), []).append(name)
    items, is_coded = [], all("kind" in export.columns for export in exports)
    for name, own in records.items():
        task = planned.get(key(name))
        if name == OTHER_WORK or (name == GENERAL_SERVICE and not task and renaming(name) == name):
            continue
        own = own.filter("is_covered") if task and "is_covered" in own else own
        texts = Counter(own["description"].drop_nulls().sort())
        items.append(
            WorkItem(
                **amount_of(own).model_dump(),
                name=name,
                is_routine=task.get("renews") == "no" if task else name in routines,
                is_planned=bool(task),
                may_be_routine=name in keywords and (not is_coded or "preventive" in own["kind"]),
                examples=[text for text, _ in texts.most_common(_EXAMPLES)],
                keywords=routines.get(name) or keywords.get(name, [name]),
                merged=merged.get(key(name), [name]),
            )
        )
    return sorted(items, key=lambda item: (-item.cost, -item.orders, item.name))
