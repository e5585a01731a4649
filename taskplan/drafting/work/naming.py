"""Naming the part or routine that each row concerns: proposing names from the texts, and keeping those that the log bears out."""

from collections import Counter
from dataclasses import dataclass

import polars as pl

from taskplan.drafting import vocabulary as words
from taskplan.drafting.columns.profiles import Profile
from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.sources.codes import kinds_of_rows
from taskplan.drafting.sources.exports import Export, Offer
from taskplan.drafting.texts.components import Proposal, is_language_known, propose_components
from taskplan.drafting.work.evidence import is_replaced, names_part, texts_that_come_round
from taskplan.drafting.work.figures import IS_FAILURE, RENEWS
from taskplan.drafting.work.routine_phrases import (
    GENERAL_SERVICE,
    Job,
    is_upkeep,
    propose_services,
    stray_services,
)
from taskplan.drafting.work.routines import find_routines, log_period
from taskplan.drafting.work.tasks import Names
from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.cells.numbers import parse_number
from taskplan.reading.names import any_of, folded, key
from taskplan.reading.records.phrases import Phrases
from taskplan.schemas.wording import examples

_MOST_OFFERS = 15
_PLAN_HEADER = any_of("""job_plan jpnum pm_(?:num|no!|id!|code|name|plan|task) maint\\w*_plan task_list *wartungsplan
    plan_de_man plan_d_entretien piano_di_man plano_de_man gamme""")
_MOST_PLANS = 200
"""With more, they number each machine's plans and name no kind of work."""


@dataclass(frozen=True)
class Candidates:
    """What was proposed, and is yet to be borne out."""

    parts: dict[str, list[str]]
    jobs: list[Job]
    is_language_known: bool


def settle_components(exports: list[Export], labels: set[str]) -> Candidates:
    """Put candidates in the entries, from all exports at once so that they get the same names. The user's own stay."""
    kinds = [kinds_of_rows(export) for export in exports]
    counts, costs = _texts_of_parts(exports, kinds)
    proposal = propose_components(counts, costs, labels) if counts else Proposal({}, {}, [])
    given = _given(exports, "keywords")
    given_in = Phrases(given).first
    in_columns = {key(name): [key(name)] for own in exports for name in own.values("component") if name.strip("* ")}
    parts = (in_columns if counts else {}) | proposal.keywords
    parts = {name: own for name, own in parts.items() if name not in given and not given_in(name)}
    parts = {name: own for name, own in parts.items() if name not in _given(exports, "services")}
    for export, own in zip(exports, kinds, strict=True):
        _add_keywords(export, parts | _given([export], "keywords"), proposal)
        _add_plan_column(export, own)
    jobs = [job for export, own in zip(exports, kinds, strict=True) for job in _jobs(export, own)]
    taken = {*map(key, given), *in_columns, *parts}
    services = {f"{name} service" if name in taken else name: own for name, own in propose_services(jobs).items()}
    given_service_in = Phrases(_given(exports, "services")).first
    services = {name: own for name, own in services.items() if not any(map(given_service_in, own))}
    for export in (export for export, own in zip(exports, kinds, strict=True) if "preventive" in own):
        export.entry["services"] = dict(services)
        export.entry.setdefault("service", GENERAL_SERVICE)
    return Candidates(parts, jobs, is_language_known(counts))


def _given(exports: list[Export], setting: str) -> dict[str, list[str]]:
    """The keywords or services that the user has added or changed."""
    return {
        name: own
        for export in exports
        for name, own in export.corrections.now.get(setting, {}).items()
        if export.corrections.has(setting, name) and name != GENERAL_SERVICE
    }


def _texts_of_parts(exports: list[Export], kinds: list[list[str | None]]) -> tuple[Counter[str], Counter[str]]:
    """The count and the cost of each text of a failure or replacement, in the exports that name no components."""
    counts: Counter[str] = Counter()
    costs: Counter[str] = Counter()
    for export, own in zip(exports, kinds, strict=True):
        rows = zip(own, export.values("description"), export.values("cost"), strict=True)
        for kind, text, cost in rows if "component" not in export.columns else ():
            if text and (kind == "corrective" or (kind == "preventive" and words.REPLACED.search(folded(text)))):
                counts[key(text)] += 1
                costs[key(text)] += round(max(parse_number(cost, export.entry.get("decimal_mark", ".")) or 0, 0))
    return counts, costs


def _add_keywords(export: Export, parts: dict[str, list[str]], proposal: Proposal) -> None:
    entry = export.entry
    if column := export.columns.get("component"):
        entry.setdefault("split", next((mark for mark in "|;" if any(mark in cell for cell in column.counts)), None))
    elif "description" in export.columns:
        entry["keywords"] = parts
        entry["exclude"] = {name: own for name, own in proposal.exclude.items() if name in parts}
        if proposal.tags and isinstance(effect_words := entry.get("effect_words", {}), dict):
            entry["effect_words"] = {"ignore": proposal.tags} | effect_words
    if not column or not all(column.values):
        entry.setdefault("component", OTHER_WORK)


def _add_plan_column(export: Export, kinds: list[str | None]) -> None:
    """A column that names the job plan of most preventive orders says best which routine each is."""

    def names_plans(column: Profile) -> bool:
        plans = [cell for cell, kind in zip(column.values, kinds, strict=True) if kind == "preventive"]
        is_filled = 2 * sum(map(bool, plans)) > len(plans)
        return is_filled and len(set(plans)) <= min(_MOST_PLANS, len(plans) / 2)

    unused = (own for own in export.profiles if own.header in export.entry.get("unused", ()))
    if column := next((own for own in unused if _PLAN_HEADER.search(folded(own.header)) and names_plans(own)), None):
        export.entry["columns"].setdefault("routine", column.header)
        export.entry["unused"] = [header for header in export.entry["unused"] if header != column.header]


