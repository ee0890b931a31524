"""What the commands print: a model or a search, as a person would read it."""

import pandas as pd

from pricing_app.commands.terminal import text_table
from pricing_core.boosting.model import BoostingModel
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.evaluation.deviance import deviance_table
from pricing_core.glm.model import GlmModel
from pricing_core.glm.search import SearchResult
from pricing_core.model import Model
from pricing_core.nets.ensembles import score_spread
from pricing_core.nets.model import NetModel
from pricing_core.titles import alpha_text, reconciliation_table
from pricing_core.wording import TARGET_NAMES, counted, figure, listed, rate


def model_summary(model: Model, portfolio: Portfolio) -> str:
    sections = [reconciliation_summary(portfolio.reconciliation), "Data\n" + text_table(portfolio.totals())]
    if isinstance(model, NetModel):
        sections += _net_sections(model, portfolio)
    else:
        sections += [] if model.perils else _own_sections(model)
    for peril in model.perils:
        own = model.for_peril(peril)
        sections += [f"Peril {peril}", *_own_sections(own), _fit(own, portfolio.for_peril(peril))]
    return "\n\n".join([*sections, "All perils"] * bool(model.perils) or sections) + "\n\n" + _fit(model, portfolio)


def reconciliation_summary(account: Reconciliation) -> str:
    return "Reconciliation\n" + text_table(reconciliation_table(account.table()))


def _fit(model: Model, portfolio: Portfolio) -> str:
    note = "\n  Not comparable with other models: this net uses exposure as an input." * model.spec.model.learn_exposure
    return "Fit\n" + text_table(deviance_table(model, portfolio).drop(columns="null_deviance")) + note


def _own_sections(model: Model) -> list[str]:
    if isinstance(model, BoostingModel):
        return [f"{TARGET_NAMES[target]}: {counted(len(own.leaves), 'tree')}" for target, own in model.forests.items()]
    return _glm_sections(model) if isinstance(model, GlmModel) else []


def _net_sections(model: NetModel, portfolio: Portfolio) -> list[str]:
    settings, kept = model.about.settings, listed((member.kept_epoch for member in model.members), 10)
    sections = [
        f"{'Net' if model.glm is None else 'CANN'}: {counted(settings.layers, 'layer')} of {settings.width}, "
        f"{counted(model.parameters, 'weight')}, batches of {settings.batch_size:,}. "
        f"Kept epoch {kept} of at most {settings.epochs}."
    ]
    if len(model.members) > 1:
        sections.append(f"Spread over the {len(model.members)} members\n{text_table(score_spread(model, portfolio))}")
    return sections


def search_summary(result: SearchResult) -> str:
    choices = {"Best": result.best, "Within one standard error": result.one_standard_error}
    lines = [
        f"{name}: alpha {alpha_text(trial['alpha'])}, L1 ratio {trial['l1_ratio']:.2f}, "
        f"mean deviance {trial['mean_deviance']:.6g}"
        for name, trial in choices.items()
    ]
    return "\n".join([f"{TARGET_NAMES[result.target]} search", text_table(result.trials), "", *lines])


def _glm_sections(model: GlmModel) -> list[str]:
    sections = []
    for target, component in model.components.items():
        about, statistics = component.about, component.about.statistics
        penalty = f", alpha {alpha_text(about.alpha)}" if about.alpha else ""
        lines = [
            f"{TARGET_NAMES[target]}: {about.family.name}{penalty}",
            f"  At the base levels {rate(target, component.base_value)}; {figure(statistics.parameters)} "
            f"{'parameter' if figure(statistics.parameters) == '1' else 'parameters'}; "
            f"dispersion {figure(statistics.dispersion)}; AIC {figure(statistics.aic)}; BIC {figure(statistics.bic)}",
        ]
        terms = component.tables["terms"].dropna(axis="columns", how="all")
        lines.append(
            text_table(terms if about.inference == "refitted" else terms.drop(columns="refitted", errors="ignore"))
        )
        if caution := model.inference_caution(target):
            lines.append(f"  {caution}")
        if len(steps := component.tables.get("elimination", pd.DataFrame())) > 1:
            lines += ["", "  Eliminated, in order", text_table(steps.iloc[1:])]
        sections.append("\n".join(lines))
    return sections
