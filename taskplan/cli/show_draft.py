"""What drafting a workspace asks and prints."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from taskplan.cli.terminal import say, shell_word, show_table
from taskplan.schemas.wording import figure

if TYPE_CHECKING:
    from taskplan.tasks.workspaces.drafting.draft import Draft

_MOST_TASKS_SHOWN = 30


def ask(question: str) -> str:
    say(f"\n{question}")
    try:
        return input("> ")
    except EOFError:
        return ""


def show_draft(draft: "Draft", workspace: Path) -> None:
    for finding in draft.findings:
        say(finding)
    headers = ["Task", "Model", ">Records", ">Minutes", ">Spare cost", ">Failure cost", ">Done every, days"]
    show_table(headers, map(_task_row, draft.tasks[:_MOST_TASKS_SHOWN]))
    hidden = len(draft.tasks) - _MOST_TASKS_SHOWN
    say("* assumed; the rest is measured." + f" {hidden:,} more rows are in tasks.csv." * (hidden > 0), "dim")
    for heading, entries, style in (("Guessed", draft.guesses, "bold yellow"), ("To fix", draft.problems, "bold red")):
        if entries:
            say(f"\n{heading}", style)
        for entry in entries:
            say(f"  {entry}")
    say(f"\nWrote {workspace}. Next:", "bold")
    say(f"  taskplan {'check' if draft.problems else 'run'} {shell_word(workspace)}")
    if draft.ended_on and not draft.problems:
        say(
            f"  taskplan run {shell_word(workspace)} --as-of {draft.ended_on}  (or this, to plan from the export's end)"
        )


def _task_row(task: dict[str, Any]) -> list[str]:
    interval = "max_interval_days" if task.get("max_interval_days") else "current_interval_days"
    figures = (
        figure(task.get(name)) + ("*" if name in task["assumed"].split("|") else " ")
        for name in ("duration_minutes", "spare_cost", "failure_cost", interval)
    )
    *cells, days = figures
    if usage := task.get("max_interval_usage"):
        days = f"{days.strip()} or " * bool(task.get(interval)) + f"{figure(usage)} {task['meter']} "
    return [task["component"], task["model"], figure(task["records"]), *cells, days]
