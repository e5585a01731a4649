"""Running a flow on Prefect's server, which is started if there is none."""

from __future__ import annotations

import logging
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from taskplan.api.arguments import PathLike

_ALERTED_AS = {"run": "run", "ingest": "ingest", "reconcile": "reconciliation"}
"""The flows that are scheduled. Each alerts by itself, but not if it cannot start."""


def is_verbose() -> bool:
    return logging.getLogger("taskplan").isEnabledFor(logging.DEBUG)


def launch_flow(name: str, workspace: PathLike, **parameters: Any) -> Any:
    """Run the flow `NAME_flow`. The inputs are checked and the code is loaded while the server starts."""
    from taskplan.runtime.server import fast_imports, keep_quiet, prefect_server, start_temporary

    folder, verbose = Path(workspace).absolute(), is_verbose()
    if folder.is_dir():
        start_temporary(verbose=verbose)
    with fast_imports():
        from taskplan.tasks.notices.notify import alerting
        from taskplan.tasks.run import refuse_early

    with alerting(folder, _ALERTED_AS[name]) if name in _ALERTED_AS else nullcontext():
        refuse_early(folder, name, parameters.get("as_of"))
        if not verbose:
            keep_quiet()
        if name == "run":
            with fast_imports():  # The solver loads while the server starts.
                from taskplan.models.solver.solve import warm_up

                warm_up()
        with prefect_server(verbose=verbose, meanwhile_import="taskplan.flows.pipeline"):
            from taskplan.flows import pipeline
            from taskplan.runtime.outage import outliving_server

            return outliving_server(getattr(pipeline, f"{name}_flow"), str(folder), **parameters)
