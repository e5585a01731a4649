"""What `history` prints."""

from typing import Any

from taskplan.cli.budget import is_verbose
from taskplan.cli.terminal import ending_with, say, show_table
from taskplan.models.history.events.part_story import PartHistory
from taskplan.schemas.wording import counted, figure

_ENDINGS = {
    "failure": "failed, replaced",
    "repair": "failed, repaired",
    "replacement": "replaced before failing",
    "running": "still running",
}
_MOST_RECORD_WORDS, _MOST_LIFE_WORDS = 170, 90


def show_history(history: PartHistory) -> None:
    """Print the newest records and lives."""
    with ending_with(*["Add --verbose to see every row."] * (not is_verbose()), style="dim"):
        _show_tables(history)
        say(f"Ages are in {history.age_unit}; ? is the unknown age at which the part entered the log.", "dim")
        for warning in history.warnings:
            say(warning, "yellow")


def _show_tables(history: PartHistory) -> None:
    positions = ["position"] * bool(history.lives["position"].count())
    say(f"{history.component} on {history.machine}: {counted(history.records.height, 'record')}", "bold")
    show_table(
        ["Date", *map(str.capitalize, positions), "Record", "Where", ">Cost", "Taken as"],
        (
            [
                str(row["date"] or ""),
                *(row[name] or "" for name in positions),
                ": ".join(text for text in (row["kind"], row["description"]) if text),
                ", ".join(text for text in (row["file"], row["sheet"], f"row {row['row']}") if text),
                figure(row["cost"]),
                row["outcome"]
                + (
                    f" ({row['effect_basis']})"
                    if row["effect_basis"] and not row["outcome"].startswith("duplicate")
                    else ""
                ),
            ]
            for row in history.records.to_dicts()
        ),
        _MOST_RECORD_WORDS,
        keeps_last=True,
    )
    say("Lives", "bold")
    show_table(
        [*map(str.capitalize, positions), "From", "To", ">Watched from age", ">To age", "End"],
        (
            [
                *(row[name] for name in positions),
                str(row["start"]),
                str(row["end"]),
                *_ages(row),
                _ENDINGS[row["ended"]],
            ]
            for row in history.lives.sort("end", maintain_order=True).to_dicts()
        ),
        _MOST_LIFE_WORDS,
        keeps_last=True,
    )


def _ages(life: dict[str, Any]) -> list[str]:
    return [f"{'' if life['age_known'] else '? + '}{life[name]:,.0f}" for name in ("entry_age", "age")]
