"""The columns and codes of known exports. They come from public samples, parsers and source code, not live systems."""

import re
from collections.abc import Collection

from taskplan.reading.names import header_key, key
from taskplan.schemas.config.sources import HistoryColumn

_HEADERS: dict[HistoryColumn, tuple[str, ...]] = {
    # ours, Maximo, Odoo, SAP IW39, ERPNext
    "date": ("date", "actfinish", "close_date", "Actual Finish", "Actual finish date", "failure_date"),
    "machine": ("machine", "assetnum", "equipment_id", "equipment_id/name", "Equipment", "asset", "Sort Field"),
    "component": ("component",),
    "kind": ("kind", "worktype", "maintenance_type", "Order Type", "MaintActivityType"),
    "effect": ("effect",),
    "position": ("position",),
    "work_order": ("work_order", "wonum", "Order"),
    "order_site": ("order_site", "siteid"),
    "job_id": ("job_id",),
    "failure_code": (
        "failure_code",
        "failure mode",
        "problem code",
        "damage code",
        "fault code",
        "cause code",
        "failure cause",
        "root cause",
        "cause",
        "schadenscode",
        "fehlercode",
    ),
    "status": ("status", "stage_id", "stage_id/name", "Stage", "System status", "repair_status"),
    "cost": (
        "cost",
        "acttotalcost",
        "Total act.costs",
        "Total actual costs",
        "Total sum (actual)",
        "total_repair_cost",
        "repair_cost",
    ),
    "labour_minutes": ("labour_minutes", "labor_minutes"),
    "labour_hours": ("labour_hours", "labor_hours", "actlabhrs"),
    "description": ("description", "Short text", "Subject", "Subjects", "Error Description", "name"),
    "reading": ("reading", "meter_reading"),
    "meter": ("meter", "meter_name"),
    "year": ("year",),
    "month": ("month",),
    "day": ("day",),
}
METER_FILE = "meters"
"""Stands for the system, in a file of meter readings."""
_OWN_HEADERS: dict[str, dict[HistoryColumn, tuple[str, ...]]] = {
    METER_FILE: {
        **{name: () for name in _HEADERS if name not in ("machine", "meter", "year", "month", "day")},
        "date": ("date", "reading_date"),
        "reading": (*_HEADERS["reading"], "odometer"),
    },
    "Odoo": {
        "work_order": (*_HEADERS["work_order"], "id", "External ID"),
        "description": ("name", "Subjects", "Subject", "description"),
        # From 19.2 a request is done by its state, in whatever stage.
        "status": ("state", *_HEADERS["status"]),
    },
    "ERPNext": {
        "work_order": (*_HEADERS["work_order"], "ID", "name"),
        # Asset Maintenance Log
        "date": (*_HEADERS["date"], "completion_date"),
        "machine": (*_HEADERS["machine"], "asset_maintenance", "asset_name"),
        "status": (*_HEADERS["status"], "maintenance_status"),
    },
    "Atlas": {
        "work_order": (*_HEADERS["work_order"], "ID"),
        "date": (*_HEADERS["date"], "Completed On"),
        "machine": (*_HEADERS["machine"], "Asset Name"),
        "kind": (*_HEADERS["kind"], "Category"),
        "description": ("Title", "description"),
    },
}
"""Headers that mean this only in one system's exports."""
SECOND_CHOICE_DATES = ("Basic fin. date", "Basic finish date")
"""SAP's planned finish serves for a row that has no actual one."""
COMPANY_SPECIFIC_KINDS = ("Order Type", "MaintActivityType")
"""SAP's order and activity types mean different things at different companies."""
ALL_CORRECTIVE = ("failure_date", "repair_status", "repair_cost", "total_repair_cost")
"""ERPNext's Asset Repair has no kind."""
CANCELLED = {"ERPNext": ("docstatus", "Document Status"), "Odoo": ("archive",)}
"""Columns that cancel a row whatever its status says, by holding one of the `CANCELLED_CODES`."""
CANCELLED_CODES = {"ERPNext": ("2", "cancelled"), "Odoo": ("true", "1")}
KNOWN_HEADERS = (*SECOND_CHOICE_DATES, *(header for headers in _HEADERS.values() for header in headers))

EFFECTS = {
    word: effect
    for effect, words in {
        "replaced": ("replaced", "replace", "replacement", "renewed", "renewal"),
        "repaired": ("repaired", "repair"),
        "inspected": ("inspected", "inspect", "inspection", "checked", "check"),
    }.items()
    for word in words
}
OUR_KINDS = {"preventive": "preventive", "corrective": "corrective"}
KINDS = OUR_KINDS | {"preventative": "preventive", "pm": "preventive", "cm": "corrective", "em": "corrective"}
KINDS["preventive maintenance"] = "preventive"

_STATUSES = {
    "done": ("done", "comp", "close", "closed", "complete", "completed", "finished", "repaired", "histedit"),
    "open": (
        "open",
        "wappr",
        "appr",
        "inprg",
        "wsch",
        "wmatl",
        "wpcond",
        "new",
        "new request",
        "in progress",
        "pending",
        "planned",
        "draft",
        "overdue",
        "on hold",
    ),
    "cancelled": ("cancelled", "canceled", "can", "scrap"),
}
_ODOO_OPEN_STATES = ("normal", "approved", "changes_requested", "changes requested")
"""Elsewhere these words may be a priority, or mean done."""
_SAP_STATUSES = {
    # English, then Spanish, Portuguese, German and French
    "cancelled": {"dlfl", "dlt", "ncmp", "ptbo", "neje", "mrel", "lövm"},
    "done": {"teco", "clsd", "cnf", "ctec", "cerr", "noti", "ente", "ence", "tabg", "abgs", "rück", "tclo", "clot"},
    "open": {"crtd", "rel", "pcnf", "abie", "lib.", "aber", "lib", "erof", "frei", "lanc"},
}
"""A work order has several at once; the first group here with one of them decides."""


def system_of(keys: Collection[str]) -> str:
    """The system that wrote these header keys, if it has rules of its own: Odoo, ERPNext or Atlas."""

    def has(*headers: str) -> bool:
        return any(header_key(header) in keys for header in headers)

    if has("repair_status", "total_repair_cost", "docstatus") or (has("asset") and has("failure_date")):
        return "ERPNext"
    if has("maintenance_status") and has("completion_date"):
        return "ERPNext"
    if has("Completed On") and has("Asset Name") and has("Title"):
        return "Atlas"
    is_odoo = has("stage_id", "Subjects") or (has("close_date") and has("maintenance_type", "Stage", "equipment_id"))
    return "Odoo" if is_odoo else ""


def headers_of(system: str) -> dict[HistoryColumn, tuple[str, ...]]:
    """For each column of ours, the headers that give it, the first choice first."""
    return _HEADERS | _OWN_HEADERS.get(system, {})


def known_status(cell: str, system: str = "") -> str | None:
    word = key(cell)
    if system == "Odoo" and word in _ODOO_OPEN_STATES:
        return "open"
    codes = set(re.split(r"[\s,;/]+", word))
    exact = (status for status, words in _STATUSES.items() if word in words)
    return next(exact, None) or next((status for status, known in _SAP_STATUSES.items() if codes & known), None)
