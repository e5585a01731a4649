"""Where a finding is put right. Its own advice says so: it names a table, a column, a setting or the exports."""

import re
from collections import Counter

from taskplan.pages.kit.blocks import Link
from taskplan.pages.kit.forms import Field
from taskplan.pages.kit.view import Address
from taskplan.pages.tables.grid import TITLES
from taskplan.schemas.findings import Finding
from taskplan.schemas.tables.sheet import EDITABLE

_TABLES_WITH = Counter(column for schema in EDITABLE.values() for column in schema.columns)
_SIGNS = {
    name: "|".join(
        [
            rf"\b(in|to)( the)? {name}\b|\b{name}\.(csv|xlsx)",
            *(rf"\b{column}\b" for column in schema.columns if "_" in column and _TABLES_WITH[column] == 1),
        ]
    )
    for name, schema in EDITABLE.items()
}
"""What names each table: itself, or a column that only it has."""
_SIGNS["calendar"] += r"|(?<!repeat )\bvisits\b|\bload\.csv"
SETTINGS = (
    Field("repeat_within_days", "Days after a failure in which more orders are its follow-ups (0: none)", "number"),
    Field("failures_recorded_from", "The day from which failures were logged", "date"),
)
FIGURES = Link("Enter the figures", "/setup/figures")
_STEPS = (
    (r"`assumed`", FIGURES),
    ("|".join(field.name for field in SETTINGS), Link("Set it here", "/settings")),
    (r"\bkeywords?\b", Link("Parts and routines", "/setup/work")),
    (r"\[\[sources\]\]|`(columns|kinds|statuses)`", Link("Columns and codes", "/setup/columns")),
)
_MORE_HISTORY = r"\b(export|exports|to the history)\b"


def place_to_fix(view: Address, finding: Finding) -> Link | None:
    """None where there is nothing to do, or where the reader may not write."""
    if not (view.may_write and finding.fix):
        return None
    for sign, link in _STEPS:
        if re.search(sign, finding.fix):
            return link
    table = _first_named(finding.fix)
    if not table and re.search(_MORE_HISTORY, finding.fix, re.IGNORECASE):
        return Link("Add an export", "/exports")
    if not table and "taskplan.toml" not in finding.fix:
        table = _first_named(finding.text)
    return Link(f"Edit {TITLES[table].lower()}", view.link(f"/tables/{table}", finding=finding.code)) if table else None


def _first_named(text: str) -> str | None:
    found = {name: match.start() for name, sign in _SIGNS.items() if (match := re.search(sign, text))}
    return min(found, key=found.__getitem__, default=None)
