"""Printing. Nothing is parsed as markup, so users' text stays text."""

import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from taskplan.schemas.problems import InputError, TaskplanError


def _console(*, stderr: bool = False) -> Console:
    console = Console(markup=False, highlight=False, emoji=False, stderr=stderr)
    if not console.is_terminal:
        console.width = 200
    return console


def say(text: str = "", style: str | None = None) -> None:
    _console().print(text, style=style, soft_wrap=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    """Print a table. A header that starts with ">" is aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for header in headers:
        table.add_column(header.lstrip(">"), justify="right" if header.startswith(">") else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    _console().print(table)


def show_error(error: Exception) -> None:
    if isinstance(error, InputError):
        heading = "This input needs fixing:"
        text = "\n".join(f"  {problem}".replace("\n", "\n  ") for problem in error.problems)
    elif isinstance(error, TaskplanError):
        heading, text = "", str(error)
    elif isinstance(error, OSError) and error.filename:
        heading, text = "", f"{error.filename}: {error.strerror}."
    else:
        heading, text = (
            "taskplan met a fault of its own. Add --verbose to see where.",
            f"{type(error).__name__}: {error}",
        )
    console = _console(stderr=True)
    if heading:
        console.print(heading, style="bold red", soft_wrap=True)
    console.print(text, soft_wrap=True)


def shell_word(path: Path) -> str:
    return shlex.quote(str(path))
