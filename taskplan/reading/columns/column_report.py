"""Saying which columns of a history table were used, and warning of unused ones that look as if they matter."""

from taskplan.reading.columns.header_hints import likely_headers
from taskplan.reading.columns.layout import Layout
from taskplan.reading.names import header_key
from taskplan.schemas.config.sources import HistoryColumn
from taskplan.schemas.config.toml_text import toml
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.inputs import ColumnUse
from taskplan.schemas.wording import counted

_AT_STAKE: dict[HistoryColumn, str] = {
    "status": "a status, so open and cancelled work orders count as done",
    "cost": "a cost, so standard costs stand in for it",
    "work_order": "a work order number, so a re-exported work order may count twice",
    "description": "the text of the work, so its inspections and repairs count as replacements",
}
_NOT_A_REPLACEMENT = r"(?i)\b(check|inspect|repair|adjust)"


def column_use(layout: Layout) -> ColumnUse:
    table, source = layout.table, layout.source
    used = {name: table.header(column) for name, column in layout.used}
    constants = {
        "component": source.component,
        "kind": layout.constant_kind,
        "effect": source.effect,
        "meter": source.meter,
    }
    constants["machine"] = layout.machine and f"{layout.machine}, from {layout.machine_basis}"
    given = {name: value for name, value in constants.items() if value}
    return ColumnUse(table.file, table.grid.sheet, used, given, tuple(layout.unused.values()))


def warn_of_unused(layout: Layout, *, has_entry: bool) -> list[Problem]:
    table, source = layout.table, layout.source
    silenced = {header_key(header) for header in source.unused}
    free = {header: column for column, header in reversed(layout.unused.items()) if header_key(header) not in silenced}
    where = "its [[sources]] entry" if has_entry else f"taskplan.toml, under [[sources]] and files = {toml(table.file)}"
    warnings = []
    for name, stake in () if layout.is_meters else _AT_STAKE.items():
        likely = [] if layout.columns[name] else likely_headers(name, reversed(free))
        headers = [header for header in likely if _matters(layout, name, free[header])]
        if headers:
            chosen = headers[0] + " #1" * (table.headers.count(headers[0]) > 1)
            others = f" (as may {', '.join(map(repr, headers[1:]))})" if headers[1:] else ""
            fix = (
                f"To read it, put this line in {where}: columns = {toml(source.columns | {name: chosen})}. "
                f"To leave it out: unused = {toml([*source.unused, *headers])}."
            )
            warnings.append(
                Problem(
                    table.place,
                    f"it is not used, but looks like {stake}{others}",
                    fix,
                    column=headers[0],
                    code=f"unused_{name}",
                )
            )
    if source.swap_dates is None and layout.has_swapped_dates:
        message = "a spreadsheet seems to have swapped day and month: its date cells stop at the 12th, and later days are text"
        fix = f"To swap them back, put swap_dates = true in {where}. If they are right, put false."
        warnings.append(Problem(table.place, message, fix, column=table.header(str(layout.columns["date"]))))
    if source.effects and not (layout.columns["effect"] or layout.columns["kind"]):
        fix = 'Name the column of codes in its [[sources]] entry: columns = { effect = "?" }.'
        warnings.append(
            Problem(
                table.place, "`effects` is not used, as no effect or kind column is read", fix, code="effects_unused"
            )
        )
    return warnings + _warn_of_closed_in_open_stages(layout)


def _warn_of_closed_in_open_stages(layout: Layout) -> list[Problem]:
    """From Odoo 19.2 a request is done by its state, so its stage says nothing."""
    table, status, closed = layout.table, layout.columns["status"], layout.find("close_date")
    if layout.system != "Odoo" or not (status and closed) or status == layout.find("state"):
        return []
    stages = table.cells[status].filter(table.cells[closed] != "").value_counts().rows()
    ignored = sum(rows for stage, rows in stages if layout.status_of(stage) == "open")
    message = f"with a close date but in an open stage, and so not read as done: {counted(ignored, 'request')}"
    fix = "From Odoo 19.2, export the field State too, and read the status from it."
    return [Problem(table.place, message, fix, column=table.header(status), code="closed_in_open_stage")] * bool(
        ignored
    )


def _matters(layout: Layout, name: HistoryColumn, column: str) -> bool:
    cells, source = layout.table.cells[column], layout.source
    if name != "description":
        return bool((cells != "").any())
    is_settled = layout.columns["effect"] or source.effect or source.effect_words is False
    return not is_settled and bool(cells.str.contains(_NOT_A_REPLACEMENT).any())
