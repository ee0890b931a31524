"""The engine for a cluster. Executors read their own pieces and run the tasks, and Spark SQL groups the results."""

import os
import re
import shutil
import sys
import warnings
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pricing_core.engines.engine import REPORT, TABLE, Engine, Share, Task
from pricing_core.engines.pieces import Piece
from pricing_core.errors import DataError, PricingError, SpecError, error_from_json
from pricing_core.progress import Progress

LOCAL = "local[*]"

_REFUSAL = re.compile(r"refused:([0-9a-f]+):")
_MASTER = re.compile(r"local(-cluster)?(\[[\d*, ]+\])?|yarn|(spark|k8s)://\S+")
_SETTINGS = {
    "spark.log.level": "OFF",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.inMemoryColumnarStorage.batchSize": "1",  # a scored batch is one large row
}
_LOCAL_SETTINGS = {
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.driver.memory": "4g",
    "spark.driver.maxResultSize": "0",
}


class SparkEngine(Engine):
    """A session that is already running is used, and left running."""

    title = "Spark"

    def __init__(self, progress: Progress, master: str | None = None) -> None:
        super().__init__(progress)
        try:
            from pyspark.sql import SparkSession
        except ImportError:
            raise SpecError('Spark is not installed. Add it with: pip install ".[spark]"') from None
        self.session: Any = SparkSession.getActiveSession()
        self._is_ours = self.session is None
        if self.session is None:
            self.begin("starting")
            self.session = _started(SparkSession.builder, master or LOCAL)
        elif master not in (None, running := self.session.sparkContext.master):
            raise SpecError(f"Spark is already running on '{running}', so it cannot use '{master}'.")

    def __exit__(self, *_: object) -> None:
        if self._is_ours:
            self.session.stop()

    def query(self, task: Task, shares: Sequence[Share], sql: str) -> Iterator[pa.RecordBatch]:
        with _explained():
            batches = self._mapped(task, shares)
            result = self.session.sql(sql.replace(f"FROM {TABLE}", "FROM {batches}"), batches=batches).toArrow()
        yield from result.to_batches()

    def _gather(self, task: Task, shares: Sequence[Share], *, bulky: bool) -> Iterator[pa.RecordBatch]:
        from pyspark import StorageLevel

        with _explained():
            reports = self._mapped(task, shares)
            if not bulky:
                yield from reports.toArrow().to_batches()
                return
            # Computed side by side and kept on the executors' disks, then fetched a batch at a time.
            reports = reports.persist(StorageLevel.DISK_ONLY)
            try:
                ordered = reports.repartitionByRange(reports.count(), "position").sortWithinPartitions("position")
                for row in ordered.toLocalIterator():
                    yield pa.RecordBatch.from_pylist([row.asDict()], REPORT)
            finally:
                reports.unpersist()

    def _mapped(self, task: Task, shares: Sequence[Share]) -> Any:
        from pyspark.sql.pandas.types import from_arrow_schema

        work = [(s.piece.model_dump_json(), s.marks.dtype.name, zlib.compress(s.marks.tobytes(), 1)) for s in shares]
        spread = self.session.sparkContext.parallelize(work, len(work))
        run = partial(_on_executor, type(task), task.model_dump_json())
        with _unconcerned_with_pandas():
            pieces = self.session.createDataFrame(spread, "piece string, dtype string, marks binary")
            return pieces.mapInArrow(run, from_arrow_schema(task.table_schema))


def _on_executor(kind: type[Task], request: str, work: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    task = kind.model_validate_json(request)
    try:
        for row in (row for batch in work for row in batch.to_pylist()):
            marks = np.frombuffer(zlib.decompress(row["marks"]), row["dtype"])
            yield from task.over(Share(Piece.model_validate_json(row["piece"]), marks))
    except PricingError as error:
        # Spark returns a failure inside a Java stack trace, from which only plain letters come back unharmed.
        raise RuntimeError(f"refused:{error.to_json().encode().hex()}:") from None


def _started(builder: Any, master: str) -> Any:
    if not _MASTER.fullmatch(master):
        raise SpecError(f"--master must be local[N], spark://HOST:PORT, yarn or k8s://URL, but it is '{master}'.")
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        raise SpecError("Spark needs Java 17 or later, and there is none on the PATH or in JAVA_HOME.")
    settings = dict(_SETTINGS)
    if master.startswith("local"):
        # Local executors must use this Python and this copy of the package, and listen to no other machine.
        os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
        settings |= _LOCAL_SETTINGS | {"spark.executorEnv.PYTHONPATH": str(Path(__file__).parents[2])}
    try:
        with _unconcerned_with_pandas():
            return builder.master(master).appName("Pricing Workbench").config(map=settings).getOrCreate()
    except Exception as error:  # Py4J and Spark raise many kinds, none of them ours
        raise SpecError(f"Spark could not start on '{master}': {_cause(error)} Check --master, and Java 17.") from None


@contextmanager
def _unconcerned_with_pandas() -> Iterator[None]:
    """Only Arrow passes between Spark and us, so its doubts about the version of pandas do not apply."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
        yield


@contextmanager
def _explained() -> Iterator[None]:
    from py4j.protocol import Py4JError  # type: ignore[import-untyped]
    from pyspark.errors import PySparkException

    try:
        yield
    except (Py4JError, PySparkException) as error:
        if refusal := _REFUSAL.search(str(error)):
            raise error_from_json(bytes.fromhex(refusal[1]).decode()) from None
        raise DataError(
            f"Spark could not finish: {_cause(error)} Every executor needs this package, and the file at the same path."
        ) from None


def _cause(error: Exception) -> str:
    """The innermost exception of a stack trace."""
    causes = re.findall(r"\w(?:Error|Exception): (.+)", str(error)) or str(error).splitlines() or ["no reason given"]
    return f"{causes[-1].strip().rstrip('.')[:300]}."
