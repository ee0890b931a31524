"""What the report says."""

import platform
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.resources import files

import jinja2
import pandas as pd

from pricing_core.charts import style
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import DataError
from pricing_core.evaluation.deviance import deviance_table, variance_power
from pricing_core.evaluation.lift import lift_bands
from pricing_core.evaluation.rows import split_notices
from pricing_core.glm.model import GlmModel
from pricing_core.model import Model
from pricing_core.notices import by_money, distinct, notice_table
from pricing_core.prepare.row_steps import Deriving, LookingUp, in_order
from pricing_core.rating.accounting import cost_gap, plan_reconciliation
from pricing_core.rating.actuals import plan_portfolio, rows_of_model
from pricing_core.rating.plan import Plan
from pricing_core.rating.profiling import extremes
from pricing_core.rating.table_reading import rules_in_words, with_other_row
from pricing_core.report import sketches
from pricing_core.report.sketches import Sketch, sketch
from pricing_core.spec import Spec
from pricing_core.titles import as_text, money, price_text, profile_table, reconciliation_table
from pricing_core.version import VERSION
from pricing_core.wording import PART_NAMES, TARGET_NAMES, WEIGHT_TITLES, listed, percent, quoted

_MOST_LOOKUP_ROWS = 50
_LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "statsmodels")


@dataclass
class Block:
    title: str
    text: str = ""
    table: pd.DataFrame | None = None
    numeric: list[bool] = field(default_factory=list)
    code: str = ""
    charts: list[Sketch] = field(default_factory=list)


