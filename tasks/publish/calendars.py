"""A site's visits as an iCalendar file."""

import hashlib
import re
from datetime import datetime, timedelta

import polars as pl
from icalendar import Calendar, Event


def calendar_bytes(site: str, schedule: pl.DataFrame, run_number: int, published_at: datetime) -> bytes | None:
    """One all-day event for each visit with work. Its id depends on site and date alone, so a replan updates it.

    None for a site with no jobs, since a calendar must hold at least one event.
    """
    if schedule.is_empty():
        return None
    calendar = Calendar(prodid="-//taskplan//schedule//EN", version="2.0")
    calendar.add("x-wr-calname", _plain(f"Maintenance at {site}"))
    site_id = hashlib.sha256(site.encode()).hexdigest()[:16]
    part = pl.concat_str("component", pl.col("position").replace("", None), separator=" ", ignore_nulls=True)
    jobs = pl.format("{}: {} ({}, {} min)", "machine", part, "crew", pl.col("duration_minutes").round().cast(pl.Int64))
    jobs = pl.concat_str(jobs, "job_id", separator=" ", ignore_nulls=True)
    for day, lines in schedule.group_by("date", maintain_order=True).agg(jobs).rows():
        event = Event()
        event.add("uid", f"{day:%Y%m%d}-{site_id}@taskplan")
        event.add("sequence", run_number)
        event.add("dtstamp", published_at)
        event.add("dtstart", day)
        event.add("dtend", day + timedelta(1))
        event.add("summary", _plain(f"Maintenance at {site}: {len(lines)} job{'s' * (len(lines) > 1)}"))
        event.add("location", _plain(site))
        event.add("description", "\n".join(map(_plain, lines)))
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    return calendar.to_ical()


def _plain(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)
