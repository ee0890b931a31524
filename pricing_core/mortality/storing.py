"""Data and forecasts as archives. Saved projects hold these, so a key may be added but never changed."""

from typing import Any

import numpy as np

from pricing_core.mortality.populations import MortalityData, Population, populations_of
from pricing_core.mortality.results import Forecast, Projection, projections_of, settings_of
from pricing_core.mortality.settings import Settings
from pricing_core.notices import Notice
from pricing_core.storage.archive import Archive

_DATA_ARRAYS = ("years", "ages", "rates", "exposure")
_FORECAST_ARRAYS = ("years", "ages", "log_rates", "spread", "observed", "deathless")


def data_archive(data: MortalityData) -> Archive:
    return _packed(populations_of(data), ("country", "sex"), _DATA_ARRAYS, data.notices)


def data_from(archive: Archive) -> MortalityData:
    return MortalityData(tuple(Population(**own) for own in _members(archive, _DATA_ARRAYS)), _notices(archive))


def forecast_archive(forecast: Forecast) -> Archive:
    archive = _packed(projections_of(forecast), ("country", "sex", "last_fitted"), _FORECAST_ARRAYS, forecast.notices)
    archive.manifest["settings"] = settings_of(forecast).model_dump(mode="json")
    archive.tables = forecast.details()
    return archive


def forecast_from(archive: Archive) -> Forecast:
    projections = tuple(Projection(**own) for own in _members(archive, _FORECAST_ARRAYS))
    return Forecast(Settings.build(archive.manifest["settings"]), projections, archive.tables, _notices(archive))


def _packed(members: Any, labels: tuple[str, ...], arrays: tuple[str, ...], notices: tuple[Notice, ...]) -> Archive:
    manifest = {
        "populations": [{label: getattr(member, label) for label in labels} for member in members],
        "notices": [notice.model_dump(mode="json") for notice in notices],
    }
    held = {f"{index}/{name}": getattr(member, name) for index, member in enumerate(members) for name in arrays}
    return Archive(manifest, arrays={name: np.asarray(array) for name, array in held.items() if array is not None})


def _members(archive: Archive, arrays: tuple[str, ...]) -> list[dict[str, Any]]:
    return [
        labels | {name: archive.arrays.get(f"{index}/{name}") for name in arrays}
        for index, labels in enumerate(archive.manifest["populations"])
    ]


def _notices(archive: Archive) -> tuple[Notice, ...]:
    return tuple(map(Notice.model_validate, archive.manifest["notices"]))
