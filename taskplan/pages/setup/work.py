"""The third step: which routines and parts are planned, and under what names."""

import polars as pl

from taskplan.pages.kit.blocks import Block, Card, Cards, Link, Links, Page
from taskplan.pages.kit.forms import Field
from taskplan.pages.setup.frame import ChoiceRow, Choices, ChoiceTable, SetupView, step_page
from taskplan.schemas.formats.survey import Totals, WorkItem
from taskplan.schemas.wording import figure, percent

_ROWS_TO_A_PAGE = 40
_SUBTITLE = "What is not planned still counts in the year's account, as other work."


def work_page(view: SetupView) -> Page:
    items, totals = view.survey.work, view.survey.totals
    if not totals:
        return step_page(view, _SUBTITLE, [])
    texts = pl.Series([" ".join([item.name, *item.merged, *item.examples]) for item in items], dtype=pl.String)
    found = view.search(texts.to_frame("text").with_row_index())
    shown, pager = view.paginate("work", found, _ROWS_TO_A_PAGE)
    headers = ["Name", "Decision", "Orders a year", *["Cost a year"] * bool(totals.whole.cost), "Such as"]
    rows: dict[str, list[ChoiceRow]] = {"Routines": [], "Parts": [], "Candidates": []}
    for place in shown["index"]:
        item = items[place]
        group = "Candidates" if not item.is_planned else "Routines" if item.is_routine else "Parts"
        rows[group].append(_row(place, item, totals, view.excluded.get(item.name)))
    words = " ".join(view.query.get("q", "").casefold().split())
    if words and all(words != item.name.casefold() for item in items):
        own = _row(len(items), WorkItem.of_words(words), totals).cells[:2]
        rows["Your own words"] = [ChoiceRow([*own, *["–"] * (len(headers) - 3), [f"every order that says “{words}”"]])]
    choices = Choices(
        note="Type a new name to rename one, or another's name to merge it into that. Figures that you entered stay. "
        "If a part takes in orders that are not its own, list their words after “Except”, between commas: a phrase with "
        "its name, such as “seat belt”, hides only itself, and any other word rules out the order. "
        "To add one that is not listed, search for the words in its orders.",
        tables=[ChoiceTable(title, headers, own) for title, own in rows.items() if own],
        address=view.again() if view.may_write and not view.is_stale else None,
        button="Save, and show the effect",
        hidden={"version": view.survey.sources_version, "words": words},
        suggestions=[item.name for item in items if item.is_planned],
        search=view.query.get("q", ""),
        pager=pager,
    )
    blocks: list[Block] = [_coverage(view, totals), choices, Links(links=[Link("Next: figures ›", "/setup/figures")])]
    return step_page(view, _SUBTITLE, blocks)


def _coverage(view: SetupView, totals: Totals) -> Cards:
    covered, whole = view.survey.covered, totals.whole
    planned = [item.is_routine for item in view.survey.work if item.is_planned]
    cards = [Card("Orders covered", percent(covered.orders / whole.orders, 0), f"of {figure(whole.orders)}")]
    if whole.cost:
        cards.append(Card("Cost covered", percent(covered.cost / whole.cost, 0), f"of {view.money(whole.cost)}"))
    return Cards(cards=[*cards, Card("Routines", figure(sum(planned))), Card("Parts", figure(planned.count(False)))])


def _row(place: int, item: WorkItem, totals: Totals, excluded: list[str] | None = None) -> ChoiceRow:
    options = [("plan", f"Plan as a {'routine' if item.is_routine else 'part'}"), ("leave", "Other work")]
    if item.may_be_routine:
        options.insert(1, ("routine", "Plan as a routine"))
    if len(item.merged) > 1:
        options.append(("split", f"Split into {', '.join(item.merged)}"))
    unless = Field(f"exclude:{place}", f"Words that are not {item.name}", value=", ".join(excluded or ()))
    return ChoiceRow(
        [
            Field(f"name:{place}", f"Name of {item.name}", value=item.name),
            Field(f"action:{place}", f"Decision on {item.name}", "select", item.action, options),
            figure(item.orders / totals.years, 1),
            *[figure(item.cost / totals.years)] * bool(totals.whole.cost),
            item.examples,
        ],
        extra=None if excluded is None else unless,
    )
