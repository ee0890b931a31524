"""A forecast in the worker process, which imports this module and so must not load Streamlit."""

from pricing_app.worker import run_in_worker
from pricing_core.mortality.forecasting import run_forecast
from pricing_core.mortality.populations import MortalityData
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.storing import data_archive, data_from, forecast_archive
from pricing_core.progress import Progress
from pricing_core.storage.archive import Archive, unpacked


def forecast_in_worker(data: MortalityData, settings: Settings, progress: Progress) -> Archive:
    request = data_archive(data)
    request.manifest["settings"] = settings.model_dump(mode="json")
    with unpacked(run_in_worker(_forecast, request, progress), "the forecast", "forecast", 1) as archive:
        del archive.manifest["format"], archive.manifest["version"]
        return archive


def _forecast(request: Archive, progress: Progress) -> bytes:
    forecast = run_forecast(data_from(request), Settings.build(request.manifest["settings"]), progress)
    return forecast_archive(forecast).pack("forecast", 1)
