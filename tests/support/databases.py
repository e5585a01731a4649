"""Real databases for a test to fill, and entries that query them."""

import os
import sqlite3
import uuid
from contextlib import closing

import psycopg
import pymysql
import pytest
from sqlalchemy import make_url

from tests.support.workspaces import write

ORDERS = """
CREATE TABLE orders (
    wo TEXT, asset TEXT, type TEXT, state TEXT, finished DATE, price NUMERIC(9, 3), job TEXT, changed TIMESTAMP
);
INSERT INTO orders VALUES
    ('1', 'M1', 'BRK', 'COMP', '2023-03-01', 1.234, 'replace belt', '2023-03-01 10:00:00'),
    ('2', 'M2', 'PLN', 'COMP', '2023-04-01', 200, 'replace filter', '2023-04-01 10:00:00'),
    ('2', 'M2', 'PLN', 'COMP', '2023-04-01', 30, 'replace belt', '2023-04-01 10:00:00'),
    ('3', '007', 'BRK', 'COMP', '2023-05-01', 300, 'replace belt', '2023-05-01 10:00:00'),
    ('4', 'M1', 'PLN', 'WAPPR', NULL, NULL, 'replace filter', '2023-06-01 10:00:00')
"""
MAPPING = """
columns.work_order = "wo"
columns.machine = "asset"
columns.kind = "type"
columns.status = "state"
columns.date = "finished"
columns.cost = "price"
columns.description = "job"
kinds = { BRK = "corrective", PLN = "preventive" }
keywords = { belt = ["belt"], filter = ["filter"] }
"""
BY_CHANGE = 'key = "wo"\nchanged_on = "Changed"\n'


def write_entry(workspace, query="SELECT * FROM orders;", settings=MAPPING + BY_CHANGE, name="cmms"):
    entry = f'[[sources]]\nname = "{name}"\nconnection_env = "CMMS_URL"\nquery = """{query}"""\n{settings}'
    write(workspace, "taskplan.toml", entry)


class Sqlite:
    def __init__(self, folder):
        self.path = folder / "c m?ms.db"
        self.address = f"sqlite://{self.path}"

    def run(self, script):
        with closing(sqlite3.connect(self.path)) as connection:
            connection.executescript(script)

    def value(self, select):
        with closing(sqlite3.connect(self.path)) as connection:
            return connection.execute(select).fetchone()[0]

    def locked(self):
        connection = sqlite3.connect(self.path)
        connection.execute("BEGIN EXCLUSIVE")
        return closing(connection)


def from_the_servers(variable):
    return os.environ.get(f"TASKPLAN_TEST_{variable}") or pytest.skip("run under .ci/with-databases")


class Postgres:
    """A new database, on the server of `.ci/with-databases`."""

    def __init__(self):
        self.address, self.name = from_the_servers("POSTGRES"), f"test_{uuid.uuid4().hex}"
        self.run(f"CREATE DATABASE {self.name}")
        self.address = self.address.replace("/postgres?", f"/{self.name}?")

    def run(self, script):
        with psycopg.connect(self.address, autocommit=True) as connection:
            connection.execute(script)

    def value(self, select):
        with psycopg.connect(self.address) as connection:
            return connection.execute(select).fetchone()[0]

    def locked(self):
        connection = psycopg.connect(self.address)
        connection.execute("LOCK TABLE orders")
        return connection


class Mariadb:
    """A new database, on the server of `.ci/with-databases`."""

    def __init__(self):
        self.address, self.name = from_the_servers("MARIADB"), f"test_{uuid.uuid4().hex}"
        self.run(f"CREATE DATABASE {self.name}")
        self.address = self.address.replace("/mysql?", f"/{self.name}?")

    def _connect(self):
        url = make_url(self.address)
        return pymysql.connect(**url.translate_connect_args(username="user"), **url.query, autocommit=True)

    def run(self, script):
        with self._connect() as connection:
            for statement in script.replace("changed TIMESTAMP", "changed DATETIME").split(";"):
                connection.query(statement)

    def value(self, select):
        with self._connect() as connection, connection.cursor() as cursor:
            cursor.execute(select)
            return cursor.fetchone()[0]

    def locked(self):
        connection = self._connect()
        connection.query("LOCK TABLES orders WRITE")
        return connection


def new_database(kind, folder):
    return Sqlite(folder) if kind == "sqlite" else {"postgres": Postgres, "mariadb": Mariadb}[kind]()
