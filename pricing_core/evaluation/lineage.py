"""Which model a distilled tariff was fitted to."""

import hashlib
from collections.abc import Iterator
from weakref import WeakKeyDictionary

from pricing_core.model import MODEL_FORMAT, Model
from pricing_core.notices import Notice
from pricing_core.storage.archive import unpacked

_CODE = "distilled"
_DIGESTS: WeakKeyDictionary[Model, str] = WeakKeyDictionary()


def distilled_notice(teacher: Model) -> Notice:
    """The entry in a tariff's log that says that it follows this model."""
    return Notice(
        code=_CODE,
        problem="This tariff was fitted to another model's prices, not to the claims",
        treatment="The actuals and statistics in its own tables are those of these prices. Judge it on the test rows.",
        warning=False,
        facts=(_digest(teacher),),
    )


def is_distilled(model: Model) -> bool:
    return any(notice.code == _CODE for notice in model.notices)


def distilled_from(student: Model, teacher: Model) -> bool | None:
    """Whether the tariff follows this very fit. None for a tariff that does not record which fit it follows."""
    recorded = [notice.facts for notice in student.notices if notice.code == _CODE]
    if not recorded:
        return False
    return None if recorded[0] is None else recorded[0] == (_digest(teacher),)


def _digest(model: Model) -> str:
    """Of the numbers that were learned, so that it stays the same when the model is saved and opened."""
    if model not in _DIGESTS:
        _DIGESTS[model] = hashlib.sha256(b"".join(_learned(model.to_bytes()))).hexdigest()
    return _DIGESTS[model]


def _learned(stored: bytes) -> Iterator[bytes]:
    with unpacked(stored, "the model", "model", MODEL_FORMAT) as archive:
        for name in sorted(archive.arrays):
            yield archive.arrays[name].tobytes()
        for name in sorted(archive.files):
            yield from _learned(archive.files[name])
