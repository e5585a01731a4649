"""Prefect flows: wiring only."""

import taskplan.tasks.orchestration  # noqa: F401  Turns Prefect's usage reports off before Prefect is imported.
