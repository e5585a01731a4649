"""The last step: making the plan."""

from collections.abc import Sequence
from datetime import date

from taskplan.pages.kit.blocks import Block, Link, Notice, Notices, Page
from taskplan.pages.kit.forms import Field, Form, Progress
from taskplan.pages.setup.frame import SetupView, Steps, step_page


def plan_page(view: SetupView, under_way: Sequence[Notice], ended_on: date | None, *, has_tasks: bool) -> Page:
    """`ended_on` is the day of the last record, if that is long ago."""
    fields, note = [], "The first plan on a computer takes a minute or two longer."
    if ended_on:
        options = [(str(ended_on), f"The end of the log, {ended_on}"), ("", "Today, with all since then overdue")]
        fields.append(Field("as_of", "Plan as of", "select", str(ended_on), options))
        note = f"Your log ends on {ended_on}. Planned from then, replans keep that day until you add a newer export. {note}"
    blocks: list[Block] = [Notices(notices=list(under_way))] * bool(under_way)
    if view.may_write and has_tasks and not under_way:
        blocks.append(Form("Make the plan", note, address="/setup/plan", button="Plan", fields=fields))
    return step_page(view, "You can come back to any step afterwards, and plan again.", blocks)


def planning_page(lines: Sequence[str], *, has_failed: bool) -> Page:
    notice = (
        Notice("problem", "No plan was made, for the reason below. Your files are kept.", Link("Set-up", "/setup"))
        if has_failed
        else Notice("fine", "The year's account opens when it is done. You may leave: it goes on.")
    )
    progress = Progress(lines=lines or ["Starting."], is_running=not has_failed)
    return Page("Set-up", "Planning", "", [Steps(current="/setup/plan"), Notices(notices=[notice]), progress])
