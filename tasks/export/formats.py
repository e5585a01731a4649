"""Each system's import file. The columns come from its documents or source code; none was tried live."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from typing import Literal, NamedTuple

from taskplan.schemas.config.exports import ExportSettings, System
from taskplan.store.sent import SentJob

_EXCEL_DAY_ZERO = date(1899, 12, 30)
_START = time(8)
"""A plan has days, not hours. Midnight would slip into the day before in another time zone."""


class Line(NamedTuple):
    """A job, and how it differs from what was sent."""

    change: Literal["new", "moved", "changed", "cancelled", "unchanged"]
    job: SentJob
    previous_date: date | None = None


@dataclass(frozen=True)
class Format:
    name: str
    columns: dict[str, str]
    updates: bool
    """Whether importing a job again updates its work order, and makes no second one."""
    when_cancelled: dict[str, str] = field(default_factory=dict)
    """The cells that differ for a cancelled job."""
    first_line: str = ""
    delimiter: str = ","
    by_machine: bool = False
    """Whether a record is a machine with the next job of each part, and an import replaces it whole."""
    advice: str = ""

    @property
    def cancels(self) -> bool:
        is_marked = self.when_cancelled.keys() & self.columns.keys() or self.names("change")
        return self.updates and bool(is_marked)

    def names(self, field: str) -> bool:
        return any(f"{{{field}" in text for text in self.columns.values())


_TASK = "{} (Maintenance Tasks)".format
_PLAIN = (
    "job_id",
    "change",
    "date",
    "site",
    "machine",
    "cmms_name",
    "component",
    "position",
    "crew",
    "minutes",
    "title",
)
FORMATS: dict[System, Format] = {
    "maximo": Format(
        "Maximo",
        {
            "WONUM": "{job_id}",
            "SITEID": "{cmms_site}",
            "ASSETNUM": "{cmms_name}",
            "DESCRIPTION": "{title:.100}",
            "WORKTYPE": "PM",
            "TARGSTARTDATE": "{date}T08:00:00",
            "ESTDUR": "{hours}",
            "STATUS": "",
        },
        updates=True,
        when_cancelled={"STATUS": "CAN"},
        first_line="EXTSYS1,MXWOInterface,AddChange,EN",
    ),
    "sap": Format(
        "SAP",
        {
            "MaintenanceOrderType": "PM02",
            "MaintenanceOrderDesc": "{title:.40}",
            "Equipment": "{cmms_name}",
            "MaintenancePlanningPlant": "{cmms_site}",
            "MaintOrdBasicStartDate": "{date}",
            "MaintOrdBasicEndDate": "{date}",
        },
        updates=False,
    ),
    "odoo": Format(
        "Odoo",
        {
            "id": "{job_id}",
            "name": "{title}",
            "equipment_id": "{cmms_name}",
            "maintenance_type": "preventive",
            "schedule_date": "{start}",
            "schedule_end": "{end}",
            "archive": "False",
        },
        updates=True,
        when_cancelled={"archive": "True"},
    ),
    "erpnext": Format(
        "ERPNext",
        {
            "ID": "{cmms_name}",
            _TASK("Maintenance Task"): "{part}",
            _TASK("Maintenance Type"): "Preventive Maintenance",
            _TASK("Maintenance Status"): "Planned",
            _TASK("Start Date"): "{date}",
            _TASK("Periodicity"): "Yearly",
            _TASK("Next Due Date"): "{date}",
            _TASK("Assign To"): "Administrator",
            _TASK("Description"): "{title}",
        },
        updates=True,
        when_cancelled={_TASK("Maintenance Status"): "Cancelled"},
        by_machine=True,
        advice="Importing it replaces all maintenance tasks of the assets in it, including any entered by hand.",
    ),
    "atlas": Format(
        "Atlas",
        {
            "ID": "",
            "Title": "{title}",
            "Status": "Open",
            "Priority": "None",
            "Description": "{part} on {machine}, by {crew}",
            "Due Date": "{excel_date}",
            "Estimated Hours": "{hours}",
            "Category": "Preventive",
            "Location Name": "{cmms_site}",
            "Asset Name": "{cmms_name}",
        },
        updates=False,
    ),
    "csv": Format("CSV", {name: f"{{{name}}}" for name in _PLAIN}, updates=True),
}


def format_of(system: System, own: ExportSettings) -> Format:
    """The system's format with the user's settings."""
    usual = FORMATS[system]
    if system == "csv" and own.columns:
        usual = replace(usual, columns=own.columns, updates=False)
    else:
        columns = {
            header: text for header, text in (usual.columns | own.columns).items() if own.columns.get(header) != ""
        }
        usual = replace(usual, columns=columns)
    return replace(
        usual, delimiter=own.delimiter, **own.model_dump(include={"first_line", "updates"}, exclude_none=True)
    )


def cells_of(layout: Format, line: Line) -> dict[str, str]:
    job = line.job
    start = datetime.combine(job.date, _START)
    fields = job.model_dump() | {
        "change": line.change,
        "part": f"{job.component} {job.position}".strip(),
        "hours": round(job.minutes / 60, 2),
        "start": str(start),
        "end": str(start + timedelta(minutes=job.minutes)),
        "excel_date": (job.date - _EXCEL_DAY_ZERO).days,
    }
    instead = layout.when_cancelled if line.change == "cancelled" else {}
    return {header: instead.get(header, text).format_map(fields) for header, text in layout.columns.items()}


def looks_like_formula(cell: str) -> bool:
    return cell.startswith(("=", "+", "-", "@", "\t", "\r"))


def file_bytes(layout: Format, lines: Iterable[Line]) -> bytes:
    text = io.StringIO()
    if layout.first_line:
        text.write(layout.first_line + "\n")
    writer = csv.writer(text, delimiter=layout.delimiter, lineterminator="\n")
    writer.writerow(layout.columns)
    last_record = None
    for line in lines:
        cells = cells_of(layout, line)
        if layout.by_machine and line.job.cmms_name == last_record:
            # ERPNext reads a row with no cells of the parent as a further task of the record above.
            cells = {header: cell if header.endswith(")") else "" for header, cell in cells.items()}
        last_record = line.job.cmms_name
        writer.writerow("'" * looks_like_formula(cell) + cell for cell in cells.values())
    return text.getvalue().encode()
