"""A cron schedule as Prefect will fire it, in this machine's time zone or a named one."""

import time
import warnings
from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo, available_timezones

from tzlocal import get_localzone_name

from taskplan.schemas.problems import TaskplanError

_DAY_SECONDS = 86_400


def local_zone() -> str:
    """A named zone whose clock agrees with this machine's on every day of the coming year.

    The system's own name is not trusted: with `TZ=JST-9`, or a copied /etc/localtime, it is missing or says UTC.
    """
    moments = [int(time.time()) + day * _DAY_SECONDS for day in range(366)]
    offsets = [time.localtime(moment).tm_gmtoff for moment in moments]
    known, stated = available_timezones(), []
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        stated = [get_localzone_name()]
    for name in [*stated, "UTC", *sorted(known, key=lambda name: (not name.startswith("Etc/"), "/" not in name, name))]:
        if name in known and name != "localtime":
            shifts = (datetime.fromtimestamp(moment, ZoneInfo(name)).utcoffset() for moment in moments)
            if all(
                shift is not None and shift.total_seconds() == own for shift, own in zip(shifts, offsets, strict=True)
            ):
                return name
    raise TaskplanError("This machine's time zone has no name. Give one with --timezone, such as Europe/Rome.")


def next_run(cron: str, zone: str) -> datetime:
    """When Prefect's own scheduler will first fire."""
    from prefect.server.schemas.schedules import CronSchedule

    if zone not in available_timezones():
        raise TaskplanError(f"--timezone {zone!r} is no time zone. Write it as Europe/Rome or UTC.")
    if len(cron.split()) == 5:
        with suppress(ValueError, StopIteration):
            return next(CronSchedule(cron=cron, timezone=zone)._get_dates_generator(n=1, start=datetime.now(UTC)))
    raise TaskplanError(
        f'--cron {cron!r} is no schedule that Prefect can run. Give five fields: for Mondays at 05:00, "0 5 * * 1".'
    )
