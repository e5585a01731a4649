"""The store's tables. Format N is the first N migrations; a released one is never edited."""

from pathlib import Path

import duckdb

from taskplan.schemas.problems import TaskplanError

MIGRATIONS = (
    """
    CREATE TABLE source_files (
        file VARCHAR NOT NULL, sha256 VARCHAR NOT NULL, reading VARCHAR NOT NULL,
        changed_at TIMESTAMP NOT NULL, rows_read BIGINT NOT NULL, rows_rejected BIGINT NOT NULL
    );
    CREATE TABLE records (
        date DATE, machine VARCHAR, component VARCHAR, kind VARCHAR, work_order VARCHAR, status VARCHAR NOT NULL,
        cost DOUBLE, labour_minutes DOUBLE, file VARCHAR NOT NULL, sheet VARCHAR, row BIGINT NOT NULL,
        delivery INTEGER NOT NULL, export INTEGER NOT NULL
    );
    CREATE TABLE rejected (
        file VARCHAR NOT NULL, row BIGINT NOT NULL, reason VARCHAR NOT NULL, original VARCHAR NOT NULL, sheet VARCHAR
    );
    CREATE TABLE renewals (
        date DATE NOT NULL, machine VARCHAR NOT NULL, component VARCHAR NOT NULL, kind VARCHAR NOT NULL,
        work_order VARCHAR, cost DOUBLE, labour_minutes DOUBLE
    );
    CREATE TABLE published_runs (run_number INTEGER NOT NULL, run VARCHAR NOT NULL);
    CREATE TABLE plans (run_number INTEGER NOT NULL, site VARCHAR NOT NULL, as_of DATE NOT NULL);
    CREATE TABLE planned_jobs (
        run_number INTEGER NOT NULL, site VARCHAR NOT NULL, date DATE NOT NULL, machine VARCHAR NOT NULL,
        component VARCHAR NOT NULL, crew VARCHAR NOT NULL, spare_cost DOUBLE NOT NULL, labour_cost DOUBLE NOT NULL
    );
    CREATE TABLE planned_parts (
        run_number INTEGER NOT NULL, site VARCHAR NOT NULL, machine VARCHAR NOT NULL, component VARCHAR NOT NULL,
        as_of DATE NOT NULL, retired_on DATE, age_days DOUBLE NOT NULL, failure_cost DOUBLE NOT NULL,
        nominal_days DOUBLE NOT NULL, t_failure_days DOUBLE NOT NULL, failure_probability DOUBLE NOT NULL,
        distribution VARCHAR, shape DOUBLE, scale_days DOUBLE
    );
    CREATE TABLE ledger (
        run_number INTEGER NOT NULL, command VARCHAR NOT NULL, as_of DATE, started_at TIMESTAMP NOT NULL,
        finished_at TIMESTAMP, outcome VARCHAR NOT NULL, message VARCHAR, published VARCHAR, prefect_url VARCHAR,
        inputs VARCHAR NOT NULL, settings VARCHAR NOT NULL, versions VARCHAR NOT NULL, stage_seconds VARCHAR NOT NULL
    );
    """,
    """
    ALTER TABLE source_files ADD COLUMN memo VARCHAR;
    ALTER TABLE records ADD COLUMN effect VARCHAR;
    ALTER TABLE records ADD COLUMN position VARCHAR;
    ALTER TABLE records ADD COLUMN description VARCHAR;
    ALTER TABLE records ADD COLUMN effect_basis VARCHAR;
    ALTER TABLE records ADD COLUMN order_site VARCHAR;
    ALTER TABLE records ADD COLUMN is_copy BOOLEAN;
    CREATE TABLE readings (
        date DATE NOT NULL, machine VARCHAR NOT NULL, reading DOUBLE NOT NULL, meter VARCHAR,
        file VARCHAR NOT NULL, sheet VARCHAR, row BIGINT NOT NULL
    );
    CREATE TABLE queries (
        file VARCHAR NOT NULL, query_hash VARCHAR NOT NULL, fetch_hash VARCHAR NOT NULL, newest_change_seconds DOUBLE,
        fetched_at TIMESTAMP NOT NULL, fully_fetched_at TIMESTAMP NOT NULL, sha256 VARCHAR NOT NULL, failure VARCHAR
    );
    CREATE TABLE query_rows (file VARCHAR NOT NULL, piece INTEGER NOT NULL, content BLOB NOT NULL);
    CREATE TABLE events (
        date DATE NOT NULL, machine VARCHAR NOT NULL, component VARCHAR NOT NULL, position VARCHAR NOT NULL,
        role VARCHAR NOT NULL, kind VARCHAR NOT NULL, effect VARCHAR, work_order VARCHAR, cost DOUBLE,
        labour_minutes DOUBLE, repeat_days SMALLINT NOT NULL, position_assumed BOOLEAN NOT NULL
    );
    INSERT INTO events SELECT date, machine, component, '', if(kind = 'corrective', 'failure', 'job'), kind, NULL,
        work_order, cost, labour_minutes, 0, false FROM renewals;
    DROP TABLE renewals;
    CREATE TABLE event_hashes (machine VARCHAR NOT NULL, hash UBIGINT NOT NULL);
    CREATE VIEW renewals AS SELECT date, machine, component, kind, work_order, cost, labour_minutes FROM events
        WHERE role = 'job' OR (role = 'failure' AND effect IS DISTINCT FROM 'repaired');
    ALTER TABLE planned_jobs ADD COLUMN position VARCHAR DEFAULT '';
    ALTER TABLE planned_parts ADD COLUMN position VARCHAR DEFAULT '';
    ALTER TABLE planned_parts ADD COLUMN repaired_share DOUBLE;
    ALTER TABLE planned_jobs ADD COLUMN stop_cost DOUBLE;
    ALTER TABLE planned_jobs ADD COLUMN call_out_cost DOUBLE;
    ALTER TABLE planned_parts ADD COLUMN stop_group VARCHAR;
    ALTER TABLE planned_parts ADD COLUMN stop_cost DOUBLE;
    ALTER TABLE planned_parts ADD COLUMN call_out_crew VARCHAR;
    ALTER TABLE planned_parts ADD COLUMN call_out_cost DOUBLE;
    ALTER TABLE planned_jobs ADD COLUMN job_id VARCHAR;
    ALTER TABLE records ADD COLUMN job_id VARCHAR;
    """,
    """
    CREATE TABLE packed_records (file VARCHAR NOT NULL, name VARCHAR NOT NULL, store_format INTEGER NOT NULL);
    DROP TABLE event_hashes;
    CREATE TABLE period_hashes (period INTEGER NOT NULL, hash UBIGINT NOT NULL);
    """,
    """
    ALTER TABLE planned_parts ADD COLUMN renewed_on DATE;
    """,
    """
    ALTER TABLE planned_parts ADD COLUMN curve VARCHAR;
    """,
    """
    ALTER TABLE planned_parts ADD COLUMN use_curve VARCHAR;
    """,
    """
    ALTER TABLE records ADD COLUMN failure_code VARCHAR;
    """,
)


def migrate(store: duckdb.DuckDBPyConnection, path: Path, migrations: tuple[str, ...]) -> None:
    """Bring the store to the newest format. It runs in the caller's transaction, so no store is left between two."""
    store.execute("CREATE TABLE IF NOT EXISTS store_format (version INTEGER NOT NULL)")
    ((version,),) = store.execute("SELECT coalesce(max(version), 0) FROM store_format").fetchall()
    if version > len(migrations):
        raise TaskplanError(
            f"{path} has store format {version}, and this taskplan reads up to format {len(migrations)}. "
            "It was written by a newer taskplan: upgrade this one."
        )
    for number, statements in enumerate(migrations[version:], version + 1):
        store.execute(statements)
        store.execute("DELETE FROM store_format")
        store.execute("INSERT INTO store_format VALUES (?)", [number])
