"""What is shown of any fitted model: its key figures, its fit, its files, and the choice among models."""

import textwrap
from collections.abc import Sequence

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from pricing_app.opening import open_spec, use_settings
from pricing_app.screens.display import (
    end_page,
    errors_shown,
    file_name,
    plain,
    show_error,
    show_figures,
    show_log,
    show_table,
)
from pricing_app.screens.inputs import choose
from pricing_app.screens.job_view import watch
from pricing_app.screens.navigation import link
from pricing_app.screens.state import announce, key, project, workspace
from pricing_app.worker import fit_in_worker
from pricing_app.workspace import NAMES
from pricing_core.errors import PricingError, SpecError, on_screen
from pricing_core.evaluation.deviance import deviance_table
from pricing_core.evaluation.lineage import is_distilled
from pricing_core.model import Model
from pricing_core.notices import Notice, by_money
from pricing_core.progress import Progress
from pricing_core.spec import Spec, Target
from pricing_core.wording import NO_VALUE, TARGET_NAMES, counted, figure, percent

_DEVIANCES = {"frequency": "Poisson", "severity": "Gamma", "risk_premium": "Tweedie"}
_LONGEST_HEADLINE = 110
_MOST_WARNINGS_LISTED = 8
# The weightiest warning takes one line, however narrow the page.
_ONE_LINE = """<style>
.st-key-model-warnings [data-testid='stAlertContainer'] {padding: 0.5rem 0.75rem}
.st-key-model-warnings [data-testid='stAlert'] p {
  display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 1; overflow: hidden; font-size: 0.875rem
}
</style>"""


def about_model(name: str, what: str, peril: str | None = None) -> str:
    """The name of a chart or a table, and so of its download."""
    return f"{name}: {what}" if peril is None else f"{name}, {peril}: {what}"


def about_latest(model: Model, what: str) -> str:
    """`about_model`, on the page of the model's own kind."""
    return about_model(NAMES[model.spec.model.kind], what, workspace().peril_name(model))


def scores_of(model: Model) -> pd.DataFrame:
    space = workspace()
    return space.cached(
        f"scores/{model.spec.model.kind}", model, lambda: deviance_table(model, space.portfolio_for(model))
    )


def show_scores(model: Model, target: Target, more: dict[str, str | tuple[str, str]] | None = None) -> None:
    scores = scores_of(model).set_index(["target", "part"]).loc[target]
    help_ = f"Total {_DEVIANCES[target]} deviance of {TARGET_NAMES[target].lower()}. Lower is better."
    judged = "test" if "test" in scores.index else "train"
    figures: dict[str, str | tuple[str, str]] = {
        f"{part.capitalize()} deviance": (
            f"{scores.loc[part, 'deviance']:,.1f}" if part in scores.index else NO_VALUE,
            help_,
        )
        for part in ("train", "test")
    }
    explained = (
        "The share of deviance removed, against charging everyone the training average. A few percent is usual for "
        "policies."
    )
    figures[f"Explained, {judged}"] = (percent(scores.loc[judged, "explained"], 2), explained)
    show_figures(figures | (more or {}))
    if model.spec.model.learn_exposure and target != "severity":
        st.caption(":material/warning: Not comparable with other models: this net uses exposure as an input.")


def show_fit(model: Model) -> None:
    show_table(scores_of(model).drop(columns="null_deviance"), about_latest(model, "Deviance"))
    st.caption(
        "Mean deviance is per row. If the test rows explain much less than the training rows, the model overfits."
    )


