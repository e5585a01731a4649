"""Each site's visits as an iCalendar file (RFC 5545). It is written here, since a library took most of the time to publish."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import polars as pl

from taskplan.models.planning.reports.routines import LONG_VISIT_JOBS, by_routine
from taskplan.store.published.runs import PublishedRun

_LINE_OCTETS = 75
_ESCAPES = str.maketrans({"\\": "\\\\", ";": "\\;", ",": "\\,"})


class Event(NamedTuple):
    """A visit, with its texts escaped. Its id depends on site and date alone, so a replan updates it."""

    uid: str
    day: date
    site: str
    jobs: int = 0
    """0 if it is cancelled."""
    description: str = "The plan has no work on this day any more."


def calendar_files(run: PublishedRun, earlier: Iterable[PublishedRun]) -> dict[str, bytes]:
    """The run's calendars by file name. A visit that an `earlier` run showed stays as cancelled until its day has passed."""
    schedules = run.table("schedule").partition_by("site", as_dict=True)
    files = {
        f"{site.file_name}.ics": list(visit_events(site.site, schedules[site.site,]))
        for site in run.summary.sites
        if (site.site,) in schedules
    }
    seen = {event.uid for events in files.values() for event in events}
    # Today's visit also leaves the schedule by being done.
    worked = run.table("job_ledger").filter(date=run.as_of, closed_on=run.as_of)["site"].unique()
    seen |= {_uid(site, run.as_of) for site in worked}
    for path in (path for other in earlier for path in sorted(other.folder.glob("*.ics"))):
        for event in _as_cancelled(path.read_bytes()):
            if event.day >= run.as_of and event.uid not in seen:
                seen.add(event.uid)
                files.setdefault(path.name, []).append(event)
    return {name: calendar_bytes(events, run.number, run.summary.published_at) for name, events in files.items()}


def visit_events(site: str, schedule: pl.DataFrame) -> Iterator[Event]:
    """One for each visit with work."""
    part = pl.concat_str("component", pl.col("position").replace("", None), separator=" ", ignore_nulls=True)
    jobs = pl.format("{}: {} ({}, {} min)", "machine", part, "crew", pl.col("duration_minutes").round().cast(pl.Int64))
    jobs = pl.concat_str(jobs, "job_id", separator=" ", ignore_nulls=True)
    routines = pl.format("{}: {} on {}", "crew", "component", "machines")
    in_short = dict(by_routine(schedule).group_by("date").agg(routines).rows())
    for day, lines in schedule.group_by("date", maintain_order=True).agg(jobs).rows():
        description = "\\n".join(map(_plain, in_short[day] if len(lines) > LONG_VISIT_JOBS else lines))
        yield Event(_uid(site, day), day, _plain(site), len(lines), description)


def calendar_bytes(events: list[Event], run_number: int, published_at: datetime) -> bytes:
    """A calendar of all-day events. It must hold at least one."""
    name = f"X-WR-CALNAME:Maintenance at {events[0].site}"
    content = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//taskplan//schedule//EN", name]
    for uid, day, site, jobs, description in sorted(events):
        work = f"{jobs} job{'s' * (jobs > 1)}" if jobs else "cancelled"
        content += [
            "BEGIN:VEVENT",
            f"SUMMARY:Maintenance at {site}: {work}",
            f"DTSTART;VALUE=DATE:{day:%Y%m%d}",
            f"DTEND;VALUE=DATE:{day + timedelta(1):%Y%m%d}",
            f"DTSTAMP:{published_at.astimezone(UTC):%Y%m%dT%H%M%SZ}",
            f"UID:{uid}",
            f"SEQUENCE:{run_number}",
            f"STATUS:{'CONFIRMED' if jobs else 'CANCELLED'}",
            f"DESCRIPTION:{description}",
            f"LOCATION:{site}",
            "TRANSP:TRANSPARENT",
            "END:VEVENT",
        ]
    return b"".join(_folded(line.encode()) + b"\r\n" for line in (*content, "END:VCALENDAR"))


def _uid(site: str, day: date) -> str:
    return f"{day:%Y%m%d}-{hashlib.sha256(site.encode()).hexdigest()[:16]}@taskplan"


def _as_cancelled(calendar: bytes) -> Iterator[Event]:
    """The events of one of our own files, without their work."""
    unfolded = calendar.replace(b"\r\n ", b"").decode(errors="replace")
    for uid, day, site in re.findall(r"^UID:((\d{8})-\S+).*?^LOCATION:([^\r]*)", unfolded, re.MULTILINE | re.DOTALL):
        yield Event(uid, date.fromisoformat(day), site)


def _plain(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text).translate(_ESCAPES)


def _folded(line: bytes) -> bytes:
    """Break a long line, but never within a character."""
    pieces = []
    while len(line) >= _LINE_OCTETS:
        cut = next(cut for cut in range(_LINE_OCTETS - 1, 0, -1) if line[cut] & 0xC0 != 0x80)
        pieces.append(line[:cut])
        line = line[cut:]
    return b"\r\n ".join([*pieces, line])
