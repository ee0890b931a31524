"""Joining a claims file: the proposal, the choices, and how well it matches before anything is applied."""

import re
from collections.abc import Mapping
from typing import Any

import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.display import plain, show_figures, show_sentences, show_warnings
from pricing_app.screens.inputs import choose, optional_date, or_none
from pricing_app.screens.number_box import optional_number_box
from pricing_app.screens.start import portfolio_upload, preparing
from pricing_app.screens.start.expression_input import condition_input
from pricing_app.screens.state import key, workspace
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.data.roles import guess_dates, guess_roles
from pricing_core.errors import PricingError, SpecError
from pricing_core.prepare.claim_columns import CLAIM_COUNT
from pricing_core.prepare.claims import Join, require_claims_columns
from pricing_core.prepare.keys import key_pair, shared_columns
from pricing_core.prepare.pipeline import joined_rows
from pricing_core.prepare.proposing import guess_claim_amount, likely_cause, proposal, proposed_perils
from pricing_core.spec import ClaimsSpec, DataSpec, Spec
from pricing_core.titles import reconciliation_table
from pricing_core.wording import exact, figure, percent

_PERIOD = "(the policy's start and end dates)"
_DATE_ROLES = ("start_date", "end_date", "end_inclusive", "until", "date_order")
_REPEATS = {None: "Keep, with a warning", "keep": "Keep", "drop": "Drop"}
#: Choices after which the policy file's own claim count no longer counts the claims that are joined.
_RECOUNTING = ("date", "keep", "repeats", "recoveries", "nil", "develop_counts")


def show_join(dataset: Dataset, claims: Dataset, roles: Mapping[str, Any]) -> None:
    """``roles`` are those on the page, whose dates may say which of a policy's rows a claim belongs to."""
    space = workspace()
    dates = {role: roles.get(role) for role in _DATE_ROLES}
    if not dates["start_date"]:
        dates = {"date_order": dates["date_order"]} | guess_dates(dataset.raw)
    held = space.remembered("join proposal", (dataset.digest, claims.source), lambda: _first(dataset, claims, dates))
    form = _Form(dataset, claims, held, has_dates="start_date" in dates)
    chosen, by_period = form.keys_and_dates()
    answer = st.container()
    with st.expander("Recoveries, nil claims, repeats, filter, development and inflation", key=form.key("more")):
        chosen |= form.treatments(chosen["cause"])
        drop_copies = st.checkbox(
            "Drop repeated rows of the policy file", dataset.prepare.repeats == "drop", key=form.key("policy repeats")
        )
    repeats = "drop" if drop_copies else None if dataset.prepare.repeats == "drop" else dataset.prepare.repeats
    joined = dataset.prepared_by(dataset.prepare.with_(claims=ClaimsSpec.build(chosen), repeats=repeats), claims)
    if not by_period and not roles.get("start_date"):
        dates = {"date_order": dates["date_order"]}
    with answer:
        join = space.remembered("join preview", (joined.digest, str(dates)), lambda: _tried(joined, dates))
        _show_match(join)
    is_new = claims is not dataset.claims
    if st.button(
        "Join the claims" if is_new else "Apply the changes",
        type="primary",
        key=form.key("apply"),
        disabled=joined.digest == dataset.digest,
    ):
        new_roles = dict(roles) | dates | _outcome_roles(joined, join, roles)
        if not by_period and new_roles.get("exposure"):
            new_roles |= dict.fromkeys(_DATE_ROLES[:-1])
        with portfolio_upload.taking(claims):
            preparing.apply(joined, f"joined {claims.name}" if is_new else "changed the join", new_roles)


def _first(dataset: Dataset, claims: Dataset, dates: Mapping[str, Any]) -> ClaimsSpec:
    """The join in use, if this file has its columns, as a corrected file does. Otherwise a proposal."""
    space = workspace()
    in_use = dataset.prepare.claims
    if in_use is None and space.is_continued_by(dataset):  # new policies, or claims that were taken out
        in_use = space.ready.dataset.prepare.claims
    try:
        if in_use is not None:
            require_claims_columns(claims.rows, in_use, dataset.columns)
            for name in filter(None, [in_use.year, *(key_pair(own, dataset.columns)[0] for own in in_use.on)]):
                dataset.rows.find(name)
            return in_use
    except PricingError:
        pass
    policies = dataset.prepared_by(dataset.prepare.with_(claims=None)).rows if dataset.claims is None else dataset.raw
    try:
        return proposal(policies, claims.rows, DataSpec.build({"claims": CLAIM_COUNT, **dates}))
    except PricingError:
        number = guess_roles(policies).get("policy_id", dataset.columns[0])
        theirs = guess_roles(claims.rows).get("policy_id", claims.columns[0])
        return ClaimsSpec(on=(f"{number}={theirs}",), amount=guess_claim_amount(claims.rows, [theirs]))