def show_model_warnings(model: Model, peril: str | None) -> None:
    """One row, however many there are: the weightiest, and a list of them all that opens over the page.

    Those of another ``peril``, and those that the Data page has given already, are only in the list. Learned exposure
    is noted beside the scores.
    """
    known = workspace().ready.portfolio.notices
    warnings = by_money(notice for notice in model.notices if notice.warning and notice.code != "learned_exposure")
    warnings.sort(key=lambda notice: notice.code != "leak")  # it has no amount, since every price is at stake
    if not warnings:
        return
    in_view = [notice for notice in warnings if peril is None or notice.peril in (None, peril)]
    first = next((notice for notice in in_view if notice not in known), None)
    st.html(_ONE_LINE)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="model-warnings"):
        if first is not None:
            headline = textwrap.shorten(f"{on_screen(first.problem)}.", _LONGEST_HEADLINE, placeholder="…")
            st.warning(plain(headline), icon=":material/warning:")
        with st.popover(counted(len(warnings), "warning"), icon=":material/warning:" if first is None else None):
            for notice in warnings[:_MOST_WARNINGS_LISTED]:
                st.markdown(_with_its_stake(notice))
            rest = warnings[_MOST_WARNINGS_LISTED:]
            if rest:
                with st.expander(f"{len(rest):,} more"):
                    for notice in rest:
                        st.markdown(_with_its_stake(notice))


def _with_its_stake(notice: Notice) -> str:
    return f"**{figure(abs(notice.amount))} at stake.** {plain(notice)}" if notice.amount else plain(notice)


def show_model_log(model: Model) -> None:
    show_log(model.notices, about_latest(model, "Log"), "Nothing in the data or the fit needed treatment.")


def train_in_worker(spec: Spec, title: str) -> None:
    space, kind = workspace(), spec.model.kind
    setup = space.ready

    def work(progress: Progress) -> None:
        space.keep(NAMES[kind], fit_in_worker(spec, setup.dataset, progress), setup)

    space.start(kind, title, work)
    take_in_hand(NAMES[kind])
    st.rerun()


def latest(kind: str) -> Model | None:
    """The page's own model, with a warning if it is out of date. One for other data is not shown."""
    space, name = workspace(), NAMES[kind]
    if name not in space.models:
        return None
    if reason := space.staleness(name):
        st.warning(f"The last result is out of date: {plain(reason)}.", icon=":material/history:")
    return space.models[name].model if space.models[name].key == space.ready.key else None


def latest_with_parts_of(spec: Spec) -> Model | None:
    """`latest`, for a page that shows one peril and target. A model with other perils or targets is not shown."""
    model = latest(spec.model.kind)
    return model if model is not None and (model.perils, model.spec.targets) == (spec.perils, spec.targets) else None


def take_in_hand(name: str) -> None:
    """The pages that judge models open on the one that was last worked on."""
    st.session_state[f"model in hand/{project().identity}"] = name


def _in_hand() -> str | None:
    return st.session_state.get(f"model in hand/{project().identity}")


def usable_models() -> dict[str, Model]:
    """The models fitted to the data and split now in use, with the GLM brought up to date. The latest comes last."""
    space = workspace()
    training = [kind for kind in NAMES if space.is_running(kind)]
    wants_glm = "glm" in space.drafts or not (space.models or training)
    has_failed = wants_glm and not _refit_glm()
    fitted = {name: entry for name, entry in space.models.items() if not (has_failed and name == NAMES["glm"])}
    stale = [name for name, entry in fitted.items() if entry.key != space.ready.key]
    if stale:
        st.caption(f":material/history: Out of date, since the data or split has changed: {plain(', '.join(stale))}.")
    models = {name: entry.model for name, entry in fitted.items() if name not in stale}
    for kind in training:
        st.caption(f":material/hourglass_top: {NAMES[kind]} is being fitted. This page follows when it is ready.")
    if models:
        return models
    if training:
        watch(training[0])
    else:
        st.info("There is no fitted model for this data yet.")
        link("glm", "Fit a GLM")
    end_page()


def _refit_glm() -> bool:
    """Whether it worked. A fit that nobody asked for does not make the GLM the latest model."""
    space, name = workspace(), NAMES["glm"]
    before = list(space.models)
    if not before and _in_hand() != name:
        announce("No model had been fitted, so a GLM was, with the settings on its page.")
    with errors_shown(), st.spinner("Fitting the GLM"):
        space.glm()
        others = [other for other in space.models if other != name]
        others.insert(before.index(name) if name in before else 0, name)
        if others != list(space.models):
            space.models = {other: space.models[other] for other in others}
        return True
    return False


