"""What a change would do, shown before it is applied."""

from collections.abc import Iterator, Mapping

import polars as pl

from taskplan.models.history.parts import PART
from taskplan.pages.changes.listing import describe_edit
from taskplan.pages.kit.blocks import Block, Card, Cards, Link, Links, Notice, Notices, Page
from taskplan.pages.kit.forms import Field, Form
from taskplan.pages.kit.tables import Column, Table, TableLayout, with_positions
from taskplan.pages.kit.view import Address
from taskplan.schemas.tables.edits import MARK_ACTIONS
from taskplan.schemas.tables.site import Preview, SitePlan
from taskplan.schemas.wording import NOTHING, counted

_PART = (Column("machine", "Machine"), Column("component", "Component"))
_ESTIMATE = (
    "An estimate, from a short search that starts at the published plan. Applying searches longer, and may differ."
)


def apply_form(asked: Mapping[str, str]) -> Form:
    note = "This saves the change, replans and publishes. You can undo it."
    return Form(
        "Apply",
        note,
        address="/changes/apply",
        button="Apply and replan",
        fields=[Field("note", "Note: why, and who asked")],
        hidden=asked,
    )


def preview_page(currency: str, preview: Preview, asked: Mapping[str, str]) -> Page:
    view, before, after = Address(currency=currency), preview.before, preview.after
    moves = after.tables["changes"]
    asked_for = preview.rows.filter(pl.col("action").is_in(["move", "pin"])).select(
        "machine", "component", pl.col("position").fill_null(""), date=pl.coalesce("to_date", "date")
    )
    others = moves.join(asked_for, on=[*PART, "date"], how="anti", maintain_order="left")
    late = after.tables["late"].join(
        before.tables["late"], on=[*PART, "due_date", "date"], how="anti", nulls_equal=True
    )
    costs = (before.summary.cost, after.summary.cost)
    extra = None if costs[0] is None or costs[1] is None or _ends_sooner(preview) else costs[1] - costs[0]
    cards = [
        Card(
            "Change in expected cost",
            NOTHING if extra is None else view.money(extra, signed=True),
            f"the plan for {after.summary.site} now costs {view.money(costs[0])}",
        ),
        Card("Other jobs that change", f"{others.height:,}", f"of {before.summary.jobs:,}"),
        Card("No longer fit", f"{late.height:,}", "newly past a hard limit"),
    ]
    if _stops(before) or _stops(after):
        cards.append(
            Card(
                "Stops",
                f"{_stops(after) - _stops(before):+,}" if _stops(after) != _stops(before) else "The same",
                f"on {_stops(before):,}",
            )
        )
    blocks: list[Block] = [Notices(notices=list(_notices(view, preview))), Cards(cards=cards)]
    if late.height:
        columns = [
            *_PART,
            Column("due_date", "Limit reached", "date"),
            Column("date", "Planned", "date"),
            Column("days_late", "Days late", "whole"),
        ]
        blocks.append(TableLayout("late", "What no longer fits", columns).fill(view, with_positions(late)))
    back = Links(links=[Link("Leave the plan as it is", "/")])
    return Page(
        "Changes",
        "Preview",
        f"{describe_edit(preview.rows)}.",
        [*blocks, apply_form(asked), _moves(view, others), back],
    )


def _ends_sooner(preview: Preview) -> bool:
    return preview.after.summary.planned_until != preview.before.summary.planned_until


def _stops(plan: SitePlan) -> int:
    return plan.tables["schedule"].select("date", "stop_group").drop_nulls().n_unique()


def _notices(view: Address, preview: Preview) -> Iterator[Notice]:
    before, after = preview.before, preview.after
    for message in (message for message in after.summary.messages if message not in before.summary.messages):
        yield Notice("problem" if after.summary.status == "short_of_capacity" else "warning", message)
    if _ends_sooner(preview):
        yield Notice("warning", "Without its last visit the plan ends sooner, so the two costs cannot be compared.")
    if drift := before.tables["changes"].height:
        text = f"Even without this change, replanning today changes {counted(drift, 'job')}. The figures below are on top of that."
        if missed := before.tables["changes"].filter(pl.col("reason").str.contains("not recorded")).n_unique(PART):
            text += f" For {counted(missed, 'part')}, a job that was due has no record: mark it done, or set record_lag_days."
        yield Notice("warning", text)
    is_mark = preview.rows["action"][0] in MARK_ACTIONS
    text = _ESTIMATE + " It leaves out what the work itself cost, and does not fit the lives again." * is_mark
    if (slack := (before.summary.gap or 0) * (before.summary.objective or 0)) >= 1:
        text += f" The plan's own gap is {view.money(slack)}, so a small difference may be the search's luck."
    yield Notice("fine", text)


def _moves(view: Address, moves: pl.DataFrame) -> Table:
    columns = [
        *_PART,
        Column("change", "Change"),
        Column("previous_date", "From", "date"),
        Column("date", "To", "date"),
        Column("crew", "Crew"),
        Column("reason", "Why", "prose"),
    ]
    return TableLayout("moves", "What else moves", columns, empty="Nothing.").fill(view, with_positions(moves))
