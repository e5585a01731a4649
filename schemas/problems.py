"""What is wrong with an input, said so that its author can fix it."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby

from pydantic import BaseModel, ValidationError

from taskplan.schemas.findings import Finding, Level
from taskplan.schemas.wording import MOST_EXAMPLES, counted

_MOST_SPANS = 12
"""Of rows with one fault. Past a line of them, the whole column needs looking at."""
_VALUES = re.compile(r"""(?<!\w)'.*?'(?!\w)|".*?"|-?\d[\d,.:-]*""")


@dataclass(frozen=True)
class Problem:
    """One fault. `row` counts as a spreadsheet does: the file's first line is row 1."""

    file: str
    message: str
    mend: str = ""
    """How to fix it."""
    row: int | None = None
    column: str | None = None
    code: str = field(default="", repr=False, compare=False)
    """Names the cause, where it is a warning."""
    level: Level = field(default="check", repr=False, compare=False)

    def __str__(self) -> str:
        return str(self.as_finding())

    @property
    def cause(self) -> str:
        """The same for faults that differ only in their values."""
        return self.code or "_".join(re.findall(r"\w+", _VALUES.sub("", self.message).lower()))

    @property
    def without_place(self) -> str:
        """For a page that shows it where it is."""
        stop = "" if self.message.endswith((".", "?")) else "."
        return f"{self.message[:1].upper()}{self.message[1:]}{stop} {self.mend}".strip()

    def as_finding(self) -> Finding:
        place = [self.file]
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column:
            place.append(f"column {self.column}")
        subject, stop = ", ".join(place), "" if self.message.endswith((".", "?")) else "."
        return Finding(self.level, self.cause, f"{subject}: {self.message}{stop}", self.mend, subject)


def one_for_each_cause(problems: Iterable[Problem]) -> list[Problem]:
    """The problems, with a fault that is in many rows of a file said once."""
    groups: dict[tuple[str, str | None, str], list[Problem]] = {}
    for problem in problems:
        groups.setdefault((problem.file, problem.column, problem.cause), []).append(problem)
    said = []
    for first, *others in groups.values():
        rows = sorted({other.row for other in others if other.row is not None and other.row != first.row})
        if len(rows) < MOST_EXAMPLES:
            said += [first, *others]
        else:
            rest = f"Likewise in {counted(len(rows), 'more row')}: {_spans(rows)}."
            said.append(replace(first, mend=f"{first.mend} {rest}".lstrip()))
    return said


def _spans(rows: list[int]) -> str:
    """Such as "3-9, 12"."""
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs]
    return ", ".join(spans[:_MOST_SPANS]) + " and more" * (len(spans) > _MOST_SPANS)


class TaskplanError(Exception):
    """A fault that the user can fix, shown without a traceback."""


class InputError(TaskplanError):
    """Bad input: every problem found, not only the first."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def problems_from(error: ValidationError, file: str, document: object, model: type[BaseModel]) -> list[Problem]:
    """Reword pydantic's errors, naming a list entry of `document` by its `id` where it has one."""
    problems = []
    for detail in error.errors():
        place = _place(detail["loc"], document)
        if detail["type"] == "value_error":
            lines = str(detail["ctx"]["error"]).splitlines()
            problems += [Problem(file, f"{place}: {line}" if place else line) for line in lines]
        elif detail["type"] == "extra_forbidden":
            schema = model.model_json_schema()
            known = [key for part in (schema, *schema.get("$defs", {}).values()) for key in part.get("properties", ())]
            close = difflib.get_close_matches(str(detail["loc"][-1]), known, 1)
            fix = "Check its spelling, or remove it." if not close else f"Did you mean {close[0]}?"
            if close == [detail["loc"][-1]]:
                fix = "It belongs at another level; in TOML, general settings go above the first [[section]]."
            problems.append(Problem(file, f"{place} is not a known key", fix))
        elif detail["type"] == "missing":
            problems.append(Problem(file, f"{place} is missing", "Add it."))
        else:
            wanted = detail["msg"].replace("Input should be", "It should be")
            problems.append(Problem(file, f"{place or 'the content'} is {detail['input']!r:.60}", f"{wanted}."))
    return problems


def _place(location: tuple[int | str, ...], document: object) -> str:
    words = []
    for step in location:
        if isinstance(step, int):
            document = document[step] if isinstance(document, list) and step < len(document) else None
            name = document.get("id") if isinstance(document, dict) else None
            words.append(f"entry {step + 1}" if name is None else repr(name))
        else:
            document = document.get(step) if isinstance(document, dict) else None
            words.append(step)
    return " > ".join(words)
