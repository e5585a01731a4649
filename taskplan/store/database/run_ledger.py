"""The run ledger: each run's inputs, settings, versions, stage times and outcome."""

import json
from typing import Any

from taskplan.schemas.formats.ledger import LedgerEntry
from taskplan.store.database.connection import Store

_AS_JSON = ("inputs", "settings", "versions", "stage_seconds")


def next_run_number(store: Store) -> int:
    query = "SELECT coalesce(max(run_number), 0) FROM (SELECT run_number FROM ledger UNION SELECT run_number FROM published_runs)"
    return int(store.execute(query).fetchall()[0][0]) + 1


def close_abandoned(store: Store) -> None:
    """Mark the runs that never finished as interrupted.

    Only the holder of the workspace calls this, so a run still marked as running was killed.
    """
    store.execute(
        """UPDATE ledger SET published = (SELECT max(run) FROM published_runs p WHERE p.run_number = ledger.run_number),
           outcome = 'interrupted' WHERE outcome = 'running'"""
    )


def save_entry(store: Store, entry: LedgerEntry) -> None:
    row: dict[str, Any] = entry.model_dump(mode="json")
    row |= {name: json.dumps(row[name]) for name in _AS_JSON}
    store.execute("DELETE FROM ledger WHERE run_number = ?", [entry.run_number])
    store.execute(f"INSERT INTO ledger ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", list(row.values()))


def load_entries(store: Store, most: int) -> list[LedgerEntry]:
    """The ledger's last `most` entries, and each command's last of each outcome however old, newest first."""
    query = """SELECT * FROM ledger QUALIFY row_number() OVER (ORDER BY run_number DESC) <= ?
               OR run_number = max(run_number) OVER (PARTITION BY command, outcome) ORDER BY run_number DESC"""
    rows = store.sql(query, params=[most]).pl().to_dicts()
    return [LedgerEntry(**row | {name: json.loads(row[name]) for name in _AS_JSON}) for row in rows]
