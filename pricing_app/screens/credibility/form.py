"""The experience, its columns and its complement."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.dataset import frame_digest
from pricing_app.screens.display import end_page, errors_shown, plain
from pricing_app.screens.inputs import choose, or_none
from pricing_app.screens.kept import Kept, notices_of
from pricing_app.screens.number_box import number_box
from pricing_app.screens.start.file_form import is_unread, upload_table
from pricing_app.screens.state import require_single_rows, workspace
from pricing_app.workspace import NAMES
from pricing_core.credibility import simulate_fleets
from pricing_core.credibility.complement import with_prediction
from pricing_core.credibility.portfolio import RESPONSES, targets_of, training_experience
from pricing_core.credibility.roles import Roles, guess_roles, names_a_rate
from pricing_core.data.columns import holds_numbers
from pricing_core.errors import DataError, SpecError
from pricing_core.model import Model
from pricing_core.notices import Notice
from pricing_core.spec import Target
from pricing_core.storage.archive import Archive
from pricing_core.wording import TARGET_NAMES

KEPT = Kept("credibility")

_PORTFOLIO = "The portfolio's training rows"


@dataclass(frozen=True, eq=False)
class Study:
    """A table and its roles. ``basis`` changes whenever either does."""

    frame: pd.DataFrame
    roles: Roles
    notices: tuple[Notice, ...]
    basis: str
    rate_title: str


def choose_experience() -> Archive:
    source = KEPT.source
    with st.expander(
        f"Experience: {plain(source.manifest['name'])}" if source else "Choose the experience", expanded=not source
    ):
        left, right = st.columns([3, 1], vertical_alignment="bottom")
        with left:
            dataset = upload_table("A row for each group and period, with its claims and exposure", "experience")
        if dataset is not None:
            frame = dataset.table.frame
            KEPT.load(dataset.name, frame, dataset.table.notices, **_settings_for(frame, source))
        if right.button("Load the sample", type="secondary" if source else "primary", width="stretch"):
            KEPT.load("Sample of 400 fleets", simulate_fleets())
        setup = workspace().setup
        if setup is not None and not setup.dataset.is_summed and right.button("Use the portfolio", width="stretch"):
            KEPT.load(_PORTFOLIO, pd.DataFrame({"portfolio": [True]}), portfolio=True)
    if source is None:
        st.caption(
            "Credibility blends each group's own experience with the collective's, or with a model's prediction."
        )
        end_page()
    if is_unread("experience"):
        st.caption(f"Until the upload is mended, the page uses {plain(source.manifest['name'])} as it was.")
    return source


def _settings_for(frame: pd.DataFrame, earlier: Archive | None) -> dict[str, Any]:
    """A table with the same columns, such as a corrected one, keeps the choices that were made for the last."""
    has_same_columns = earlier is not None and set(earlier.tables["table"].columns) <= set(frame.columns)
    return KEPT.settings if has_same_columns else {}


def choose_study(source: Archive) -> Study:
    roles: dict[str, Any] = {}
    target, is_portfolio = None, KEPT.settings.get("portfolio", False)
    if is_portfolio:
        require_single_rows()
    with st.container(horizontal=True):
        if is_portfolio:
            targets = {name: TARGET_NAMES[name] for name in targets_of(workspace().ready.data)}
            target = KEPT.choose("Experience", "target", targets)
            frame, digest = workspace().cached("credibility rows", target, lambda: _training_rows(target))
            roles["total"], roles["weight"] = RESPONSES[target]
        else:
            frame, digest = source.tables["table"], source.manifest["digest"]
        columns = or_none(name for name in frame.columns if name not in roles.values())
        roles |= _choose_columns(frame, columns, roles)
    with st.container(horizontal=True):
        models = _models(target)
        complement = _choose_complement(models, [name for name in columns if name and holds_numbers(frame[name])])
        variances = {"estimated": "From the periods", "poisson": "Poisson, for claim counts"}
        roles["within"] = KEPT.choose("Variance within groups", "within", variances)
        if complement:
            help_ = "A row's variance follows its complement to this power: 1 for claim counts, 2 for average claims."
            power = number_box("Variance power", KEPT.settings.get("power", 1.0), "credibility/power", help_=help_)
            roles["power"] = KEPT.settings["power"] = power
    if not roles["group"] or not (roles.get("rate") or roles.get("total")):
        raise SpecError("Choose below which column holds the groups, and which their experience.")
    notices = () if is_portfolio else notices_of(source)
    if complement in models:
        _, model, predicted = models[complement]
        frame, roles["complement"], said, digest = workspace().remembered(
            "credibility complement",
            (digest, model, predicted, roles["group"]),
            lambda: _predicted(frame, model, predicted, roles["group"]),
        )
        notices += said
    elif complement.startswith("column:"):
        roles["complement"] = complement.removeprefix("column:")
    elif complement:
        raise DataError(
            "The model chosen as the complement is gone or out of date. Fit it again, or choose another complement."
        )
    built = Roles.build(roles)
    title = TARGET_NAMES[target] if target else built.rate_title
    return Study(frame, built, notices, digest + built.model_dump_json(), title)


def _choose_columns(frame: pd.DataFrame, columns: dict[str | None, str], known: dict[str, Any]) -> dict[str, Any]:
    """The group and the period, and the experience and its weight unless they are ``known`` from the portfolio."""
    guessed = guess_roles(frame, known)
    if known and "group" not in KEPT.settings and "group" in guessed and frame[guessed["group"]].is_unique:
        guessed = guess_roles(frame.drop(columns=guessed["group"]), known)  # policies with one row are no groups
    roles = {"group": KEPT.choose("Group", "group", columns, guessed.get("group"))}
    help_ = "Without one, each row is one observation."
    roles["period"] = KEPT.choose("Period", "period", columns, guessed.get("period"), help=help_)
    if known:
        return roles
    before = KEPT.settings.get("experience")
    experience = KEPT.choose("Experience", "experience", columns, guessed.get("rate") or guessed.get("total"))
    # Whether it is a rate belongs to the column, so another column starts from its own name.
    kind = KEPT.settings.get("kind") if experience == before else "rate" if names_a_rate(experience) else "total"
    help_ = "A total, such as a number of claims, is divided by the weight. A rate has been already."
    kinds = {"total": "A total", "rate": "A rate or average"}
    kind = KEPT.settings["kind"] = choose("It is", kinds, kind, f"credibility/kind/{experience}", help=help_)
    roles[kind] = experience
    return roles | {"weight": _choose_weight(frame, columns, roles)}


def _choose_weight(frame: pd.DataFrame, columns: dict[str | None, str], roles: dict[str, Any]) -> str | None:
    """Each kind of experience has its own likely weight, so the weight follows it until the user picks another."""
    likely = guess_roles(frame, roles).get("weight")
    settings = KEPT.settings
    is_own_choice = "weight" in settings and settings["weight"] != settings.get("likely weight", likely)
    current = settings["weight"] if is_own_choice else likely
    help_ = "What the experience is per: exposure, premium or claims. Without one, each row counts as one."
    workspace().label_setting(("credibility", "weight"), "Weight", columns)
    settings["weight"] = choose("Weight", columns, current, f"credibility/weight/{likely}", help=help_)
    settings["likely weight"] = likely
    return settings["weight"]


def _choose_complement(models: dict[str, tuple[str, Model, Target]], columns: list[str]) -> str:
    options = {"": "The collective mean"} | {name: title for name, (title, _, _) in models.items()}
    options |= {f"column:{name}": f"Column {name}" for name in columns}
    if (held := KEPT.settings.get("complement", "")) not in options:
        options[held] = f"{held.split(':', 1)[1]} (not available)"
    return KEPT.choose("Complement", "complement", options, help="What a group pays when it has no credibility.")


def _training_rows(target: Target) -> tuple[pd.DataFrame, str]:
    setup = workspace().ready
    frame = training_experience(setup.portfolio, setup.data, target)
    return frame, frame_digest(frame)


def _models(target: Target | None) -> dict[str, tuple[str, Model, Target]]:
    """Each prediction on offer. For the portfolio, only those of its target, from models fitted to it as it is."""
    space = workspace()
    if space.setup is not None and NAMES["glm"] in space.models and "glm" in space.drafts:
        with errors_shown(), st.spinner("Fitting the GLM"):
            space.glm()  # it follows its draft and the data, as on every other page
    return {
        f"model:{name}, {predicted}": (f"{name}: {TARGET_NAMES[predicted].lower()}", fitted.model, predicted)
        for name, fitted in space.models.items()
        for predicted in fitted.model.targets
        if target is None or (predicted == target and fitted.key == space.ready.key)
    }


def _predicted(
    frame: pd.DataFrame, model: Model, target: Target, group: str
) -> tuple[pd.DataFrame, str, tuple[Notice, ...], str]:
    frame, name, notices = with_prediction(frame, model, target, group)
    return frame, name, notices, frame_digest(frame)
