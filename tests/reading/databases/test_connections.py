import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date
from urllib.parse import quote

import psycopg
import pytest
from sqlalchemy import make_url

from taskplan.reading.databases.connections import transaction
from taskplan.reading.databases.fetcher import FetchError, Request
from taskplan.reading.databases.selecting import select_rows
from taskplan.reading.names import TYPED
from tests.support.databases import ORDERS, Mariadb, Postgres, Sqlite, from_the_servers, new_database


@pytest.fixture
def select(tmp_path):
    def select(address, query="SELECT * FROM orders", changes=None, timeout_seconds=60):
        return select_rows(Request(tmp_path, address, query, changes), timeout_seconds)[0]

    return select


def test_writers_that_share_a_pooled_session_find_it_as_they_left_it(select):
    database = Postgres()
    database.run(ORDERS + f"; ALTER DATABASE {database.name} SET DateStyle = 'SQL, DMY'")
    pooled = f"{database.address}&port={from_the_servers('PGBOUNCER_PORT')}"
    session = """SELECT pg_backend_pid(), (SELECT array_agg(name || setting ORDER BY name) FROM pg_settings),
        (SELECT count(*) FROM pg_prepared_statements), (SELECT count(*) FROM pg_cursors)"""
    insert = "INSERT INTO orders (wo) VALUES ('new')"
    with ExitStack() as stack, ThreadPoolExecutor(6) as threads:
        writers = [
            stack.enter_context(psycopg.connect(pooled, autocommit=True, prepare_threshold=None)) for _ in range(6)
        ]
        before = writers[0].execute(session).fetchone()
        for changes in (None, (["wo"], "changed", date(2023, 5, 1))):
            writing = [threads.submit(writer.execute, insert) for writer in writers]
            assert "2023-05-01" in select(pooled, changes=changes)["finished"]
            assert [write.result().rowcount for write in writing] == [1] * 6
        select(pooled, "SELECT set_config('default_transaction_read_only', 'on', false)")
        with pytest.raises(FetchError, match="nope"):
            select(pooled, "SELECT nope")
        assert [writer.execute(insert).rowcount for writer in writers] == [1] * 6
        assert writers[0].execute(session).fetchone() == before
    assert select(pooled).height == 5 + 18


def test_a_mariadb_session_keeps_its_settings(tmp_path):
    database = Mariadb()
    settings = "SELECT concat_ws(' ', @@autocommit, @@tx_read_only, @@tx_isolation, @@max_statement_time)"
    with transaction(database.address, tmp_path, 5) as connection:
        assert connection.exec_driver_sql(settings).scalar() == database.value(settings)


@pytest.mark.parametrize("kind", ["sqlite", "postgres", "mariadb"])
def test_the_transaction_is_read_only_and_text_stays_text(kind, tmp_path, select):
    database = new_database(kind, tmp_path)
    database.run(ORDERS)
    with pytest.raises(FetchError, match=r"(?i)read.?only"), transaction(database.address, tmp_path, 5) as connection:
        connection.exec_driver_sql("DELETE FROM orders")
    query = """SELECT 9007199254740993 AS "Nr. %", '007' AS "a""b`", ':x; %s {y} %(z)s ? ü' AS "order", changed FROM orders"""
    rows = select(database.address, query, (["Nr. %", "order"], "changed", date(2023, 6, 1)))
    assert rows.columns == ["Nr. %", 'a"b`', "order", "changed"] and rows.height == 5
    assert rows.sort("changed").row(0) == (
        f"{TYPED}9007199254740993",
        "007",
        ":x; %s {y} %(z)s ? ü",
        "2023-03-01 10:00:00",
    )


def test_postgres_values_are_exact(select):
    database = Postgres()
    database.run(f"ALTER DATABASE {database.name} SET timezone = '<+09>-09'; CREATE TYPE part AS ENUM ('belt', 'fan')")
    values = {
        "12345678901234567890.123456789": f"{TYPED}12345678901234567890.123456789",
        "0.00000001": f"{TYPED}0.00000001",
        "0.1::real": f"{TYPED}0.1",
        "'NaN'::numeric": None,
        "timestamptz '2023-02-28 15:30Z'": "2023-03-01 00:30:00+09",
        "date 'infinity'": "infinity",
        "ARRAY['belt', 'fan']::part[]": "belt|fan",
        """'{"en_US": "Belt"}'::jsonb""": '{"en_US": "Belt"}',
        "true": "true",
    }
    query = "SELECT " + ", ".join(f"{value} AS c{i}" for i, value in enumerate(values))
    assert select(database.address, query).rows() == [tuple(values.values())]


