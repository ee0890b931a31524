"""``[data]`` and ``[split]``: what each column is for, and which rows train."""

import datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from pricing_core.errors import SpecError
from pricing_core.spec.table import Level, Seed, Table
from pricing_core.wording import suggestion


class PerilSpec(Table):
    name: str = Field(min_length=1)
    claims: str | None = None
    amount: str | None = None


class DataSpec(Table):
    """With ``perils``, a row's claims and amount are the sums over them."""

    exposure: str | None = None
    claims: str | None = None
    amount: str | None = None
    base_rate: str | None = None
    policy_id: str | None = None
    amount_cap: float | None = Field(default=None, gt=0)
    cap_per: Literal["row", "claim"] | None = None
    exposure_unit: Literal["years", "months", "days"] | None = None
    start_date: str | None = None
    end_date: str | None = None
    end_inclusive: bool | None = None
    until: datetime.date | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    perils: tuple[PerilSpec, ...] = ()

    @property
    def has_claims(self) -> bool:
        return (self.perils[0] if self.perils else self).claims is not None

    @property
    def has_amount(self) -> bool:
        return (self.perils[0] if self.perils else self).amount is not None

    @property
    def roles(self) -> dict[str, str]:
        """The column in each role that has one."""
        names = ("exposure", "claims", "amount", "base_rate", "policy_id", "start_date", "end_date")
        roles = {role: getattr(self, role) for role in names}
        for peril in self.perils:
            roles |= {f"{peril.name} claims": peril.claims, f"{peril.name} amount": peril.amount}
        return {role: column for role, column in roles.items() if column is not None}

    def for_peril(self, name: str) -> Self:
        for peril in self.perils:
            if peril.name == name:
                return self.with_(perils=(), claims=peril.claims, amount=peril.amount)
        raise SpecError(f"There is no peril '{name}'. {suggestion(name, (peril.name for peril in self.perils))}")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.perils and (self.claims or self.amount):
            raise ValueError("claims and amounts are summed over the 'perils', so leave out 'claims' and 'amount'")
        if len({(peril.claims is None, peril.amount is None) for peril in self.perils}) > 1:
            raise ValueError("every peril needs the same columns: 'claims', 'amount', or both")
        if len({peril.name.casefold() for peril in self.perils}) < len(self.perils):
            raise ValueError("two perils have the same name")
        if not (self.has_claims or self.has_amount):
            raise ValueError("name a 'claims' column, an 'amount' column, or both")
        if self.amount_cap is not None and not self.has_amount:
            raise ValueError("'amount_cap' needs an 'amount' column")
        if self.cap_per == "claim" and not self.has_claims:
            raise ValueError("a cap per claim needs a 'claims' column")
        if self.exposure_unit is not None and self.exposure is None:
            raise ValueError("'exposure_unit' needs an 'exposure' column")
        if (self.start_date is None) != (self.end_date is None):
            raise ValueError("give both 'start_date' and 'end_date', or neither")
        if self.start_date is not None and self.exposure is not None:
            raise ValueError("give 'exposure', or 'start_date' and 'end_date' to work it out from, but not both")
        if self.start_date is None and (self.end_inclusive is not None or self.until is not None):
            raise ValueError("'end_inclusive' and 'until' need 'start_date' and 'end_date'")
        seen: dict[str, str] = {}
        for role, column in self.roles.items():
            if seen.setdefault(column.casefold(), role) != role:
                raise ValueError(f"column '{column}' cannot be both {seen[column.casefold()]} and {role}")
        return self


class SplitSpec(Table):
    column: str | None = None
    test_values: tuple[Level, ...] = ()
    holdout_values: tuple[Level, ...] = ()
    test_from: datetime.date | None = None
    holdout_from: datetime.date | None = None
    test: float = Field(default=0.0, ge=0, lt=1)
    holdout: float = Field(default=0.0, ge=0, lt=1)
    seed: Seed = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.column is not None and (self.test or self.holdout):
            raise ValueError("split by 'column' or by the fractions 'test' and 'holdout', not both")
        if self.column is None and (self.test_values or self.holdout_values):
            raise ValueError("'test_values' and 'holdout_values' need a 'column'")
        if (self.test_from or self.holdout_from) and (self.column is None or self.test_values or self.holdout_values):
            raise ValueError("'test_from' and 'holdout_from' need a 'column' of dates, and no test or holdout values")
        if self.test_from and self.holdout_from and self.test_from >= self.holdout_from:
            raise ValueError("'test_from' must come before 'holdout_from'")
        if self.test + self.holdout >= 1:
            raise ValueError("'test' and 'holdout' together leave no rows to train on")
        return self
