import socket
from datetime import UTC, date, datetime

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

import taskplan
from taskplan.dashboard.library import Library
from taskplan.dashboard.monitoring import add_monitoring
from taskplan.schemas.formats.summary import RunSummary
from taskplan.schemas.problems import InputError, TaskplanError
from taskplan.schemas.tables.columns import empty
from taskplan.schemas.tables.site import SITE_TABLES
from taskplan.store.database.connection import open_store
from taskplan.store.published.runs import latest_run
from taskplan.tasks.ingest.intake import load_history
from taskplan.tasks.notices.messages import run_notice
from taskplan.tasks.run import start_run
from tests.support.databases import BY_CHANGE, MAPPING, ORDERS, Mariadb, Postgres, new_database, write_entry
from tests.support.workspaces import AS_OF, ingest, write

pytestmark = pytest.mark.slow
NAME = "history/sql:cmms"
FIRST = [("1", "belt", 1.234), ("2", "belt", 30), ("2", "filter", 200), ("3", "belt", 300)]
only_postgres = pytest.mark.parametrize("database", ["postgres"], indirect=True)
with_mariadb = pytest.mark.parametrize("database", ["sqlite", "postgres", "mariadb"], indirect=True)
only_sqlite = pytest.mark.parametrize("database", ["sqlite"], indirect=True)


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, workspace, tmp_path, monkeypatch):
    database = new_database(request.param, tmp_path)
    database.run(ORDERS)
    monkeypatch.setenv("CMMS_URL", database.address)
    (workspace / "history/orders.csv").unlink()
    write_entry(workspace)
    return database


def costs(events):
    return sorted(events.select("work_order", "component", "cost").rows())


def run(workspace, **options):
    with start_run(workspace, "ingest", AS_OF, **options) as started:
        return load_history(workspace, started.fleet, started.inputs.files), [*map(str, started.label.findings)]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_query_reads_as_the_same_rows_in_a_file_and_check_writes_nothing(database, workspace, tmp_path):
    database.run("INSERT INTO orders VALUES ('5', 'M9', 'BRK', 'COMP', '2023-07-01', 5, 'belt', NULL)")
    before = contents(tmp_path)
    report = taskplan.check(workspace, AS_OF)
    assert contents(tmp_path) == before
    assert not report.problems
    assert "unknown machine 'M9'" in str(report.rejected[0]) and "wo = 5" in str(report.rejected[0])
    assert report.columns[0].used["cost"] == "price"
    intake, events, _ = ingest(workspace)

    (workspace / "taskplan.duckdb").unlink()
    write(workspace, "taskplan.toml", f'[[sources]]\nfiles = "history/same.csv"{MAPPING}')
    write(
        workspace,
        "history/same.csv",
        "wo,asset,type,state,finished,price,job\n1,M1,BRK,COMP,2023-03-01,1.234,replace belt\n"
        "2,M2,PLN,COMP,2023-04-01,200,replace filter\n2,M2,PLN,COMP,2023-04-01,30,replace belt\n"
        "3,007,BRK,COMP,2023-05-01,300,replace belt\n4,M1,PLN,WAPPR,,,replace filter\n5,M9,BRK,COMP,2023-07-01,5,belt\n",
    )
    from_file, same_events, _ = ingest(workspace)
    assert events.equals(same_events) and costs(events) == FIRST
    assert intake.describe() == from_file.describe()


@with_mariadb
def test_only_changes_are_fetched_and_edits_cancellations_and_deletions_are_caught(database, workspace):
    assert f"{NAME}: fetched 5 of its 5 rows." in ingest(workspace)[0].notes
    intake, events, _ = ingest(workspace)
    assert f"{NAME}: fetched 1 of its 5 rows." in intake.notes
    assert (intake.changed_files, costs(events), intake.sources[0].present) == ((), FIRST, True)

    # One line of order 2 is saved late, with a time before the newest seen. Order 3's time is far in the future.
    database.run(
        "UPDATE orders SET price = 250, changed = '2023-06-01 02:00:00' WHERE price = 200;"
        "UPDATE orders SET state = 'CAN', changed = '2999-01-01 00:00:00' WHERE wo = '3'"
    )
    intake, events, _ = ingest(workspace)
    assert f"{NAME}: fetched 4 of its 5 rows." in intake.notes
    assert costs(events) == [("1", "belt", 1.234), ("2", "belt", 30), ("2", "filter", 250)]

    database.run(
        "UPDATE orders SET state = 'COMP', finished = '2023-08-01', price = 40, changed = '2023-08-01' WHERE wo = '4'"
    )
    assert ("4", "filter", 40) in costs(ingest(workspace)[1])

    database.run(
        "DELETE FROM orders WHERE wo = '1';"
        "INSERT INTO orders VALUES ('6', 'M1', 'BRK', 'COMP', '2023-09-01', 60, 'replace belt', '2023-09-01')"
    )
    assert [order for order, *_ in costs(ingest(workspace)[1])] == ["2", "2", "4", "6"]
    (copy,) = (workspace / "reports").glob("dropped-*.csv")
    assert "1,2023-03-01,M1,belt" in copy.read_text()


