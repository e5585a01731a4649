"""The settings that say how to read users' files."""

from typing import Literal

from taskplan.schemas.base import Frozen, Share


class Source(Frozen):
    """A `[[sources]]` entry: how to read some history files."""

    files: str
    """A path or pattern within the workspace, such as `history/pm_*.csv`."""
    kind: Literal["preventive", "corrective"] | None = None
    """The kind of every row, where the files have no column for it."""
    columns: dict[str, str] = {}  # noqa: RUF012
    """Our column name = the file's."""


class ReadingSettings(Frozen):
    max_rejected_share: Share = 0.1
    """A run stops before publishing if more than this share of the history rows is rejected."""
    sources: tuple[Source, ...] = ()
    """How to read history files that use neither our column names nor a known export's."""