def plan_report(plan: Plan, data: pd.DataFrame | Portfolio, *, title: str = "Rating plan") -> str:
    """No model is judged on the holdout here."""
    portfolio = plan_portfolio(plan, data)
    account = plan_reconciliation(plan, portfolio)
    gap = cost_gap(account)
    logged = by_money(distinct([*portfolio.notices, *(n for model in plan.models.values() for n in model.notices)]))
    parts = {
        "The plan": list(_plan_blocks(plan)),
        "Changes and overrides": [_table("", plan.log(), "In the order made, each with the reason given.")],
        "Data and its treatment": [
            _table("Reconciliation", reconciliation_table(account.table()), "" if gap is None else str(gap)),
            _table("Totals", portfolio.totals().query("part in ('train', 'test')"), "After any cap."),
            _table("Treatment log", notice_table(logged), "" if logged else "Nothing needed treatment."),
        ],
        "Diagnostics": list(_diagnostics(plan, portfolio)),
        **{
            name: list(_model_blocks(model, rows_of_model(model, plan, portfolio)))
            for name, model in plan.models.items()
        },
        "Versions": [_table("", pd.DataFrame(_versions(), columns=["software", "version"]))],
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    return template.render(title=title, made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC", parts=parts, size=sketches)


def _table(title: str, table: pd.DataFrame, text: str = "", target: str | None = None) -> Block:
    numeric = [pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes]
    return Block(title, text, as_text(table, target) if len(table) else None, numeric)


def _plan_blocks(plan: Plan) -> Iterator[Block]:
    sources = plan.origin.sources
    if sources:
        yield Block("Made from", " and ".join(sources) + ".")
    bases = [
        (s.name, f"{s.base:.6g} × {s.base_rate}" if s.base_rate else price_text(plan.target, s.base))
        for s in plan.sections
    ]
    how = f"{TARGET_NAMES[plan.target]} per unit of exposure is the base rate times one relativity from each table."
    table = pd.DataFrame(bases, columns=["peril", "base_rate"])
    if plan.covers:
        table["charged_where"] = [section.cover or "Always" for section in plan.sections]
    if any(section.large_losses for section in plan.sections):
        table["own_loading_for_large_losses"] = [percent(section.large_losses) for section in plan.sections]
    yield _table("Base rate", table, how + " Perils add." * (len(bases) > 1))
    if steps := list(_row_steps(plan)):
        text = "These are worked out from a raw risk, in this order, before the tables are read."
        yield _table("Derived columns", pd.DataFrame(steps, columns=["column", "comes_from"]), text)
    if plan.target == "risk_premium":
        amounts = ("fixed_expenses", "minimum_premium")
        loadings = [
            (k.replace("_", " ").capitalize(), money(v) if k in amounts else percent(v)) for k, v in plan.loadings
        ]
        formula = (
            "Office premium = (risk premium × (1 + large losses) + fixed expenses) ÷ (1 − expenses − commission − "
            "profit), and at least the minimum."
        )
        yield _table("Loadings", pd.DataFrame(loadings, columns=["loading", "value"]), formula)
    ends = extremes(plan)
    yield _table(
        "Cheapest and dearest profile",
        profile_table(ends),
        "" if ends.attrs["exact"] else "Found by a search, so others may lie beyond.",
    )
    for (peril, factor), entries in plan.relativities().groupby(["peril", "factor"], sort=False):
        section = plan.section(str(peril))
        own = section.table(str(factor))
        entries = with_other_row(entries.drop(columns=["peril", "factor"]), plan, section, own)
        yield _table(f"{peril}: " * (len(bases) > 1) + own.name, entries, rules_in_words(own))


def _row_steps(plan: Plan) -> Iterator[tuple[str, str]]:
    for step in in_order(plan.steps):
        if isinstance(step, Deriving):
            yield step.column, step.formula
        elif isinstance(step, LookingUp):
            yield listed(step.writes, 20), f"The look-up table '{step.lookup.name}', by {quoted(step.reads)}"
        else:
            yield step.column, "New names: " + listed((f"{old} → {new}" for old, new in step.new_names.items()), 50)


def _spec_text(spec: Spec) -> str:
    """A long look-up table would bury the rest. The plan's own file has it whole."""
    lookups = [
        own.with_(table=None) if own.table and own.table.count("\n") > _MOST_LOOKUP_ROWS else own
        for own in spec.prepare.lookups
    ]
    return spec.with_(prepare=spec.prepare.with_(lookups=lookups)).to_toml()


def _diagnostics(plan: Plan, portfolio: Portfolio) -> Iterator[Block]:
    if (portfolio.claims if plan.target == "frequency" else portfolio.amount) is None:
        yield Block("", "The data has no actuals to set against this plan.")
        return
    spec, charts, records = next((model.spec for model in plan.models.values()), None), [], []
    power = variance_power(spec, plan.target) if spec else 1.0 if plan.target == "frequency" else 1.5
    for name in (part for part in ("train", "test") if part in portfolio.part_names):
        part = portfolio.part(name)
        response, rates = part.response(plan.target), plan.priced(part.rows)[0][plan.target]
        records.append((name, response.total.sum() / (response.weight @ rates)))
        bands = lift_bands(response, rates, power)
        series = {"Plan": (style.MODEL, bands["predicted"]), "Actual": (style.ACTUAL, bands["actual"])}
        title = f"{PART_NAMES[name]}: {style.RATE_TITLES[plan.target].lower()} by decile of the plan's rate"
        charts.append(sketch(title, [str(band) for band in bands["band"]], bands["weight"], series))
    block = _table(
        "The plan as it stands, before loadings", pd.DataFrame(records, columns=["part", "actual_over_expected"])
    )
    block.charts = charts
    if len({(model.spec.split, model.spec.data.policy_id) for model in plan.models.values()}) > 1:
        block.text = "The parts are the frequency model's. The severity model may have trained on these test rows."
    yield block


def _fit(title: str, model: Model, portfolio: Portfolio, peril: str | None) -> Block:
    try:
        table = deviance_table(model, portfolio := portfolio.for_peril(peril))
    except (DataError, KeyError):
        return Block(title, "The data no longer has the columns that this model was fitted to.")
    return _table(title, table.drop(columns="null_deviance"), " ".join(map(str, split_notices([model], portfolio))))


def _model_blocks(model: Model, portfolio: Portfolio) -> Iterator[Block]:
    yield Block("Spec", code=_spec_text(model.spec))
    for peril in model.perils or (None,):
        own, prefix = (model, "") if peril is None else (model.for_peril(peril), f"{peril}: ")
        assert isinstance(own, GlmModel)
        yield _fit(f"{prefix}Fit", own, portfolio, peril)
        statistics = own.statistics()[["target", "family", "alpha", "parameters", "dispersion", "aic", "bic"]]
        yield _table(f"{prefix}Statistics", statistics)
        for target, component in own.components.items():
            terms, levels = component.tables["terms"], component.tables["levels"]
            terms = terms if component.about.inference == "refitted" else terms.drop(columns="refitted")
            title = f"{prefix}{TARGET_NAMES[target]}"
            yield _table(
                f"{title} coefficients", terms.dropna(axis="columns", how="all"), own.inference_caution(target)
            )
            if len(steps := component.tables.get("elimination", pd.DataFrame())) > 1:
                yield _table(f"{title} elimination", steps)
            charts = [
                sketch(
                    str(factor),
                    list(rows["level"]),
                    rows["weight"],
                    {"Fitted": (style.MODEL, rows["fitted"]), "Actual": (style.ACTUAL, rows["actual"])},
                )
                for factor, rows in levels.groupby("factor", sort=False)
            ]
            text = f"{style.RATE_TITLES[target]} on the training rows, over bars of {WEIGHT_TITLES[target].lower()}."
            yield Block(f"{title} by factor", text, charts=charts)


def _versions() -> Iterator[tuple[str, str]]:
    yield "Python", platform.python_version()
    yield "Pricing Workbench", VERSION
    yield from ((name, version(name)) for name in _LIBRARIES)