@only_sqlite
@pytest.mark.parametrize("settings", ["", BY_CHANGE + "full_fetch_days = 0"])
def test_a_full_fetch_catches_an_edit_that_left_no_time(database, workspace, settings):
    write_entry(workspace, settings=MAPPING + settings)
    ingest(workspace)
    database.run("UPDATE orders SET price = 9 WHERE wo = '1'")
    assert costs(ingest(workspace)[1])[0] == ("1", "belt", 9)


@only_sqlite
def test_a_new_mapping_query_or_name_leaves_no_old_reading_unmentioned(database, workspace):
    ingest(workspace)
    write_entry(workspace, settings=MAPPING.replace('"corrective"', '"ignore"') + BY_CHANGE)
    assert costs(ingest(workspace)[1]) == FIRST[1:3]
    write_entry(workspace, "SELECT wo, asset, type, state, finished, 7 AS price, job, changed FROM orders -- flat")
    assert [cost for *_, cost in costs(ingest(workspace)[1])] == [7] * 4
    with pytest.raises(TaskplanError, match=r"still in taskplan\.toml"):
        taskplan.forget(workspace, NAME)
    write_entry(workspace, name="new")
    assert f"taskplan forget DIR {NAME}" in " ".join(run(workspace)[1])
    assert [source.file for source in taskplan.forget(workspace, NAME).sources] == ["history/sql:new"]
    assert NAME not in " ".join(run(workspace)[1])


def test_meters(database, workspace):
    database.run(
        "CREATE TABLE hours (unit TEXT, day_read DATE, total REAL, changed DATE);"
        "INSERT INTO hours VALUES ('M1', '2023-02-01', 100.125, '2023-02-01'), ('M1', '2023-03-01', 900, '2023-03-01'),"
        "('M1', '2023-04-01', 300, '2023-04-01')"
    )
    mapping = (
        'columns = { machine = "unit", date = "day_read", reading = "total" }\nmeter = "hours"\nholds = "meters"\n'
    )
    write_entry(workspace, "SELECT * FROM hours", mapping + 'key = ["unit", "day_read"]\nchanged_on = "changed"')
    run(workspace)
    database.run("UPDATE hours SET total = 200, changed = '2023-05-01' WHERE total = 900")
    history, _ = run(workspace)
    assert history.readings.sort("date")["reading"].to_list() == [100.125, 200, 300]
    assert "meters/sql:cmms: fetched 2 of its 3 rows." in history.intake.notes


def test_a_database_that_hangs_or_is_emptied_leaves_the_last_history_stale(database, workspace):
    ingest(workspace)
    write_entry(workspace, settings=MAPPING + BY_CHANGE + "timeout_seconds = 5")
    with database.locked():
        history, warnings = run(workspace)
    assert costs(history.events) == FIRST and history.intake.sources[0].stale
    assert warnings[0].startswith(f"{NAME}: it is stale, because the database gave no answer")
    assert run(workspace, with_history=False)[1][0] == warnings[0]

    write_entry(workspace)
    history, warnings = run(workspace)
    assert not history.intake.sources[0].stale and "stale" not in " ".join(warnings)

    database.run("DELETE FROM orders")
    history, warnings = run(workspace)
    assert costs(history.events) == FIRST and "no rows at all" in warnings[0]


@only_sqlite
def test_a_database_that_is_gone_shows_in_health_and_stops_only_a_new_query(database, workspace):
    ingest(workspace)
    database.path.unlink()
    intake, events, _ = ingest(workspace)
    assert costs(events) == FIRST and not database.path.exists()

    write_entry(workspace, "SELECT * FROM orders WHERE wo > '1'")
    with pytest.raises(InputError, match="the database file cannot be opened"):
        ingest(workspace)

    summary = RunSummary(
        run="run-0002-2024-01-01", as_of=AS_OF, command="run", published_at=datetime.now(UTC), sites=(), intake=intake
    )
    write(workspace, f"published/{summary.run}/summary.json", summary.model_dump_json())
    add_monitoring(app := FastAPI(), Library(workspace))
    client = TestClient(app)
    assert client.get("/health").json()["status"] == "degraded"
    assert "taskplan_stale_sources 1.0" in client.get("/metrics").text
    (data := workspace / "published" / summary.run / "data").mkdir()
    for name in ("late", "pending", "schedule", "changes"):
        empty(SITE_TABLES[name]).write_parquet(data / f"{name}.parquet")
    write(workspace, f"published/{summary.run}/settings.json", "{}")
    notice = run_notice("plant", latest_run(workspace))
    assert (notice.kind, notice.title) == ("warning", "taskplan plant: 1 query failed")
    assert "could not be fetched" in notice.body


