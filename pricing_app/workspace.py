"""One user's work: the data, the models being drafted, the models fitted, and the jobs running."""

import datetime
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

from pricing_app.dataset import Dataset, Setup, WaitingFile
from pricing_app.distilled import retrained_teacher
from pricing_app.drafts import Draft, as_control, model_side, settings_of
from pricing_app.jobs import Job
from pricing_app.suiting import first_memory, suited
from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.levels import MISSING, column_key
from pricing_core.data.pooling import rows_to_fit
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import Candidate, candidates, guess_data, guess_premium, guess_split, year_column
from pricing_core.errors import DataError
from pricing_core.glm.fitting import GlmFitter, structure_of
from pricing_core.model import Model
from pricing_core.perils import fit_each_peril
from pricing_core.prepare.risks import usual_value, with_control_bases
from pricing_core.prepare.row_steps import made_columns
from pricing_core.progress import Progress
from pricing_core.rating.existing import gives_base_rates
from pricing_core.rating.plan import Plan
from pricing_core.spec import (
    CategorySpec,
    DataSpec,
    FactorSpec,
    Level,
    ModelSpec,
    NumericSpec,
    Spec,
    SplitSpec,
)
from pricing_core.storage.archive import Archive
from pricing_core.wording import unused_name

Value = TypeVar("Value")
Kind = TypeVar("Kind", bound=Model)

_SHORTLIST = "candidate factors"
_CHOSEN_SO_FAR = "data"
_COLUMN_ROLES = (
    *("exposure", "claims", "amount", "base_rate", "policy_id", "premium"),
    *("start_date", "end_date", "claim_date"),
)
_SAVED = ("setup", "pending", "waiting", "drafts", "models", "plans", "existing", "settings", "tools")
#: The settings under this name say only what is in view. They are saved, but a change to them is not one to undo.
VIEW = "view"

#: The name of the latest model of each kind.
NAMES = {"glm": "GLM", "auto": "Automatic tariff", "net": "Net", "boosting": "Boosting"}


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    digest: str

    @property
    def key(self) -> Hashable:
        return (self.digest, self.model.spec.data.without_premiums(), self.model.spec.split)


