"""A small book with everything that can come between a raw policy and its price."""

import numpy as np
import pandas as pd

from pricing_app.dataset import Dataset, Setup
from pricing_app.workspace import Draft
from pricing_core.files.reading import TableFile
from pricing_core.spec import DataSpec, Spec
from tests.app.pages import Tab

ZONES = "town,zone\nAyr,North\nBath,South\nCork,West\nDerby,North\nEly,South\n"


def policies(count=4000):
    """Everyone has liability cover. Theft and glass are each held by exactly half, and legal cover is not modelled."""
    rng = np.random.default_rng(4)
    start = pd.to_datetime("2021-01-01") + pd.to_timedelta(rng.integers(0, 1095, count), "D")
    age = rng.integers(18, 80, count)
    born = start - pd.to_timedelta(age * 365.25 + 100, "D")
    town = rng.choice(["Ayr", "Bath", "Cork", "Derby"], count, p=[0.4, 0.2, 0.2, 0.2])
    rows = pd.DataFrame(
        {
            "start": start.strftime("%d/%m/%Y"),
            "born": born.strftime("%d/%m/%Y"),
            "year": start.year,
            "town": town,
            "fuel": rng.choice(["D", "P", "P2"], count, p=[0.5, 0.3, 0.2]),
            "exposure": rng.uniform(0.3, 1, count).round(2),
            "prem_liability": rng.uniform(500, 900, count).round(),
            "prem_theft": 150.0 * (np.arange(count) % 2),
            "prem_glass": 40.0 * (np.arange(count) < count / 2),
            "prem_legal": 200.0,
        }
    )
    rows["prem_total"] = rows.filter(like="prem_").sum(axis=1)
    risk = rows["exposure"] * np.where(age < 30, 1.8, 1) * np.where(town == "Bath", 1.5, 1)
    risk *= 1.15 ** (rows["year"] - 2022)
    for peril, frequency, size in (("liability", 0.25, 1500), ("theft", 0.15, 600), ("glass", 0.2, 100)):
        claims = rng.poisson(frequency * risk * (rows[f"prem_{peril}"] > 0))
        rows[f"claims_{peril}"] = claims
        rows[f"amount_{peril}"] = (claims * rng.gamma(1.5, size / 1.5, count)).round()
    return rows


def spec(*, zones=ZONES, theft_cover="prem_theft > 0", cap=None, **data):
    covers = {"Liability": None, "Theft": theft_cover, "Glass": "prem_glass > 0"}
    perils = [
        {"name": name, "cover": cover} | {role: f"{prefix}_{name.lower()}" for role, prefix in _PREFIXES.items()}
        for name, cover in covers.items()
    ]
    return Spec.build(
        {
            "prepare": {
                "columns": {"age": "YEARS_BETWEEN(born, start)"},
                "rename": {"fuel": {"D": "Diesel", "P": "Petrol", "P2": "Petrol"}},
                "lookups": [{"name": "zones", "on": "town", "table": zones}],
            },
            "data": {"exposure": "exposure", "perils": perils, "premium": "prem_total", "amount_cap": cap} | data,
            "factors": {
                "age": {"kind": "bands", "edges": [30, 60]},
                "zone": {"kind": "category"},
                "fuel": {"kind": "category"},
                "year": {"kind": "category", "control": True, "base": 2022},
            },
            "model": {"by_peril": True},
        }
    )


_PREFIXES = {"claims": "claims", "amount": "amount", "premium": "prem"}


def put(space, rows, settings):
    """Give a workspace these rows, and the spec's steps, roles and GLM."""
    dataset = Dataset.of("book", TableFile(rows), len(rows)).prepared_by(settings.prepare)
    space.use(Setup.of(dataset, settings.data, settings.split))
    space.edit("glm", Draft(settings.model, dict(settings.factors)))
    space.revision += 1


def opened(rows, settings):
    tab = Tab()
    put(tab.space, rows, settings)
    return tab.run()


def loaded(rows, page, split=None):
    """A page on these rows with the roles that an upload would guess, without drawing the Data page."""
    tab = Tab()
    dataset = Dataset.of("book", TableFile(rows), len(rows))
    roles, usual_split = tab.space.first_settings(dataset)
    tab.space.use(Setup.of(dataset, DataSpec.build(roles), split or usual_split))
    return tab.go(page)


def number(text):
    return float(text.replace(",", "").replace("−", "-").removesuffix("%"))


def table_with(tab, column):
    return next(frame.value for frame in tab.app.dataframe if column in frame.value)
