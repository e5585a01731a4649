"""What the readers find wrong with one of the workspace's tables, placed at its cells."""

import re
import shutil
import tempfile
from pathlib import Path

from taskplan.reading.inputs import read_inputs
from taskplan.schemas.problems import Problem
from taskplan.schemas.tables.sheet import EDITABLE, Edits, Fault, Sheet
from taskplan.tasks.edit.drafts import planning_day

_READ_WITH_THEM = (*EDITABLE, "pins", "changes", "taskplan")


def present_faults(workspace: Path, sheet: Sheet) -> list[Fault]:
    """Those of the file as it is, with the warnings about its rows."""
    inputs = read_inputs(workspace, planning_day(workspace), with_history=False)
    found = inputs.problems + [warning for warning in inputs.warnings if warning.row and warning.level != "note"]
    return [_placed(problem, sheet, problem.row) for problem in found if problem.file == sheet.file]


def new_faults(workspace: Path, sheet: Sheet, content: bytes, origins: dict[int, int], edits: Edits) -> list[Fault]:
    """The faults that the workspace would gain with this `content`. `origins` has each row's earlier number."""
    as_of = planning_day(workspace)
    with tempfile.TemporaryDirectory() as scratch:
        for path in workspace.iterdir():
            if path.stem.casefold() in _READ_WITH_THEM and path.is_file() and path.suffix != ".duckdb":
                shutil.copyfile(path, Path(scratch) / path.name)
        (Path(scratch) / sheet.file).write_bytes(content)
        if not (after := read_inputs(Path(scratch), as_of, with_history=False).problems):
            return []
    before = {
        (problem.file, problem.row, problem.column, problem.cause)
        for problem in read_inputs(workspace, as_of, with_history=False).problems
    }
    rows = [origins.get(problem.row or 0) if problem.file == sheet.file else problem.row for problem in after]
    marks = [(problem.file, row, problem.column, problem.cause) for problem, row in zip(after, rows, strict=True)]
    # Some checks wait until others pass, so mending a fault can bring an old one to light.
    has_mended, edited_rows = bool(before - set(marks)), {row for row, _ in edits}
    faults = []
    for problem, row, mark in zip(after, rows, marks, strict=True):
        fault = _placed(problem, sheet, row)
        if (fault.row, fault.column) in edits or (mark not in before and (fault.row in edited_rows or not has_mended)):
            faults.append(fault)
    return faults


def _placed(problem: Problem, sheet: Sheet, row: int | None) -> Fault:
    if problem.file != sheet.file:
        return Fault(f"In {problem.file}: {problem.without_place}")
    text = re.sub(r"already in row \d+", "in the table already", problem.without_place)
    if row is None or (row >= 0 and row not in sheet.rows):
        return Fault(text)
    names = {header: name for name, header in sheet.headers.items()}
    column = problem.column or ""
    return Fault(text, row, names.get(column, column.partition(" and ")[0]) or None)