@dataclass(eq=False)
class Workspace:
    """``pending`` is a file whose roles do not work yet; until they do, the earlier data stays in use.

    ``waiting`` holds the files that are yet to be added to the portfolio. ``offered`` holds a file of policies, and any
    that came with it, until the user says whether they are for this project.

    ``revision`` rises when settings change other than through their own widgets, which then start afresh.
    ``existing`` is the table that the base rates came from, if they came from one.
    ``settings`` holds plain JSON values, and ``tools`` what the other tools keep; replace an archive to change it.
    All these are saved with the data, drafts, models and plans, so a change to any of them can be undone.
    ``results`` is a cache, and is not saved.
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
    waiting: tuple[WaitingFile, ...] = ()
    offered: tuple[WaitingFile, ...] = ()
    labels: dict[tuple[str, ...], tuple[str, Mapping[Any, str]]] = field(default_factory=dict)
    change_words: str | None = None
    revision: int = 0
    after_job: Callable[[str], None] = lambda title: None

    @property
    def ready(self) -> Setup:
        if self.setup is None:
            raise DataError("Load a portfolio on the Data page first.")
        return self.setup

    @property
    def latest_dataset(self) -> Dataset | None:
        """What the Data page shows: the file that waits for its roles, or else the one in use."""
        return self.pending or (self.setup.dataset if self.setup else None)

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
        return self.cached("candidates", setup.data, lambda: _candidates_of(setup))

    def factor_choices(self) -> dict[str, Candidate]:
        """The `candidates`, and the year if the rows are split by it, since it can still be a control."""
        column = self.ready.split.column
        if column is None or self.ready.dataset.is_summed or not self.is_year(column):
            return self.candidates()
        name = self.ready.rows.find(column)
        caution = "is the year that the rows are split by, so it can only be a control"
        return self.candidates() | {name: Candidate(CategorySpec(), True, len(self.training_levels(name)), caution)}

    def ruled_out(self, draft: Draft) -> set[str]:
        """The columns of a draft that are gone from the data, or have a role in it."""
        controls = self.factor_choices().keys() & draft.controls.keys()
        return draft.columns - self.candidates().keys() - controls

    def is_year(self, name: str) -> bool:
        """Whether the column holds the calendar year of each row's experience."""
        if year_column([name]) is None:
            return False
        try:
            series = self.ready.portfolio.train.rows.series(name)
        except DataError:  # a large file's cells hold only bands of it
            return False
        return holds_numbers(series) and bool(series.notna().any() and series.min() >= 1900)

    def training_levels(self, name: str) -> list[str]:
        train = self.ready.portfolio.train
        column = train.rows.levels(name)
        return [str(label) for label in column.values[column.total(train.exposure) > 0]]

    def usual_base(self, name: str, *, as_level: bool) -> Level:
        """Where a control is held at first: the latest year, or else the largest level or the median."""
        train = self.ready.portfolio.train
        if self.is_year(name):
            return self.as_base(name, float(train.rows.series(name).max()))
        return self.as_base(name, usual_value(train, name, as_level))

    def as_base(self, name: str, value: Level) -> Level:
        """A number column's value as a number, which serves as the base under any treatment."""
        if value == MISSING or not holds_numbers(self.ready.rows.frame[name]):
            return value
        number = float(value)
        return int(number) if number.is_integer() else number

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
        """The rows that a model is judged on."""
        peril = self.peril_name(model)
        return self.cached(f"portfolio/{peril}", None, lambda: self.ready.portfolio.for_peril(peril))

    def rows_to_fit(self, peril: str | None) -> Portfolio:
        """The rows that a peril's model learns from, which for a pooled peril are its pool's."""
        setup = self.ready
        return self.cached(f"rows to fit/{peril}", None, lambda: rows_to_fit(setup.portfolio, setup.data, peril))

    def existing_plan(self) -> Plan | None:
        """The table that the base rates came from, for as long as they are still its rates."""
        existing, portfolio = self.existing, self.ready.portfolio
        return self.cached(
            "existing", existing, lambda: existing if existing and gives_base_rates(existing, portfolio) else None
        )

    def free_name(self, wanted: str) -> str:
        return unused_name(wanted, self.models)

    def first_settings(self, dataset: Dataset) -> tuple[dict[str, Any], SplitSpec]:
        """The roles and split to start from, with what has been chosen while the dataset waited for the rest."""
        roles, split = self._usual_settings(dataset)
        chosen = dict(self.settings.get(_CHOSEN_SO_FAR, {}))
        if self.pending is None or self.pending.name != dataset.name:
            return roles, split
        if "split" in chosen:
            own = SplitSpec.build(chosen.pop("split"))
            split = own if own.column is None or dataset.rows.has(own.column) else split
        if chosen.get("until"):
            chosen["until"] = datetime.date.fromisoformat(chosen["until"])
        gone = [role for role in _COLUMN_ROLES if chosen.get(role) and not dataset.rows.has(chosen[role])]
        return roles | {role: value for role, value in chosen.items() if role not in gone}, split

    def keep_choices(self, roles: Mapping[str, Any], split: SplitSpec | None) -> None:
        """Save what has been chosen for the pending file, whose roles do not work yet."""
        if self.pending is None:
            return
        usual, usual_split = self._usual_settings(self.pending)
        chosen = {role: value for role, value in roles.items() if role != "perils" and value != usual.get(role)}
        if split is not None and split != usual_split:
            chosen["split"] = split
        self.settings[_CHOSEN_SO_FAR] = TypeAdapter(dict[str, Any]).dump_python(chosen, mode="json")

    def wait_for_roles(self, dataset: Dataset | None) -> None:
        """Make this the pending file. What was chosen for another file does not pass to it."""
        if dataset is None or self.pending is None or self.pending.name != dataset.name:
            self.settings.pop(_CHOSEN_SO_FAR, None)
        self.pending = dataset

    def _usual_settings(self, dataset: Dataset) -> tuple[dict[str, Any], SplitSpec]:
        """Today's roles and split if the dataset has today's columns, or else guesses."""
        rows, setup = dataset.rows, self.setup
        if setup is None or not self.is_continued_by(dataset):
            premium = None if dataset.is_summed else guess_premium(rows)
            return guess_data(rows) | {"premium": premium}, guess_split(rows)
        roles = _roles_among(setup.data, rows)
        if setup.data.exposure and not roles["exposure"]:  # under another name, or else every row would count as one
            roles["exposure"] = guess_data(rows).get("exposure")
        if not (roles["claims"] or roles["amount"] or roles["perils"]):
            guessed = guess_data(rows)
            roles |= {role: guessed[role] for role in ("claims", "amount", "perils") if role in guessed}
        return roles, setup.split if setup.split.column is None or rows.has(setup.split.column) else guess_split(rows)

    def name_change(self, words: str) -> None:
        """Give Undo better words for the change being made than it would find itself, such as "joined claims.csv"."""
        self.change_words = words

    def label_setting(self, path: tuple[str, ...], label: str, titles: Mapping[Any, str] | None = None) -> None:
        """Let Undo call the setting at this path by its widget's label, and its values by their ``titles``."""
        self.labels[path] = (label, titles or {})

    def become(self, other: "Workspace") -> None:
        """Take all that is saved from another version. Running jobs hold this object, so it is changed in place."""
        for name in _SAVED:
            setattr(self, name, getattr(other, name))
        self.offered = ()
        self.revision += 1

    def use(self, setup: Setup) -> None:
        if not self.is_continued_by(setup.dataset):
            self.drafts = {}
            self.settings.pop(_SHORTLIST, None)
        self.setup = setup
        self.wait_for_roles(None)
        self.drafts = {kind: suited(draft, self) for kind, draft in self.drafts.items()}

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
            model = ModelSpec.build({"kind": kind, "by_peril": bool(self.ready.data.perils)})
            self.drafts[kind] = Draft(model, chosen, memory=first_memory(self.ready))
        return self.drafts[kind]

    def default_treatment(self, kind: str, name: str) -> FactorSpec:
        """The year comes in as a control."""
        candidate = self.factor_choices()[name]
        treatment = candidate.treatment
        is_grouped = treatment.kind == "risk_groups"
        if kind != "glm" and not (kind == "auto" and is_grouped):
            treatment = NumericSpec() if candidate.is_number and not is_grouped else CategorySpec()
        return as_control(treatment, self.usual_base(name, as_level=False)) if self.is_year(name) else treatment

    def spec(self, kind: str) -> Spec:
        return self.draft(kind).spec_for(self.ready)

    def edit(self, kind: str, draft: Draft) -> Spec:
        """Keep a draft, unless it is not a valid spec."""
        spec = draft.spec_for(self.ready)
        self.drafts[kind] = draft
        return spec

    def edit_model(self, kind: str, **changes: Any) -> Spec:
        return self.edit(kind, replace(self.draft(kind), model=self.draft(kind).model.with_(**changes)))

    def revise(self, kind: str, draft: Draft) -> Spec:
        """Keep a draft that has changed other than through its widgets, which then start afresh."""
        spec = self.edit(kind, draft)
        self.revision += 1
        return spec

    def adopt(self, spec: Spec) -> None:
        """Make a spec's factors and model the draft of its kind, in place of all that the draft held."""
        spec = with_control_bases(spec, self.ready.portfolio)
        self.revise(spec.model.kind, Draft.of(spec).with_controls(spec.controls))

    def glm_spec(self, peril: str | None = None) -> Spec:
        """The GLM's spec, or one peril's where it has several."""
        spec = self.spec("glm")
        return spec.for_peril(peril) if peril in spec.perils and peril is not None else spec

    def fitter(self, peril: str | None = None) -> GlmFitter:
        spec = self.glm_spec(peril)
        structure = (settings_of(structure_of(spec)), spec.data)
        return self.cached(f"fitter/{peril}", structure, lambda: GlmFitter(spec, self.rows_to_fit(peril)))

    def glm(self) -> Model:
        """The GLM follows its draft, so it is never out of date."""
        spec, held = self.spec("glm"), self.models.get(NAMES["glm"])
        if held and held.key == self.ready.key and settings_of(held.model.spec) == settings_of(spec):
            return held.model
        model: Model
        if spec.perils:
            model = fit_each_peril(spec, self.ready.portfolio, Progress(), self._glm_of_peril)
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
        if name == NAMES[kind] and kind in self.drafts and model_side(fitted.model.spec) != model_side(self.spec(kind)):
            return "its settings have changed since it was fitted"
        if teacher := retrained_teacher(name, {other: held.model for other, held in self.models.items()}):
            return f"'{teacher}' has been fitted again since it was distilled"
        return None

    def start(self, name: str, title: str, work: Callable[[Progress], None]) -> None:
        def work_and_save(progress: Progress) -> None:
            work(progress)
            self.after_job(title)

        if not self.is_running(name):
            self.jobs = self.jobs | {name: Job(title, work_and_save)}

    def is_running(self, name: str) -> bool:
        return name in self.jobs and self.jobs[name].running

    def is_continued_by(self, dataset: Dataset) -> bool:
        """Whether the dataset is so like today's that the work so far can go on with it."""
        return self.setup is not None and self.setup.dataset.resembles(dataset)

    def _glm_of_peril(self, peril: str, spec: Spec, *_: object) -> Model:
        """A change to one peril's settings does not fit the others again."""
        return self.cached(f"glm/{peril}", (settings_of(spec), spec.data), lambda: self.fitter(peril).fit(spec))


def _candidates_of(setup: Setup) -> dict[str, Candidate]:
    """The totals of a join are outcomes, even where there are too few claims for the rows to show it."""
    found = candidates(setup.portfolio, setup.data, setup.split)
    dataset = setup.dataset
    if dataset.claims is None:
        return found
    of_policies = set(map(column_key, [*dataset.raw.frame.columns, *made_columns(dataset.prepare)]))
    for name, candidate in found.items():
        if column_key(name) not in of_policies and not candidate.caution:
            found[name] = replace(candidate, caution="comes from the claims file, so it leaks the outcome")
    return found


def _roles_among(data: DataSpec, rows: Rows) -> dict[str, Any]:
    """The keys of ``[data]``, without those that name a column which these rows lack."""
    roles = dict(data)
    for role in _COLUMN_ROLES:
        if roles[role] is not None and not rows.has(roles[role]):
            roles[role] = None
    roles["perils"] = tuple(own for own in data.perils if all(map(rows.has, filter(None, (own.claims, own.amount)))))
    return roles
