"""One user's work: the data, the models being drafted, the models fitted, and the jobs running."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, cast

from pricing_app.dataset import Dataset, Setup
from pricing_app.jobs import Job
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import Candidate, candidates, guess_data, guess_split
from pricing_core.errors import DataError, PricingError
from pricing_core.glm.fitting import GlmFitter, structure_of
from pricing_core.model import Model
from pricing_core.perils import fit_each_peril
from pricing_core.progress import Progress
from pricing_core.rating.existing import gives_base_rates
from pricing_core.rating.plan import Plan
from pricing_core.spec import (
    BaseGlm,
    CategorySpec,
    FactorSpec,
    InteractionSpec,
    ModelSpec,
    NumericSpec,
    Spec,
    SplitSpec,
)
from pricing_core.storage.archive import Archive
from pricing_core.wording import unused_name

Value = TypeVar("Value")
Kind = TypeVar("Kind", bound=Model)

#: The name of the latest model of each kind.
NAMES = {"glm": "GLM", "auto": "Automatic tariff", "net": "Net", "boosting": "Boosting"}


@dataclass(frozen=True)
class Draft:
    """The part of a spec that a model's page edits."""

    model: ModelSpec
    factors: dict[str, FactorSpec]
    interactions: tuple[InteractionSpec, ...] = ()
    glm: BaseGlm | None = None

    def with_factors(self, factors: dict[str, FactorSpec]) -> Self:
        """An interaction goes with a factor that is removed."""
        gone = self.factors.keys() - factors.keys()
        return replace(
            self, factors=factors, interactions=tuple(i for i in self.interactions if gone.isdisjoint(i.factors))
        )


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    digest: str

    @property
    def key(self) -> Hashable:
        return (self.digest, self.model.spec.data, self.model.spec.split)


@dataclass(eq=False)
class Workspace:
    """``pending`` is a file whose roles do not work yet; until they do, the earlier data stays in use.

    ``revision`` rises when settings change other than through their own widgets, which then start afresh.
    ``existing`` is the table that the base rates came from, if they came from one.
    ``settings`` holds plain JSON values, and ``tools`` what the other tools keep; replace an archive to change it.
    All these are saved with the data, drafts, models and plans. ``results`` is a cache, and is not.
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
        return self.cached("candidates", None, lambda: candidates(setup.portfolio, setup.data, setup.split))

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
        data = self.ready.data
        return next((peril.name for peril in data.perils if data.for_peril(peril.name) == model.spec.data), None)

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
        if self.setup is not None and self.is_extended_by(dataset):
            return dict(self.setup.data), self.setup.split
        return guess_data(dataset.rows), guess_split(dataset.rows)

    def use(self, setup: Setup) -> None:
        if not self.is_extended_by(setup.dataset):
            self.drafts = {}
        self.setup, self.pending = setup, None
        self.drafts = {kind: self._suited(draft) for kind, draft in self.drafts.items()}

    def draft(self, kind: str) -> Draft:
        if kind not in self.drafts:
            chosen = {
                name: self.default_treatment(kind, name) for name, c in self.candidates().items() if not c.caution
            }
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
        self.edit(spec.model.kind, Draft(spec.model, dict(spec.factors), spec.interactions, spec.glm))
        self.revision += 1

    def glm_spec(self, peril: str | None = None) -> Spec:
        """The GLM's spec, or one peril's where it has several."""
        spec = self.spec("glm")
        return spec.for_peril(peril) if peril in spec.perils and peril is not None else spec

    def fitter(self, peril: str | None = None) -> GlmFitter:
        spec, portfolio = self.glm_spec(peril), self.ready.portfolio
        return self.cached(
            f"fitter/{peril}", structure_of(spec).to_toml(), lambda: GlmFitter(spec, portfolio.for_peril(peril))
        )

    def glm(self) -> Model:
        """The GLM follows its draft, so it is never out of date."""
        spec, held = self.spec("glm"), self.models.get(NAMES["glm"])
        if held and held.key == self.ready.key and held.model.spec.to_toml() == spec.to_toml():
            return held.model
        model: Model
        if spec.perils:
            model = fit_each_peril(
                spec, self.ready.portfolio, Progress(), lambda peril, own, *_: self.fitter(peril).fit(own)
            )
        else:
            model = self.fitter().fit(spec)
        self.keep(NAMES["glm"], model, self.ready)
        return model

    def keep(self, name: str, model: Model, setup: Setup) -> None:
        """The latest comes last."""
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
        if name == NAMES[kind] and kind in self.drafts and fitted.model.spec != self.spec(kind):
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
        setup = self.ready
        parts = {"data": setup.data, "split": setup.split, "factors": draft.factors, "interactions": draft.interactions}
        return Spec.build(parts | {"model": draft.model, "glm": draft.glm})

    def _suited(self, draft: Draft) -> Draft:
        """The draft without what the new roles rule out."""
        free = self.candidates()
        draft = draft.with_factors({name: factor for name, factor in draft.factors.items() if name in free})
        draft = replace(
            draft, interactions=tuple(i for i in draft.interactions if all(name in free for name in i.factors))
        )
        if draft.glm is not None and not set(draft.glm.factors) <= set(free):
            draft = replace(draft, glm=None)
        if not self.ready.data.has_claims:
            draft = replace(draft, model=draft.model.with_(family="poisson", theta=None))
        changes: dict[str, Any] = {"by_peril": False, "learn_exposure": False, "target": None}
        for name, value in changes.items():
            try:
                self._spec_of(draft)
            except PricingError:
                draft = replace(draft, model=draft.model.with_(**{name: value}))
        return draft
