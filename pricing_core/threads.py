"""How many threads to use. Threads that compete for a core cost more than they give."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import joblib
import pyarrow as pa
from threadpoolctl import ThreadpoolController

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A fit's matrices are small. The limit holds for the whole process, so it lasts until the last fit ends."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


def usable_cores() -> int:
    """The machine's cores, less those that the process's affinity or its container's quota withholds."""
    return int(joblib.cpu_count())


def keep_libraries_to_quota() -> None:
    """Libraries size their thread pools by the host's cores. This holds for the process, so only a program calls it."""
    cores = usable_cores()
    if cores >= (os.cpu_count() or 1):
        return
    for name in _THREAD_COUNTS:  # for libraries that load later, and for workers
        os.environ.setdefault(name, str(cores))
    pa.set_cpu_count(min(pa.cpu_count(), cores))
    for library in ThreadpoolController().lib_controllers:
        library.set_num_threads(min(library.num_threads, cores))
