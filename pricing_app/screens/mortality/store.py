"""What the page keeps in the project: its data, its settings and the forecasts that took time to make.

Quick forecasts are not stored. They follow the data and the settings, so they are never out of date.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import streamlit as st

from pricing_app.projects import Project
from pricing_app.screens.mortality.task import forecast_in_worker
from pricing_app.screens.state import project, switch_to, workspace
from pricing_core.errors import PricingError
from pricing_core.mortality.forecasting import run_forecast
from pricing_core.mortality.populations import MortalityData, ages_of, populations_of, total_deaths, years_of
from pricing_core.mortality.results import Forecast
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.storing import data_archive, data_from, forecast_from
from pricing_core.progress import Progress, Stage
from pricing_core.storage.archive import Archive, damage_reported

_DATA = "mortality/data"


@dataclass(frozen=True, eq=False)
class Loaded:
    name: str
    digest: str
    data: MortalityData

    def widget(self, *parts: object) -> str:
        """A widget's name. Other data has other years, ages and populations, so its widgets start afresh."""
        return "/".join(map(str, ("mortality", self.digest[:12], *parts)))


@dataclass(frozen=True, eq=False)
class Result:
    """``stale`` says why the forecast is out of date, if it is."""

    forecast: Forecast
    stale: str | None = None


def saved(part: str) -> dict[str, Any]:
    return dict(workspace().settings.get("mortality", {}).get(part, {}))


def save(part: str, **values: Any) -> None:
    settings = workspace().settings
    settings["mortality"] = settings.get("mortality", {}) | {part: saved(part) | values}


def loaded() -> Loaded | None:
    if (archive := workspace().tools.get(_DATA)) is None:
        return None
    with damage_reported("The saved mortality data"):
        return Loaded(archive.manifest["name"], archive.manifest["digest"], data_from(archive))


def load(name: str, data: MortalityData) -> None:
    """Earlier forecasts stay, marked out of date. Settings stay too, unless they cannot suit the new data."""
    archive, space, before = data_archive(data), workspace(), workspace().tools.get(_DATA)
    digest = hashlib.sha256(repr(archive.manifest["populations"]).encode())
    for array in archive.arrays.values():
        digest.update(array.tobytes())
    archive.manifest |= {"name": name, "digest": digest.hexdigest()}
    if before is None or before.manifest["digest"] != digest.hexdigest():
        space.settings["mortality"] = {} if before is None else _settings_for(data, before)
        space.jobs = {name: job for name, job in space.jobs.items() if job.running or not name.startswith("mortality")}
    space.tools = space.tools | {_DATA: archive}


def _settings_for(data: MortalityData, before: Archive) -> dict[str, Any]:
    try:
        with damage_reported("The saved mortality data"):
            earlier = data_from(before)
    except PricingError:
        return {}
    unsuited: set[str] = set()
    if years_of(data) != years_of(earlier):
        unsuited |= {"fit_from", "fit_until", "forecast_to", "year"}
    if ages_of(data) != ages_of(earlier):
        unsuited |= {"min_age", "max_age", "age", "period age", "cohort age"}
    if [p.name for p in populations_of(data)] != [p.name for p in populations_of(earlier)]:
        unsuited |= {"countries", "sexes", "population"}
    if total_deaths(data) is None and total_deaths(earlier) is not None:  # the Poisson method needs exposure
        unsuited |= {"method", "models"}
    return {
        part: {name: value for name, value in values.items() if name not in unsuited}
        for part, values in workspace().settings.get("mortality", {}).items()
    }


def move_to_new_project() -> None:
    """Go on in an empty project with all the mortality work. The present one keeps it too."""
    space, new = workspace(), Project(project().store)
    new.space.tools = {slot: archive for slot, archive in space.tools.items() if slot.startswith("mortality/")}
    new.space.settings["mortality"] = space.settings.get("mortality", {})
    switch_to(new)


def draft(model: str | None = None) -> Settings:
    """The settings on the Forecast stage. Each net has training settings of its own."""
    shared = saved("forecast")
    model = model or shared.get("model", "lee-carter")
    return Settings.build(shared | saved(model) | {"model": model})


def is_quick(settings: Settings) -> bool:
    return not settings.trains and not settings.uses("arima_order")


def result(held: Loaded, purpose: str, settings: Settings) -> Result | None:
    """The forecast of this model for this purpose, made now if that is quick."""
    slot, wanted = _slot(purpose, settings), settings.essential()
    if is_quick(wanted):
        with st.spinner("Fitting"):
            made = workspace().remembered(
                slot, (held.digest, wanted), lambda: run_forecast(held.data, wanted, Progress())
            )
        return Result(made)
    if (archive := workspace().tools.get(slot)) is None:
        return None
    with damage_reported("The saved forecast"):
        stale = None
        if archive.manifest["digest"] != held.digest:
            stale = "the data has changed"
        elif Settings.build(archive.manifest["asked"]) != wanted:
            stale = "the settings have changed"
        return Result(forecast_from(archive), stale)


def stored_models() -> list[Settings]:
    """Today's settings for each model that has a stored forecast."""
    asked = [a.manifest["asked"] for slot, a in workspace().tools.items() if slot.startswith("mortality/forecast/")]
    return [draft(old["model"]).with_(method=old["method"], trend=old["trend"]) for old in asked]


def start(held: Loaded, purpose: str, title: str, plans: Mapping[str, Settings]) -> None:
    """Each forecast is kept as it ends, so a cancel loses only the one under way."""
    space = workspace()

    def work(progress: Progress) -> None:
        for place, settings in enumerate(plan.essential() for plan in plans.values()):
            part = Stage(progress, place, len(plans), settings.title)
            archive = forecast_in_worker(held.data, settings, part)
            stamp = {"digest": held.digest, "asked": settings.model_dump(mode="json")}
            stored = Archive(archive.manifest | stamp, tables=archive.tables, arrays=archive.arrays)
            space.tools = space.tools | {_slot(purpose, settings): stored}

    space.start(job_name(purpose), title, work)
    st.rerun()


def job_name(purpose: str) -> str:
    return f"mortality {purpose}"


def _slot(purpose: str, settings: Settings) -> str:
    return f"mortality/{purpose}/{settings.title.lower().replace(', ', '-').replace(' ', '-')}"
