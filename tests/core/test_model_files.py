import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from tests import making

EVERY_KIND = making.FACTORS | {"no_claims_years": {"kind": "spline"}, "postcode": {"kind": "risk_groups"}}


@pytest.fixture
def saved(motor, tmp_path):
    pc.fit(making.spec(), motor).save(tmp_path / "m.model")
    return tmp_path / "m.model"


def rewritten(path, member, change):
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, content in members.items():
            new.writestr(name, change(content) if name == member else content)
    return path


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": 1e-4, "interactions": [{"factors": ["fuel", "engine_power"]}]},
        {"eliminate_above": 0.1},
        {"kind": "auto"},
    ],
)
def test_loaded_model_is_the_saved_model(motor, tmp_path, settings):
    model = making.quietly(pc.fit, making.spec(EVERY_KIND, **settings), motor)
    model.save(tmp_path / "m.model")
    loaded = pc.load_model(tmp_path / "m.model")
    assert loaded.predict(motor).equals(model.predict(motor))
    assert (loaded.spec, loaded.notices) == (model.spec, model.notices)
    pd.testing.assert_frame_equal(loaded.relativities(), model.relativities())
    assert [path.name for path in tmp_path.iterdir()] == ["m.model"]


def test_damaged_foreign_and_newer_files_are_refused(saved):
    whole = saved.read_bytes()
    for content, message in (
        (whole[:-40], "cut short"),
        (b"a,b\n", "not a Pricing Workbench model"),
        (whole[:90] + b"x" * 20 + whole[110:], "damaged"),
    ):
        saved.write_bytes(content)
        with pytest.raises(pc.DataError, match=message):
            pc.load_model(saved)
    saved.write_bytes(whole)
    with pytest.raises(pc.DataError, match="newer"):
        pc.load_model(rewritten(saved, "manifest.json", lambda raw: json.dumps(json.loads(raw) | {"version": 99})))


@pytest.mark.parametrize("array", [np.array([{"a": 1}], dtype=object), np.zeros(2)])
def test_pickled_or_misshapen_array_is_refused(saved, array):
    np.save(buffer := io.BytesIO(), array)
    with pytest.raises(pc.DataError, match="damaged"):
        pc.load_model(rewritten(saved, "frequency/coefficients.npy", lambda _: buffer.getvalue()))


def test_failed_save_leaves_the_old_file(saved, motor, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(pc.PricingError, match="No space left"):
        pc.fit(making.spec([]), motor).save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]
