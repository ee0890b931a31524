"""What the Credibility page shows: plain Bühlmann-Straub, or the tree."""

from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.screens.credibility.form import KEPT, Study
from pricing_app.screens.display import plain, show_chart, show_figures, show_table
from pricing_app.screens.kept import notices_of, show_notices, stored
from pricing_app.screens.state import workspace
from pricing_app.tool_tables import FORMATS
from pricing_core.charts.credibility import MOST_GROUPS, blend_chart, pruning_chart, tree_chart
from pricing_core.credibility.covariates import fixed_columns
from pricing_core.credibility.panel import whole_log
from pricing_core.credibility.straub import blend
from pricing_core.credibility.tree import MOST_DEPTH, USUAL, Growth, grow_tree
from pricing_core.progress import Progress
from pricing_core.storage.archive import Archive
from pricing_core.wording import figure, percent

#: Groups × covariates × depth × folds beyond which the tree is grown in the background.
_LONG = 500_000


def show_straub(study: Study, answer: Any) -> None:
    result = workspace().remembered("credibility", study.basis, lambda: blend(study.frame, study.roles))
    scale = " It is of actual ÷ expected." * (study.roles.complement is not None)
    with answer:
        show_notices(whole_log(study.notices, result.notices))
        show_figures(
            {
                "Collective mean": (
                    figure(result.collective_mean),
                    "One, as the complement is taken to be right on average."
                    if scale
                    else "The credibility-weighted mean of the groups.",
                ),
                "Within variance": (
                    figure(result.within_variance),
                    f"A group's noise from period to period, at a weight of one.{scale}",
                ),
                "Between variance": (
                    figure(result.between_variance),
                    f"How much the groups' true rates differ.{scale}",
                ),
                "Half credibility at": (
                    figure(result.k),
                    f"Within ÷ between: own experience counts for half at this sum of {plain(result.k_unit)}.",
                ),
            }
        )
        _show_blend(study, result.groups)
    show_table(result.groups, "Credibility premiums", formats=FORMATS)


def show_tree(study: Study, answer: Any) -> None:
    frame, roles = study.frame, study.roles
    fixed, size = workspace().remembered(
        "covariates", study.basis, lambda: (fixed_columns(frame, roles), frame[roles.group].nunique())
    )
    free = {name: name for name in frame.columns if name not in roles.columns.values()}
    covariates = KEPT.several(
        "Split on",
        f"covariates of {roles.group}",
        free,
        fixed,
        help="At first, every column that has one value for each group.",
    )
    with st.container(horizontal=True):
        options = {
            "max_depth": KEPT.number("Greatest depth", "max_depth", USUAL.max_depth, 1, MOST_DEPTH),
            "min_groups": KEPT.number("Least groups in a leaf", "min_groups", USUAL.min_groups, 2, 10**6),
            "folds": KEPT.number("Folds", "folds", USUAL.folds, 2, 50),
            "lowest_error": KEPT.choose("Prune to", "lowest_error", {False: "Near the best", True: "The lowest error"}),
            "seed": KEPT.number("Seed", "seed", USUAL.seed, 0, 2**31),
        }

    def grow(progress: Progress) -> Archive:
        tree = grow_tree(frame, roles, covariates, Growth.build(options), progress)
        return Archive(
            stored(tree.notices),
            tables={name: getattr(tree, name) for name in ("groups", "nodes", "leaves", "pruning")},
        )

    with answer:
        is_long = size * len(covariates) * options["max_depth"] * options["folds"] > _LONG
        if (tree := KEPT.result("Growing the tree", [study.basis, covariates, options], grow, is_long=is_long)) is None:
            return
        groups, nodes, leaves, pruning = (tree.tables[name] for name in ("groups", "nodes", "leaves", "pruning"))
        show_notices(whole_log(study.notices, notices_of(tree)))
        plain_error, error = pruning["squared_error"].iloc[0], pruning["squared_error"][pruning["chosen"]].iloc[0]
        help_ = (
            "The fall in squared error on held-back periods, against one leaf. The tree was chosen on them, so it "
            "flatters a little."
        )
        gain = (percent(1 - error / plain_error if plain_error else 0.0), help_)
        show_figures({"Leaves": figure(len(leaves)), "Groups": figure(len(groups)), "Gain over no split": gain})
        reading = "Each leaf has its own collective mean and variances. Its groups are blended with it."
        show_chart(tree_chart(nodes), nodes, "Credibility tree", reading=reading)
    premiums, structure, pruned = st.tabs(["Premiums", "Leaves", "Pruning"])
    with premiums:
        _show_blend(study, groups)
        show_table(groups, "Credibility premiums", formats=FORMATS)
    with structure:
        show_table(leaves, "Leaves")
    with pruned:
        reading = (
            "A tree whose whisker reaches the lowest error is near the best, and by default the smallest such is kept."
        )
        show_chart(pruning_chart(pruning), pruning, "Pruning", reading=reading)


def _show_blend(study: Study, groups: pd.DataFrame) -> None:
    reading = (
        f"What is blended: {plain(study.rate_title)}. Each premium moves from the complement towards the "
        "group's own experience, the further the more weight the group has."
    )
    if len(groups) > MOST_GROUPS:
        reading += f" {MOST_GROUPS} of the {len(groups):,} groups are drawn, from the smallest to the largest."
    chart = blend_chart(groups, study.roles.group, study.rate_title, study.roles.weight or "Rows")
    show_chart(chart, None, "Own experience and premium", reading=reading)
