"""First guesses at what each column is for, and the columns that must not become factors unnoticed."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.claim_sizes import EACH_CLAIM
from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.date_text import DateOrder
from pricing_core.data.dates import looks_like_dates, read_dates
from pricing_core.data.durations import days_in
from pricing_core.data.levels import column_key, level_key, level_label
from pricing_core.data.near_spellings import PLACEHOLDER, doubtful_level_notices
from pricing_core.data.number_text import MOSTLY, NumberTexts
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.split import PART_OF_WORD
from pricing_core.data.summed import cut_of
from pricing_core.data.totals import totals_notices
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.spec import BandsSpec, CategorySpec, DataSpec, FactorSpec, PerilSpec, RiskGroupsSpec, Spec, SplitSpec

# Patterns on a name's letters alone, best first.
_NAMES = {
    "exposure": (
        r"^exposures?$",
        r"^expo|exposure",
        r"^(policy|risk|earned|vehicle|car)years?$",
        r"^dur[eé]e$|^duration$",
        r"^insured$|^exp.?days$|^(days|months)(insured|onrisk|covered)?$",
    ),
    "claims": (
        r"^(claims?|claim(nb|count|counts|number)|(n|nb|num|no|numberof|noof)claims?)$",
        r"^freq(uency)?$",
        r"^(nbr|num|nb|count)|count$|sinistres|schadenanzahl",
    ),
    "amount": (
        r"^(claims?|total|incurred)?(amounts?|costs?|total|payments?|loss|losses|incurred|paid)$",
        r"amount|^amt|cost|charg|payment|loss|incurred|paid|montant|^ind|^y$",
    ),
    "base_rate": (r"^baserates?$",),
    "policy_id": (r"^(idpol|pol(icy)?(id|num|number|no|nr|ref)|policy|contract(id|no)?)$", r"^id(anon)?$"),
}
_DATES = {
    "start_date": re.compile(r"start|incep|begin|from|effect|d[eé]but|entry"),
    "end_date": re.compile(r"end|expir|to$|until|termin|fin$|exit"),
}
_PERIL_COUNT = re.compile(r"(?:claim_?count|claims|count|num|nbr?)(?:[_ ]+|(?=..))(.+)", re.IGNORECASE)
_PREMIUM = re.compile(r"^(?!.*(risk|pure)prem).*(premium|prime$|pr[aä]e?mie|prem$)|^prem(?!is|ier)")
_WHOLE = re.compile(r"tot|gross|current|annual|written|earned")
_NOT_A_FACTOR = re.compile(r"premium|^prem(?!is|ier)|^prime|^true|^expected|^predicted|^lat(itude)?$|^lon(g|gitude)?$")
_YEAR = re.compile(r"^(policy|calendar|exposure|accident|cal|pol)?(year|yr)$|^ann[eé]e$|^exercice$|^jahr$")
_CODE = re.compile(r"post|zip|cod(e|pos)|plz|district|commune|county")

_SAMPLE_ROWS = 50_000
_MOST_CATEGORY_CODES = 12
_MOST_CATEGORY_LEVELS = 50


@dataclass(frozen=True)
class Candidate:
    """A column as a possible factor. ``caution`` says why it is not chosen by default, if it is not."""

    treatment: FactorSpec
    is_number: bool
    distinct: int
    caution: str | None


def guess_data(rows: Rows) -> dict[str, Any]:
    """Keys for ``[data]``. Perils are chosen only where no column holds their total, and dates where no exposure."""
    guessed: dict[str, Any] = guess_roles(rows)
    perils = guess_perils(rows)
    if len(perils) > 1 and guessed.get("claims") in (None, *(peril.claims for peril in perils)):
        guessed |= {"claims": None, "amount": None, "perils": perils}
    return guessed if "exposure" in guessed else guessed | guess_dates(rows)


def guess_dates(rows: Rows) -> dict[str, str]:
    """The columns of the policy's start and end, if both are there."""
    dates = {}
    for role, pattern in _DATES.items():
        named = (name for name in rows.frame.columns if pattern.search(letters_of(name)))
        found = next((name for name in named if looks_like_dates(rows.frame[name])), None)
        if found is not None:
            dates[role] = found
    return dates if len(set(dates.values())) == 2 else {}


def guess_perils(rows: Rows) -> tuple[PerilSpec, ...]:
    """Pairs of a count and an amount whose names end alike, such as ``num_fire`` and ``amt_fire``."""
    numbers = [name for name in rows.frame.columns if holds_numbers(rows.frame[name])]
    perils: dict[str, PerilSpec] = {}
    for name in numbers:
        if (found := _PERIL_COUNT.fullmatch(name)) and _can_hold("claims", rows.frame[name], {}, rows):
            peril, none = found[1], rows.floats(name) == 0
            amounts = (other for other in numbers if other != name and other.casefold().endswith(peril.casefold()))
            for other in sorted(amounts, key=len):
                if none.any() and (rows.floats(other)[none] > 0).mean() < 0.05:
                    perils.setdefault(peril.casefold(), PerilSpec(name=peril, claims=name, amount=other))
    return tuple(perils.values())


