"""The Python API. Each function imports what it needs, since Prefect and the solver are slow to load."""

from taskplan.api.jobs import change, export, undo
from taskplan.api.lives import backtest, estimate, fit, history
from taskplan.api.runs import demo, latest, plan, reconcile, run
from taskplan.api.sites import load_instance, solve, what_if
from taskplan.api.workspaces import backup, check, forget, ingest, init
from taskplan.schemas.check_report import CheckReport

__all__ = [
    "CheckReport",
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
