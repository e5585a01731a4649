"""Settings of this process under which many small runs are quickest. None changes a result."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

MEMORY_FOLDER = "/dev/shm"
CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
LEAST_FREE_BYTES = 4e9
"""A container's may be far too small."""


def keep_temporary_files_in_memory():
    """Each run waits for the disk to confirm some sixty files. TMPDIR, if set, is left alone."""
    if "TMPDIR" in os.environ or not os.access(MEMORY_FOLDER, os.W_OK):
        return
    if shutil.disk_usage(MEMORY_FOLDER).free > LEAST_FREE_BYTES:
        os.environ["TMPDIR"] = tempfile.tempdir = MEMORY_FOLDER


def keep_to_one_core(wanted):
    """Keep an xdist worker, and what it starts, on a core of its own; or give it all cores again.

    Polars hands work to its thread and back 4,000 times in a run, which is slow across busy cores.
    """
    if not (worker := os.environ.get("PYTEST_XDIST_WORKER")) or not CORES:
        return
    cores = {CORES[int(worker.removeprefix("gw")) % len(CORES)]} if wanted else set(CORES)
    if cores != os.sched_getaffinity(0):
        for thread in Path("/proc/self/task").iterdir():
            with suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread.name), cores)
