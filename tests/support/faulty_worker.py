"""Loaded into Dask workers: a site named after a fault meets that fault, and each attempt is logged."""

import os
import signal
import time
from pathlib import Path


def dask_setup(worker):
    from taskplan.models.planning import site_plan

    real = site_plan.plan_site

    def plan_site(inputs):
        log = Path(os.environ["TASKPLAN_TEST_ATTEMPTS"])
        with log.open("a") as file:
            print(inputs.site, file=file)
        if inputs.site == "killed" or (inputs.site == "killed once" and log.read_text().count("killed once") == 1):
            os.kill(os.getpid(), signal.SIGKILL)
        if inputs.site == "hangs":
            time.sleep(3600)
        if inputs.site == "raises":
            raise ValueError("a fault at this site")
        return real(inputs)

    site_plan.plan_site = plan_site
