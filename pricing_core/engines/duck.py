"""The engine for one machine. Batches stream into DuckDB, which groups them and spills to disk when it must."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from pricing_core.engines.engine import TABLE, Engine, Share, Task
from pricing_core.errors import DataError
from pricing_core.threads import usable_cores

MEMORY_LIMIT = "500MB"

_MOST_THREADS = 4
_RESULT_ROWS = 250_000


class DuckEngine(Engine):
    title = "DuckDB"

    _scratch: tempfile.TemporaryDirectory[str] | None = None

    def __exit__(self, *_: object) -> None:
        if self._scratch is not None:
            self._scratch.cleanup()
            self._scratch = None

    @property
    def scratch(self) -> Path:
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="pricing-")
        return Path(self._scratch.name)

    def query(self, task: Task, shares: Sequence[Share], sql: str) -> Iterator[pa.RecordBatch]:
        import duckdb  # slow to import, and not needed for a file that fits in memory

        stream = _Stream(task.table_schema, self._gather(task, shares, bulky=True))
        with tempfile.TemporaryDirectory(prefix="pricing-") as spill:
            settings: dict[str, Any] = {
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "memory_limit": MEMORY_LIMIT,
                "threads": min(usable_cores(), _MOST_THREADS),  # each needs its share of the memory
                "preserve_insertion_order": False,
                "temp_directory": spill,
            }
            try:
                with duckdb.connect(config=settings) as database:
                    database.execute("SET enable_progress_bar = false")
                    database.register(TABLE, stream.capsule())
                    result = database.sql(sql).to_arrow_reader(_RESULT_ROWS)
                    for batch in result:
                        stream.raise_any_failure()
                        yield batch
            except (duckdb.OutOfMemoryException, duckdb.IOException, OSError) as error:
                raise DataError(
                    f"DuckDB ran out of room ({str(error).splitlines()[0]}). Free some disk in "
                    f"'{tempfile.gettempdir()}', or use fewer factors or bands."
                ) from None
        stream.raise_any_failure()

    def _gather(self, task: Task, shares: Sequence[Share], *, bulky: bool) -> Iterator[pa.RecordBatch]:
        for done, share in enumerate(shares):
            self.progress.update(done / len(shares), self.progress.message)
            for batch in task.over(share):
                self.progress.stop_if_cancelled()
                yield batch


class _Stream:
    """An exception would reach us through DuckDB as mere text, so it ends the stream and is kept for afterwards."""

    def __init__(self, schema: pa.Schema, batches: Iterator[pa.RecordBatch]) -> None:
        self._schema, self._batches = schema, batches
        self._failure: BaseException | None = None

    def capsule(self) -> object:
        """A bare stream is read as it is needed. Given a reader, DuckDB would let Arrow read ahead without limit."""
        return pa.RecordBatchReader.from_batches(self._schema, self._guarded()).__arrow_c_stream__()

    def raise_any_failure(self) -> None:
        if self._failure is not None:
            raise self._failure

    def _guarded(self) -> Iterator[pa.RecordBatch]:
        try:
            yield from self._batches
        except (Exception, KeyboardInterrupt) as failure:
            self._failure = failure
