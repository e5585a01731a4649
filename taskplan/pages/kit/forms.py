"""Plain HTML forms, which work without scripts, and the addresses of the pages that hold them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from taskplan.pages.kit.blocks import Block
from taskplan.pages.kit.view import Address


class Field(NamedTuple):
    name: str
    label: str
    kind: Literal["text", "number", "date", "checkbox", "select"] = "text"
    value: str = ""
    """A checkbox with a value is ticked."""
    options: Sequence[tuple[str, str]] = ()
    """Each value, with its words."""
    is_required: bool = False


@dataclass
class Form(Block):
    address: str = "/changes/preview"
    button: str = "Preview"
    fields: Sequence[Field] = ()
    hidden: Mapping[str, object] = field(default_factory=dict)
    name: str = ""
    """By which the fields in a table's rows belong to it."""
    method: Literal["get", "post"] = "post"


@dataclass
class Progress(Block):
    lines: Sequence[str] = ()
    is_running: bool = False
    """The page then reloads itself."""


def job_link(view: Address, row: Mapping[str, Any]) -> str | None:
    """Where a job, or a part if the row has no date, is changed. None where the plan cannot be changed."""
    if not view.may_write:
        return None
    names = {"machine": row["machine"], "component": row.get("bare_component") or row["component"]}
    return view.link("/job", **names, position=row["position"] or None, date=row.get("date"))