def _tried(joined: Dataset, dates: Mapping[str, Any]) -> Join:
    spec = Spec.build({"prepare": joined.prepare, "data": {"claims": CLAIM_COUNT, **dates}})
    join = joined_rows(spec, joined.raw, joined.others)[0].join
    assert join is not None
    return join


def _show_match(join: Join) -> None:
    unmatched = [step for step in join.account.steps if step.code.startswith(("claim_without", "claim_outside"))]
    lost = -sum(step.claims for step in unmatched)
    matching = "The share of the claims file's rows for which a row of the policy file is found."
    show_figures(
        {
            "Match rate": (percent(1 - lost / join.as_read.claims), matching),
            "Claims joined": f"{figure(join.joined.claims)} of {figure(join.as_read.claims)}",
            "Cost joined": figure(join.joined.amount),
            "Cost in the file": figure(join.as_read.amount),
        }
    )
    if len(join.account.steps) > 1:
        account = Reconciliation((join.as_read, *join.account.steps))
        show_sentences(reconciliation_table(account.table()), "The join", download=False)
    told = {step.code for step in join.account.steps}
    show_warnings(notice for notice in join.notices if notice.code not in told)


def _outcome_roles(joined: Dataset, join: Join, roles: Mapping[str, Any]) -> dict[str, Any]:
    """A peril that is there already keeps its cover, premium, cap and pool."""
    spec, columns = joined.prepare.claims, join.claims.columns
    assert spec is not None
    if spec.cause is not None:
        space = workspace()
        in_use = space.ready.data.perils if space.is_continued_by(joined) and space.pending is not None else ()
        before = {peril.name: peril for peril in (*in_use, *(roles.get("perils") or ()))}
        perils = [
            before.get(own.name, own).with_(claims=own.claims, amount=own.amount)
            for own in proposed_perils(join.claims, joined.raw)
        ]
        pools = [peril.pool for peril in perils]
        perils = [peril if pools.count(peril.pool) > 1 else peril.with_(pool=None) for peril in perils]
        return {"claims": None, "amount": None, "perils": tuple(perils)}
    own_count = guess_roles(joined.raw).get("claims")
    recounted = any(getattr(spec, name) != getattr(ClaimsSpec(), name) for name in _RECOUNTING)
    keeps_own = own_count is not None and joined.rows.has(own_count) and not recounted
    return {"claims": own_count if keeps_own else columns.count, "amount": columns.amount, "perils": ()}


