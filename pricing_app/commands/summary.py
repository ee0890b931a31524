"""What the commands print: a model or a search, as a person would read it."""

import pandas as pd

from pricing_app.columns import alpha_text
from pricing_app.commands.terminal import text_table
from pricing_core.data.portfolio import Portfolio
from pricing_core.evaluation.deviance import deviance_table
from pricing_core.glm.model import GlmModel
from pricing_core.glm.search import SearchResult
from pricing_core.model import Model
from pricing_core.nets.model import NetModel
from pricing_core.wording import TARGET_NAMES, counted, figure, rate


def model_summary(model: Model, portfolio: Portfolio) -> str:
    sections = ["Data\n" + text_table(portfolio.totals())]
    if isinstance(model, GlmModel):
        sections += _glm_sections(model)
    elif isinstance(model, NetModel):
        settings = model.about.settings
        sections.append(
            f"Net: {counted(settings.layers, 'layer')} of {settings.width}, {counted(model.parameters, 'weight')}, "
            f"batches of {settings.batch_size:,}. Kept epoch {model.about.kept_epoch} of {len(model.history)} run."
        )
    sections.append("Fit\n" + text_table(deviance_table(model, portfolio).drop(columns="null_deviance")))
    return "\n\n".join(sections)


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
            f"  At the base levels {rate(target, component.base_value)}; {figure(statistics.parameters)} parameters; "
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
