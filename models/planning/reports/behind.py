"""Findings on the habits that a plan does not keep."""

from collections.abc import Iterator, Mapping

from taskplan.models.planning.costing import Lateness
from taskplan.models.planning.instance.part import Part
from taskplan.schemas.findings import Finding, about
from taskplan.schemas.wording import counted


def warn_of_behind(behind: list[Lateness], parts: Mapping[str, Part]) -> Iterator[Finding]:
    """Of habits. A deadline that is passed is a hard limit's finding."""
    habits = [late for late in behind if late.task.due and not late.task.due.is_deadline]
    missed = [late for late in habits if late.order is None]
    # A held part's rhythm is only what the log shows, so being behind it is no news.
    habits = [late for late in habits if parts[late.task.id].standing != "held"]
    backlog = [late for late in habits if late.order and late.due_day <= 0]
    late = [late for late in habits if late.order and late.due_day > 0]

    def names(jobs: list[Lateness]) -> list[str]:
        return sorted({str(parts[job.task.id].name) for job in jobs})

    text = f"The crews have no room for {counted(len(missed), 'routine job')}, which the plan leaves out."
    yield from about(
        names(missed), "act", "routines_missed", text, "Add time to the calendar, or lengthen the intervals."
    )
    text = f"{counted(len(late), 'routine job')} planned later than the tolerance allows, and flagged late."
    yield from about(names(late), "check", "routines_late", text, "Add time to those visits.")
    weeks = max((job.end_day / 7 for job in backlog), default=0)
    text = f"{counted(len(backlog), 'routine job')} overdue today, to be caught up within {counted(round(weeks + 0.49), 'week')}."
    yield from about(names(backlog), "note", "backlog", text)
