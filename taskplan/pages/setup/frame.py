"""What the set-up pages share: the strip of steps, their blocks, and what stands in a step's way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from taskplan.pages.kit.blocks import Block, Link, Notice, Notices, Page, Pager
from taskplan.pages.kit.forms import Field, Form, Progress
from taskplan.pages.kit.view import Address
from taskplan.schemas.formats.survey import Survey

STEPS = {
    "/setup": "Files",
    "/setup/columns": "Columns and codes",
    "/setup/work": "Work",
    "/setup/figures": "Figures",
    "/setup/plan": "Plan",
}
_MOST_PROBLEMS = 8


@dataclass(frozen=True, kw_only=True)
class SetupView(Address):
    survey: Survey
    is_stale: bool
    """The exports or `taskplan.toml` have changed since the survey."""
    is_drafting: bool
    files: list[str]
    failure: str = ""
    """Why the last redraft stopped, where the survey does not say."""
    excluded: Mapping[str, list[str] | None] = field(default_factory=dict)
    """By part, the words that keep an order from being its own."""


@dataclass
class Steps(Block):
    current: str | None = None
    steps: Sequence[Link] = tuple(Link(name, path) for path, name in STEPS.items())


@dataclass
class Upload(Block):
    address: str = ""
    button: str = ""


class ChoiceRow(NamedTuple):
    cells: Sequence[str | Field | list[str]]
    """A list holds values from the user's files."""
    doubt: str = ""
    extra: Field | None = None
    """The exceptions to its samples, shown below them."""


class ChoiceTable(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[ChoiceRow]


@dataclass
class Choices(Block):
    """Tables with fields in their cells, as one form. Without an address they are only shown."""

    tables: Sequence[ChoiceTable] = ()
    address: str | None = None
    button: str = "Save"
    hidden: Mapping[str, object] = field(default_factory=dict)
    suggestions: Sequence[str] = ()
    """For the text fields."""
    search: str | None = None
    pager: Pager | None = None


def step_page(view: SetupView, subtitle: str, blocks: Sequence[Block]) -> Page:
    """The step's page, with its `blocks` unless they would be out of date."""
    shown: list[Block] = [Steps(current=view.path)]
    if view.is_drafting:
        lines = ["Reading your files. A large log takes up to a minute. You may leave: it goes on."]
        shown.append(Progress(lines=lines, is_running=True))
    elif not view.files and view.path != "/setup":
        shown.append(Notices(notices=[Notice("warning", "There is no export yet.", Link("Add one", "/setup"))]))
    else:
        shown += [*_obstacles(view), *blocks]
    return Page("Set-up", STEPS[view.path or ""], subtitle, shown)


def _obstacles(view: SetupView) -> list[Block]:
    if not view.files:
        return []
    if view.is_stale or view.failure:
        text = view.failure or "The exports or taskplan.toml have changed since they were last read."
        if not (view.failure or view.survey.sources_version):
            text = (
                "The exports have not been read here yet. Reading them adds drafted rows to your tables. Your own rows "
                "and figures stay, and the files as they are now go to before-redraft/."
            )
        again = Form(address="/setup/redraft", button="Read the exports", hidden={"back": view.path})
        return [Notices(notices=[Notice("problem" if view.failure else "warning", text)]), *[again] * view.may_write]
    is_elsewhere = view.survey.tables and not view.survey.totals and view.path != "/setup/columns"
    mend = Link("Choose the columns", "/setup/columns") if is_elsewhere else None
    problems = [Notice("problem", text, mend) for text in view.survey.problems[:_MOST_PROBLEMS]]
    return [Notices(notices=problems)] if problems else []