@only_postgres
def test_the_connection_string_is_never_stored_or_shown(database, workspace, monkeypatch, capfd, caplog):
    ingest(workspace)
    password, folder = database.address.split(":")[2].partition("@")[0], database.address.partition("host=")[2]
    said = []
    for address, reason in (
        (database.address.replace(password, "hunter2"), "refused the login"),
        (database.address.replace(password, "hunter2%zz"), "malformed"),
        (f"{database.address}/stopped", "cannot be reached"),
        ("hunter2", "must start with"),
        ("", "CMMS_URL is not set"),
    ):
        monkeypatch.setenv("CMMS_URL", address)
        history, warnings = run(workspace)
        assert reason in warnings[0] and costs(history.events) == FIRST
        said += [*warnings, history.intake.model_dump_json()]
    with open_store(workspace) as store:
        said += [str(store.table(name).fetchall()) for (name,) in store.execute("SHOW TABLES").fetchall()]
    said += [*capfd.readouterr(), caplog.text, *map(str, contents(workspace).values())]
    for secret in (password, "hunter2", folder, database.name, "tester"):
        assert secret not in " ".join(said)


@with_mariadb
def test_a_query_cannot_write(database, workspace):
    queries = {
        "DELETE FROM orders RETURNING *": "refused",
        "SELECT 1) AS a; COMMIT; DELETE FROM orders; SELECT * FROM (SELECT 1": "refused",
    }
    if isinstance(database, Postgres):
        database.run("CREATE FUNCTION purge() RETURNS int LANGUAGE sql AS 'DELETE FROM orders RETURNING 1'")
        queries["SELECT *, purge() FROM orders"] = "cannot execute DELETE in a read-only transaction"
    if isinstance(database, Mariadb):
        database.run("CREATE SEQUENCE numbers")
        queries["SELECT *, nextval(numbers) FROM orders"] = "READ ONLY transaction"
    for query, reason in queries.items():
        write_entry(workspace, query)
        assert reason in str(taskplan.check(workspace, AS_OF).problems[0])
    assert database.value("SELECT count(*) FROM orders") == 5


@only_postgres
def test_postgres_types(database, workspace):
    database.run(
        f"ALTER DATABASE {database.name} SET timezone = 'Asia/Tokyo'; ALTER DATABASE {database.name} SET DateStyle = 'SQL, DMY';"
        "CREATE TYPE work AS ENUM ('corrective')"
    )
    query = """SELECT timestamptz '2023-03-01 00:30:00.5+09' AS date, 'M1'::char(8) AS machine, 'corrective'::work AS kind,
        ARRAY['belt', 'filter'] AS component, 1200.5::money AS cost, interval '1.5 hours' AS labour_minutes, gen_random_uuid()"""
    write_entry(workspace, query, 'split = "|"')
    events = ingest(workspace)[1].select("date", "component", "cost", "labour_minutes")
    assert sorted(events.rows()) == [(date(2023, 3, 1), part, 600.25, 45) for part in ("belt", "filter")]


def test_faults_of_the_query_are_named(database, workspace):
    for query, words in (("SELECT nope FROM orders", "nope"), ("SELECT wo FROM orders", "no column 'Changed'")):
        write_entry(workspace, query)
        assert words in str(taskplan.check(workspace, AS_OF).problems[0])
    write_entry(workspace, "SELECT * FROM orders WHERE wo = 'none'")
    assert "gives no rows" in str(taskplan.check(workspace, AS_OF).warnings)


def test_a_server_that_never_answers_is_given_up(workspace, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("CMMS_URL", f"postgresql://127.0.0.1:{silent.getsockname()[1]}/none")
        write_entry(workspace, settings="timeout_seconds = 5")
        assert "gave no answer" in str(taskplan.check(workspace, AS_OF).problems[0])


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('name = "a"\nquery = "SELECT 1"\nconnection_env = "postgresql://u:hunter2@/db"', "not the connection string"),
        ('name = "a"\nquery = "SELECT 1"\nconnection_env = "A"\nchanged_on = "c"', "both changed_on and key"),
        ('name = "a"\nquery = "SELECT 1"\nconnection_env = "A"\nfiles = "a.csv"', "not both"),
        ('query = "SELECT 1"\nconnection_env = "A"', "give the query a name"),
        ('files = "a.csv"\nkey = "wo"', "only for an entry with a query"),
        ("\n[[sources]]\n".join(['name = "a"\nquery = "SELECT 1"\nconnection_env = "A"'] * 2), "another name"),
    ],
)
def test_an_incomplete_entry_is_refused(workspace, entry, words):
    write(workspace, "taskplan.toml", f"[[sources]]\n{entry}")
    problems = str(taskplan.check(workspace, AS_OF).problems)
    assert words in problems and "hunter2" not in problems


@pytest.mark.parametrize("new_order", ["6", "1"])
def test_a_deleted_row_is_noticed_though_another_appears_with_an_old_change_time(database, workspace, new_order):
    ingest(workspace)
    database.run(
        "DELETE FROM orders WHERE wo = '1';"
        f"INSERT INTO orders VALUES ('{new_order}', 'M1', 'BRK', 'COMP', '2023-02-01', 60, 'replace belt', '2023-02-01')"
    )
    assert costs(ingest(workspace)[1]) == sorted([*FIRST[1:], (new_order, "belt", 60)])
