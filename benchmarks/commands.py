"""Timing a command as a user would run it."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil


def time_command(
    command: str, workspace: Path, *options: object, sample_seconds: float
) -> tuple[float, float, dict[str, float]]:
    """Its seconds, its peak megabytes and each stage's seconds."""
    started, peak = time.perf_counter(), 0.0
    arguments = [sys.executable, "-m", "taskplan", command, str(workspace), *map(str, options)]
    with psutil.Popen(arguments, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, _megabytes(process))
            with suppress(psutil.TimeoutExpired):
                process.wait(sample_seconds)
    seconds = time.perf_counter() - started
    entry = max(
        json.loads((workspace / ".taskplan" / "ledger.json").read_text()), key=lambda entry: entry["run_number"]
    )
    return seconds, peak, entry["stage_seconds"]


def _megabytes(process: psutil.Process) -> float:
    """Of the whole process tree, counting shared pages once."""
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            memory = member.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 1e6
