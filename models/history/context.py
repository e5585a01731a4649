"""What a fleet's history holds beside its events."""

from typing import NamedTuple

import polars as pl


class Context(NamedTuple):
    """What is known beside the events."""

    other_records: pl.DataFrame | None = None
    """The `machine` and `date` of records that concern no part."""
    readings: pl.DataFrame | None = None
    orders: pl.DataFrame | None = None
    """All work done, as `list_orders` gives it. Without them, each event is one order."""
    failure_codes: pl.DataFrame | None = None
    """As `list_failure_codes` gives them."""


NO_CONTEXT = Context()
