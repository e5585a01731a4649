"""The set-up step that asks for the figures that matter, and for the crews' week."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from taskplan.pages.kit.blocks import Block, Link, Links, Notice, Notices, Page
from taskplan.pages.setup.frame import Steps
from taskplan.pages.tables.grid import TITLES
from taskplan.schemas.tables.questions import WEEKDAYS, Figures


@dataclass(kw_only=True)
class Questions(Block):
    figures: Figures
    typed: Mapping[str, str] = field(default_factory=dict)
    faults: Mapping[str, str] = field(default_factory=dict)
    weekdays: Sequence[str] = WEEKDAYS


def figures_page(figures: Figures, typed: Mapping[str, str], faults: Mapping[str, str]) -> Page:
    """`faults` are by question; that of none is under an empty name."""
    notices = [Notice("warning", note) for note in figures.notes]
    if faults:
        text = faults.get("") or "Mend what is marked, and save again. All that you typed is still here."
        notices.append(Notice("problem", text))
    blocks: list[Block] = [
        Steps(current="/setup/figures"),
        *[Notices(notices=notices)] * bool(notices),
        Questions(figures=figures, typed=typed, faults=faults),
        Links("Every other figure", links=[Link(title, f"/tables/{name}") for name, title in TITLES.items()]),
    ]
    return Page("Set-up", "Figures", "Answer what you know. What you leave empty stays marked as assumed.", blocks)
