"""One user's work: the data, the models being drafted, the models fitted, and the jobs running."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, cast

from pricing_app.dataset import Dataset, Setup
from pricing_app.jobs import Job
from pricing_core.data.columns import Rows
from pricing_core.data.pooling import rows_to_fit
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import Candidate, candidates, guess_data, guess_premium, guess_split
from pricing_core.errors import DataError, PricingError
from pricing_core.glm.fitting import GlmFitter, structure_of
from pricing_core.model import Model
from pricing_core.perils import fit_each_peril
from pricing_core.prepare.risks import with_control_bases
from pricing_core.progress import Progress
from pricing_core.rating.existing import gives_base_rates
from pricing_core.rating.plan import Plan
from pricing_core.spec import (
    BaseGlm,
    CategorySpec,
    DataSpec,
    FactorSpec,
    InteractionSpec,
    ModelSpec,
    NumericSpec,
    PerilModelSpec,
    PrepareSpec,
    SeveritySpec,
    Spec,
    SplitSpec,
)
from pricing_core.storage.archive import Archive
from pricing_core.wording import unused_name

Value = TypeVar("Value")
Kind = TypeVar("Kind", bound=Model)

_SHORTLIST = "candidate factors"
#: Each holds a portfolio in memory.
_MOST_UNDOS = 10

#: The name of the latest model of each kind.
NAMES = {"glm": "GLM", "auto": "Automatic tariff", "net": "Net", "boosting": "Boosting"}


@dataclass(frozen=True)
class Draft:
    """The part of a spec that a model's page edits."""

    model: ModelSpec
    factors: dict[str, FactorSpec]
    interactions: tuple[InteractionSpec, ...] = ()
    glm: BaseGlm | None = None
    severity: SeveritySpec | None = None
    peril: dict[str, PerilModelSpec] = field(default_factory=dict)

    def with_factors(self, factors: dict[str, FactorSpec]) -> Self:
        """An interaction goes with a factor that is removed."""
        gone = self.factors.keys() - factors.keys()
        return replace(
            self, factors=factors, interactions=tuple(i for i in self.interactions if gone.isdisjoint(i.factors))
        )

    def without(self, columns: Collection[str]) -> Self:
        """The draft with these columns taken out of every part of the model."""

        def cut(part: Any) -> dict[str, Any]:
            """A peril without factors of its own has None for them."""
            factors = part.factors and {name: own for name, own in part.factors.items() if name not in columns}
            pairs = tuple(pair for pair in part.interactions if not any(name in columns for name in pair.factors))
            changes = {"factors": factors, "interactions": pairs}
            severity = getattr(part, "severity", None)
            return changes if severity is None else changes | {"severity": severity.with_(**cut(severity))}

        perils = {name: own.with_(**cut(own)) for name, own in self.peril.items()}
        stale = self.glm is not None and any(name in columns for name in self.glm.factors)
        return replace(self, **cut(self), peril=perils, glm=None if stale else self.glm)

    @property
    def columns(self) -> set[str]:
        """Every column that some part of the model reads."""
        parts: list[Any] = [self, self.glm, *self.peril.values()]
        parts += [getattr(part, "severity", None) for part in parts]
        pairs = [pair for part in parts if part is not None for pair in part.interactions]
        return {name for part in parts if part is not None for name in part.factors or ()} | {
            name for pair in pairs for name in pair.factors
        }


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    digest: str

    @property
    def key(self) -> Hashable:
        return (self.digest, self.model.spec.data.without_premiums(), self.model.spec.split)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The data's side of a workspace as it was before a ``change``, and the drafts as that change left them."""

    change: str
    setup: Setup | None
    pending: Dataset | None
    drafts: dict[str, Draft]
    existing: Plan | None
    shortlist: dict[str, bool] | None
    drafts_after: dict[str, Draft] = field(default_factory=dict)


