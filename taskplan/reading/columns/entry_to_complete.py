"""Refusing a history table whose columns are not clear, with the `[[sources]]` entry to complete."""

from taskplan.reading.columns.header_hints import likely_headers
from taskplan.reading.columns.layout import MOST_CODES, Layout, list_codes
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.names import shown, suggestion
from taskplan.schemas.config.sources import HistoryColumn
from taskplan.schemas.config.toml_text import toml
from taskplan.schemas.problems import InputError, Problem

_CHOICES = {
    "kinds": '"preventive", "corrective" or "ignore"',
    "statuses": '"done", "open" or "cancelled"',
    "effects": '"replaced", "repaired" or "inspected"',
}
_CODED: dict[str, HistoryColumn] = {"kinds": "kind", "statuses": "status", "effects": "effect"}
_HINTS = {
    "date": '# A date in three columns is: columns = { year = "Year", month = "Month", day = "Day" }',
    "machine": '# If all rows are of one machine, drop it from columns and write: machine = "P-101"\n'
    '# Or take it from a name: machine_from = "file", "sheet" or "title"',
    "reading": "# The reading is what the meter showed: all use so far, not that of one period.",
    "kind": '# If all rows are of one kind, drop it from columns and write: kind = "corrective"',
    "description": "# Which column holds the text that the keywords are sought in? Give it as description in columns.",
    "component": '# If all rows are of one component, write: component = "belt". Or find it by words in the description:',
}


def require_complete(layout: Layout) -> None:
    """Refuse a table that lacks a column, or has a column of only unknown codes.

    Some unknown codes only reject their rows.
    """
    layout.require_single_columns()
    table, missing = layout.table, layout.missing
    found = _wrong_settings(layout)
    faults = [f"it is not clear what gives the {' and the '.join(missing)}"] if missing and not found else []
    for setting, codes in layout.unknown_codes().items():
        column = layout.columns[_CODED[setting]]
        if column and codes.total() == (table.cells[column] != "").sum():
            faults.append(f"the meaning of the codes in {table.header(column)!r} is not known ({list_codes(codes)})")
    if faults:
        found.append(("; ".join(faults), f"Complete this entry in taskplan.toml:\n\n{entry_for(layout)}\n"))
    if found:
        raise InputError(Problem(table.place, message, fix, table.header_row) for message, fix in found)


def _wrong_settings(layout: Layout) -> list[tuple[str, str]]:
    source, table = layout.source, layout.table
    found = [
        (
            f"there is no column {header!r}, which its source names as the {name}",
            suggestion(header, table.headers) + "Fix `columns` in taskplan.toml.",
        )
        for name, header in source.named_columns
        if layout.find(header) is None
    ]
    if source.machine and not layout.machine:
        hint = suggestion(source.machine, layout.machines.values())
        found.append(
            (
                f"its source names the unknown machine {source.machine!r}",
                f"{hint}Fix `machine` in taskplan.toml, or add the machine to machines.",
            )
        )
    elif source.machine_from and "machine" in layout.missing:
        found.append(
            (
                f"its {source.machine_from} does not name exactly one known machine",
                "Rename it, add the machine to machines, or give it a [[sources]] entry with `machine`.",
            )
        )
    return found


def entry_for(layout: Layout, **settings: str | None) -> str:
    """The table's entry as far as it can be guessed, with ? for the rest."""
    table, source, unknown = layout.table, layout.source, layout.unknown_codes()
    guesses = _guess_columns(layout)
    settled = source.model_dump(exclude_defaults=True) | settings | {"columns": source.columns | guesses}
    if "kind" in guesses and (column := layout.find(guesses["kind"])):
        unknown["kinds"] = layout.codes(column, layout.kind_of)
    unknown = {setting: codes for setting, codes in unknown.items() if codes}
    lines = ["[[sources]]"]
    lines += [
        f"{name} = {toml(value)}" for name, value in settled.items() if value not in (None, {}) and name not in unknown
    ]
    if layout.missing:
        lines.append(comment_on_columns(table))
    lines += [_HINTS[name] for name in layout.missing if name != "date" or guesses[name] == "?"]
    if "component" in layout.missing:
        has_text = layout.columns["description"]
        lines.append(
            f'{"" if has_text else "# "}keywords = {{ "?" = ["?"] }}  # such as {{ belt = ["belt", "drive band"] }}'
        )
        if not has_text:
            text = next(iter(likely_headers("description", layout.unused.values())), "?")
            lines.append(
                f"# Which column holds the text? For keywords, put description = {toml(text)} in columns instead."
            )
    for setting, codes in unknown.items():
        lines.append(f"[sources.{setting}]  # each is {_CHOICES[setting]}")
        lines += [f"{toml(code)} = {toml(meaning)}" for code, meaning in getattr(source, setting).items()]
        lines += [f'{toml(code)} = "?"  # {rows:,} rows' for code, rows in codes.most_common(MOST_CODES)]
    return "\n".join(lines)


def comment_on_columns(table: RawTable) -> str:
    """A TOML comment that lists the table's headers, each with its first cell."""
    first = table.cells.row(0)[1:] if table.cells.height else [""] * len(table.headers)
    examples = [f"{name} ({shown(cell)})" if cell else name for name, cell in zip(table.headers, first, strict=False)]
    return f"# The file's columns: {', '.join(examples[:MOST_CODES])}"


def _guess_columns(layout: Layout) -> dict[HistoryColumn, str]:
    guesses: dict[HistoryColumn, str] = {}
    for name in layout.missing:
        if name != "component" or not layout.columns["description"]:
            free = (header for header in layout.unused.values() if header not in guesses.values())
            guesses[name] = next(iter(likely_headers(name, free)), "?")
    return guesses
