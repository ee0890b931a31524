"""Training in a process of its own, so that TensorFlow never enters the dashboard and a cancel is immediate.

The request goes in on standard input, and reports come back as lines of JSON. The worker ends as soon as
its standard input closes, so it cannot outlive the dashboard.
"""

import base64
import importlib
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from pricing_app.dataset import Dataset
from pricing_core.api import fit_portfolio, model_from_bytes
from pricing_core.errors import DataError, FitError, PricingError, error_from_json
from pricing_core.model import Model
from pricing_core.prepare.pipeline import prepare
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.progress import Progress
from pricing_core.spec import Spec
from pricing_core.storage.archive import Archive, unpacked

#: A function at the top level of a module, since the worker finds it by name.
Task = Callable[[Archive, Progress], bytes]


def fit_in_worker(spec: Spec, dataset: Dataset, progress: Progress) -> Model:
    """The worker gets the files as they were read, with their logs, and prepares them as the spec says."""
    if dataset.is_summed:
        raise DataError(
            "This model learns from single rows, but the large file is summed into rating cells. "
            "Download the spec and run 'pricing fit', which trains it on a sample of the file."
        )
    tables = {"data": dataset.raw.frame} | ({} if dataset.claims is None else {"claims": dataset.claims.raw.frame})
    request = Archive(texts={"spec": spec.to_toml()}, tables=tables)
    return model_from_bytes(run_in_worker(_fit, request, progress), "the trained model")


def _fit(request: Archive, progress: Progress) -> bytes:
    spec = Spec.from_toml(request.texts["spec"])
    prepared = prepare(spec, request.tables["data"], OtherTables(request.tables.get("claims")))
    return fit_portfolio(prepared.spec, prepared.portfolio, progress).to_bytes()


def run_in_worker(task: Task, request: Archive, progress: Progress) -> bytes:
    progress.update(0, "Starting")
    packed = request.pack("request", 1)
    search_path = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, task.__module__, task.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=complaints,
            bufsize=0,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path)},
        ) as process,
    ):
        reports: queue.Queue[dict[str, Any] | None] = queue.Queue()
        talker = threading.Thread(target=_talk, args=(process, packed, reports), daemon=True)
        talker.start()
        try:
            if (result := _follow(reports, progress)) is not None:
                return result
            complaints.seek(0)
            sys.stderr.write(complaints.read().decode(errors="replace"))
            raise FitError(
                "The training process ended without a result, perhaps for lack of memory. Try a smaller net."
            )
        finally:
            process.kill()
            talker.join()


def _follow(reports: queue.Queue[dict[str, Any] | None], progress: Progress) -> bytes | None:
    while True:
        progress.stop_if_cancelled()
        try:
            report = reports.get(timeout=0.1)
        except queue.Empty:
            continue
        if report is None:
            return None
        if "error" in report:
            raise error_from_json(report["error"])
        if "result" in report:
            return base64.b64decode(report["result"])
        progress.update(**report)


def _talk(process: subprocess.Popen[bytes], request: bytes, reports: queue.Queue[dict[str, Any] | None]) -> None:
    assert process.stdin is not None and process.stdout is not None
    with suppress(OSError, ValueError):  # the worker has ended, perhaps in mid-line
        with open(process.stdin.fileno(), "wb", closefd=False) as outgoing:
            outgoing.write(b"%d\n%s" % (len(request), request))
        with open(process.stdout.fileno(), "rb", closefd=False) as incoming:
            for line in incoming:
                reports.put(json.loads(line))
    reports.put(None)


class _Reporter(Progress):
    def __init__(self, channel: IO[str]) -> None:
        super().__init__()
        self._channel = channel

    def update(self, fraction: float, message: str, record: dict[str, float] | None = None) -> None:
        self.send(fraction=fraction, message=message, record=record)

    def send(self, **report: Any) -> None:
        print(json.dumps(report), file=self._channel, flush=True)


def _end_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    os._exit(1)


def _serve(module: str, name: str) -> None:
    # Both pipes move to descriptors of their own, where no library prints to them or waits on them.
    reporter, lifeline = _Reporter(os.fdopen(os.dup(1), "w")), os.dup(0)
    os.dup2(2, 1)
    request = sys.stdin.buffer.read(int(sys.stdin.buffer.readline()))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()
    try:
        with unpacked(request, "the request", "request", 1) as archive:
            task: Task = getattr(importlib.import_module(module), name)
        reporter.send(result=base64.b64encode(task(archive, reporter)).decode())
    except PricingError as error:
        reporter.send(error=error.to_json())


if __name__ == "__main__":
    _serve(*sys.argv[1:])