@dataclass(eq=False)
class Workspace:
    """``pending`` is a file whose roles do not work yet; until they do, the earlier data stays in use.

    ``revision`` rises when settings change other than through their own widgets, which then start afresh.
    ``existing`` is the table that the base rates came from, if they came from one.
    ``settings`` holds plain JSON values, and ``tools`` what the other tools keep; replace an archive to change it.
    All these are saved with the data, drafts, models and plans. ``results`` is a cache, and is not, nor is the
    ``history`` of changes to the data.
    """

    setup: Setup | None = None
    pending: Dataset | None = None
    drafts: dict[str, Draft] = field(default_factory=dict)
    models: dict[str, Fitted] = field(default_factory=dict)
    plans: dict[str, Plan] = field(default_factory=dict)
    existing: Plan | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    tools: dict[str, Archive] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)
    results: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)
    history: list[Snapshot] = field(default_factory=list)
    revision: int = 0
    after_job: Callable[[], None] = lambda: None

    @property
    def ready(self) -> Setup:
        if self.setup is None:
            raise DataError("Load a portfolio on the Data page first.")
        return self.setup

    def cached(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The latest result of each name is kept, for as long as the data and ``key`` stay the same."""
        return self.remembered(name, (self.ready.key, key), compute)

    def remembered(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The same, for work that does not use the portfolio."""
        if (held := self.results.get(name)) is None or held[0] != key:
            held = self.results[name] = (key, compute())
        return held[1]

    def candidates(self) -> dict[str, Candidate]:
        setup = self.ready
        return self.cached("candidates", setup.data, lambda: candidates(setup.portfolio, setup.data, setup.split))

    def columns(self, *, split: bool = False) -> list[str]:
        """The columns without a role, likely factors first. ``split`` adds the one that the split is by."""
        found, column = self.candidates(), self.ready.split.column
        return sorted(found, key=lambda name: bool(found[name].caution)) + ([column] if split and column else [])

    def peril_of(self, model: Kind, peril: str | None) -> Kind:
        """The same object each time, so that what is worked out from it stays cached."""
        if peril is None:
            return model
        return cast(
            "Kind", self.cached(f"peril/{peril}/{model.spec.model.kind}", model, lambda: model.for_peril(peril))
        )

    def peril_name(self, model: Model) -> str | None:
        """The peril that a model is of, if it is of one alone."""
        data, own = self.ready.data.without_premiums(), model.spec.data.without_premiums()
        return next((peril.name for peril in data.perils if data.for_peril(peril.name) == own), None)

    def portfolio_for(self, model: Model) -> Portfolio:
        peril = self.peril_name(model)
        return self.cached(f"portfolio/{peril}", None, lambda: self.ready.portfolio.for_peril(peril))

    def existing_plan(self) -> Plan | None:
        """The table that the base rates came from, for as long as they are still its rates."""
        existing, portfolio = self.existing, self.ready.portfolio
        return self.cached(
            "existing", existing, lambda: existing if existing and gives_base_rates(existing, portfolio) else None
        )

    def free_name(self, wanted: str) -> str:
        return unused_name(wanted, self.models)

    def first_settings(self, dataset: Dataset) -> tuple[dict[str, Any], SplitSpec]:
        """Today's roles and split if the dataset has today's columns, or else guesses."""
        rows, setup = dataset.rows, self.setup
        if setup is None or not self.is_extended_by(dataset):
            premium = None if dataset.is_summed else guess_premium(rows)
            return guess_data(rows) | {"premium": premium}, guess_split(rows)
        roles = _roles_among(setup.data, rows)
        if not (roles["claims"] or roles["amount"] or roles["perils"]):
            guessed = guess_data(rows)
            roles |= {role: guessed[role] for role in ("claims", "amount", "perils") if role in guessed}
        return roles, setup.split if setup.split.column is None or rows.has(setup.split.column) else guess_split(rows)

    def snapshot(self, change: str, *, waiting: Dataset | None = None) -> Snapshot:
        """What `undo` goes back to. With ``waiting``, that file is to wait for its roles again."""
        shortlist = self.settings.get(_SHORTLIST)
        return Snapshot(change, self.setup, waiting or self.pending, dict(self.drafts), self.existing, shortlist)

    def changed_since(self, before: Snapshot) -> None:
        """Let a change to the data be undone, and start the widgets afresh."""
        self.history = [*self.history[1 - _MOST_UNDOS :], replace(before, drafts_after=dict(self.drafts))]
        self.revision += 1

    def undo(self) -> None:
        """Take back the latest change to the data. Models that were fitted before it are up to date again."""
        before = self.history.pop()
        self.setup, self.pending, self.existing = before.setup, before.pending, before.existing
        self.settings[_SHORTLIST] = before.shortlist or {}
        if self.setup is not None:
            # A draft that has been worked on since stays. Any other gets back the factors that it lost.
            untouched = {kind for kind, draft in self.drafts.items() if draft == before.drafts_after.get(kind)}
            drafts = self.drafts | {kind: before.drafts[kind] for kind in untouched & before.drafts.keys()}
            self.drafts = {kind: self._suited(draft) for kind, draft in drafts.items()}
        self.revision += 1

    def use(self, setup: Setup) -> None:
        if not self.is_extended_by(setup.dataset):
            self.drafts = {}
            self.settings.pop(_SHORTLIST, None)
        self.setup, self.pending = setup, None
        self.drafts = {kind: self._suited(draft) for kind, draft in self.drafts.items()}

    def shortlist(self) -> list[str]:
        """The project's candidate factors, which every model starts from. At first, the columns with no caution."""
        found, chosen = self.candidates(), self.settings.get(_SHORTLIST, {})
        return [name for name, candidate in found.items() if chosen.get(name, not candidate.caution)]

    def choose_shortlist(self, names: list[str]) -> None:
        """The models that are being drafted gain and lose the same factors, and keep any others of their own."""
        before = self.shortlist()
        added, gone = [name for name in names if name not in before], [name for name in before if name not in names]
        choices = dict.fromkeys(added, True) | dict.fromkeys(gone, False)
        self.settings[_SHORTLIST] = self.settings.get(_SHORTLIST, {}) | choices
        for kind, draft in self.drafts.items():
            new = {name: self.default_treatment(kind, name) for name in added if name not in draft.factors}
            self.drafts[kind] = draft.with_factors(draft.factors | new).without(gone)

    def draft(self, kind: str) -> Draft:
        if kind not in self.drafts:
            chosen = {name: self.default_treatment(kind, name) for name in self.shortlist()}
            self.drafts[kind] = Draft(ModelSpec.build({"kind": kind, "by_peril": bool(self.ready.data.perils)}), chosen)
        return self.drafts[kind]

    def default_treatment(self, kind: str, name: str) -> FactorSpec:
        candidate = self.candidates()[name]
        if kind == "glm" or (kind == "auto" and candidate.treatment.kind == "risk_groups"):
            return candidate.treatment
        return NumericSpec() if candidate.is_number and candidate.treatment.kind != "risk_groups" else CategorySpec()

    def spec(self, kind: str) -> Spec:
        return self._spec_of(self.draft(kind))

    def edit(self, kind: str, draft: Draft) -> Spec:
        """Keep a draft, unless it is not a valid spec."""
        spec = self._spec_of(draft)
        self.drafts[kind] = draft
        return spec

    def edit_model(self, kind: str, **changes: Any) -> Spec:
        return self.edit(kind, replace(self.draft(kind), model=self.draft(kind).model.with_(**changes)))

    def adopt(self, spec: Spec) -> None:
        """Make a spec's factors and model the draft of its kind."""
        spec = with_control_bases(spec, self.ready.portfolio)
        draft = Draft(spec.model, dict(spec.factors), spec.interactions, spec.glm, spec.severity, dict(spec.peril))
        self.edit(spec.model.kind, draft)
        self.revision += 1

    def glm_spec(self, peril: str | None = None) -> Spec:
        """The GLM's spec, or one peril's where it has several."""
        spec = self.spec("glm")
        return spec.for_peril(peril) if peril in spec.perils and peril is not None else spec

    def fitter(self, peril: str | None = None) -> GlmFitter:
        spec, setup = self.glm_spec(peril), self.ready
        return self.cached(
            f"fitter/{peril}",
            _settings_of(structure_of(spec)),
            lambda: GlmFitter(spec, rows_to_fit(setup.portfolio, setup.data, peril)),
        )

    def glm(self) -> Model:
        """The GLM follows its draft, so it is never out of date."""
        spec, held = self.spec("glm"), self.models.get(NAMES["glm"])
        if held and held.key == self.ready.key and _settings_of(held.model.spec) == _settings_of(spec):
            return held.model
        model: Model
        if spec.perils:
            model = fit_each_peril(
                spec, self.ready.portfolio, Progress(), lambda peril, own, *_: self.fitter(peril).fit(own)
            )
        else:
            model = self.fitter().fit(spec)
        self.keep(NAMES["glm"], model, self.ready)
        return self.models[NAMES["glm"]].model

    def keep(self, name: str, model: Model, setup: Setup) -> None:
        """The latest comes last."""
        if not model.account:
            model = replace(model, account=setup.portfolio.reconciliation.steps)
        # A new dictionary, since a job may call this while a page is reading the old one.
        others = {other: fitted for other, fitted in self.models.items() if other != name}
        self.models = others | {name: Fitted(model, setup.dataset.digest)}

    def keep_copy(self, name: str, original: str) -> None:
        """A copy comes just before its original, so that Lift and the first plan do not take it for the latest."""
        models = list(self.models.items())
        models.insert(list(self.models).index(original), (name, self.models[original]))
        self.models = dict(models)

    def forget(self, name: str) -> None:
        self.models = {other: fitted for other, fitted in self.models.items() if other != name}

    def staleness(self, name: str) -> str | None:
        """Why a model is out of date, if it is."""
        fitted = self.models[name]
        kind = fitted.model.spec.model.kind
        if fitted.key != self.ready.key:
            return "the data, its roles or its split have changed since it was fitted"
        if name == NAMES[kind] and kind in self.drafts and _of_model(fitted.model.spec) != _of_model(self.spec(kind)):
            return "its settings have changed since it was fitted"
        return None

    def start(self, name: str, title: str, work: Callable[[Progress], None]) -> None:
        def work_and_save(progress: Progress) -> None:
            work(progress)
            self.after_job()

        if not self.is_running(name):
            self.jobs = self.jobs | {name: Job(title, work_and_save)}

    def is_running(self, name: str) -> bool:
        return name in self.jobs and self.jobs[name].running

    def is_extended_by(self, dataset: Dataset) -> bool:
        """Whether the dataset has all of today's columns, so that the work so far can go on with it."""
        return self.setup is not None and set(self.setup.dataset.table.frame.columns) <= set(
            dataset.table.frame.columns
        )

    def _spec_of(self, draft: Draft) -> Spec:
        """Factors of a peril's or of severity's own wait in the draft while the model has no such part."""
        setup = self.ready
        spec = setup.spec(factors=draft.factors, interactions=draft.interactions, model=draft.model, glm=draft.glm)
        has_severity = "severity" in spec.targets
        perils = {name: own for name, own in draft.peril.items() if name in spec.perils}
        if not has_severity:
            perils = {name: own.with_(severity=None) for name, own in perils.items()}
        if not perils and (draft.severity is None or not has_severity):
            return spec
        return spec.with_(severity=draft.severity if has_severity else None, peril=perils)

    def _suited(self, draft: Draft) -> Draft:
        """The draft without what the new roles rule out."""
        draft = draft.without(draft.columns - self.candidates().keys())
        if not self.ready.data.has_claims:
            draft = replace(draft, model=draft.model.with_(family="poisson", theta=None))
        changes: dict[str, Any] = {"by_peril": False, "learn_exposure": False, "target": None}
        for name, value in changes.items():
            try:
                self._spec_of(draft)
            except PricingError:
                draft = replace(draft, model=draft.model.with_(**{name: value}))
        return draft


def _roles_among(data: DataSpec, rows: Rows) -> dict[str, Any]:
    """The keys of ``[data]``, without those that name a column which these rows lack."""
    roles = dict(data)
    for role in ("exposure", "claims", "amount", "base_rate", "policy_id", "premium", "claim_date"):
        if roles[role] is not None and not rows.has(roles[role]):
            roles[role] = None
    roles["perils"] = tuple(own for own in data.perils if all(map(rows.has, filter(None, (own.claims, own.amount)))))
    return roles


def _of_model(spec: Spec) -> Spec:
    """A spec without the data's side of it, which a `Setup`'s key already tells apart."""
    return spec.model_copy(update={"prepare": PrepareSpec(), "data": spec.data.without_premiums()})


def _settings_of(spec: Spec) -> str:
    """As text, so that the order of the factors counts too."""
    return _of_model(spec).to_toml()
