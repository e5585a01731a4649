"""The cells that a system would refuse, for their length or their code."""

from collections.abc import Iterator

from taskplan.reading.workspace.fleet import SETTINGS_FILE
from taskplan.schemas.problems import Problem
from taskplan.tasks.export.formats import Format, Line, as_written, cells_of

_FROM_MACHINES = {"{cmms_name}": ("cmms_name", "this machine's"), "{cmms_site}": ("cmms_site", "this site's")}


def field_problems(system: str, layout: Format, lines: list[Line], machines_file: str) -> list[Problem]:
    """Every fault, once for each value. A job that has ended is not checked: its cells can no longer be mended."""
    rows = [cells_of(layout, line) for line in lines if line.is_open]
    return [
        problem
        for header in layout.columns
        for problem in _of_column(system, layout, header, sorted({row[header] for row in rows}), machines_file)
    ]


def _of_column(system: str, layout: Format, header: str, cells: list[str], machines_file: str) -> Iterator[Problem]:
    most, codes, section = layout.lengths.get(header), layout.codes.get(header), f"[export.{system}]"
    fold = str if layout.is_case_strict else str.casefold
    for cell in map(as_written, cells):
        if codes and fold(cell) not in map(fold, codes):
            mend = f"In {section} columns, write one of {', '.join(codes)}."
            yield Problem(SETTINGS_FILE, f"{layout.name} has no code {cell!r} for {header}", mend)
        elif most and len(cell) > most:
            fault = f"{cell!r} has {len(cell)} characters, and {layout.name}'s {header} takes {most}"
            if source := _FROM_MACHINES.get(layout.columns[header]):
                column, whose = source
                mend = f"Enter {whose} {layout.name} code as {column}, or set lengths in {section} if yours takes more."
                yield Problem(machines_file, fault, mend, column=column)
            else:
                yield Problem(SETTINGS_FILE, fault, f"Shorten it in {section} columns: {{title:.{most}}} cuts a text.")