def choose_model(models: dict[str, Model], label: str = "Model", *, preferred: Sequence[str] = ()) -> str:
    """At first the model in hand, or else the latest, among any that are ``preferred``.

    The user's choice then holds until another model is fitted or worked on.
    """
    space = workspace()
    likely = preferred or list(models)
    first = _in_hand() if _in_hand() in likely else likely[-1]
    memory = f"chosen/{label}/{first}/{likely[-1]}"
    stale = [name for name in models if space.staleness(name)]
    titles = {name: f"{name} (out of date)" if name in stale else name for name in models}
    name = choose(label, titles, st.session_state.get(memory, first), f"{memory}/{stale}", width=240)
    st.session_state[memory] = name
    if name in stale:
        st.caption(f":material/history: {plain(name)} is out of date: {plain(space.staleness(name))}.", width=260)
    return name


def model_files(model: Model | None, spec: Spec) -> None:
    """Download the spec and the model, keep a copy for comparison, or open a spec."""
    space, kind = workspace(), spec.model.kind
    if model is not None or space.is_running(kind):
        take_in_hand(NAMES[kind])
    st.download_button(
        "Download the spec",
        spec.to_toml,
        file_name(NAMES[kind], "toml"),
        "application/toml",
        icon=":material/download:",
        width="stretch",
        on_click="ignore",
    )
    if model is not None:
        st.download_button(
            "Download the model",
            model.to_bytes,
            file_name(NAMES[kind], "model"),
            icon=":material/download:",
            width="stretch",
            on_click="ignore",
        )
        with (
            st.popover("Keep a copy", icon=":material/bookmark_add:", width="stretch"),
            st.form(f"copy/{kind}", border=False),
        ):
            name = " ".join(st.text_input("Name", f"{NAMES[kind]} {len(space.models) + 1}", max_chars=60).split())
            if st.form_submit_button("Keep"):
                with errors_shown():
                    if not name or name in (*NAMES.values(), *space.models):
                        raise SpecError(f"The name '{name}' is taken or empty. Choose another.")
                    space.keep_copy(name, NAMES[kind])
                    st.success(f"Kept as {plain(name)}, for comparing with later models.")
    if copies := [name for name in space.models if name not in NAMES.values()]:
        with st.popover("Kept copies", icon=":material/bookmarks:", width="stretch"):
            for name in copies:
                _offer_copy(name, kind)
    with st.popover("Open a spec", icon=":material/upload:", width="stretch"):
        trouble = st.container()  # above the box, since the foot of a popover may be off the screen
        if upload := st.file_uploader("A spec in TOML, for the data now loaded", ["toml"], key=key(kind, "spec file")):
            # A spec that fails stays in the box, and should not prepare the data again at every click.
            attempt = (upload.file_id, space.revision)
            error = space.cached("spec error", attempt, lambda: _open_spec(upload, kind))
            if error is None:
                st.rerun()
            with trouble:
                show_error(error)
        st.caption("The data is prepared, and given its roles and split, as the spec says.")


def _offer_copy(name: str, kind: str) -> None:
    """Going back to a copy's settings is also how it is fitted again, once the data or the split has changed."""
    space = workspace()
    model = space.models[name].model
    if model.spec.model.kind == kind and not is_distilled(model):
        label, help_ = f"Use the settings of {plain(name)}", "They replace those on this page. The data stays as it is."
        if st.button(label, key=f"restore/{name}", help=help_, icon=":material/history:", type="tertiary"):
            with errors_shown():
                use_settings(space, model.spec)
                st.rerun()
    if st.button(f"Delete {plain(name)}", key=f"forget/{name}", icon=":material/delete:", type="tertiary"):
        space.forget(name)
        space.name_change(f"deleted the model {name}")
        st.rerun()


def _open_spec(upload: UploadedFile, kind: str) -> str | None:
    """Open the spec, or give the reason why it cannot be."""
    try:
        changes = open_spec(workspace(), Spec.from_bytes(upload.getvalue()), kind, upload.name)
    except PricingError as error:
        return str(error)
    if changes:
        announce(f"The spec changed the data's {', '.join(changes)}.")
    return None
