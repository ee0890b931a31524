"""The log that a DataFrame carries, so that what reading and joining found reaches the model and the report."""

from collections.abc import Iterable
from contextlib import suppress

import pandas as pd
from pydantic import TypeAdapter

from pricing_core.notices import Notice, distinct

_KEY = "pricing_log"
_NOTICES = TypeAdapter(tuple[Notice, ...])


def with_log(frame: pd.DataFrame, notices: Iterable[Notice]) -> pd.DataFrame:
    """The same table, carrying these notices. They are held as text, which pandas can copy and write to Parquet."""
    found = distinct(notices)
    marked = frame.copy(deep=False)
    marked.attrs = {key: value for key, value in frame.attrs.items() if key != _KEY}
    if found:
        marked.attrs[_KEY] = _NOTICES.dump_json(found).decode()
    return marked


def log_of(frame: pd.DataFrame) -> tuple[Notice, ...]:
    with suppress(KeyError, ValueError):
        return _NOTICES.validate_json(frame.attrs[_KEY])
    return ()
