"""Accepting, renaming and merging routines and parts, or leaving them as other work."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from taskplan.drafting.edits.settings import editing_sources, put
from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.names import key, tidy
from taskplan.schemas.formats.survey import WorkItem
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.inputs import is_meter_file


class Decision(NamedTuple):
    item: WorkItem
    action: str
    """To "plan" it, plan a candidate as a "routine", "leave" it as other work, or "split" what was merged."""
    name: str
    """A new name renames it, and another item's name merges it into that one."""
    excluded: str | None = None
    """The words, between commas, that keep an order from being the part's."""


def excluded_words(sources: Iterable[Mapping[str, Any]], item: WorkItem) -> list[str] | None:
    """None unless it is a part that is found by keywords."""
    lists = [own.get("exclude", {}).get(name, ()) for own in sources for name in _found_by_keywords(own, item)]
    return list(dict.fromkeys(word for words in lists for word in words)) if lists and item.is_planned else None


def _found_by_keywords(entry: Mapping[str, Any], item: WorkItem) -> list[str]:
    return [name for name in entry.get("keywords", ()) if key(name) in map(key, (item.name, *item.merged))]


def decide_work(workspace: Path, decisions: list[Decision]) -> None:
    """There is a decision for each item, if only to keep it as it is."""
    known = {key(own.item.name): own for own in decisions}
    with editing_sources(workspace) as sources:
        for own in decisions:
            if own.excluded is not None:
                _exclude(sources, own.item, own.excluded)
        for entry in (own for own in sources if "files" in own and not is_meter_file(own["files"])):
            for item, action, typed, _ in decisions:
                name = tidy(typed) or item.name
                if action == "split":
                    _split(entry, item)
                elif action == "routine":
                    _accept_as_routine(entry, item, name)
                elif action == "leave" and item.is_planned:
                    _rename(entry, item.name, OTHER_WORK)
                elif action == "plan" or name != item.name:
                    target = known[key(name)].item if key(name) in known else item
                    if target.is_routine != item.is_routine:
                        raise TaskplanError(
                            f"Of {item.name!r} and {name!r}, one is a routine and one a part. Merge like with like."
                        )
                    if not item.is_planned:
                        _accept(entry, item)
                    if target is not item:  # Which may itself be renamed at the same time.
                        name = tidy(known[key(name)].name) or target.name
                    if name != item.name:
                        _rename(entry, item.name, name)


def _exclude(sources: Any, item: WorkItem, typed: str) -> None:
    words = [tidy(word) for word in typed.split(",") if tidy(word).strip("* ")]
    for entry in sources if typed != ", ".join(excluded_words(sources, item) or ()) else ():
        for name in _found_by_keywords(entry, item):
            put(entry, "exclude", name, words)


def _accept(entry: Any, item: WorkItem) -> None:
    setting = "services" if item.is_routine else "keywords"
    if not entry.get("columns", {}).keys() & {"description", "component"} and not item.is_routine:
        put(entry, "renamed", item.name, None)  # It has no text to look for words in.
        return
    words = list(entry.get(setting, {}).get(item.name, ()))
    if entry.get("renamed", {}).get(item.name) == OTHER_WORK:
        put(entry, "renamed", item.name, None)
        if words:
            return
    # A redraft takes for the user's only what differs from its own.
    put(entry, setting, item.name, [*words, item.name] if words else item.keywords)


def _accept_as_routine(entry: Any, item: WorkItem, name: str) -> None:
    put(entry, "services", item.name, item.keywords)
    if "kind" not in entry.get("columns", ()):  # Only planned work can be a routine.
        put(entry, "kind_words", "preventive", [*entry.get("kind_words", {}).get("preventive", ()), *item.keywords])
    if name != item.name:
        _rename(entry, item.name, name)


def _rename(entry: Any, old: str, new: str) -> None:
    renamed = dict(entry.get("renamed", {}))
    taken = next((str(own) for name, own in renamed.items() if key(name) == key(new) and own != old), None)
    if taken and key(taken) != key(new):
        raise TaskplanError(f"{new!r} now counts as {taken!r}. Use that name, or another.")
    for name in dict.fromkeys([*(name for name, own in renamed.items() if own == old), old]):
        put(entry, "renamed", name, None if name == new else new)


def _split(entry: Any, item: WorkItem) -> None:
    for name in item.merged:
        put(entry, "renamed", name, None)
    if item.name not in item.merged:  # So that its figures have an heir.
        _rename(entry, item.name, item.merged[0])
