"""Seeded motor and life portfolios whose true effects are known, for trying the product and for testing it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.errors import SpecError

_REGIONS = ("North", "East", "Central", "West", "South")
_VEHICLES = {"Hatchback": 0.38, "Saloon": 0.24, "Estate": 0.14, "SUV": 0.17, "Sports": 0.04, "Van": 0.03}
_COLOURS = ("Black", "Blue", "Grey", "Red", "Silver", "White")
_POSTCODES = 300
_MOST_ROWS = 20_000_000

#: For each level: its share of the lives, and its true multiple of the base rate.
LIFE_EFFECTS = {
    "sex": {"Male": (0.55, 1.0), "Female": (0.45, 0.7)},
    "occupation": {
        "Office": (0.45, 1.0),
        "Retail": (0.25, 1.2),
        "Skilled trade": (0.2, 1.6),
        "Heavy manual": (0.1, 2.4),
    },
    "location": {"City": (0.5, 1.0), "Town": (0.3, 1.1), "Country": (0.2, 1.3)},
    "salary_band": {"under 30k": (0.3, 1.4), "30k to 60k": (0.45, 1.0), "over 60k": (0.25, 0.75)},
}


@dataclass(frozen=True)
class _Peril:
    frequency: Floats
    severity: Floats
    shape: float


def simulate_motor(rows: int = 50_000, *, seed: int = 0, truth: bool = False) -> pd.DataFrame:
    """Policies with claims for three perils. ``truth`` adds each row's true frequency and risk premium.

    The effects are in `_perils`: curves in driver and vehicle age, young drivers in powerful cars as an
    interaction, and a postcode risk that is smooth on the map. ``colour`` has no effect at all.
    """
    rng = _generator(rows, seed)
    policies, postcode_risk = _policies(rows, rng)
    perils = _perils(policies, postcode_risk)

    outcomes = {}
    for name, peril in perils.items():
        claims = rng.poisson(peril.frequency * policies["exposure"].to_numpy())
        outcomes[f"claims_{name}"] = claims
        amounts = rng.gamma(claims * peril.shape, peril.severity / peril.shape)
        outcomes[f"amount_{name}"] = np.maximum(amounts, 0.01 * claims).round(2)
    policies["current_premium"] = _current_premium(policies)
    policies["claims"] = sum(outcomes[f"claims_{name}"] for name in perils)
    policies["amount"] = np.round(sum(outcomes[f"amount_{name}"] for name in perils), 2)
    policies = policies.assign(**outcomes)
    if truth:
        policies["true_frequency"] = sum(peril.frequency for peril in perils.values())
        policies["true_risk_premium"] = sum(peril.frequency * peril.severity for peril in perils.values())
    return policies


def simulate_life(rows: int = 300_000, *, seed: int = 0, truth: bool = False) -> pd.DataFrame:
    """Insured lives, whose death rate is a base rate by age times `LIFE_EFFECTS`. ``truth`` adds that rate."""
    rng = _generator(rows, seed)
    lives = pd.DataFrame({"age": rng.integers(20, 65, rows)})
    for name, levels in LIFE_EFFECTS.items():
        shares = [share for share, _ in levels.values()]
        lives[name] = pd.array(list(levels), dtype="str").take(rng.choice(len(levels), rows, p=shares))
    lives["exposure"] = np.where(rng.random(rows) < 0.8, 1.0, rng.uniform(0.05, 1.0, rows).round(2))
    lives["base_rate"] = rate = np.select([lives["age"] < 40, lives["age"] < 50], [0.001, 0.0015], 0.002)
    for name, levels in LIFE_EFFECTS.items():
        rate = rate * lives[name].map({level: effect for level, (_, effect) in levels.items()}).to_numpy(float)
    lives["claim"] = (rng.random(rows) < rate * lives["exposure"]).astype(int)
    return lives.assign(true_frequency=rate) if truth else lives


def _generator(rows: int, seed: int) -> np.random.Generator:
    if not 1 <= rows <= _MOST_ROWS:
        raise SpecError(f"The number of rows must be from 1 to {_MOST_ROWS:,}, but it is {rows:,}.")
    if seed < 0:
        raise SpecError(f"The seed cannot be negative, but it is {seed}.")
    return np.random.default_rng(seed)


def _postcodes() -> pd.DataFrame:
    """The same country for every seed, so that a model of one sample can price another."""
    rng = np.random.default_rng(1977)
    east, north = rng.uniform(size=(2, _POSTCODES))
    cities = ((0.5, 0.5, 0.7), (0.2, 0.8, 0.45), (0.8, 0.2, 0.35))
    urban = sum(size * np.exp(-((east - x) ** 2 + (north - y) ** 2) / 0.03) for x, y, size in cities)
    centres = np.array([(0.5, 0.95), (0.95, 0.5), (0.5, 0.5), (0.05, 0.5), (0.5, 0.05)])
    region = np.argmin((east[:, None] - centres[:, 0]) ** 2 + (north[:, None] - centres[:, 1]) ** 2, axis=1)
    return pd.DataFrame(
        {
            "postcode": [f"{_REGIONS[r][0]}{index + 100}" for index, r in enumerate(region)],
            "region": np.array(_REGIONS)[region],
            "latitude": (50 + 2 * north).round(4),
            "longitude": (3 + 3 * east).round(4),
            "risk": np.exp(urban - 0.2 + rng.normal(0, 0.05, _POSTCODES)),
            "people": np.exp(1.5 * urban + rng.normal(0, 0.5, _POSTCODES)),
        }
    )


def _policies(rows: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
    places = _postcodes()
    homes = places.iloc[rng.choice(_POSTCODES, rows, p=places["people"] / places["people"].sum())]
    age = (18 + 68 * rng.beta(1.6, 2.4, rows)).astype(int)
    vehicle = rng.choice(list(_VEHICLES), rows, p=list(_VEHICLES.values()))
    typical_power = np.select([vehicle == "Sports", vehicle == "SUV", vehicle == "Hatchback"], [170, 115, 70], 95)
    policies = pd.DataFrame(
        {
            "policy_id": np.arange(rows) + 1_000_001,
            "driver_age": age,
            "vehicle_age": np.minimum(rng.gamma(2.0, 3.5, rows), 25).astype(int),
            "engine_power": (5 * np.round(typical_power * rng.lognormal(0, 0.22, rows) / 5)).astype(int),
            "no_claims_years": np.minimum(age - 18, rng.binomial(9, rng.beta(1.5, 1.0, rows))),
            "vehicle_type": vehicle,
            "fuel": rng.choice(["Petrol", "Diesel", "Electric"], rows, p=[0.55, 0.35, 0.1]),
            "colour": rng.choice(_COLOURS, rows),
            **{name: homes[name].to_numpy() for name in ("region", "postcode", "latitude", "longitude")},
            "exposure": np.where(rng.random(rows) < 0.65, 1.0, rng.uniform(0.05, 1.0, rows).round(2)),
        }
    )
    return policies, homes["risk"].to_numpy()


def _perils(policies: pd.DataFrame, postcode_risk: Floats) -> dict[str, _Peril]:
    age, vehicle_age = policies["driver_age"].to_numpy(), policies["vehicle_age"].to_numpy()
    power = policies["engine_power"].to_numpy() / 90

    def by(column: str, **relativities: float) -> Floats:
        return np.asarray(policies[column].map(relativities).fillna(1.0), dtype=float)

    driving = (
        (1 + 1.3 * np.exp(-(age - 18) / 6) + 0.5 * (np.maximum(age - 62, 0) / 20) ** 2)
        * 0.93 ** policies["no_claims_years"].to_numpy()
        * power**0.3
        * np.where((age < 30) & (power > 1.1), 1.8, 1.0)
        * by("fuel", Diesel=1.15)
        * postcode_risk
    )
    worth = power**0.5 * np.exp(-0.04 * vehicle_age) * by("vehicle_type", Sports=1.4, SUV=1.2)
    theft = postcode_risk**2 * np.exp(-0.06 * vehicle_age) * by("vehicle_type", Sports=2.5, SUV=1.6, Van=1.5)
    return {
        "damage": _Peril(0.09 * driving * np.exp(-0.025 * vehicle_age), 2200 * worth * by("fuel", Electric=1.3), 1.5),
        "liability": _Peril(0.04 * driving * by("vehicle_type", Van=1.4), 4200 * power**0.2, 0.6),
        "theft": _Peril(0.008 * theft, 6000 * worth, 2.0),
    }


def _current_premium(policies: pd.DataFrame) -> Floats:
    """A yearly premium from a cruder tariff, which a fitted model should be able to beat."""
    age = policies["driver_age"].to_numpy()
    premium = (
        490
        * np.select([age < 25, age < 35], [1.6, 1.15], 1.0)
        * 0.96 ** policies["no_claims_years"].to_numpy()
        * np.where(policies["engine_power"] > 120, 1.4, 1.0)
        * np.where(policies["region"] == "Central", 1.2, 1.0)
    )
    return np.asarray(premium.round(2))
