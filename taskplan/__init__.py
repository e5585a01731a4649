"""From a fleet's maintenance history to the cheapest preventive schedule its crews can carry out.

The names here are the public API. Everything else in the package may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from taskplan.api import (
        CheckReport,
        backtest,
        backup,
        change,
        check,
        demo,
        estimate,
        export,
        fit,
        forget,
        history,
        ingest,
        init,
        latest,
        load_instance,
        plan,
        reconcile,
        run,
        solve,
        undo,
        what_if,
    )
    from taskplan.schemas.formats.instance import Instance
    from taskplan.schemas.formats.result import Result
    from taskplan.schemas.problems import InputError, Problem, TaskplanError
    from taskplan.store.published.runs import PublishedRun

__all__ = [
    "CheckReport",
    "InputError",
    "Instance",
    "Problem",
    "PublishedRun",
    "Result",
    "TaskplanError",
    "backtest",
    "backup",
    "change",
    "check",
    "demo",
    "estimate",
    "export",
    "fit",
    "forget",
    "history",
    "ingest",
    "init",
    "latest",
    "load_instance",
    "plan",
    "reconcile",
    "run",
    "solve",
    "undo",
    "what_if",
]

_HOMES = {
    "Instance": "schemas.formats.instance",
    "InputError": "schemas.problems",
    "Problem": "schemas.problems",
    "TaskplanError": "schemas.problems",
    "Result": "schemas.formats.result",
    "PublishedRun": "store.published.runs",
}


def __getattr__(name: str) -> Any:
    """Each name is imported when first used, so that `taskplan --help` need not wait for any."""
    if name not in __all__:
        raise AttributeError(f"module 'taskplan' has no attribute {name!r}")
    return getattr(import_module(f"taskplan.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