def premium_columns(rows: Rows) -> list[str]:
    return [
        name for name in rows.frame.columns if _PREMIUM.search(letters_of(name)) and holds_numbers(rows.frame[name])
    ]


def guess_premium(rows: Rows) -> str | None:
    """Today's premium for the whole policy. Among several columns, it is the largest that is named as a total."""
    names = premium_columns(rows)
    totals = [name for name in names if _WHOLE.search(letters_of(name))]
    if totals:
        return max(totals, key=lambda name: rows.frame[name].sum())
    return names[0] if len(names) == 1 else None


def guess_peril_premium(rows: Rows, peril: str) -> str | None:
    """The premium column whose name goes on as the peril's begins, as PremDamAll does for Damage."""
    own = letters_of(peril)
    start = own[:3]
    covers = {name: re.sub(r"premium|prem|prime", "", letters_of(name)) for name in premium_columns(rows)}
    named = [name for name, cover in covers.items() if cover == own]
    alike = [name for name, cover in covers.items() if len(start) == 3 and cover.startswith(start)]
    return max(named or alike, key=lambda name: rows.frame[name].sum(), default=None)


def guess_roles(rows: Rows) -> dict[str, str]:
    """The likeliest column for each role, by its name and values. A role with no likely column is left out."""
    guessed: dict[str, str] = {}
    for role, patterns in _NAMES.items():
        named = (name for pattern in patterns for name in rows.frame.columns if re.search(pattern, letters_of(name)))
        for name in named:
            if name not in guessed.values() and _can_hold(role, rows.frame[name], guessed, rows):
                guessed[role] = name
                break
    return guessed


def names_policy(name: object) -> bool:
    """Whether a name says that its column is the policy number, as a bare "id" does not."""
    return re.search(_NAMES["policy_id"][0], letters_of(name)) is not None


def year_column(columns: Iterable[str]) -> str | None:
    """The column that is named as the year of a row's experience."""
    return next((name for name in columns if _YEAR.search(letters_of(name))), None)


def guess_time_split(rows: Rows, start_date: str | None, order: DateOrder | None) -> SplitSpec:
    """The latest year tests, or where there are dates in its place, the latest fifth of the rows."""
    year = year_column(rows.frame.columns)
    if year is not None and holds_numbers(rows.frame[year]) and rows.frame[year].nunique() > 1:
        return SplitSpec(column=year, test_values=(level_label(float(rows.frame[year].max())),))
    starts = (name for name in rows.frame.columns if _DATES["start_date"].search(letters_of(name)))
    name = start_date or next((name for name in starts if looks_like_dates(rows.frame[name])), None)
    days = np.empty(0, "datetime64[D]") if name is None else read_dates(name, rows.series(name), order)
    days = np.sort(days[~np.isnat(days)])
    later = days[days > days[0]] if len(days) else days
    if not len(later):
        raise DataError("A split by time needs a column of years or of start dates, with more than one value.")
    return SplitSpec(column=name, test_from=max(days[int(0.8 * len(days))], later[0]).item())


def guess_split(rows: Rows) -> SplitSpec:
    for name in rows.frame.columns:
        if level_key(rows.frame[name].iloc[0]) in PART_OF_WORD:
            keys = {level_key(label) for label in rows.levels(name).values}
            if "train" in keys and keys <= set(PART_OF_WORD):
                return SplitSpec(column=name)
    return SplitSpec(test=0.2, seed=12345) if len(rows) >= 10 else SplitSpec()


def candidates(portfolio: Portfolio, data: DataSpec, split: SplitSpec) -> dict[str, Candidate]:
    """Every column without a role, with a treatment that suits it. Judged on training rows."""
    train = portfolio.train
    taken = {train.rows.find(name) for name in (*data.roles.values(), split.column) if name is not None}
    leaks = LeakCheck(train, data, split)
    others = guess_perils(Rows(train.rows.frame)) if data.perils else ()
    outcomes = {name: "holds another peril's claims" for peril in others for name in (peril.claims, peril.amount)}
    outcomes |= {train.rows.find(name): "holds today's premium" for name in data.premium_columns}
    found = {}
    for name in train.rows.frame.columns:
        if name in taken or name.endswith(EACH_CLAIM):
            continue
        series = train.rows.series(name)
        is_number, distinct = holds_numbers(series), int(series.nunique())
        treatment: FactorSpec = CategorySpec()
        if cut_of(train.rows, name) is not None:
            treatment = BandsSpec(quantiles=8)
        elif distinct > _MOST_CATEGORY_LEVELS and (not is_number or _CODE.search(letters_of(name))):
            treatment = RiskGroupsSpec()
        elif is_number and distinct > _MOST_CATEGORY_CODES:
            treatment = BandsSpec(quantiles=8)
        caution = (
            leaks.reason(name) or outcomes.get(name) or _other_caution(name, series, distinct, is_number, treatment)
        )
        found[name] = Candidate(treatment, is_number, distinct, caution)
    return found


