"""Which column of a history table holds what, and what its codes mean."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property

from taskplan.reading.cells.dates import are_swapped
from taskplan.reading.columns import known_systems as exports
from taskplan.reading.columns.header_hints import likely_headers
from taskplan.reading.columns.machine_from_title import PLACES, machines_named
from taskplan.reading.formats.files import refuse
from taskplan.reading.formats.tables import RawTable
from taskplan.reading.names import header_key, identifier, key, shown
from taskplan.schemas.config.sources import HistoryColumn, Source
from taskplan.schemas.tables.inputs import is_meter_file
from taskplan.schemas.tables.jobs import ID_IN_TEXT

MOST_CODES = 30
DATE_PARTS: tuple[HistoryColumn, ...] = ("year", "month", "day")
_NUMBERED = re.compile(r"(.+?) ?#([1-9]\d*)")


class Layout:
    """A table as its source says to read it. `machines` are the fleet's, by key."""

    def __init__(self, table: RawTable, source: Source, machines: dict[str, str]) -> None:
        self.table, self.source, self.machines = table, source, machines
        self._keys = [header_key(header) for header in table.headers]
        self._twins: dict[str, str] = {}
        self._effects = {key(code): effect for code, effect in source.effects.items()}
        self._statuses = {key(code): status for code, status in source.statuses.items()}
        self.is_meters = is_meter_file(table.file)
        self.system = exports.METER_FILE if self.is_meters else exports.system_of(self._keys)
        self.columns: dict[HistoryColumn, str | None] = {}
        self._unwanted = {header_key(header) for header in source.unused}
        for name, header in source.named_columns:
            self.columns.setdefault(name, self.find(header))
        for name, headers in exports.headers_of(self.system).items():
            if name not in self.columns:
                self.columns[name] = self._recognise(*headers)
        costs = [self.columns["cost"], *(self.find(header) for name, header in source.named_columns if name == "cost")]
        self.costs = [column for column in dict.fromkeys(costs) if column]
        """The grid columns whose sum is a row's cost."""
        if not self.columns["reading"] and "meter" not in source.columns:
            self.columns["meter"] = None
        self._settle_dates()
        self._settle_codes()
        self.cancelled = self._recognise(*exports.CANCELLED.get(self.system, ()))
        self.machine, self.machine_basis = self._constant_machine()

    def find(self, header: str) -> str | None:
        """The grid column under a header. `Name #2` is the second of that name."""
        numbered = _NUMBERED.fullmatch(header)
        if numbered and header_key(header) not in self._keys:
            found = [str(i) for i, known in enumerate(self._keys) if known == header_key(numbered[1])]
            return next(iter(found[int(numbered[2]) - 1 :]), None)
        found = [str(i) for i, known in enumerate(self._keys) if known and known == header_key(header)]
        if any(not self.table.cells[other].equals(self.table.cells[found[0]]) for other in found[1:]):
            self._twins[found[0]] = header
        return next(iter(found), None)

    def _recognise(self, *headers: str) -> str | None:
        found = (self.find(header) for header in headers if header_key(header) not in self._unwanted)
        return next((column for column in found if column and column not in self.columns.values()), None)

    def _settle_dates(self) -> None:
        columns, mapped = self.columns, self.source.columns
        is_asked = "date" not in mapped and any(part in mapped for part in DATE_PARTS)
        if all(columns[part] for part in DATE_PARTS) and (is_asked or not (columns["date"] or "date" in mapped)):
            columns["date"], self.second_date = columns["day"], None
            return
        columns.update({part: None for part in DATE_PARTS if part not in mapped})
        self.second_date = None if "date" in mapped else self._recognise(*exports.SECOND_CHOICE_DATES)
        columns["date"] = columns["date"] or self.second_date
        if self.second_date in self._twins and (self.table.cells[columns["date"] or "row"] != "").all():
            self.second_date = None

    def _settle_codes(self) -> None:
        columns, source = self.columns, self.source
        if source.kind and "kind" not in source.columns and not source.kinds:
            columns["kind"] = None
        is_repair_log = not columns["kind"] and any(header_key(name) in self._keys for name in exports.ALL_CORRECTIVE)
        self.constant_kind = source.kind or ("corrective" if is_repair_log else None)
        is_sap = columns["kind"] and self._keys[int(columns["kind"])] in map(header_key, exports.COMPANY_SPECIFIC_KINDS)
        own_kinds = {key(code): kind for code, kind in source.kinds.items()}
        self._kinds = (exports.OUR_KINDS if is_sap else exports.KINDS) | own_kinds
        # Another system's "Effect" is often that of the failure, such as "line stopped".
        effect = columns["effect"]
        if (
            effect
            and "effect" not in source.columns
            and not any(map(self.effect_of, self.table.cells[effect].unique()))
        ):
            columns["effect"] = None
        if not source.keywords and "description" not in source.columns and columns["description"] in self._twins:
            columns["description"] = None
        if "failure_code" not in source.columns and columns["failure_code"] in self._twins:
            columns["failure_code"] = None

    def _constant_machine(self) -> tuple[str | None, str]:
        """The machine of rows that name none, and what says so."""
        source = self.source
        if source.machine:
            return self.machines.get(key(source.machine)), "its [[sources]] entry"
        if not source.machine_from and (self.columns["machine"] or self._may_name_machines()):
            return None, ""
        places = [source.machine_from] if source.machine_from else list(PLACES)
        is_asked = source.machine_from is not None
        named = {place: machines_named(self.table, place, self.machines, is_asked=is_asked) for place in places}
        found = set().union(*named.values())
        if len(found) != 1:
            return None, ""
        return found.pop(), next(PLACES[place] for place in places if named[place])

    def _may_name_machines(self) -> bool:
        """Whether a column that is not used has such a header, or a machine's name among its first cells."""
        unused = self.unused
        return bool(likely_headers("machine", unused.values())) or any(
            key(cell) in self.machines and not key(cell).isdigit()
            for column in unused
            for cell in self.table.cells[column].head(100)
        )

    @property
    def used(self) -> list[tuple[str, str]]:
        """Each column that is read: our name for it, and its place in the grid."""
        named: dict[str, str | None] = {str(name): column for name, column in self.columns.items()}
        if self.columns["date"] == self.columns["day"]:
            del named["date"]
        if self.second_date != self.columns["date"]:
            named["date where that is empty"] = self.second_date
        named["cancelled"] = self.cancelled
        named |= {f"cost, part {number}": column for number, column in enumerate(self.costs[1:], 2)}
        return [(name, column) for name, column in named.items() if column]

    @property
    def unused(self) -> dict[str, str]:
        """The headers of the columns that are not read, by grid column."""
        used = {column for _, column in self.used}
        return {str(i): header for i, header in enumerate(self.table.headers) if header and str(i) not in used}

    @cached_property
    def has_swapped_dates(self) -> bool:
        column = self.columns["date"]
        return column is not None and are_swapped(self.table.cells[column])

    @cached_property
    def job_id_columns(self) -> list[str]:
        """The grid columns in which some cell holds what looks like a job's id."""
        places = [] if self.is_meters else [str(i) for i in range(len(self.table.headers))]
        return [place for place in places if self.table.cells[place].str.contains(ID_IN_TEXT).any()]

    @property
    def left_to_job_ids(self) -> list[HistoryColumn]:
        """What only a row's job id can give."""
        return [name for name in self._lacking if name in ("component", "kind") and self.job_id_columns]

    @property
    def missing(self) -> list[HistoryColumn]:
        return [name for name in self._lacking if name not in self.left_to_job_ids]

    @property
    def _lacking(self) -> list[HistoryColumn]:
        columns, source = self.columns, self.source
        has: dict[HistoryColumn, object] = {
            "date": columns["date"],
            "machine": columns["machine"] or self.machine,
            "component": columns["component"] or source.component or source.keywords,
            "description": columns["description"] or columns["component"] or not source.keywords,
            "kind": columns["kind"] or self.constant_kind,
        }
        if self.is_meters:
            has = {"date": has["date"], "machine": has["machine"], "reading": columns["reading"]}
        return [name for name, found in has.items() if not found]

    def require_single_columns(self) -> None:
        """Refuse the table if a column that is read shares its header with another."""
        chosen = {str(name) for name, header in self.source.named_columns if _NUMBERED.fullmatch(header)}
        for name, column in self.used:
            header = self.table.header(column)
            if column in self._twins and name not in chosen:
                choice = f', or choose in its [[sources]] entry: columns = {{ {name} = "{header} #2" }}'
                fix = f"Rename or remove one{choice if name in self.columns else ''}."
                raise refuse(
                    self.table.file, f"two columns are called {self._twins[column]!r}", fix, self.table.header_row
                )

    def kind_of(self, cell: str) -> str | None:
        return self._kinds.get(key(cell))

    def status_of(self, cell: str) -> str | None:
        return self._statuses.get(key(cell)) or exports.known_status(cell, self.system)

    def effect_of_code(self, cell: str) -> str | None:
        return self._effects.get(key(cell))

    def effect_of(self, cell: str) -> str | None:
        return self.effect_of_code(cell) or exports.EFFECTS.get(key(cell))

    def unknown_codes(self) -> dict[str, Counter[str]]:
        """The counts of unknown codes, by the setting that would explain them."""
        found = {
            "kinds": self.codes(self.columns["kind"], self.kind_of),
            "statuses": self.codes(self.columns["status"], self.status_of),
            "effects": self.codes(self.columns["effect"], self.effect_of),
        }
        return {setting: codes for setting, codes in found.items() if codes}

    def codes(self, column: str | None, meaning: Callable[[str], str | None]) -> Counter[str]:
        """How often each cell that has no `meaning` occurs."""
        codes: Counter[str] = Counter()
        for cell, rows in self.table.cells[column].value_counts().sort(column).rows() if column else ():
            if cell and meaning(cell) is None:
                codes[identifier(cell)] += rows
        return codes


def list_codes(codes: Counter[str], most: int = MOST_CODES) -> str:
    listed = ", ".join(f"{shown(code)}: {rows:,}" for code, rows in codes.most_common(most))
    return listed + (f", and {len(codes) - most:,} more" if len(codes) > most else "")
