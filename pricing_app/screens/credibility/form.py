"""The experience, its columns and its complement."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.screens.display import errors_shown, plain
from pricing_app.screens.inputs import or_none
from pricing_app.screens.kept import Kept, digest_of, notices_of
from pricing_app.screens.start.file_form import upload_table
from pricing_app.screens.state import workspace
from pricing_app.workspace import NAMES
from pricing_core.credibility import simulate_fleets
from pricing_core.credibility.complement import with_prediction
from pricing_core.credibility.roles import Roles, guess_roles
from pricing_core.errors import DataError, SpecError
from pricing_core.model import Model
from pricing_core.notices import Notice
from pricing_core.spec import Target
from pricing_core.storage.archive import Archive
from pricing_core.wording import TARGET_NAMES

KEPT = Kept("credibility")

_PORTFOLIO = "The portfolio's training rows"
#: For each target, what the portfolio's checked total and weight are called here.
_RESPONSES: dict[Target, tuple[str, str]] = {
    "frequency": ("Claims (checked)", "Exposure (checked)"),
    "severity": ("Cost (checked)", "Claims with a cost"),
    "risk_premium": ("Cost (checked)", "Exposure (checked)"),
}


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
            KEPT.load(dataset.name, dataset.table.frame, dataset.table.notices)
        if right.button("Load the sample", type="primary", width="stretch"):
            KEPT.load("Sample of 400 fleets", simulate_fleets())
        if workspace().setup is not None and right.button("Use the portfolio", width="stretch"):
            KEPT.load(_PORTFOLIO, pd.DataFrame({"portfolio": [True]}), portfolio=True)
    if source is None:
        st.caption(
            "Credibility blends each group's own experience with the collective's, or with a model's prediction."
        )
        st.stop()
    return source


def choose_study(source: Archive) -> Study:
    roles: dict[str, Any] = {}
    target, is_portfolio = None, KEPT.settings.get("portfolio", False)
    with st.container(horizontal=True):
        if is_portfolio:
            target = KEPT.choose("Experience", "target", {name: TARGET_NAMES[name] for name in _targets()})
            frame, digest = workspace().cached("credibility rows", target, lambda: _training_rows(target))
            roles["total"], roles["weight"] = _RESPONSES[target]
        else:
            frame, digest = source.tables["table"], source.manifest["digest"]
        guessed, columns = (
            guess_roles(frame, roles),
            or_none(name for name in frame.columns if name not in roles.values()),
        )
        if is_portfolio and "group" not in KEPT.settings and "group" in guessed and frame[guessed["group"]].is_unique:
            guessed = guess_roles(frame.drop(columns=guessed["group"]), roles)  # policies with one row are no groups
        roles["group"] = KEPT.choose("Group", "group", columns, guessed.get("group"))
        roles["period"] = KEPT.choose(
            "Period", "period", columns, guessed.get("period"), help="Without one, each row is one observation."
        )
        if not is_portfolio:
            experience = KEPT.choose("Experience", "experience", columns, guessed.get("rate") or guessed.get("total"))
            kinds = {"total": "A total", "rate": "A rate or average"}
            help_ = "A total, such as a number of claims, is divided by the weight. A rate has been already."
            roles[KEPT.choose("It is", "kind", kinds, "rate" if "rate" in guessed else "total", help=help_)] = (
                experience
            )
            roles["weight"] = KEPT.choose(
                "Weight", "weight", columns, guessed.get("weight"), help="Without one, each row counts as one."
            )
    with st.container(horizontal=True):
        models = _models(target)
        complements = {"": "The collective mean"} | {name: title for name, (title, _, _) in models.items()}
        complements |= {
            f"column:{name}": f"Column {name}"
            for name in columns
            if name and pd.api.types.is_numeric_dtype(frame[name])
        }
        if (held := KEPT.settings.get("complement", "")) not in complements:
            complements[held] = f"{held.split(':', 1)[1]} (not available)"
        complement = KEPT.choose(
            "Complement", "complement", complements, help="What a group pays when it has no credibility."
        )
        variances = {"estimated": "From the periods", "poisson": "Poisson, for claim counts"}
        roles["within"] = KEPT.choose("Variance within groups", "within", variances)
        if complement:
            help_ = "A row's variance follows its complement to this power: 1 for claim counts, 2 for average claims."
            roles["power"] = KEPT.number("Variance power", "power", 1.0, 0.0, 2.0, step=0.5, help=help_)
    if not roles["group"] or not (name := roles.get("rate") or roles.get("total")):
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
    title = (
        TARGET_NAMES[target]
        if target
        else f"{name} per {roles['weight']}"
        if roles.get("total") and roles["weight"]
        else name
    )
    built = Roles.build(roles)
    return Study(frame, built, notices, digest + built.model_dump_json(), title)


def _targets() -> list[Target]:
    data = workspace().ready.data
    has: dict[Target, bool] = {
        "frequency": data.has_claims,
        "severity": data.has_claims and data.has_amount,
        "risk_premium": data.has_amount,
    }
    return [target for target, held in has.items() if held]


def _training_rows(target: Target) -> tuple[pd.DataFrame, str]:
    """As the models see them: after the checks, the cap and any change of unit."""
    setup = workspace().ready
    train = setup.portfolio.train
    frame = train.rows.frame if train.rows.subset is None else train.rows.frame.iloc[train.rows.subset]
    outcomes = [
        train.rows.find(name)
        for role, name in setup.data.roles.items()
        if role.endswith(("exposure", "claims", "amount"))
    ]
    response, (total, weight) = train.response(target), _RESPONSES[target]
    frame = (
        frame.drop(columns=outcomes).assign(**{total: response.total, weight: response.weight}).reset_index(drop=True)
    )
    return frame, digest_of(frame)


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
    return frame, name, notices, digest_of(frame)
