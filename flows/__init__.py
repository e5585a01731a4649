"""Prefect flows: wiring only."""

import taskplan.runtime  # noqa: F401  Turns Prefect's usage reports off before Prefect is imported.
