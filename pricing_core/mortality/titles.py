"""The titles and number formats of the mortality tables, for the screen and the terminal."""

from functools import partial

import pandas as pd

from pricing_core.titles import Format
from pricing_core.wording import percent

_WHOLE, _THREE, _FOUR, _SIX = (f"{{:,.{digits}f}}".format for digits in (0, 3, 4, 6))

_COLUMNS: dict[str, tuple[str, Format]] = {
    "year": ("Year", "{:.0f}".format),
    "rate": ("Rate m", _SIX),
    "q": ("Probability q", _SIX),
    "survivors": ("Survivors", _WHOLE),
    "deaths": ("Deaths", _WHOLE),
    "life_expectancy": ("Life expectancy", "{:.2f}".format),
    "annuity_due": ("Annuity-due", _THREE),
    "annuity_immediate": ("Annuity in arrears", _THREE),
    "assurance": ("Assurance", _FOUR),
    "fit_error": ("Error in fit", _FOUR),
    "rate_error": ("Rate error", _FOUR),
    "log_error": ("Log error", _FOUR),
    "coverage": ("In 95% band", partial(percent, digits=0)),
    "rate_wins": ("Rate wins", _WHOLE),
    "log_wins": ("Log wins", _WHOLE),
    "rate_beats": ("Beats Lee-Carter", _WHOLE),
    "log_beats": ("Beats it on logs", _WHOLE),
    "training_error": ("Training curves", "{:.5f}".format),
    "held_out_error": ("Held-out curves", "{:.5f}".format),
    "loss": ("Loss", _FOUR),
}

FORMATS = dict(_COLUMNS.values())


def with_titles(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns={column: title for column, (title, _) in _COLUMNS.items()})
