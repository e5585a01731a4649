"""Where a finding's link leads."""

import pytest

from taskplan.pages.headlines.places import place_to_fix
from taskplan.pages.kit.view import Address
from taskplan.pages.tables.grid import find_rows
from taskplan.schemas.findings import Finding
from taskplan.tasks.edit.tables import read_sheet


@pytest.mark.parametrize(
    ("text", "fix", "address"),
    [
        ("", "Check how the exports name them, or enter installed_on in machines.", "/tables/machines?finding=c"),
        ("", "Correct current_interval_days, or export the missing jobs.", "/tables/tasks?finding=c"),
        ("machines.csv, row 7: it has no row in tasks.csv.", "Fix it.", "/tables/machines?finding=c"),
        ("", "Put in the real ones, and clear their `assumed` column.", "/setup/figures"),
        ("", "Correct its [[sources]] entry if need be.", "/setup/columns"),
        ("", "Add any export that is missing.", "/exports"),
        ("", "Set repeat_within_days = 7.", "/settings"),
        ("", "Look at the fitting, the spares, or repeat visits.", None),
    ],
)
def test_the_advice_names_the_place(text, fix, address):
    finding = Finding("check", "c", text, fix)
    link = place_to_fix(Address(path="/", may_write=True), finding)
    assert (link and link.href) == address and place_to_fix(Address(path="/"), finding) is None


@pytest.mark.parametrize(
    ("table", "subject", "rows"),
    [
        ("machines", "007; belt on M1", [4, 2]),
        ("machines", "machines.csv, row 3, column model", [3]),
        ("tasks", "filter (A)", [3]),
        ("tasks", "nothing known", [2, 3]),
    ],
)
def test_the_subject_names_the_rows(workspace, table, subject, rows):
    finding = Finding("check", "c", "", subject=subject)
    assert list(find_rows(Address(path="/"), read_sheet(workspace, table), finding)[0]) == rows
