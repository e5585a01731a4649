"""Each system's import file. The columns come from its documents or source code; none was tried live."""

import csv
import hashlib
import io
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

    change: Literal["new", "moved", "changed", "cancelled", "done", "unchanged"]
    job: SentJob
    previous_date: date | None = None

    @property
    def is_open(self) -> bool:
        return self.change not in ("cancelled", "done")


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
    is_changes_only: bool = False
    """Whether a row would overwrite what the crew has entered since, so that unchanged jobs are left out."""
    lengths: dict[str, int] = field(default_factory=dict)
    """The most characters that a column takes."""
    codes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """All that a column takes."""
    is_case_strict: bool = False

    @property
    def cancels(self) -> bool:
        is_marked = self.when_cancelled.keys() & self.columns.keys() or self.names("change")
        return self.updates and bool(is_marked)

    def names(self, field: str) -> bool:
        return any(f"{{{field}" in text for text in self.columns.values())


_TASK = "{} (Maintenance Tasks)".format
ASSIGN_TO = _TASK("Assign To")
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
        lengths={"WONUM": 10, "SITEID": 8, "ASSETNUM": 25, "DESCRIPTION": 100, "WORKTYPE": 5, "STATUS": 16},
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
        lengths={
            "MaintenanceOrderType": 4,
            "MaintenanceOrderDesc": 40,
            "Equipment": 18,
            "MaintenancePlanningPlant": 4,
            "MainWorkCenter": 8,
        },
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
            "state": "normal",
        },
        updates=True,
        when_cancelled={"archive": "True", "state": "cancelled"},
        is_changes_only=True,
        codes={
            "maintenance_type": ("preventive", "corrective"),
            "state": ("normal", "changes_requested", "approved", "done", "cancelled"),
        },
    ),
    "erpnext": Format(
        "ERPNext",
        {
            "ID": "{cmms_name}",
            # A part keeps its task, so its open log is updated, not cancelled and made anew.
            _TASK("ID"): "{part_id}",
            _TASK("Maintenance Task"): "{part:.140}",
            _TASK("Maintenance Type"): "Preventive Maintenance",
            _TASK("Maintenance Status"): "Planned",
            _TASK("Start Date"): "{date}",
            # One is required, and completing a log always opens the next. The following export takes that over.
            _TASK("Periodicity"): "2 Yearly",
            _TASK("Next Due Date"): "{date}",
            ASSIGN_TO: "Administrator",
            _TASK("Description"): "{title:.140}",
        },
        updates=True,
        when_cancelled={_TASK("Maintenance Status"): "Cancelled"},
        by_machine=True,
        lengths=dict.fromkeys(("ID", ASSIGN_TO, *map(_TASK, ("ID", "Maintenance Task", "Description"))), 140),
        codes={
            _TASK("Maintenance Type"): ("Preventive Maintenance", "Calibration"),
            _TASK("Maintenance Status"): ("Planned", "Overdue", "Cancelled"),
            _TASK("Periodicity"): (
                *("Daily", "Weekly", "Monthly", "Quarterly"),
                *("Half-yearly", "Yearly", "2 Yearly", "3 Yearly"),
            ),
        },
        is_case_strict=True,
    ),
    "atlas": Format(
        "Atlas",
        {
            "ID": "",
            "Title": "{title:.255}",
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
        lengths=dict.fromkeys(("Title", "Category", "Location Name", "Asset Name"), 255),
        codes={
            "Status": ("Open", "In Progress", "On Hold", "Complete"),
            "Priority": ("None", "Low", "Medium", "High"),
        },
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
    given = own.model_dump(include={"first_line", "updates"}, exclude_none=True)
    return replace(usual, delimiter=own.delimiter, lengths=usual.lengths | own.lengths, **given)


def part_id(job: SentJob) -> str:
    """The same for every job of one part."""
    names = repr([name.casefold() for name in (job.cmms_name, job.component, job.position)])
    return f"taskplan-{hashlib.sha256(names.encode()).hexdigest()[:16]}"


def cells_of(layout: Format, line: Line) -> dict[str, str]:
    job = line.job
    start = datetime.combine(job.date, _START)
    fields = job.model_dump() | {
        "job_id": job.order_number,
        "part_id": part_id(job),
        "change": line.change,
        "part": f"{job.component} {job.position}".strip(),
        "hours": round(job.minutes / 60, 2),
        "start": str(start),
        "end": str(start + timedelta(minutes=job.minutes)),
        "excel_date": (job.date - _EXCEL_DAY_ZERO).days,
    }
    instead = {} if line.is_open else layout.when_cancelled
    return {header: instead.get(header, text).format_map(fields) for header, text in layout.columns.items()}


def looks_like_formula(cell: str) -> bool:
    return cell.startswith(("=", "+", "-", "@", "\t", "\r"))


def as_written(cell: str) -> str:
    return "'" * looks_like_formula(cell) + cell


def file_bytes(layout: Format, lines: list[Line]) -> bytes:
    if layout.by_machine:  # A part has one task, which its open job takes over from one that has ended.
        tasks = {part_id(line.job): line for line in sorted(lines, key=lambda line: line.is_open)}
        lines = sorted(tasks.values(), key=lambda line: (line.job.cmms_name, line.job.date))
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
        writer.writerow(map(as_written, cells.values()))
    return text.getvalue().encode()
