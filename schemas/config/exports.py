"""The settings that say how to write jobs for a CMMS."""

from datetime import date
from string import Formatter
from typing import Literal, get_args

from pydantic import PositiveInt, field_validator

from taskplan.schemas.base import Frozen

System = Literal["maximo", "sap", "odoo", "erpnext", "atlas", "csv"]
SYSTEMS: tuple[System, ...] = get_args(System)
FIELDS: dict[str, type] = {
    **dict.fromkeys(("job_id", "change", "title", "site", "machine", "cmms_site", "cmms_name"), str),
    **dict.fromkeys(("component", "position", "part", "part_id", "crew", "start", "end"), str),
    **{"date": date, "excel_date": int, "minutes": int, "hours": float},
}
"""What a column's text may name in braces."""


class ExportSettings(Frozen):
    """An `[export.SYSTEM]` entry."""

    columns: dict[str, str] = {}  # noqa: RUF012
    """Header = its text, with fields in braces. For `csv`, all the columns; else they add, replace or, if empty, remove."""
    lengths: dict[str, PositiveInt] = {}  # noqa: RUF012
    """Header = the most characters that your system takes there, where that is not the usual number."""
    first_line: str | None = None
    """A line above the header, such as Maximo's system, service, action and language. Empty means none."""
    delimiter: Literal[",", ";", "\t", "|"] = ","
    """What stands between the cells."""
    updates: bool | None = None
    """Whether importing a job again updates its work order. If not, the file holds new jobs only. Default: by system."""

    @field_validator("columns")
    @classmethod
    def _fields_are_known(cls, columns: dict[str, str]) -> dict[str, str]:
        if faults := [f"column {header!r}: {fault}" for header, text in columns.items() if (fault := _fault(text))]:
            raise ValueError("\n".join(faults))
        return columns


def _fault(text: str) -> str | None:
    try:
        for _, name, _, _ in Formatter().parse(text):
            if name is not None and name not in FIELDS:
                return f"{{{name}}} is not a field. Use one of {', '.join(FIELDS)}"
        text.format_map({name: date.max if kind is date else kind() for name, kind in FIELDS.items()})
    except (ValueError, LookupError, AttributeError):
        return f"{text!r} cannot be filled in. Write fields as {{job_id}}, {{date:%d.%m.%Y}} or {{hours:.1f}}"
    return None
