"""Each kind of model on public data, with default settings and nothing chosen on test rows.

python -m benchmarks.accuracy [french] [swedish] [health] [wisconsin]
"""

import sys
import warnings

import pandas as pd

import pricing_core as pc
from benchmarks import reference
from pricing_app.commands.terminal import text_table
from pricing_core.data.columns import Rows
from pricing_core.data.roles import guess_perils
from pricing_core.titles import difference_table


def french() -> None:
    data, glm, raw = (
        reference.portfolio("french_mtpl_benchmark.parquet"),
        reference.spec("french_glm"),
        reference.spec("french_auto"),
    )
    net = pc.fit(reference.spec("french_net"), data)
    specs = {
        "Textbook GLM": glm,
        "Automatic tariff, no interactions": raw.with_model(max_interactions=0),
        "Automatic tariff": raw,
        "Boosting": raw.with_(model={"kind": "boosting", "target": "frequency"}),
        "CANN": glm.with_model(kind="net", cann=True),
        "GLM on the net's embeddings": pc.explaining.with_embeddings(glm, net, data),
    }
    models = {name: pc.fit(spec, data) for name, spec in specs.items()}
    for name, model in (models | {"Net": net, "Net, distilled": pc.explaining.distil(net, data)}).items():
        train, test = 100 * pc.deviance(model, data)["mean_deviance"]
        print(f"{name:<36}{train:>8.3f}{test:>8.3f}", flush=True)


def swedish() -> None:
    data, classic = reference.portfolio("swedish_motor_1977.csv"), reference.spec("swedish_net")
    ensemble = pc.fit(classic.with_model(preset="default", members=5), data)
    models = {
        "GLM": pc.fit(reference.spec("swedish_glm"), data),
        "Classic net": pc.fit(classic, data),
        "Five default nets": ensemble,
    }
    models |= {f"  member {number}": run for number, run in enumerate(ensemble.runs(), 1)}  # type: ignore[attr-defined]
    for name, model in models.items():
        print(f"{name:<20}{pc.deviance(model, data, parts=['test'])['deviance'][0]:>8.1f}", flush=True)


def health() -> None:
    data = reference.portfolio("european_health.parquet")
    shared = {"data": {"exposure": "policy_years", "perils": guess_perils(Rows(data))}, "split": {"column": "group"}}
    levels = {name: {"kind": "category"} for name in ("relation", "gender")}
    ages = {"glm": {"kind": "bands", "quantiles": 12}, "net": {"kind": "numeric"}}
    models = {
        kind: pc.fit(
            pc.Spec.build(
                shared | {"factors": levels | {"age_at_inception": age}, "model": {"kind": kind, "by_peril": True}}
            ),
            data,
        )
        for kind, age in ages.items()
    }
    records = []
    for peril in (*models["net"].perils, None):
        own = {kind: model if peril is None else model.for_peril(peril) for kind, model in models.items()}
        for target in models["net"].targets:
            board = pc.compare(own, data, target=target).set_index("model")
            clear = bool(board["deviance_lower"].max() > 0)
            records.append(
                (peril or "all", target, f"{board['deviance']['net'] / board['deviance']['glm'] - 1:+.2%}{'*' * clear}")
            )
    table = pd.DataFrame(records, columns=["peril", "target", "change"]).pivot(
        index="peril", columns="target", values="change"
    )
    print(f"The net's test deviance against the GLMs' (* where the 95% interval leaves out zero)\n{table}", flush=True)


def wisconsin() -> None:
    data = reference.portfolio("wisconsin_property_claims.csv").assign(count=1)
    factors = {name: {"kind": "category"} for name in ("EntityType", "CoverageCode", "Fire5")} | {
        "Deduct": {"kind": "numeric"}
    }
    net = {"kind": "net", "target": "severity", "members": 3}
    for cap in (None, 250_000):
        spec = pc.Spec.build(
            {
                "data": {"claims": "count", "amount": "Claim", "amount_cap": cap},
                "split": {"column": "Year", "test_values": [2010]},
                "factors": factors,
                "model": net,
            }
        )
        specs = {
            "GLM": spec.with_(model={"target": "severity"}),
            "Net": spec,
            "Net with Description": spec.with_(factors=factors | {"Description": {"kind": "text"}}),
        }
        board = pc.compare({name: pc.fit(own, data) for name, own in specs.items()}, data)
        print(f"Cap {cap}\n{text_table(difference_table(board).iloc[:, :5])}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", pc.PricingWarning)
    for study in (french, swedish, health, wisconsin):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"\n{study.__name__.capitalize()}")
            study()
