"""The columns and codes of known exports. They come from public samples, parsers and source code, not live systems."""

import re

from taskplan.schemas.config.sources import HistoryColumn
from taskplan.tasks.reading.names import key

HEADERS: dict[HistoryColumn, tuple[str, ...]] = {
    # ours, Maximo, Odoo, SAP IW39, ERPNext
    "date": ("date", "actfinish", "close_date", "Actual Finish", "Actual finish date", "failure_date"),
    "machine": ("machine", "assetnum", "equipment_id", "Equipment", "asset"),
    "component": ("component",),
    "kind": ("kind", "worktype", "maintenance_type", "Order Type"),
    "work_order": ("work_order", "wonum", "Order"),
    "status": ("status", "stage_id", "Stage", "System status", "repair_status"),
    "cost": ("cost", "acttotalcost", "Total act.costs", "repair_cost"),
    "labour_minutes": ("labour_minutes", "labor_minutes"),
    "labour_hours": ("labour_hours", "labor_hours", "actlabhrs"),
    "description": ("description", "Short text", "Subject", "name"),
}
SECOND_CHOICE_DATE = "Basic fin. date"
"""SAP's planned finish serves for a row that has no actual one."""
COMPANY_SPECIFIC_KIND = "Order Type"
"""SAP's order types mean different things at different companies."""
ALL_CORRECTIVE = ("failure_date", "repair_status", "repair_cost")
"""ERPNext's Asset Repair has no kind."""

OUR_KINDS = {"preventive": "preventive", "corrective": "corrective"}
KINDS = OUR_KINDS | {"preventative": "preventive", "pm": "preventive", "cm": "corrective", "em": "corrective"}

_STATUSES = {
    "done": ("done", "comp", "close", "closed", "complete", "completed", "finished", "repaired"),
    "open": (
        "open",
        "wappr",
        "appr",
        "inprg",
        "wsch",
        "wmatl",
        "new",
        "new request",
        "in progress",
        "pending",
        "planned",
        "draft",
    ),
    "cancelled": ("cancelled", "canceled", "can", "scrap"),
}
_SAP_STATUSES = {"cancelled": {"dlfl", "dlt", "ncmp"}, "done": {"teco", "clsd", "cnf"}, "open": {"crtd", "rel", "pcnf"}}
"""An order has several at once; the first group here with one of them decides."""


def known_status(cell: str) -> str | None:
    word = key(cell)
    codes = set(re.split(r"[\s,;/]+", word))
    exact = (status for status, words in _STATUSES.items() if word in words)
    return next(exact, None) or next((status for status, known in _SAP_STATUSES.items() if codes & known), None)
