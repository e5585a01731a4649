"""What drafting a workspace asks and prints."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from taskplan.cli.budget import count_words, shortened
from taskplan.cli.terminal import say, shell_word, show_table
from taskplan.schemas.tables.assumed import assumed_columns
from taskplan.schemas.wording import counted, figure

if TYPE_CHECKING:
    from taskplan.drafting.draft import Draft

_MOST_WORDS = 320
"""Below the 350 that a command may print, to leave room for headings."""
_MOST_TASKS_SHOWN = 6
_MOST_WORDS_IN_A_NOTE = 45
_MOST_WORDS_FOUND = 95
_MOST_WORDS_IN_A_NAME = 4


def ask(question: str) -> str:
    say(f"\n{question}")
    try:
        return input("> ")
    except EOFError:
        return ""


def show_draft(draft: "Draft", workspace: Path) -> None:
    """What was found, the first tasks, the first things to check, and where the rest is."""
    # The last findings sum up; those before them say how each file is read.
    found = _first_within(reversed(draft.findings), _MOST_WORDS_FOUND)[::-1]
    headers = ["Task", "Model", ">Records", ">Minutes", ">Spare cost", ">Failure cost", ">Done every, days"]
    rows = [_task_row(task) for task in draft.tasks[:_MOST_TASKS_SHOWN]]
    hidden = len(draft.tasks) - len(rows)
    legend = "* assumed; the rest is measured." + f" tasks.csv has {counted(hidden, 'more row')}." * (hidden > 0)
    steps = _next_steps(draft, workspace)
    room = _MOST_WORDS - count_words(*found, *headers, *(cell for row in rows for cell in row), legend, *steps)
    problems = _first_within(map(str, draft.problems), room)
    guesses = _first_within(draft.guesses, room - count_words(*problems))
    for finding in found:
        say(finding)
    if rows:
        show_table(headers, rows)
        say(legend, "dim")
    for heading, entries, style in (("To fix", problems, "bold red"), ("To check", guesses, "bold yellow")):
        if entries:
            say(f"\n{heading}", style)
        for entry in entries:
            say(f"  {entry}")
    say(f"\n{steps[0]}", "bold")
    for step in steps[1:]:
        say(f"  {step}")


def _next_steps(draft: "Draft", workspace: Path) -> list[str]:
    folder = shell_word(workspace)
    kept = f" Your earlier files are in {draft.kept_in}." * bool(draft.kept_in)
    steps = [
        f"Wrote {workspace}.{kept} Its taskplan.toml lists all {counted(len(draft.guesses), 'guess', 'guesses')}. Next:",
        f"taskplan {'check' if draft.problems else 'run'} {folder}",
    ]
    if draft.ended_on and not draft.problems:
        steps.append(f"taskplan run {folder} --as-of {draft.ended_on}  (or this, to plan from the export's end)")
    return [*steps, f"taskplan init {folder} --redraft  (after correcting taskplan.toml)"]


def _first_within(notes: Iterable[str], most_words: int) -> list[str]:
    shown: list[str] = []
    for note in (shortened(note, _MOST_WORDS_IN_A_NOTE) for note in notes):
        if count_words(*shown, note) > most_words:
            break
        shown.append(note)
    return shown


def _task_row(task: dict[str, Any]) -> list[str]:
    interval = "max_interval_days" if task.get("max_interval_days") else "current_interval_days"
    figures = (
        _figure(task.get(name)) + ("*" if name in assumed_columns(task["assumed"]) else " ")
        for name in ("duration_minutes", "spare_cost", "failure_cost", interval)
    )
    *cells, days = figures
    if usage := task.get("max_interval_usage"):
        days = f"{days.strip()} or " * bool(task.get(interval)) + f"{_figure(usage)} {task.get('meter', '')} "
    names = (shortened(task.get(name, ""), _MOST_WORDS_IN_A_NAME) for name in ("component", "model"))
    return [*names, _figure(task["records"]), *cells, days]


def _figure(value: float | str | None) -> str:
    """A figure that the user entered may be in words."""
    return value if isinstance(value, str) else figure(value)
