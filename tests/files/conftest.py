import io

import pytest

from pricing_core.files import limits, readstat_process, statistical


@pytest.fixture
def readstat_in_this_process(monkeypatch):
    """Spares a test of many SAS, SPSS or Stata files the start of a process for each."""

    def converted(raw, kind):
        out = io.BytesIO()
        readstat_process.convert(raw, kind, limits.MOST_CELLS, limits.MOST_UNPACKED_BYTES, out)
        return out.getvalue()

    monkeypatch.setattr(statistical, "_converted", converted)
