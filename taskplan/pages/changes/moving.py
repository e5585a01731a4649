"""The forms that move a job, or its whole stop, to a visit that can take it."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache
from typing import Any

import polars as pl

from taskplan.models.planning.instance.part import PartName
from taskplan.models.planning.replanning.move_options import MoveOption, move_options
from taskplan.pages.kit.blocks import Block, Notice, Notices
from taskplan.pages.kit.forms import Field, Form
from taskplan.pages.kit.view import View
from taskplan.schemas.formats.instance import Instance
from taskplan.schemas.formats.result import Execution, Result
from taskplan.store.published.runs import PublishedRun

_COSTS = "Each cost holds if no other job moves; the preview replans the rest, which often costs less."


def move_forms(view: View, job: Mapping[str, Any], stop: pl.DataFrame, today: date) -> Iterator[Block]:
    """`stop` has the visit's jobs on the same machine or line. Where they share its cost, they are offered first."""
    known = PartName.of(job)._asdict() | {"date": job["date"], "action": "move"}
    note = f"It is then pinned to the new visit, and kept out of this one. {_COSTS}"
    forms = [_form(view, Form("Move it", note, hidden=known), "To the visit of", [job], today)]
    if stop.height > 1:
        title = f"Move all {stop.height} jobs of {job['stop_group'] or job['machine']}"
        whole = Form(title, f"They stay in one stop. {_COSTS}", hidden=known | {"whole_stop": "on"})
        forms.insert(not job["stop_group"], _form(view, whole, "Together to", stop.to_dicts(), today))
    yield from forms


def _form(view: View, form: Form, label: str, jobs: list[Any], today: date) -> Block:
    day, names = str(jobs[0]["date"]), {PartName.of(job).id for job in jobs}
    plan = _read_plan(view.run, jobs[0]["site"])
    options = [one for one in move_options(*plan, names, day) if one.order > str(today)] if plan else []
    if not options:
        advice = "No other visit can take this work. Lengthen one in the calendar, or add one."
        return Notices(form.title, notices=[Notice("warning", advice)])
    options.sort(key=lambda option: not option.has_room)

    def rank(option: MoveOption) -> tuple[bool, bool, bool, int]:
        """Who moves a job mostly cannot do it yet, so the first choice is the next visit that has no drawback."""
        days = (date.fromisoformat(option.order) - jobs[0]["date"]).days
        return option.is_late, not option.has_room, days < 0, abs(days)

    choices = [(option.order, _describe(view, option)) for option in options]
    form.fields = [Field("to_date", label, "select", min(options, key=rank).order, choices)]
    return form


def _describe(view: View, option: MoveOption) -> str:
    cost = view.money(option.extra_cost, signed=True) if round(option.extra_cost) else "same cost"
    drawbacks = "; other jobs must make way" * (not option.has_room) + "; past a hard limit" * option.is_late
    drawbacks += "; merges with the job planned there" * option.is_merged
    return f"{date.fromisoformat(option.order):%a %Y-%m-%d}: {cost}{drawbacks}"


@lru_cache(maxsize=2)
def _read_plan(run: PublishedRun, site: str) -> tuple[Instance, tuple[Execution, ...]] | None:
    name = next(f"{own.file_name}.json" for own in run.summary.sites if own.site == site)
    instance, result = (run.folder / folder / name for folder in ("instances", "results"))
    if not (instance.exists() and result.exists()):
        return None
    return Instance.model_validate_json(instance.read_bytes()), Result.model_validate_json(
        result.read_bytes()
    ).executions