def test_mariadb_values_are_exact(select):
    database = Mariadb()
    database.run(
        "CREATE TABLE t (a DECIMAL(30, 9), b BIGINT UNSIGNED, c DATETIME(6), d TIME, e DATE, f VARBINARY(9), g BIT(1));"
        "INSERT INTO t VALUES (12345678901234567890.123456789, 18446744073709551615, '2023-03-01 23:59:59.5', '26:30',"
        "'0000-00-00', 'Tür', 1)"
    )
    numbers = (f"{TYPED}12345678901234567890.123456789", f"{TYPED}18446744073709551615")
    others = ("2023-03-01 23:59:59.500000", "0:00:95400", "0000-00-00", "Tür", "01")
    assert select(database.address, "SELECT * FROM t").rows() == [numbers + others]


@pytest.mark.parametrize("kind", ["postgres", "mariadb"])
def test_the_server_itself_ends_a_query_at_the_time_limit(kind, tmp_path, select):
    database = new_database(kind, tmp_path)
    database.run(ORDERS)
    with database.locked(), pytest.raises(FetchError, match=r"broke off the query \(SQLSTATE (57014|70100)"):
        select(database.address, timeout_seconds=0.2)


def test_each_form_of_a_postgres_address(select):
    url = make_url(Postgres().address)
    login, folder = f"{url.username}:{url.password}", url.query["host"]
    for address in (
        f"postgres://{login}@{quote(folder, safe='')}/{url.database}",
        f"postgresql://{login}@/{url.database}?host={folder}/none,{folder}&port=1,5432",
        f"postgresql://?host={folder}&dbname={url.database}&user={url.username}&password={url.password}",
        f"postgresql+psycopg2://{login}@/{url.database}?host={folder}",
    ):
        assert select(address, "SELECT current_database()").item() == url.database
        with pytest.raises(FetchError, match=r'integer: "\*\*\*"'):
            select(address, f"SELECT '{url.password}'::int")


def test_each_form_of_a_sqlite_address(select, tmp_path):
    database = Sqlite(tmp_path)
    database.run(ORDERS)
    name, path = database.path.name, database.path
    for rest in (
        f":{name}",
        f"://{name}",
        f":{path}",
        f"://{path}",
        f":///{path}",
        f"+pysqlite:///{quote(name)}?timeout=1",
    ):
        assert select(f"sqlite{rest}").height == 5


def test_why_mariadb_cannot_be_read_is_said_without_the_address(select):
    database = Mariadb()
    password = make_url(database.address).password
    for address, reason in (
        (database.address.replace(password, "hunter2"), "the database refused the login"),
        (database.address.replace(database.name, "other"), "this login finds no database of that name"),
        (f"{database.address}.stopped", "the database cannot be reached"),
        (f"{database.address}&pasword=hunter2", "the connection string is malformed"),
        ("mysql://tester:hunter2/cmms", "the connection string is malformed"),
    ):
        with pytest.raises(FetchError, match=f"^{reason}$"):
            select(address)
    with pytest.raises(FetchError, match=r"Unknown column '\*\*\*'"):
        select(database.address.replace("mariadb:", "mysql+mysqldb:"), f"SELECT `{password}`")


@pytest.mark.parametrize(
    ("scheme", "module", "words"),
    [
        ("postgres", "psycopg.conninfo", r"psycopg .*taskplan\[postgresql\]"),
        ("mysql", "pymysql", r"PyMySQL .*taskplan\[mariadb\]"),
        ("mssql", "pyodbc", r"pyodbc .*taskplan\[sqlserver\]"),
        ("mssql+pymssql", "pymssql", "pymssql is not installed"),
        ("oracle", "oracledb", r"oracledb .*taskplan\[oracle\]"),
        ("db2+ibm_db", "ibm_db_sa", r"ibm-db-sa .*taskplan\[db2\]"),
        ("hana", "sqlalchemy_hana", r"sqlalchemy-hana .*taskplan\[hana\]"),
        ("nonesuch", "nonesuch", "for nonesuch:// is not installed"),
    ],
)
def test_a_missing_driver_is_named(scheme, module, words, select, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FetchError, match=words):
        select(f"{scheme}:///none?host={tmp_path}")
