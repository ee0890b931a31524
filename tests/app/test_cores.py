"""Jobs and threads follow the cores that the process may use, and not the host's."""

import builtins
import io
import os

import pyarrow as pa
import pytest

from pricing_core import threads

VERSION_2 = "/sys/fs/cgroup/cpu.max"
QUOTA = "/sys/fs/cgroup/cpu/cpu.cfs_quota_us"
PERIOD = "/sys/fs/cgroup/cpu/cpu.cfs_period_us"


@pytest.fixture
def container(monkeypatch):
    """Puts the process on a host with 64 cores, and gives its control group these files."""

    def enter(files, affinity=64):
        usual_open = builtins.open
        usual_exists = os.path.exists
        monkeypatch.setattr(os, "cpu_count", lambda: 64)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(affinity)), raising=False)
        monkeypatch.setattr(
            os.path, "exists", lambda path: path in files if "cgroup" in str(path) else usual_exists(path)
        )
        monkeypatch.setattr(
            builtins,
            "open",
            lambda path, *rest, **options: (
                io.StringIO(files[path]) if path in files else usual_open(path, *rest, **options)
            ),
        )

    return enter


@pytest.mark.parametrize(
    ("files", "affinity", "cores"),
    [
        ({VERSION_2: "200000 100000\n"}, 64, 2),
        ({VERSION_2: "50000 100000\n"}, 64, 1),
        ({VERSION_2: "max 100000\n"}, 64, 64),
        ({QUOTA: "250000\n", PERIOD: "100000\n"}, 64, 3),
        ({QUOTA: "-1\n", PERIOD: "100000\n"}, 64, 64),
        ({VERSION_2: "800000 100000\n"}, 4, 4),
    ],
)
def test_the_usable_cores_are_the_least_of_quota_and_affinity(container, files, affinity, cores):
    container(files, affinity)
    assert threads.usable_cores() == cores


def test_the_command_keeps_libraries_and_workers_to_the_quota(container, pricing, monkeypatch):
    container({VERSION_2: "300000 100000\n"})
    monkeypatch.setattr(os, "environ", {"OMP_NUM_THREADS": "1"})
    monkeypatch.setattr(pa, "cpu_count", lambda: 64)
    given_to_arrow = []
    monkeypatch.setattr(pa, "set_cpu_count", given_to_arrow.append)
    assert pricing("--version")[0] == 0
    assert given_to_arrow == [3]
    assert os.environ["OPENBLAS_NUM_THREADS"] == "3"
    assert os.environ["OMP_NUM_THREADS"] == "1"
