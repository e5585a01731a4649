"""The settings that say how to read an asset list or a PM schedule."""

from datetime import date

from taskplan.schemas.base import Frozen


class TableMapping(Frozen):
    """The `[machines]` or `[tasks]` entry: how to read that file where it has other columns than ours."""

    columns: dict[str, str] = {}  # noqa: RUF012
    """Our column name = the file's. Tasks also take `machine`, `interval`, `interval_unit` and `duration_hours`."""
    defaults: dict[str, str | bool | int | float | date] = {}  # noqa: RUF012
    """Our column name = its value where the file lacks the column or leaves the cell empty."""
    unused: tuple[str, ...] = ()
    """Columns to leave unread, even if they are named like ours."""
    sheet: str | None = None
    """The workbook's sheet. By default, the one that has the columns."""
