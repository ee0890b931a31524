"""Four databases that really run a plan's SQL. Each server lives in a temporary folder, and listens on 127.0.0.1."""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from tests.programs import find_server, need

DATABASES = ["duckdb", "sqlite", "postgres", "mysql"]

#: The type of each kind of column, in the order of DATABASES. MariaDB's text ignores case, accents and last spaces.
_TYPES = {
    "text": ("VARCHAR", "TEXT", "TEXT", "VARCHAR(200) CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci"),
    "float64": ("DOUBLE", "REAL", "DOUBLE PRECISION", "DOUBLE"),
    "float32": ("FLOAT", "REAL", "REAL", "FLOAT"),
    "integer": ("BIGINT", "INTEGER", "BIGINT", "BIGINT"),
    "boolean": ("BOOLEAN", "BOOLEAN", "BOOLEAN", "BOOLEAN"),
    "date": ("TIMESTAMP", "TEXT", "TIMESTAMP", "DATETIME"),
}
_SECONDS_TO_START = 120
_TABLES = count()


class Database:
    def __init__(self, dialect, connection):
        self.dialect = dialect
        self.connection = connection

    def run(self, sql):
        with closing(self.connection.cursor()) as cursor:
            cursor.execute(sql)
            return cursor.fetchall() if cursor.description else []

    def table(self, rows, types=None):
        """Store the rows, and give the table's name. ``types`` has the SQL type of any column that needs its own."""
        rows = rows.assign(place=range(len(rows)))
        quote = "`" if self.dialect == "mysql" else '"'
        columns = []
        for name in rows:
            usual = _TYPES[_kind(rows[name])][DATABASES.index(self.dialect)]
            columns.append(f"{quote}{name.replace(quote, quote * 2)}{quote} {(types or {}).get(name, usual)}")
        table = f"risks_{next(_TABLES)}"
        self.run(f"CREATE TABLE {table} ({', '.join(columns)})")
        mark = "?" if self.dialect in ("duckdb", "sqlite") else "%s"
        row = f"({', '.join([mark] * len(columns))})"
        cells = [_plain(cell) for line in rows.astype(object).itertuples(index=False) for cell in line]
        with closing(self.connection.cursor()) as cursor:
            cursor.execute(f"INSERT INTO {table} VALUES {', '.join([row] * len(rows))}", cells)
        return table

    def values(self, sql, table):
        return [cell for (cell,) in self.run(f"SELECT {sql} AS found FROM {table} ORDER BY place")]

    def numbers(self, sql, rows, types=None):
        """What an expression gives each row, with NaN for NULL."""
        return np.array(self.values(sql, self.table(rows, types)), dtype=float)


def _kind(series):
    if pd.api.types.is_bool_dtype(series):
        return "boolean"
    if pd.api.types.is_integer_dtype(series):
        return "integer"
    if pd.api.types.is_float_dtype(series):
        return series.dtype.name
    return "date" if pd.api.types.is_datetime64_any_dtype(series) else "text"


def _plain(cell):
    if pd.isna(cell):
        return None
    return str(cell) if isinstance(cell, pd.Timestamp) else cell.item() if isinstance(cell, np.generic) else cell


@contextmanager
def in_memory(dialect):
    connection = duckdb.connect(config={"threads": 1}) if dialect == "duckdb" else sqlite3.connect(":memory:")
    with closing(connection):
        yield Database(dialect, connection)


@contextmanager
def postgres_server():
    """Gives a function that connects to a new database of some encoding. Its locale knows only the letters A to Z."""
    import psycopg

    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = Path(need(installed[-1] if installed else shutil.which("initdb"), "PostgreSQL"))
    user = "nobody" if os.name == "posix" and os.getuid() == 0 else None  # it refuses to run as root
    with _folder(user) as folder:
        setup = [initdb, "-D", "data", "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run(setup, cwd=folder, user=user, check=True, capture_output=True)
        port = _free_port()
        command = [
            initdb.resolve().with_name("postgres"),
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(port),
            "-k",
            "",
            "-F",
        ]

        def connect(name="postgres"):
            address = {"host": "127.0.0.1", "port": port, "user": "tester", "dbname": name}
            return psycopg.connect(**address, autocommit=True, client_encoding="UTF8")

        with _serving(command, folder, user, connect, signal.SIGQUIT) as first:

            def database(encoding):
                name = f"book_{next(_TABLES)}"
                first.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}'")
                return Database("postgres", connect(name))

            yield database


@contextmanager
def mariadb_server():
    import pymysql

    server = need(find_server("mariadbd"), "MariaDB")
    with _folder(None) as folder:
        (folder / "data").mkdir()
        port = _free_port()
        # Without grant tables or InnoDB, it starts in an empty folder and needs no installing.
        command = [
            *(server, "--no-defaults", f"--datadir={folder / 'data'}", f"--socket={folder / 'socket'}"),
            *("--bind-address=127.0.0.1", f"--port={port}", "--skip-grant-tables", "--skip-name-resolve"),
            *("--skip-innodb", "--default-storage-engine=MyISAM"),
        ]
        if os.name == "posix" and os.getuid() == 0:
            command.append("--user=root")

        def connect():
            return pymysql.connect(host="127.0.0.1", port=port, user="tester", charset="utf8mb4", autocommit=True)

        with _serving(command, folder, None, connect, signal.SIGKILL) as connection:
            database = Database("mysql", connection)
            database.run("CREATE DATABASE book")
            database.run("USE book")
            yield database


@contextmanager
def _folder(user):
    """Not under pytest's own folder, which no other user may enter."""
    with tempfile.TemporaryDirectory(prefix="database-") as name:
        if user is not None:
            shutil.chown(name, user)
        yield Path(name)


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def _serving(command, folder, user, connect, stop):
    """Gives the first connection, once the server takes one."""
    log = folder / "log"
    with (
        log.open("wb") as output,
        subprocess.Popen(command, cwd=folder, user=user, stdout=output, stderr=output) as server,
    ):
        try:
            with closing(_first_connection(server, connect, log)) as connection:
                yield connection
        finally:
            server.send_signal(stop)


def _first_connection(server, connect, log):
    deadline = time.monotonic() + _SECONDS_TO_START
    while True:
        try:
            return connect()
        except Exception as error:  # each driver has its own
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{log.read_text(errors='replace')}") from error
            time.sleep(0.05)
