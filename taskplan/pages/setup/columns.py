"""The second step: which column holds what, and what its codes mean."""

from collections.abc import Iterable

from taskplan.pages.kit.blocks import Block, Card, Cards, Link, Links, Notice, Notices, Page
from taskplan.pages.kit.forms import Field
from taskplan.pages.setup.frame import ChoiceRow, Choices, ChoiceTable, SetupView, step_page
from taskplan.schemas.formats.survey import Amount, Code, SurveyedTable, Totals
from taskplan.schemas.wording import figure

ROLES = {
    "date": "Day of the work",
    "machine": "Machine",
    "kind": "Kind of work",
    "status": "Status",
    "description": "What was done",
    "cost": "Cost",
    "component": "Part",
    "work_order": "Order number",
    "labour_hours": "Labour, in hours",
    "labour_minutes": "Labour, in minutes",
    "downtime": "Downtime",
    "routine": "Job plan",
    "reading": "Meter reading",
}
ASSET_ROLES = {
    "machine": "Machine",
    "site": "Site",
    "model": "Model",
    "installed_on": "Installed on",
    "retired_on": "Retired on",
}
_MEANINGS = {
    "kinds": {"corrective": "Repair of a fault", "preventive": "Planned work", "ignore": "Leave out"},
    "statuses": {"done": "Done", "open": "Still open", "cancelled": "Cancelled"},
}
_DATE_ORDERS = [("day_first", "Day first: 31/12/2024"), ("month_first", "Month first: 12/31/2024")]
_SAMPLE_LENGTH = 40


def columns_page(view: SetupView) -> Page:
    survey = view.survey
    blocks: list[Block] = [_effect(view, survey.totals, survey.totals_before)] if survey.totals else []
    if doubts := [Notice("warning", text) for text in survey.doubts]:
        blocks.append(Notices(folded={f"All that is in doubt ({len(doubts)})": doubts}))
    for number, table in enumerate(survey.tables):
        # With no log found, a table that was taken for a list may be one.
        if table.use in ("work orders", "not read", "asset list") or not survey.totals:
            blocks.append(_table_form(view, number, table))
    blocks += [Links(links=[Link("Next: routines and parts ›", "/setup/work")])] * bool(survey.totals)
    return step_page(view, "Check each guess against your own values, and the totals against what you know.", blocks)


def _effect(view: SetupView, totals: Totals, before: Totals | None) -> Cards:
    def figures(own: Totals) -> dict[str, str]:
        def cost(amount: Amount) -> str:
            return view.money(amount.cost) if own.whole.cost else "none"

        kinds = {"Preventive": own.by_kind["preventive"], "Corrective": own.by_kind["corrective"]}
        return {
            "Orders done": figure(own.whole.orders),
            "Machines": figure(own.machines),
            "Years": figure(own.years, 1),
            "Cost": cost(own.whole),
            **{f"{name} orders": figure(amount.orders) for name, amount in kinds.items()},
            **{f"{name} cost": cost(amount) for name, amount in kinds.items() if totals.whole.cost},
        }

    now, was = figures(totals), figures(before or totals)
    notes = {
        "Orders done": "with a machine and a date",
        "Years": f"{totals.first_day:%b %Y} to {totals.last_day:%b %Y}",
    }
    notes |= {name: f"was {value}" for name, value in was.items() if value != now.get(name)}
    return Cards(cards=[Card(name, value, notes.get(name, "")) for name, value in now.items()])


def _table_form(view: SetupView, number: int, table: SurveyedTable) -> Choices:
    is_list = table.use == "asset list" and view.survey.totals
    columns = [row for role in (ASSET_ROLES if is_list else ROLES) for row in _column_rows(table, role)]
    if table.date_order:
        order = Field("date_order", "How dates are written", "select", table.date_order, _DATE_ORDERS)
        columns.insert(1, ChoiceRow([order.label, order, []]))
    tables = [ChoiceTable("Columns", ["What", "Column", "Its commonest values"], _doubtful_first(columns))]
    for setting, title in (("kinds", "Kinds of work"), ("statuses", "Statuses")):
        if rows := [_code_row(place, code) for place, code in enumerate(table.codes) if code.setting == setting]:
            tables.append(ChoiceTable(title, ["Code", "Means", "Rows", "Such as"], _doubtful_first(rows)))
    tables.sort(key=lambda own: not any(row.doubt for row in own.rows))
    taken = (
        ""
        if table.use == "work orders" or is_list
        else f" Taken as: {table.use}. Save it only if it holds work orders."
    )
    return Choices(
        table.place,
        f"{figure(table.rows)} rows. Saving also confirms the guesses that you leave as they are.{taken}",
        tables=tables,
        address="/setup/columns" if view.may_write and not view.is_stale else None,
        button="Save, and show the effect",
        hidden={"version": view.survey.sources_version, "table": number},
    )


def _doubtful_first(rows: Iterable[ChoiceRow]) -> list[ChoiceRow]:
    return sorted(rows, key=lambda row: not row.doubt)


def _column_rows(table: SurveyedTable, role: str) -> list[ChoiceRow]:
    """One row; or for the cost one for each of its columns, and one to add another."""
    options = [("", "None")] + [
        (header, f"{header} ({values[0][:_SAMPLE_LENGTH] if values else 'empty'})")
        for header, values in table.samples.items()
    ]
    chosen, rows = table.columns.get(role, []), []
    for place, header in enumerate([*chosen, ""] if role == "cost" or not chosen else chosen):
        label = (ROLES | ASSET_ROLES)[role] + f", part {place + 1}" * bool(place)
        choice = Field(f"column:{role}", label, "select", header, options)
        rows.append(ChoiceRow([label, choice, table.samples.get(header, [])], table.doubts.get(role, "") * (not place)))
    return rows


def _code_row(place: int, code: Code) -> ChoiceRow:
    name = code.code or "(rows with no code)"
    options = [pair for pair in _MEANINGS[code.setting].items() if code.code or pair[0] != "ignore"]
    choice = Field(f"code:{place}", f"Meaning of {name}", "select", code.meaning, options)
    return ChoiceRow([name, choice, figure(code.rows), code.examples], "A guess." * code.is_doubtful)
