"""Numbers as people and spreadsheets write them."""

import re
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask
from pricing_core.data.currencies import ANY_CURRENCY, CURRENCY, RAND_AMOUNT, RARE_CURRENCY, containing, replacing

DecimalMark = Literal[".", ","]

#: A text column with this share of numbers is taken for a number column with stray words.
MOSTLY = 0.9

#: What other software writes for "no value" in a column of numbers.
NO_NUMBER = ("", "na", "n/a", "#n/a", "nan", "null", "none", ".", "<na>", "\\n")

_SPACES = "[ \u00a0\u202f\u2009'’]"
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋％￥", "0123456789.,-+%¥")  # noqa: RUF001
_SPACE = "[ \u00a0\u202f]"
_GAP = f"{_SPACE}*"
#: A dash in place of the cents, as in 300,- or 1'200.--, and what may follow it.
_NO_CENTS = "(?:--?|\u2014|=)([)]?)$"


def _pattern(decimal: DecimalMark) -> str:
    mark, group = re.escape(decimal), re.escape("," if decimal == "." else ".")
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:{group}|{_SPACES})[0-9]{{3}})+"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    return rf"(?:(?:[0-9]+|{grouped}{lakhs})(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?"


def _without_currency(texts: pd.Series) -> pd.Series:
    before = f"(?:{ANY_CURRENCY}|R)" if containing(texts, RAND_AMOUNT).any() else ANY_CURRENCY
    texts = replacing(texts, rf"^([(+-]?){_GAP}{before}{_GAP}", r"\1")
    return replacing(texts, rf"{_GAP}{ANY_CURRENCY}(\)?)$", r"\1")


def _may_be_lettered_codes(texts: pd.Series) -> bool:
    """Whether letters that could be a currency stand only beside plain digits, as in TOP 10 or NGN1042."""
    lettered = texts[containing(texts, ANY_CURRENCY) & ~containing(texts, CURRENCY)]
    if lettered.empty or lettered.str.contains(f"[0-9](?:[.,]|{_SPACES})[0-9-]").any():
        return False
    return not containing(lettered, f"{RARE_CURRENCY}{_SPACE}|{_SPACE}{RARE_CURRENCY}").all()


def _with_zero_cents(texts: pd.Series) -> pd.Series:
    """A dash straight after the decimal mark means no cents. After a digit it is a minus sign."""
    if not texts.str.contains("[.,:][-\u2014=]").any():
        return texts
    # Some write one mark both between the thousands and before the dash.
    for mark, other in ((r"\.", ","), (",", ".")):
        texts = texts.str.replace(f"({mark}[0-9]{{3}}){mark}{_NO_CENTS}", rf"\1{other}-\2", regex=True)
    texts = texts.str.replace(f"([0-9]):{_NO_CENTS}", r"\1,-\2", regex=True)
    whole = texts.str.replace(f"([0-9][.,]){_NO_CENTS}", r"\1#\2", regex=True)
    return texts.where(whole == texts, whole.str.replace("#", "00"))


class NumberTexts:
    """Texts with their signs, currency and percent marks taken off, ready to read under either decimal mark.

    >>> NumberTexts(pd.Series(["€ 1.200,50", "(3,5)", "12%", "n/a"])).read(",").tolist()
    [1200.5, -3.5, 0.12, nan]
    """

    def __init__(self, texts: pd.Series) -> None:
        texts = texts.astype("str").fillna("").str.strip()
        self.blank: Mask = texts.str.lower().isin(NO_NUMBER).to_numpy()
        self._negative = self._percent = np.zeros(len(texts), dtype=bool)
        self._may_be_lettered_codes = False
        if texts.str.contains(r"[^0-9.,]").any():
            texts = texts.str.replace("[−–]", "-", regex=True)
            if texts.str.contains("[\uff10-\uff19]").any():
                texts = texts.str.translate(_FULL_WIDTH)
            if containing(texts, "[0-9].*[^0-9.,+%() -]|[^0-9.,+%() -].*[0-9]").any():
                self._may_be_lettered_codes = _may_be_lettered_codes(texts)
                texts = _without_currency(texts)
            texts = _with_zero_cents(texts)
            negative = r"^(?:\((.+)\)|-(.+)|(.+)-)$"
            self._negative = texts.str.fullmatch(negative).to_numpy()
            unsigned = texts[self._negative].str.replace(negative, r"\1\2\3", regex=True)
            texts = texts.str.removeprefix("+")
            texts[self._negative] = unsigned.array
            self._percent = texts.str.endswith("%").to_numpy()
            texts = texts.str.removesuffix("%").str.strip()
        self._digits = texts
        self.fits: dict[DecimalMark, Mask] = {
            ".": texts.str.fullmatch(_pattern(".")).to_numpy(),
            ",": texts.str.fullmatch(_pattern(",")).to_numpy(),
        }

    @property
    def numeric(self) -> Mask:
        return self.fits["."] | self.fits[","]

    @cached_property
    def ambiguous(self) -> Mask:
        """Texts such as ``1,234``, whose value depends on the decimal mark."""
        return self.fits["."] & self.fits[","] & self._digits.str.contains("[.,]").to_numpy()

    @property
    def marks_shown(self) -> set[DecimalMark]:
        """The decimal marks that some text can be read under, and under no other."""
        return {mark for mark, fits in self.fits.items() if (fits & ~(self.fits["."] & self.fits[","])).any()}

    @property
    def has_codes(self) -> bool:
        """Whether reading numbers would lose a leading zero, a code's letters, or more digits than a float holds."""
        return self._may_be_lettered_codes or bool(self._digits.str.fullmatch(r"0[0-9]+|[0-9]{16,}").any())

    def read(self, decimal: DecimalMark) -> Floats:
        """The values, with NaN for any text that is not a number under this decimal mark."""
        group = "," if decimal == "." else r"\."
        plain = self._digits.where(self.fits[decimal]).str.replace(f"{group}|{_SPACES}", "", regex=True)
        values = plain.str.replace(",", ".").astype("float64[pyarrow]").to_numpy(dtype=float, na_value=np.nan)
        if (percent := self._percent & ~np.isnan(values) & ~plain.str.contains("[eE]").to_numpy()).any():
            # Moving the point gives the very number that 0.011 does, where 1.1 / 100 is a last digit off.
            values = values.copy()
            values[percent] = (plain[percent].str.replace(",", ".") + "e-2").astype("float64[pyarrow]")
        return np.where(self._negative, -values, values) / np.where(self._percent & ~percent, 100.0, 1.0)
