"""The penalty search's settings and results."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st
from pydantic import TypeAdapter

from pricing_app.drafts import Part, settings_of
from pricing_app.jobs import Job
from pricing_app.screens.display import plain, show_chart, show_figures, show_table
from pricing_app.screens.inputs import optional_number, switch
from pricing_app.screens.model_view import about_model
from pricing_app.screens.models.part_form import part_title
from pricing_app.screens.navigation import go_to
from pricing_app.screens.state import announce, key, workspace
from pricing_app.workspace import NAMES, VIEW
from pricing_core.charts.penalty import is_grid, search_curves, search_heat_map, search_surface
from pricing_core.glm.fitting import structure_of
from pricing_core.glm.path import alpha_grid
from pricing_core.glm.search import Plan, SearchResult, run_search
from pricing_core.progress import Progress
from pricing_core.spec import Spec, Target
from pricing_core.titles import alpha_text
from pricing_core.wording import TARGET_NAMES

JOB = "search"


@dataclass(frozen=True)
class Request:
    """A search as the form holds it."""

    alphas: tuple[float, float]
    ratios: tuple[float, float] = (0.0, 1.0)
    random: bool = False
    alpha_count: int = 15
    ratio_count: int = 5
    trials: int = 60
    seconds: int | None = None
    folds: int = 5

    def plan(self) -> Plan:
        counts = (2, 2) if self.random else (self.alpha_count, self.ratio_count)
        alphas, ratios = np.geomspace(*self.alphas, counts[0]), np.linspace(*self.ratios[::-1], counts[1])
        return Plan(
            alphas.tolist(),
            ratios.round(4).tolist(),
            self.folds,
            self.random,
            self.trials if self.random else None,
            self.seconds,
        )


_STORED = TypeAdapter(Request)


def choose_request(part: Part) -> Request:
    space = workspace()
    problem = space.fitter(part.peril).problems[part.target]
    usual = space.cached(f"search range/{part}", problem, lambda: alpha_grid(problem, 1.0, 2))
    held = _kept_request(part) or Request((_rounded(usual[1] * 5), _rounded(usual[0])))
    random = switch("Method", {False: "Grid", True: "Random"}, f"search method/{part}", held.random)
    low, high = (
        st.number_input(label, 1e-12, 1e9, value, value / 2, "%g", key(part, label))
        for label, value in zip(("Lowest alpha", "Highest alpha"), held.alphas, strict=True)
    )
    ratios = st.slider("L1 ratios", 0.0, 1.0, held.ratios, 0.01, key=key(part, "ratios"))
    request = replace(held, alphas=(min(low, high), max(low, high)), ratios=ratios, random=random)
    left, right = st.columns(2)
    if random:
        request = replace(request, trials=left.number_input("Trials", 1, 10_000, held.trials, key=key(part, "trials")))
    else:
        request = replace(
            request,
            alpha_count=left.number_input("Alphas", 1, 200, held.alpha_count, key=key(part, "alphas")),
            ratio_count=right.number_input("Ratios", 1, 50, held.ratio_count, key=key(part, "ratio count")),
        )
    left, right = st.columns(2)
    folds = left.number_input("Folds", 2, 50, held.folds, key=key(part, "folds"))
    with right:
        seconds = optional_number("Most seconds", held.seconds, f"{part}/seconds", 1, placeholder="No limit")
    request = replace(request, folds=folds, seconds=seconds)
    if request != held:
        _keep_request(request, part)
    return request


def start(request: Request, part: Part) -> None:
    space = workspace()
    spec = space.glm_spec(part.peril)
    rows = space.rows_to_fit(part.peril)
    setup = space.ready
    plan = request.plan()

    def work(progress: Progress) -> None:
        space.results[f"{JOB}/{part}"] = (setup.key, run_search(spec, rows, part.target, plan, progress))

    space.start(JOB, "The penalty search", work)
    st.rerun()


def show_so_far(job: Job) -> None:
    st.plotly_chart(search_curves(pd.DataFrame(list(job.progress.records)), {}), key="search so far")


def show_result(request: Request, part: Part) -> None:
    space = workspace()
    if (held := space.results.get(f"{JOB}/{part}")) is None:
        st.info("Press Search. Each penalty is fitted on part of the training rows, and judged on the rest.")
        return
    result: SearchResult = held[1]
    if held[0] != space.ready.key or _searched(result.spec, part.target) != _searched(
        space.glm_spec(part.peril), part.target
    ):
        st.warning("This search is out of date: the data or the GLM's factors have changed.", icon=":material/history:")
    marks, trials = {"Best": result.best, "One standard error": result.one_standard_error}, result.trials
    simplest = "The strongest penalty whose deviance is within one standard error of the best: a simpler model."
    show_figures(
        {
            "Best alpha": alpha_text(result.best["alpha"]),
            "Best L1 ratio": f"{result.best['l1_ratio']:.2f}",
            "One-standard-error alpha": (alpha_text(result.one_standard_error["alpha"]), simplest),
            "Trials" if result.complete else "Trials, stopped early": f"{len(trials):,}",
        }
    )
    with st.container(horizontal=True):
        for (name, trial), kind in zip(marks.items(), ("primary", "secondary"), strict=True):
            if st.button("Apply the best" if name == "Best" else "Apply the simpler choice", type=kind):  # type: ignore[arg-type]
                _apply(trial, part)
                go_to("glm")
        if st.button("Narrow around the best", icon=":material/zoom_in:"):
            alphas, ratios = result.narrowed()
            request = replace(
                request,
                alphas=(_rounded(alphas[0]), _rounded(alphas[1])),
                ratios=(round(ratios[0], 2), round(ratios[1], 2)),
            )
            _keep_request(request, part)
            space.revision += 1
            start(request, part)
    title = part_title(part, space.spec("glm"))
    if title:
        st.caption(f":material/info: A penalty that you apply is for {plain(title)} alone.")
    if len(trials) > 1 and result.best["alpha"] in (trials["alpha"].min(), trials["alpha"].max()):
        st.caption(":material/info: The best alpha is at an end of the range. Narrowing looks beyond it.")
    named = partial(about_model, NAMES["glm"], peril=part.peril)
    search = f"{TARGET_NAMES[part.target]} search"
    curves, heat, surface, table = st.tabs(
        ["Curves", "Heat map", "Surface", "Trials"], on_change="rerun", key="search tabs"
    )
    with curves:
        show_chart(
            search_curves(trials, marks),
            trials,
            named(f"{search} curves"),
            reading="Lower is better. The bar on the best is one standard error.",
        )
    with heat:
        between = "" if is_grid(trials) else " Between random trials the colour is interpolated."
        show_chart(search_heat_map(trials), trials, named(f"{search} heat map"), reading=f"Lighter is better.{between}")
    if surface.open:  # WebGL is slow to start, so only on request
        with surface:
            show_chart(
                search_surface(trials),
                trials,
                named(f"{search} surface"),
                reading="Drag to turn it. The valley holds the best penalties.",
            )
    with table:
        show_table(trials.sort_values("mean_deviance"), named(f"{search} trials"))


def _apply(trial: pd.Series, part: Part) -> None:
    space = workspace()
    draft = space.draft("glm")
    if draft.model.eliminate_above is not None:
        draft = draft.without_elimination()
        announce("Backward elimination is now off, since it cannot go with a penalty.")
    space.name_change("applied a penalty from the search")
    draft = draft.with_penalty_apart(part, space.spec("glm").targets)
    space.revise("glm", draft.with_penalty(draft.penalty_owner(part), float(trial["alpha"]), float(trial["l1_ratio"])))


def _searched(spec: Spec, target: Target) -> str:
    """The settings that a search depends on. On a base rate, severity's factors may bear on frequency too."""
    return settings_of(structure_of(spec if spec.data.base_rate else spec.for_target(target)))


def _kept_request(part: Part) -> Request | None:
    """The form as it was left for this part. Useful alphas depend on the data, so other data starts afresh."""
    space = workspace()
    kept = space.settings.get(VIEW, {}).get(_place(part))
    if kept is None or kept["data"] != space.ready.dataset.digest:
        return None
    return _STORED.validate_python(kept["request"])


def _keep_request(request: Request, part: Part) -> None:
    space = workspace()
    kept = {"data": space.ready.dataset.digest, "request": _STORED.dump_python(request, mode="json")}
    space.settings.setdefault(VIEW, {})[_place(part)] = kept


def _place(part: Part) -> str:
    return f"search/{part.target}/{part.peril or ''}"


def _rounded(alpha: float) -> float:
    return max(float(f"{alpha:.3g}"), 1e-12)
