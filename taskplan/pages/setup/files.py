"""The first step, which takes in the exports, and the page for each later week's."""

from collections.abc import Sequence

from taskplan.pages.kit.blocks import Block, Link, Links, Notice, Notices, Page
from taskplan.pages.kit.tables import Button, Cell, Table
from taskplan.pages.setup.frame import SetupView, Upload, step_page
from taskplan.schemas.wording import figure

_READ_ONLY = Notices(notices=[Notice("fine", "This dashboard is read-only, so no file can be added here.")])


def files_page(view: SetupView, *, has_plan: bool) -> Page:
    note = "Work orders, and any asset lists, PM schedules and meter readings: CSV, Excel or Parquet, as they were exported."
    upload = Upload("Add files", note, address="/setup/files", button="Add and read")
    blocks: list[Block] = [upload if view.may_write else _READ_ONLY]
    if view.files:
        kept = " Rows that a plan has already used still count, until “taskplan forget”." * has_plan
        blocks += [
            _listing(view, f"One that you remove goes to the folder removed/.{kept}"),
            Links(links=[Link("Next: columns and codes ›", "/setup/columns")]),
        ]
    return step_page(view, "Start with an export of your work orders, from as far back as you have them.", blocks)


def _listing(view: SetupView, note: str) -> Table:
    rows = []
    for file in view.files:
        name = file.partition("/")[2]
        tables = [table for table in view.survey.tables if name in table.files]
        alone = [table.rows for table in tables if table.files == [name]]
        uses = ", ".join(dict.fromkeys(table.use for table in tables))
        rows.append([Cell(name, "wrapped"), Cell(uses, ""), Cell(figure(sum(alone)) if alone else "", "number")])
    return Table(
        "Your files",
        note,
        name="files",
        headers=[Cell("File", ""), Cell("Taken as", ""), Cell("Rows", "number")],
        rows=rows,
        buttons=[Button("Remove", "/setup/remove", file, file) for file in view.files if view.may_write],
    )


def exports_page(notices: Sequence[Notice], *, may_write: bool) -> Page:
    note = "It may overlap the last one, and correct it. Your figures and changes stay."
    upload = Upload("Add work orders or meter readings", note, address="/exports", button="Add and replan")
    other = Links(links=[Link("A file with other columns, an asset list or a schedule: set-up ›", "/setup")])
    blocks: list[Block] = [Notices(notices=list(notices)), upload if may_write else _READ_ONLY, other]
    return Page("New export", "New export", "Take in the latest work, and replan.", blocks)