def _jobs(export: Export, kinds: list[str | None]) -> list[Job]:
    part_in = Phrases(export.entry.get("keywords", {})).first
    is_part = {name: names_part(name) for name in set(export.values("component"))}
    columns = (export.values(name) for name in ("description", "kind", "component"))
    return [
        Job(machine, text, code, is_part[part] or bool(part_in(text)))
        for kind, machine, text, code, part in zip(kinds, export.machines, *columns, strict=True)
        if kind == "preventive"
    ]


def confirm_components(
    exports: list[Export], candidates: Candidates, scheduled: set[str], work: pl.DataFrame, dialogue: Dialogue
) -> Names:
    """Leave in the entries only the parts that are replaced, the routines that come round, and what is `scheduled`.

    `work` was read with all the candidates.
    """
    keywords, services = _names_in(exports, "keywords"), _names_in(exports, "services")
    wanted = {name for setting in ("keywords", "exclude", "services") for name in _given(exports, setting)}
    records = {name: own for (name,), own in work.partition_by("component", as_dict=True).items()}
    replaced = _replaced_parts(exports, candidates, records)
    is_coded = any("kind" in export.columns or export.entry.get("kind") == "preventive" for export in exports)
    recurring = _recurring(work, (records.keys() - keywords - {OTHER_WORK}) | replaced, replaced, is_coded=is_coded)
    failed = set(work.filter(IS_FAILURE)["component"])
    parts = (replaced & (failed | recurring)) | (keywords & wanted) | (scheduled - services)
    # By their share of all orders and cost, so that none drops out when its code turns out to mean planned work.
    mean_cost = float(work["cost"].sum()) / work.height or 1
    weights = {name: own.height + float(own["cost"].sum()) / mean_cost for name, own in records.items()}
    offered = [name for name in candidates.parts if name in records and name not in parts]
    offered = sorted(offered, key=lambda name: -weights[name])[:_MOST_OFFERS]
    for export in exports:
        entry = export.entry
        export.offers = [_offer(name, candidates.parts[name], records[name]) for name in offered if "keywords" in entry]
        for role, kept in (("keywords", parts), ("exclude", parts), ("services", recurring | wanted | scheduled)):
            entry[role] = {name: own for name, own in entry.get(role, {}).items() if name in kept}
        if entry.get("service") and (strays := stray_services(candidates.jobs, entry["services"])):
            entry["services"][entry["service"]] = strays
        recurring |= _add_habits(export, work.filter(~pl.col("component").is_in(parts)))
    _tell(offered, dialogue, is_language_known=candidates.is_language_known)
    general = {export.entry.get("service") or GENERAL_SERVICE for export in exports if is_coded}
    routines = (recurring - parts) | general | (services & (wanted | scheduled))
    return Names(frozenset(parts), frozenset(routines), frozenset(wanted - scheduled))


def _names_in(exports: list[Export], setting: str) -> set[str]:
    return {name for export in exports for name in export.entry.get(setting, ())}


def _replaced_parts(exports: list[Export], candidates: Candidates, records: dict[str, pl.DataFrame]) -> set[str]:
    in_columns = {key(name) for export in exports for name in _column_names(export)}
    in_texts = candidates.parts if candidates.is_language_known else {}
    return {
        name
        for name, own in records.items()
        if (key(name) in in_columns or name in in_texts)
        and is_replaced(name, own, is_in_column=key(name) in in_columns)
    }


def _recurring(work: pl.DataFrame, names: set[str], parts: set[str], *, is_coded: bool) -> set[str]:
    """Those of the `names` that come round. One of the `parts` that is changed during a service is just part of that."""
    jobs = work.filter(pl.col("component").is_in(names), kind="preventive")
    is_part = pl.col("component").is_in(parts)
    jobs = jobs.filter(~is_part | (RENEWS & is_part.all().over("file", "sheet", "row")))
    # Where only its words made a check or an adjustment preventive, uneven gaps show that it is done on request.
    return {
        routine.component
        for routine in find_routines(jobs, log_period(work))
        if is_coded or routine.is_even or (routine.component != GENERAL_SERVICE and is_upkeep(routine.component))
    }


def _column_names(export: Export) -> set[str]:
    mark = export.entry.get("split")
    return {name for cell in set(export.values("component")) for name in (cell.split(mark) if mark else [cell])}


def _add_habits(export: Export, work: pl.DataFrame) -> set[str]:
    """Where no column gives the kind, work that comes round like clockwork is a routine. Returns their names."""
    if "kind" in export.columns or "component" in export.columns:
        return set()
    own = work.filter(pl.col("file").is_in([table.file for table in export.tables]), kind="corrective")
    texts = texts_that_come_round(own)
    if texts:
        kind_words = export.entry.setdefault("kind_words", {})
        kind_words["preventive"] = [*kind_words.get("preventive", ()), *texts]
        export.entry["services"] |= {text: [text] for text in texts}
    return set(texts)


def _offer(name: str, keywords: list[str], records: pl.DataFrame) -> Offer:
    texts = Counter(records["description"].drop_nulls().sort())
    return Offer(name, keywords, records.height, [text for text, _ in texts.most_common(2)])


def _tell(offered: list[str], dialogue: Dialogue, *, is_language_known: bool) -> None:
    accept = "To plan one, uncomment it in taskplan.toml and add --redraft."
    named = examples([repr(name) for name in offered])
    if not is_language_known:
        dialogue.guesses.append(
            "The texts are in words that taskplan does not know, so no part is drafted or priced."
            + f" Frequent: {named}. {accept}" * bool(offered)
        )
    elif offered:
        dialogue.guesses.append(f"Not shown to be parts that are replaced, so other work: {named}. {accept}")
