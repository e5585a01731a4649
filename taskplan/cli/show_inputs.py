"""What `check` and `ingest` print."""

from collections.abc import Sequence
from pathlib import Path

from taskplan.api import CheckReport
from taskplan.cli.terminal import say, show_table
from taskplan.schemas.formats.summary import Intake
from taskplan.schemas.problems import Problem
from taskplan.schemas.wording import counted, figure

_MOST_REJECTS_SHOWN = 200


def show_check(report: CheckReport) -> None:
    if report.intake and report.intake.sources:
        _show_sources(report.intake)
        say(report.intake.describe())
        _show_list("Columns", _describe_columns(report), "bold")
        _show_effects(report.effects)
        _show_list("Notes", report.intake.notes, "bold")
    _show_list("Warnings", report.warnings, "bold yellow")
    _show_list("History rows that a run would reject", report.rejected[:_MOST_REJECTS_SHOWN], "bold yellow")
    if more := len(report.rejected[_MOST_REJECTS_SHOWN:]):
        say(f"  ... and {more:,} more; `taskplan ingest` writes them all to reports/rejected.csv.")
    _show_list("Problems that stop a run", report.problems, "bold red")
    if report.problems:
        say(f"\n{counted(len(report.problems), 'problem')} to fix.", "bold red")
    else:
        say(f"\nReady to run{', without the rejected rows' if report.rejected else ''}.", "bold green")


def show_ingest(intake: Intake, workspace: Path) -> None:
    _show_sources(intake)
    say(f"New or changed: {', '.join(intake.changed_files)}" if intake.changed_files else "No file has changed.")
    _show_list("Notes", intake.notes, "bold")
    if intake.total("rejected"):
        say(f"The rejected rows, with reasons: {workspace / 'reports' / 'rejected.csv'}", "yellow")


def _show_sources(intake: Intake) -> None:
    counts = ("read", "loaded", "duplicates", "ignored", "rejected")
    show_table(
        ["File", *(f">{count.capitalize()}" for count in counts)],
        (
            [
                source.file + " (removed, kept)" * (not source.present) + " (stale: `check` says why)" * source.stale,
                *(figure(getattr(source, count)) for count in counts),
            ]
            for source in intake.sources
        ),
    )


def _describe_columns(report: CheckReport) -> list[str]:
    """Say which columns of each file were used. Files that are read alike share one entry."""
    places: dict[str, list[str]] = {}
    for use in report.columns:
        used = [name if name == header else f"{name} from {header!r}" for name, header in use.used.items()]
        lines = [f"used: {', '.join(used)}", *(f"{name}: {value}" for name, value in use.given.items())]
        lines += [f"not used: {', '.join(map(repr, use.unused))}"] if use.unused else []
        places.setdefault("\n  ".join(lines), []).append(f"{use.file} (sheet {use.sheet})" if use.sheet else use.file)
    return [f"{', '.join(files)}\n  {lines}" for lines, files in places.items()]


def _show_effects(counts: dict[str, dict[str | None, int]]) -> None:
    effects = ("replaced", "repaired", "inspected", None)
    if not any(effect for own in counts.values() for effect in own):
        if counts:
            say("\nNo record says whether its part was replaced, repaired or only inspected.")
        return
    say("\nWhat the records did to their parts", "bold")
    show_table(
        ["Component", *(f">{(effect or 'not said').capitalize()}" for effect in effects)],
        ([component, *(figure(own.get(effect, 0)) for effect in effects)] for component, own in counts.items()),
    )


def _show_list(heading: str, entries: Sequence[Problem | str], style: str) -> None:
    if entries:
        say(f"\n{heading}", style)
    for entry in entries:
        say(f"  {entry}".replace("\n", "\n  "))