def data_notices(spec: Spec, portfolio: Portfolio) -> tuple[Notice, ...]:
    """The portfolio's log, and warnings of totals, unused covers, misspelled levels and factors that leak."""
    return (
        *portfolio.notices,
        *totals_notices(portfolio),
        *_cover_notices(spec),
        *_level_notices(spec, portfolio),
        *leak_notices(spec, portfolio),
    )


def _level_notices(spec: Spec, portfolio: Portfolio) -> list[Notice]:
    notices = []
    for name, factor in spec.factors.items():
        if factor.kind not in ("category", "risk_groups", "embedding") or not portfolio.rows.has(name):
            continue
        groups = factor.merge if isinstance(factor, CategorySpec) else ()
        merged_away = {level_key(value) for group in groups for value in group[1:]}
        column = portfolio.rows.levels(name)
        in_use = column.values[np.bincount(column.codes, minlength=len(column.values)) > 0]
        labels = [label for label in in_use if label.casefold() not in merged_away]
        notices += doubtful_level_notices(name, labels)
    # A factor's empty cells would be a level of their own too, so such a word changes no price.
    return [notice.model_copy(update={"warning": notice.code != PLACEHOLDER}) for notice in notices]


def _cover_notices(spec: Spec) -> list[Notice]:
    if spec.model.by_peril or not any(peril.cover for peril in spec.data.perils):
        return []
    problem = "The perils have covers, but the model is of their total"
    treatment = (
        "Every row is charged for all of them. Model by peril (by_peril = true in the spec) to charge each for its own."
    )
    return [Notice(code="covers_unused", problem=problem, treatment=treatment)]


def leak_notices(spec: Spec, portfolio: Portfolio) -> tuple[Notice, ...]:
    texts = [name for name, factor in spec.factors.items() if factor.kind == "text"]
    # The year is often both what the rows are split by and a control, and no price depends on a control.
    by_time = [name for name in spec.controls if column_key(name) == column_key(spec.split.column)]
    names = [name for name in spec.factor_columns if name not in (*texts, *by_time)]
    leaks = LeakCheck(portfolio.train, spec.data, spec.split)
    treatment = "It is used as asked, but the model will look better than it is. Remove it before pricing."
    return tuple(
        Notice(code="leak", problem=f"Factor '{name}' {reason}", treatment=treatment, column=name)
        for name in dict.fromkeys(names)
        if (reason := leaks.reason(name))
    )


