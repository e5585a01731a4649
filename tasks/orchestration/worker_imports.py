"""What the process that forks the workers loads. It must compute nothing with Polars, whose threads do not survive a fork."""

import gc
from importlib import import_module

from taskplan.tasks.orchestration.server import fast_imports

with fast_imports():
    for name in ("taskplan.tasks.solving", "taskplan.tasks.stages", "prefect.flows", "prefect.task_engine"):
        import_module(name)
    import_module("taskplan.models.solver.solve").warm_up()
    gc.freeze()
