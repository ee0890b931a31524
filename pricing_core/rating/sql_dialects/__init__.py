"""What each database needs that sqlglot's translation does not give it.

sqlglot writes the syntax: names, literals, types and common functions. It does not make the databases agree on what
those mean, as when one compares text without its accents. Each method here has one meaning in every database.
"""

from pricing_core.errors import SpecError
from pricing_core.rating.sql_dialects.base import Dialect
from pricing_core.rating.sql_dialects.mysql import MySql
from pricing_core.rating.sql_dialects.oracle import Oracle
from pricing_core.rating.sql_dialects.postgres_and_duckdb import DuckDb, DuckDbOrPostgres, Postgres, Standard
from pricing_core.rating.sql_dialects.spark import Spark
from pricing_core.rating.sql_dialects.sql_server import SqlServer
from pricing_core.rating.sql_dialects.sqlite import Sqlite
from pricing_core.rating.sql_dialects.warehouses import BigQuery, Snowflake

BY_NAME: dict[str, Dialect] = {
    dialect.writer: dialect
    for dialect in (
        Postgres(),
        DuckDb(),
        Sqlite(),
        MySql(),
        SqlServer(),
        Snowflake(),
        BigQuery(),
        Oracle(),
        Spark(),
    )
}
_OTHER_NAMES = {"sqlserver": "tsql", "postgresql": "postgres", "mariadb": "mysql"}


def dialect_named(name: str | None, *, has_steps: bool = True) -> Dialect:
    if name is None:
        return DuckDbOrPostgres() if has_steps else Standard()
    key = str(name).casefold().replace(" ", "")
    key = _OTHER_NAMES.get(key, key)
    if key not in BY_NAME:
        raise SpecError(f"There is no SQL dialect '{name}'. Choose one of {', '.join(BY_NAME)}.")
    return BY_NAME[key]