class LeakCheck:
    """Finds columns that give away the outcome or identify the row. It looks at a spread of the rows."""

    def __init__(self, train: Portfolio, data: DataSpec, split: SplitSpec) -> None:
        self._roles = {column_key(column): role for role, column in data.roles.items()}
        if split.column is not None:
            self._roles[column_key(split.column)] = "split"
        outcome = train.claims if train.claims is not None else train.amount
        assert outcome is not None
        claimed = outcome > 0
        chosen = [np.flatnonzero(mask) for mask in (claimed, ~claimed)]
        chosen = [rows[:: len(rows) // 2000 + 1] for rows in chosen]
        self._sample, self._with_claims = train.take(np.concatenate(chosen)), len(chosen[0])
        self._sources = dict(self._outcomes())

    def reason(self, name: str) -> str | None:
        if role := self._roles.get(column_key(name)):
            return "identifies the row" if role == "policy_id" else f"is the {role.replace('_', ' ')} column"
        rows, values = self._sample.rows, None
        if pd.api.types.is_numeric_dtype(rows.frame[rows.find(name)]):
            values = rows.series(name).to_numpy(dtype=float, na_value=np.nan)
        codes, distinct = pd.factorize(rows.levels(name).codes if values is None else values, use_na_sentinel=False)
        if self._follows_claims(codes) or (values is not None and self._includes_claims(values)):
            return "is known only once there is a claim, so it leaks the outcome"
        if values is not None and len(distinct) > 2:
            for source, forms in self._sources.items():
                if any(_collinear(values, form) for form in forms):
                    return f"is derived from {source}"
        if len(distinct) > max(0.95 * len(codes), 20) and self._identifies(name, values):
            return "identifies the row"
        return None

    def _follows_claims(self, codes: np.ndarray) -> bool:
        """Rows without claims hold one value, and rows with claims stray from it far more than chance allows."""
        with_claims, without = codes[: self._with_claims], codes[self._with_claims :]
        if len(without) < 10 or len(with_claims) < 5:
            return False
        usual = np.bincount(without).argmax()
        strays, share = int((with_claims != usual).sum()), len(with_claims) / len(codes)
        if (without != usual).any():
            return bool(np.mean(without != usual) < 0.01 and strays > 0.5 * len(with_claims))
        # Among rating cells nearly every row has claims, and a factor may by chance be constant on the rest.
        return bool(share < 0.7 and share**strays < 1e-6)

    def _includes_claims(self, values: Floats) -> bool:
        """Above zero wherever there is a claim, and mostly zero elsewhere, as a total over more perils is."""
        with_claims, without = values[: self._with_claims], values[self._with_claims :]
        enough = min(len(with_claims), len(without)) >= 30
        return bool(enough and np.mean(with_claims > 0) > 0.99 and np.mean(without == 0) > 0.7)

    def _outcomes(self) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
        """Exposure, the outcomes and their ratios, each as it is and as a log."""
        sample = self._sample
        for name, numerator, denominator in (
            ("the claim count", sample.claims, 1.0),
            ("the amount", sample.amount, 1.0),
            ("claims ÷ exposure", sample.claims, sample.exposure),
            ("amount ÷ exposure", sample.amount, sample.exposure),
            ("amount ÷ claims", sample.amount, sample.claims),
            ("exposure", sample.exposure, 1.0),
        ):
            if numerator is not None and denominator is not None:
                with np.errstate(all="ignore"):
                    forms = (numerator / denominator, np.log(numerator / denominator))
                yield name + ", so it leaks the outcome" * (name != "exposure"), forms

    def _identifies(self, name: str, values: Floats | None) -> bool:
        if values is not None and (values != np.rint(values)).any():
            return False
        if values is not None and not re.search(r"^id|id$|num|no$|nr$|ref|key|index|^row|^column", letters_of(name)):
            # A sum insured can differ on every row too; a counter leaves few gaps.
            return bool(np.ptp(values) < 3 * len(self._sample.rows.frame))
        return True


def _collinear(first: Floats, second: Floats) -> bool:
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < 10:
        return False
    first, second = first[both] - first[both].mean(), second[both] - second[both].mean()
    return bool((first @ second) ** 2 > 0.999 * (first @ first) * (second @ second))


def letters_of(name: object) -> str:
    """A name's letters alone, in lower case, which is what the patterns for names are matched to."""
    return re.sub(r"[\W\d_]", "", str(name).casefold())


def _can_hold(role: str, series: pd.Series, guessed: dict[str, str], rows: Rows) -> bool:
    if role == "policy_id":
        return bool(series.nunique() > 0.05 * len(series))
    if role == "exposure" and days_in(series) is not None:
        return True
    if _share_of_numbers(series) < MOSTLY:
        return False
    if not pd.api.types.is_numeric_dtype(series):
        return True  # the stray word is then reported against this role
    if (series < 0).mean() > 0.2:
        return False
    if role == "claims":
        return bool((series.dropna() % 1 == 0).mean() > 0.99 or letters_of(series.name).startswith("claims"))
    if role == "amount" and "claims" in guessed:
        try:
            no_claims = rows.floats(guessed["claims"]) == 0
        except DataError:
            return True
        return not no_claims.any() or bool((series[no_claims] > 0).mean() < 0.5)
    return True


def _share_of_numbers(series: pd.Series) -> float:
    if pd.api.types.is_numeric_dtype(series):
        return 1.0
    texts = NumberTexts(series.iloc[:: len(series) // _SAMPLE_ROWS + 1].astype("str"))
    return float(texts.numeric.sum() / max((~texts.blank).sum(), 1))


def _other_caution(name: str, series: pd.Series, distinct: int, is_number: bool, treatment: FactorSpec) -> str | None:
    if distinct + series.isna().any() < 2:
        return "has the same value on every row"
    if not is_number and looks_like_dates(series):
        return "holds dates"
    if is_number and year_column([name]) and series.min() >= 1900:
        return "is the year of the experience; add it as a control, so that prices do not need it"
    if _NOT_A_FACTOR.search(letters_of(name)):
        return "looks like a price or a coordinate, not a rating factor"
    if not is_number and distinct > _MOST_CATEGORY_CODES and _share_of_numbers(series) >= MOSTLY:
        texts = NumberTexts(pd.Series(series.dropna().unique()))
        if not (texts.numeric | texts.blank).all():
            return "holds numbers with stray words among them"
    if isinstance(treatment, RiskGroupsSpec):
        return "has many levels; add it as risk groups"
    return None
