"""The title and number format of each column of the core's tables, for screens, the terminal and reports."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.wording import NO_VALUE, PART_NAMES, TARGET_NAMES, WEIGHT_TITLES, figure, percent, rate

Format = Callable[[Any], str]


def times(value: float, digits: int = 3) -> str:
    return NO_VALUE if pd.isna(value) else f"×{value:,.{digits}f}" if value < 1e6 else "over ×1,000,000"


def money(value: float) -> str:
    return NO_VALUE if pd.isna(value) else f"{value:,.2f}" if abs(value) >= 1 else figure(value)


def price_text(target: str, value: float) -> str:
    return rate(target, value) if target == "frequency" else money(value)


def signed(share: float, digits: int = 1) -> str:
    """
    >>> signed(0.047), signed(-0.1), signed(-1e-9)
    ('+4.7%', '−10.0%', '0.0%')
    """
    return (
        NO_VALUE
        if pd.isna(share)
        else "+" * bool(round(share, digits + 2) > 0) + percent(share, digits).replace("-", "−")
    )


def signed_figure(value: float) -> str:
    """
    >>> signed_figure(-1751392.0), signed_figure(12.5), signed_figure(0)
    ('−1,751,392', '+12.5', '')
    """
    return "" if not value else ("+" if value > 0 else "−") + figure(abs(value))


def alpha_text(value: float) -> str:
    return f"{float(f'{value:.3g}'):.12f}".rstrip("0").rstrip(".")


def _p_value(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


def _coefficient(value: float) -> str:
    return f"{value:.4f}" if abs(value) >= 1e-3 or value == 0 else f"{value:.3g}"


_WHOLE, _TENTHS, _PRECISE = "{:,.0f}".format, "{:,.1f}".format, "{:,.6g}".format
_MEASURES = {"rows": "rows", "exposure": "exposure", "claims": "claims", "amount": "cost"}
_RATES = ("actual", "fitted", "predicted", "price")

_COLUMNS: dict[str, tuple[str, Format]] = {
    "target": ("Model", TARGET_NAMES.__getitem__),
    "part": ("Rows used", PART_NAMES.__getitem__),
    "rows": ("Rows", _WHOLE),
    "examples": ("Example rows", str),
    "exposure": ("Exposure", figure),
    "amount": ("Cost", _WHOLE),
    "frequency": ("Frequency", partial(rate, "frequency")),
    "coefficient": ("Coefficient", _coefficient),
    "unpenalised": ("Unpenalised", _coefficient),
    "penalised": ("Penalised", _coefficient),
    "zeroed": ("Driven to zero", lambda zeroed: "Yes" if zeroed else ""),
    "relativity": ("Relativity", times),
    "refitted": ("Refitted", _coefficient),
    "std_error": ("Standard error", _coefficient),
    "p_value": ("p-value", _p_value),
    "refit standard error": ("Refit's standard error", _coefficient),
    "refit p-value": ("Refit's p-value", _p_value),
    "lower": ("Lower 95%", times),
    "upper": ("Upper 95%", times),
    "lift": ("Actual over the first band's", times),
    "lift_lower": ("Lift, lower 95%", times),
    "lift_upper": ("Lift, upper 95%", times),
    "before_elimination": ("With every term", _coefficient),
    "after_elimination": ("After elimination", _coefficient),
    "eliminated": ("Eliminated", lambda eliminated: "Yes" if eliminated else ""),
    "deviance": ("Deviance", _TENTHS),
    "null_deviance": ("Deviance of the average", _TENTHS),
    "mean_deviance": ("Mean deviance", _PRECISE),
    "std_deviance": ("Standard deviation", "{:.3g}".format),
    "explained": ("Deviance explained", partial(percent, digits=2)),
    "actual_over_expected": ("Actual ÷ expected", percent),
    "aic": ("AIC", _TENTHS),
    "bic": ("BIC", _TENTHS),
    "log_likelihood": ("Log-likelihood", _TENTHS),
    "residual_df": ("Residual degrees of freedom", figure),
    "df": ("Degrees of freedom", _WHOLE),
    "alpha": ("Alpha", alpha_text),
    "enters_at": ("Non-zero from alpha", alpha_text),
    "l1_ratio": ("L1 ratio", "{:.2f}".format),
    "first": ("First factor", str),
    "second": ("Second factor", str),
    "own_experience": ("Own experience", times),
    "blended": ("After credibility", times),
    "credibility": ("Credibility", percent),
    "value": ("Value", lambda value: value if isinstance(value, str) else _PRECISE(value)),
    "share": ("Share of what is explained", percent),
    "gain": ("The model's gain", partial(percent, digits=2)),
    "tariff_gain": ("The tariff's gain", partial(percent, digits=2)),
    "kept": ("Share kept", partial(percent, digits=0)),
    "multiplier": ("Multiplier", times),
    "against_the_plan": ("Against the plan", signed),
    "ensemble_spread": ("Spread", lambda share: f"±{percent(share)}"),
    "gini": ("Gini", partial(percent, digits=2)),
    "modelled": ("From the model", times),
    "fixed": ("Fixed", lambda fixed: "Yes" if fixed else ""),
    "time": ("Time (UTC)", str),
    "before": ("Before", _PRECISE),
    "after": ("After", _PRECISE),
    "risk_premium": ("Risk premium", money),
    "office_premium": ("Office premium", money),
    "old_premium": ("Premium now", money),
    "new_premium": ("New premium", money),
    "change": ("Change", signed),
    "uncapped_change": ("Change before caps", signed),
    "pay_more": ("Pay more", percent),
    "empty": ("Empty", percent),
    "cost_share": ("Share of cost", percent),
    "claim_share": ("Share of claims", percent),
    "exposure_share": ("Share of exposure", percent),
    "claims_above": ("Claims above it", _WHOLE),
    "removed": ("Cost removed", _WHOLE),
    "multiple_of_base_rate": ("Multiple of the base rate", times),
    "peer_coefficient": ("statsmodels' coefficient", _coefficient),
    "peer_std_error": ("statsmodels' standard error", _coefficient),
    "gap": ("Larger gap", lambda gap: "under 0.000001" if gap < 1e-6 else f"{gap:.6f}"),
    "deviance_rise": ("Rise in deviance", figure),
    "at_stake": ("Money at stake", _WHOLE),
    "loss_ratio": ("Loss ratio", percent),
    "earned_premium": ("Earned premium", _WHOLE),
    **{f"{name}_change": (f"Change in {title}", signed_figure) for name, title in _MEASURES.items()},
    "typical_correction": ("Typical correction", percent),
}


def title_of(column: str, target: str | None = None) -> str:
    if column == "weight" and target is not None:
        return WEIGHT_TITLES[target]
    return _COLUMNS[column][0] if column in _COLUMNS else column[:1].upper() + column[1:].replace("_", " ")


def format_of(column: str, target: str | None = None) -> Format:
    if target is not None and column in _RATES:
        return partial(rate, target)
    return _COLUMNS[column][1] if column in _COLUMNS else _plain


def titled(table: pd.DataFrame, target: str | None = None) -> pd.DataFrame:
    """For download: readable titles over numbers at full precision."""
    return table.rename(columns=partial(title_of, target=target))


def as_text(table: pd.DataFrame, target: str | None = None) -> pd.DataFrame:
    cells = {name: [NO_VALUE if pd.isna(v) else format_of(name, target)(v) for v in table[name]] for name in table}
    return titled(pd.DataFrame(cells), target)


def profile_table(ends: pd.DataFrame) -> pd.DataFrame:
    """The cheapest and dearest profile side by side. Factors keep their own names, and prices get titles."""
    rows = [
        (title_of(name), *map(format_of(name), cells)) if cells.dtype.kind == "f" else (name, *cells)
        for name, cells in ends.items()
    ]
    return pd.DataFrame(rows, columns=["factor", "cheapest", "dearest"])


def reconciliation_table(table: pd.DataFrame) -> pd.DataFrame:
    """Each measure beside what the step did to it. A measure that is zero throughout, or never changes, is shorter."""
    columns = ["step"]
    for measure in (name for name in _MEASURES if table[name].any()):
        columns += [f"{measure}_change"] if table[f"{measure}_change"].iloc[1:].fillna(0).any() else []
        columns.append(measure)
    shown = table[columns].copy()
    changes = [name for name in columns if name.endswith("_change")]
    shown[changes] = shown[changes].fillna(0.0).mul(shown.index > 0, axis="index")
    return shown


def difference_table(board: pd.DataFrame) -> pd.DataFrame:
    """A leaderboard with each difference and its interval in one cell."""
    table = board[["model"]].copy()
    table.loc[~board["comparable"], "model"] += " (not comparable)"
    formats: dict[str, Format] = {
        "deviance": lambda gap: f"{gap:+,.1f}".replace("-", "−"),
        "gini": signed,
        "actual_over_expected": signed,
    }
    for score, show in formats.items():
        gaps = board[[f"{score}_{end}" for end in ("difference", "lower", "upper")]].to_numpy()
        table[score] = board[score]
        table[f"{title_of(score).replace('Actual ÷ expected', 'Ratio')} gap (95%)"] = [
            "Reference" if is_reference else "{} ({} to {})".format(*map(show, gap))
            for gap, is_reference in zip(gaps, board["model"] == board["reference"], strict=True)
        ]
    return table


def _plain(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    return value if isinstance(value, str) else figure(float(value))
