"""Bringing the copy of a query's rows up to date, by fetching what changed."""

import hashlib
import io
import os
import re
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from subprocess import TimeoutExpired

import polars as pl

from taskplan.reading.databases.fetcher import PASSWORD, FetchError, Request, fetch
from taskplan.schemas.config.queries import QuerySettings
from taskplan.schemas.formats.query_copy import QueryCopy
from taskplan.schemas.wording import counted

_EPOCH = datetime(1970, 1, 1)


def query_hash(source: QuerySettings) -> str:
    return _hash((source.query or "").strip())


def rows_of(copy: QueryCopy) -> pl.DataFrame:
    return pl.read_parquet(io.BytesIO(copy.parquet))


def refresh(workspace: Path, source: QuerySettings, last: QueryCopy | None) -> tuple[QueryCopy, str]:
    """The query's rows as they are now, and a note of what was fetched. `last` is of the same query.

    Raises FetchError.
    """
    assert source.query and source.connection_env
    if not (address := os.environ.get(source.connection_env, "").strip()):
        raise FetchError(f"the environment variable {source.connection_env} is not set")
    request = Request(workspace.absolute(), address, source.query)
    now, deadline = datetime.now(UTC).replace(tzinfo=None), time.monotonic() + source.timeout_seconds
    # Even a hash of a password would let it be guessed.
    fetch_hash = _hash(re.sub(PASSWORD, "", address), source.key, source.changed_on)

    def ask(request: Request) -> list[pl.DataFrame]:
        try:
            return fetch(request, deadline - time.monotonic())
        except TimeoutExpired:
            raise FetchError(
                f"the database gave no answer within timeout_seconds, {source.timeout_seconds:g}"
            ) from None

    rows, fully_fetched_at = None, now
    if (
        last
        and source.changed_on
        and last.newest_change_seconds is not None
        and last.fetch_hash == fetch_hash
        and now - last.fully_fetched_at < timedelta(source.full_fetch_days)
    ):
        held = rows_of(last)
        *key, changed_on = (_find(name, held.columns) for name in (*source.key, source.changed_on))
        since = _EPOCH + timedelta(seconds=last.newest_change_seconds, hours=-source.overlap_hours)
        fetched, listing = ask(request._replace(changes=(key, changed_on, since.date())))
        if (rows := _merged(held, fetched, listing, key)) is not None:
            fully_fetched_at = last.fully_fetched_at
    if rows is None:
        rows = fetched = ask(request)[0]
    newest = _newest_seconds(rows[_find(source.changed_on, rows.columns)], now) if source.changed_on else None
    key = [_find(name, rows.columns) for name in source.key]
    if rows.is_empty() and last and rows_of(last).height:
        raise FetchError("the query now gives no rows at all, as when a table is being reloaded")

    # A database gives its rows in any order.
    rows = rows.sort(pl.nth([rows.columns.index(name) for name in dict.fromkeys([*key, *rows.columns])]))
    rows.write_parquet(content := io.BytesIO())
    sha256 = _hash(rows.columns, [rows.hash_rows(seed).sum() for seed in (1, 2)])
    facts = (newest, now, fully_fetched_at, sha256, content.getvalue())
    note = f"fetched {len(fetched):,} of its {counted(rows.height, 'row')}."
    return QueryCopy(query_hash(source), fetch_hash, *facts), note


def _merged(held: pl.DataFrame, changed: pl.DataFrame, listing: pl.DataFrame, key: list[str]) -> pl.DataFrame | None:
    """The held rows, with those of each changed key replaced. None if that cannot be what the database holds."""
    if changed.columns != held.columns:
        return None
    rows = pl.concat([held.drop_nulls(key).join(changed, on=key, how="anti"), changed])
    # A row that was deleted, or saved with an old change time, shows only in the listing.
    return rows if rows.select(listing.columns).sort(pl.all()).equals(listing.sort(pl.all())) else None


def _newest_seconds(changes: pl.Series, now: datetime) -> float | None:
    """The latest time that is not in the future, by the database's own clock, which may be 14 hours ahead of UTC."""
    written = (changes + " 00:00").str.head(16).str.replace("T", " ").str.to_datetime("%Y-%m-%d %H:%M", strict=False)
    newest = written.filter(written.is_between(_EPOCH, now + timedelta(hours=14))).max()
    return (newest - _EPOCH).total_seconds() if isinstance(newest, datetime) else None


def _find(wanted: str, names: list[str]) -> str:
    for name in (wanted, *names):
        if name in names and name.casefold() == wanted.casefold():
            return name
    raise FetchError(f"the query has no column {wanted!r} for `key` or `changed_on`, only {', '.join(names)}")


def _hash(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()
