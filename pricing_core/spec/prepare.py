"""``[prepare]``: what is done to the raw files before their rows are checked."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pricing_core.expressions import parse, parse_condition
from pricing_core.spec.table import Table


def _checked_formula(text: str) -> str:
    parse(text)
    return text


def _checked_condition(text: str) -> str:
    parse_condition(text)
    return text


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _with_text_keys(given: Any) -> Any:
    """TOML has only text for keys, so a year or a code that Python gives as a number is stored as text."""
    return {str(key): value for key, value in given.items()} if isinstance(given, dict) else given


Formula = Annotated[str, AfterValidator(_checked_formula)]
Condition = Annotated[str, AfterValidator(_checked_condition)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
NewNames = Annotated[
    dict[str, Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]], BeforeValidator(_with_text_keys)
]
FactorsByYear = Annotated[dict[str, Annotated[float, Field(gt=0)]], BeforeValidator(_with_text_keys)]
YearlyRate = Annotated[float, Field(gt=-1, le=10)]
#: Left out, repeated rows are kept with a warning. "keep" says that the user has seen them.
Repeats = Literal["keep", "drop"]
DateOrder = Literal["dmy", "mdy", "ymd"]


class LookupSpec(Table):
    """A table whose other columns are added to each row that matches it ``on`` some columns.

    ``table`` holds it as CSV text. If that is left out, the table is handed in beside the data, and the fitted
    model's spec then holds it.
    """

    name: str = "look-up table"
    on: Names = ()
    table: str | None = None


class ClaimsSpec(Table):
    """How the rows of a claims file become each policy row's claims. docs/preparing.md describes each key."""

    on: Names = ()
    amount: str | None = None
    date: str | None = None
    year: str | None = None
    claim_id: str | None = None
    cause: str | None = None
    rename_causes: NewNames = Field(default_factory=dict)
    keep: Condition | None = None
    repeats: Repeats | None = None
    recoveries: Literal["net", "leave_out"] = "net"
    nil: Literal["count", "drop"] = "count"
    develop_amounts: FactorsByYear = Field(default_factory=dict)
    develop_counts: FactorsByYear = Field(default_factory=dict)
    inflation: YearlyRate | dict[str, YearlyRate] | None = None
    inflate_to: datetime.date | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.inflation is None) != (self.inflate_to is None):
            raise ValueError("give both 'inflation' and the date to 'inflate_to', or neither")
        if self.cause is None and (self.rename_causes or isinstance(self.inflation, dict)):
            raise ValueError("new names or rates of inflation for each cause need a 'cause' column")
        for year in (*self.develop_amounts, *self.develop_counts):
            if not (year.isascii() and year.isdigit() and len(year) == 4):
                raise ValueError(f"development factors are given by year of loss, such as 2024, and not by '{year}'")
        return self


class PrepareSpec(Table):
    """``columns``, ``rename`` and ``lookups`` work on one row at a time, so they travel with a model and its plan."""

    keep: Condition | None = None
    repeats: Repeats | None = None
    columns: dict[Annotated[str, Field(min_length=1)], Formula] = Field(default_factory=dict)
    rename: dict[str, NewNames] = Field(default_factory=dict)
    lookups: tuple[LookupSpec, ...] = ()
    date_order: DateOrder | None = None
    claims: ClaimsSpec | None = None

    def row_steps(self, date_order: DateOrder | None = None) -> "PrepareSpec":
        """Only what applies to one row. ``date_order`` serves where this table has none of its own."""
        return PrepareSpec.model_construct(
            columns=self.columns, rename=self.rename, lookups=self.lookups, date_order=self.date_order or date_order
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({"_".join(name.casefold().split()) for name in self.columns}) < len(self.columns):
            raise ValueError("two derived columns have the same name")
        return self