class _Form:
    """The widgets of a join, which start from the values ``held``."""

    def __init__(self, dataset: Dataset, claims: Dataset, held: ClaimsSpec, *, has_dates: bool) -> None:
        self.dataset, self.claims, self.held, self.has_dates = dataset, claims, held, has_dates
        self._prefix = f"join/{claims.source[:16]}/{claims is dataset.claims}/{id(held)}"

    def key(self, name: str) -> str:
        return key(self._prefix, name)

    def column(self, label: str, name: str, help_: str) -> str | None:
        held = getattr(self.held, name)
        current = held and self.claims.rows.find(held)
        return choose(label, or_none(self.claims.columns), current, f"{self._prefix}/{name}", help=help_)

    def keys_and_dates(self) -> tuple[dict[str, Any], bool]:
        """The choices that every join needs, and whether claims are placed by the policies' periods."""
        own = {name: name for name in self.dataset.columns}
        theirs = {name: name for name in self.claims.columns}
        (number, in_claims), *more = (key_pair(name, own) for name in self.held.on)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            number = choose("Policy number to match", own, self.dataset.rows.find(number), f"{self._prefix}/own")
            in_claims = choose("In the claims file", theirs, self.claims.rows.find(in_claims), f"{self._prefix}/theirs")
            held = [first if first == second else f"{first}={second}" for first, second in more]
            options = list(dict.fromkeys([*shared_columns(theirs, own), *held]))
            others = st.multiselect("Also match on", options, held, key=self.key("more keys"), placeholder="Nothing")
            amount = self.held.amount and self.claims.rows.find(self.held.amount)
            chosen: dict[str, Any] = {
                "on": [number if shared_columns([number], [in_claims]) else f"{number}={in_claims}", *others],
                "amount": choose("Each claim's amount", theirs, amount, f"{self._prefix}/amount"),
            }
        with st.container(horizontal=True, vertical_alignment="bottom"):
            chosen["date"] = self.column("Date of loss", "date", "Tells which of a policy's rows a claim belongs to.")
            place = self._place(dated=chosen["date"] is not None)
            chosen["year"] = None if place == _PERIOD else place
            summing = "The payments and recoveries of one claim are summed, and count once."
            chosen["claim_id"] = self.column("Claim number", "claim_id", summing)
            hint = likely_cause(self.claims.rows)
            by_cause = "Each cause becomes a peril." + (f" Here it may be {plain(hint)}." if hint else "")
            chosen["cause"] = self.column("Cause, for perils", "cause", by_cause)
        return chosen, place == _PERIOD

    def _place(self, *, dated: bool) -> str | None:
        numbers = self.dataset.raw.frame.select_dtypes("number").columns
        names = [_PERIOD] if self.has_dates and dated else []
        options = or_none([*names, *numbers, *self.dataset.prepare.columns])
        current = self.dataset.rows.find(self.held.year) if self.held.year else _PERIOD
        help_ = "The policy file's year column, or its dates. A claim outside them is left out, and accounted for."
        return choose("The policy row's year or period", options, current, f"{self._prefix}/place", help=help_)

    def treatments(self, cause: str | None) -> dict[str, Any]:
        held, prefix = self.held, self._prefix
        with st.container(horizontal=True, vertical_alignment="bottom"):
            recoveries = {"net": "Net them against the cost", "leave_out": "Leave them out"}
            chosen: dict[str, Any] = {
                "recoveries": choose("Recoveries", recoveries, held.recoveries, f"{prefix}/recoveries"),
                "nil": choose("Nil claims", {"count": "Count them", "drop": "Drop them"}, held.nil, f"{prefix}/nil"),
                "repeats": choose("Repeated rows of the claims file", _REPEATS, held.repeats, f"{prefix}/repeats"),
            }
        with st.container(horizontal=True, vertical_alignment="bottom"):
            typed = {name: self._by_year(label, name) for name, label in _DEVELOPMENT.items()}
            by_cause = isinstance(held.inflation, dict) and cause is not None
            rate = None if isinstance(held.inflation, dict | None) else round(100 * held.inflation, 8)
            empty = "By cause" if by_cause else "None"
            rate = optional_number_box(
                "Inflation a year (%)", rate, f"{prefix}/inflation", low=-99, high=1000, placeholder=empty
            )
            to = optional_date(
                "Inflate to", held.inflate_to, f"{prefix}/inflate to", "The date whose prices are wanted."
            )
        chosen["keep"] = condition_input("Keep the claims where", held.keep, self.key("keep"), "Status <> 'Void'")
        chosen["inflation"] = round(rate / 100, 10) if rate is not None else held.inflation if by_cause else None
        if chosen["inflation"] is not None and to is None:
            raise SpecError("Choose the date to inflate to, or empty the rate of inflation.")
        chosen["inflate_to"] = None if chosen["inflation"] is None else to
        chosen["rename_causes"] = held.rename_causes if cause is not None else {}
        return chosen | {name: _factors_by_year(text, _DEVELOPMENT[name]) for name, text in typed.items()}

    def _by_year(self, label: str, name: str) -> str:
        text = "; ".join(f"{year} = {exact(factor)}" for year, factor in getattr(self.held, name).items())
        help_ = "A factor to the ultimate for each year of loss that is still developing."
        return st.text_input(label, text, key=self.key(name), placeholder="2023 = 1.05; 2024 = 1.3", help=help_)


_DEVELOPMENT = {"develop_amounts": "Development of amounts", "develop_counts": "Development of counts"}


def _factors_by_year(text: str, label: str) -> dict[str, float]:
    """
    >>> _factors_by_year("2023 = 1.05; 2024: 1,3", "Development")
    {'2023': 1.05, '2024': 1.3}
    """
    entries = [entry for entry in re.split(r";|,\s*(?=\d{4}\s*[=:])", text) if entry.strip()]
    found = [re.fullmatch(r"\s*(\d{4})\s*[=:]\s*(\d+(?:[.,]\d+)?)\s*", entry) for entry in entries]
    factors = {own[1]: float(own[2].replace(",", ".")) for own in found if own}
    if len(factors) < len(entries):
        raise SpecError(f"{label} needs each year once, with its factor, such as 2023 = 1.05; 2024 = 1.3.")
    return factors
