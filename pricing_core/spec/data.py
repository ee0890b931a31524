"""``[data]`` and ``[split]``: what each column is for, and which rows train."""

import datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from pricing_core.errors import SpecError
from pricing_core.spec.prepare import Condition, DateOrder
from pricing_core.spec.table import Level, Seed, Table
from pricing_core.wording import suggestion


class PerilSpec(Table):
    """Only the rows that meet ``cover`` are exposed and charged. Perils with the same ``pool`` share their claims."""

    name: str = Field(min_length=1)
    claims: str | None = None
    amount: str | None = None
    cover: Condition | None = None
    premium: str | None = None
    amount_cap: float | None = Field(default=None, gt=0)
    pool: str | None = Field(default=None, min_length=1)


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
    date_order: DateOrder | None = None
    perils: tuple[PerilSpec, ...] = ()
    claim_date: str | None = None
    cover: Condition | None = None
    premium: str | None = None
    premium_basis: Literal["yearly", "earned"] | None = None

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

    @property
    def outcome_columns(self) -> list[tuple[str | None, str | None]]:
        """The claim count and the amount of each peril, or the one pair where there are no perils."""
        return [(peril.claims, peril.amount) for peril in self.perils] or [(self.claims, self.amount)]

    @property
    def count_columns(self) -> list[str]:
        return [claims for claims, _ in self.outcome_columns if claims is not None]

    @property
    def exposure_is_from_dates(self) -> bool:
        """Beside an ``exposure`` column, the dates only say which row a claim belongs to."""
        return self.start_date is not None and self.exposure is None

    @property
    def date_columns(self) -> list[str]:
        return list(dict.fromkeys(name for name in (self.start_date, self.end_date, self.claim_date) if name))

    @property
    def covers(self) -> list[str]:
        """Each different condition for a cover."""
        return list(dict.fromkeys(filter(None, [self.cover, *(peril.cover for peril in self.perils)])))

    @property
    def caps(self) -> dict[str, float]:
        """The large-loss cap of each peril that has one, or under an empty name, of the one amount."""
        caps = {peril.name: peril.amount_cap or self.amount_cap for peril in self.perils} or {"": self.amount_cap}
        return {name: cap for name, cap in caps.items() if cap is not None}

    @property
    def premium_columns(self) -> list[str]:
        """Every column of today's premium. It is not among the `roles`, since perils may share one."""
        return list(dict.fromkeys(filter(None, [self.premium, *(peril.premium for peril in self.perils)])))

    @property
    def total_premium_columns(self) -> list[str]:
        """The columns that add up to the premium for all the claims: its own, or else those of every peril."""
        if self.premium is not None:
            return [self.premium]
        return self.premium_columns if all(peril.premium for peril in self.perils) else []

    def without_premiums(self) -> Self:
        """All that a fit depends on. Naming another premium puts no model out of date."""
        perils = tuple(peril.model_copy(update={"premium": None}) for peril in self.perils)
        return self.model_copy(update={"premium": None, "premium_basis": None, "perils": perils})

    def pool_of(self, name: str) -> list[str]:
        """The perils that a peril is fitted with, itself among them."""
        pool = next(peril.pool for peril in self.perils if peril.name == name)
        return [peril.name for peril in self.perils if peril.name == name or (pool and peril.pool == pool)]

    def for_peril(self, name: str) -> Self:
        for peril in self.perils:
            if peril.name == name:
                own = {key: getattr(peril, key) for key in ("claims", "amount", "cover", "premium")}
                return self.with_(perils=(), amount_cap=peril.amount_cap or self.amount_cap, **own)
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
        if self.perils and self.cover is not None:
            raise ValueError("with 'perils', each has its own 'cover'")
        for peril in self.perils:
            if peril.pool and len(self.pool_of(peril.name)) < 2:
                raise ValueError(f"'{peril.name}' is alone in the pool '{peril.pool}', which needs two perils or more")
        if self.claim_date is not None and self.until is None:
            raise ValueError("'claim_date' has no effect without 'until'")
        if self.caps and not self.has_amount:
            raise ValueError("'amount_cap' needs an 'amount' column")
        if self.cap_per == "claim" and not self.has_claims:
            raise ValueError("a cap per claim needs a 'claims' column")
        if self.exposure_unit is not None and self.exposure is None:
            raise ValueError("'exposure_unit' needs an 'exposure' column")
        if (self.start_date is None) != (self.end_date is None):
            raise ValueError("give both 'start_date' and 'end_date', or neither")
        if self.until is not None and self.exposure is not None:
            raise ValueError("'until' cuts the exposure that is worked out from dates, so leave out 'exposure'")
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
