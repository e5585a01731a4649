"""Which column of a history table holds what, and the `[[sources]]` entry to complete when that is not clear."""

import json
import re
from collections import Counter
from collections.abc import Callable

from taskplan.schemas.config.sources import HistoryColumn, Source
from taskplan.schemas.problems import InputError, Problem
from taskplan.tasks.reading import exports
from taskplan.tasks.reading.names import header_key, identifier, key, shown, suggestion
from taskplan.tasks.reading.tables import Table

_MOST_CODES = 30
_LIKELY_HEADERS = {
    "date": "date|finish|time|day",
    "machine": "machine|asset|equip|unit|tag",
    "component": "comp|part",
    "kind": "kind|type|prevent",
}
_CHOICES = {"kinds": '"preventive", "corrective" or "ignore"', "statuses": '"done", "open" or "cancelled"'}


class Layout:
    def __init__(self, table: Table, source: Source) -> None:
        self.table, self.source = table, source
        self.columns: dict[HistoryColumn, str | None] = {
            name: table.column(header) for name, header in source.columns.items()
        }
        claimed = set(self.columns.values())
        for name, headers in exports.HEADERS.items():
            found = table.column(*headers)
            self.columns.setdefault(name, None if found in claimed else found)
        self.second_date = None if "date" in source.columns else table.column(exports.SECOND_CHOICE_DATE)
        self.columns["date"] = self.columns["date"] or self.second_date
        if source.kind and "kind" not in source.columns and not source.kinds:
            self.columns["kind"] = None
        self.constant_kind = source.kind or (
            "corrective" if not self.columns["kind"] and table.column(*exports.ALL_CORRECTIVE) else None
        )
        is_sap = self.columns["kind"] and header_key(table.header(self.columns["kind"])) == header_key(
            exports.COMPANY_SPECIFIC_KIND
        )
        self._kinds = (exports.OUR_KINDS if is_sap else exports.KINDS) | {
            key(code): kind for code, kind in source.kinds.items()
        }
        self._statuses = {key(code): status for code, status in source.statuses.items()}

    def kind_of(self, cell: str) -> str | None:
        return self._kinds.get(key(cell))

    def status_of(self, cell: str) -> str | None:
        return self._statuses.get(key(cell)) or exports.known_status(cell)

    @property
    def missing(self) -> list[HistoryColumn]:
        columns, source = self.columns, self.source
        has: dict[HistoryColumn, object] = {
            "date": columns["date"],
            "machine": columns["machine"],
            "component": columns["component"] or source.component or (source.keywords and columns["description"]),
            "kind": columns["kind"] or self.constant_kind,
        }
        return [name for name, found in has.items() if not found]

    def unknown_codes(self) -> dict[str, Counter[str]]:
        """By the setting that would explain them."""
        kinds, statuses = (
            self._codes(self.columns["kind"], self.kind_of),
            self._codes(self.columns["status"], self.status_of),
        )
        return {setting: codes for setting, codes in (("kinds", kinds), ("statuses", statuses)) if codes}

    def require_complete(self) -> None:
        """Some unknown codes only reject their rows. A column of nothing else, or a missing one, refuses the file."""
        table = self.table
        problems = [
            Problem(table.file, f"there is no column {header!r}, which its source names as the {name}",
                    suggestion(header, table.headers) + "Mend `columns` in taskplan.toml.", table.header_row)
            for name, header in self.source.columns.items()
            if self.columns[name] is None
        ]  # fmt: skip
        faults = (
            [f"it is not clear what gives the {' and the '.join(self.missing)}"]
            if self.missing and not problems
            else []
        )
        for setting, codes in self.unknown_codes().items():
            column = self.columns["kind" if setting == "kinds" else "status"]
            if column and codes.total() == (table.cells[column] != "").sum():
                faults.append(
                    f"the meaning of the codes in {table.header(column)!r} is not known ({list_codes(codes)})"
                )
        if faults:
            problems.append(
                Problem(
                    table.file,
                    "; ".join(faults),
                    f"Complete this entry in taskplan.toml:\n\n{self._entry()}\n",
                    table.header_row,
                )
            )
        if problems:
            raise InputError(problems)

    def _codes(self, column: str | None, meaning: Callable[[str], str | None]) -> Counter[str]:
        codes: Counter[str] = Counter()
        for cell, rows in self.table.cells[column].value_counts().sort(column).rows() if column else ():
            if cell and meaning(cell) is None:
                codes[identifier(cell)] += rows
        return codes

    def _entry(self) -> str:
        table, unknown = self.table, self.unknown_codes()
        guesses = {
            name: next(
                (header for header in table.headers if re.search(_LIKELY_HEADERS[name], header, re.IGNORECASE)), "?"
            )
            for name in self.missing
            if name != "component" or not self.columns["description"]
        }
        settled = self.source.model_dump(exclude_defaults=True) | {"columns": self.source.columns | guesses}
        if "kind" in guesses and (column := table.column(guesses["kind"])):
            unknown["kinds"] = self._codes(column, self.kind_of)
        lines = [
            "[[sources]]",
            *(f"{name} = {_toml(value)}" for name, value in settled.items() if value and name not in unknown),
        ]
        if self.missing:
            first = table.cells.row(0)[1:] if table.cells.height else [""] * len(table.headers)
            examples = (
                f"{header} ({shown(cell)})" if cell else header
                for header, cell in zip(table.headers, first, strict=False)
            )
            lines.append(f"# The file's columns: {', '.join(list(examples)[:_MOST_CODES])}")
        if "kind" in self.missing:
            lines.append('# If all rows are of one kind, drop it from columns and write: kind = "corrective"')
        if "component" in self.missing:
            lines.append(
                '# If all rows are of one component, write: component = "belt". Or find it by words in the description:'
            )
            lines.append(
                f'{"" if self.columns["description"] else "# "}keywords = {{ "?" = ["?"] }}  '
                f'# such as {{ belt = ["belt", "drive band"] }}'
            )
        for setting, codes in unknown.items():
            lines.append(f"[sources.{setting}]  # each is {_CHOICES[setting]}")
            lines += [f"{_toml(code)} = {_toml(meaning)}" for code, meaning in getattr(self.source, setting).items()]
            lines += [f'{_toml(code)} = "?"  # {rows:,} rows' for code, rows in codes.most_common(_MOST_CODES)]
        return "\n".join(lines)


def list_codes(codes: Counter[str], most: int = _MOST_CODES) -> str:
    listed = ", ".join(f"{shown(code)}: {rows:,}" for code, rows in codes.most_common(most))
    return listed + (f", and {len(codes) - most:,} more" if len(codes) > most else "")


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{name if name.isascii() and name.isidentifier() else _toml(name)} = {_toml(own)}"
            for name, own in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)
