"""The settings of a net, and of boosting."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pricing_app.drafts import SHARED, Draft, Part, chosen_rule_of
from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose, optional_number
from pricing_app.screens.state import key, workspace
from pricing_core.boosting.training import LEARNING_RATE
from pricing_core.nets.settings import resolve
from pricing_core.spec import BaseGlm, ModelSpec, Target, TextSpec
from pricing_core.wording import TARGET_NAMES, agreeing, quoted

_ACTIVATIONS = {"relu": "ReLU", "tanh": "Tanh", "elu": "ELU", "swish": "Swish"}
_LOSSES = {
    None: "The recipe's",
    "poisson": "Poisson",
    "gamma": "Gamma",
    "tweedie": "Tweedie",
    "squared_error": "Squared error",
    "squared_log_error": "Squared log error",
}
_SIZES: dict[str, tuple[str, Any, Any]] = {
    "layers": ("Layers", 1, 12),
    "width": ("Width", 2, 1024),
    "epochs": ("Epochs", 0, 10_000),
    "batch_size": ("Batch size", 1, 1_000_000),
    "learning_rate": ("Learning rate", 1e-6, 1e6),
    "embedding_width": ("Embedding width", 1, 64),
}


def net_options(draft: Draft, targets: tuple[Target, ...]) -> Draft:
    space, model = workspace(), draft.model
    help_ = (
        "Default: Poisson, Gamma and Tweedie losses, early stopping and rebalancing. "
        "Classic: ReLU heads, squared-error losses and 40 epochs in batches of 32, which is slow on large data."
    )
    preset = choose(
        "Recipe", {"default": "Default", "classic": "Classic, as first published"}, model.preset, "preset", help=help_
    )
    changes: dict[str, Any] = {"preset": preset}
    if preset == "default":
        help_ = "The GLM page's model is frozen, and the net learns only corrections to it."
        changes["cann"] = st.toggle("Start from the GLM (CANN)", draft.setting("cann"), key=key("cann"), help=help_)
    about_glm = st.container()
    usual = resolve(
        ModelSpec.build({"kind": "net", "preset": preset, "batch_size": model.batch_size}),
        len(space.ready.portfolio.train),
    )
    with st.expander("Layers and training"):
        st.caption("An empty box takes the value shown in grey.")
        for field, (label, low, high) in _SIZES.items():
            changes[field] = _optional(
                "net", label, low, high, getattr(model, field), getattr(usual, field) or "By levels"
            )
        changes["activation"] = choose("Activation", _ACTIVATIONS, model.activation, "activation")
        changes["dropout"] = st.number_input("Dropout", 0.0, 0.9, model.dropout, 0.05, "%g", key("dropout"))
        changes["batch_norm"] = st.toggle("Batch normalisation", model.batch_norm, key=key("batch norm"))
        changes["skip"] = st.toggle("Skip connections", model.skip, key=key("skip"))
        changes["seed"] = st.number_input("Seed", 0, 2**32 - 1, model.seed, key=key("net seed"))
    with st.expander("Losses"):
        # A head that this target lacks keeps its loss for when it is back.
        changes |= {"losses": dict(model.losses), "loss_weights": dict(model.loss_weights)}
        for target in targets:
            name, losses = (
                TARGET_NAMES[target],
                {k: v for k, v in _LOSSES.items() if k != "gamma" or target == "severity"},
            )
            changes["losses"][target] = choose(f"{name} loss", losses, getattr(model.losses, target), f"loss/{target}")
            if len(targets) > 1:
                weight = getattr(model.loss_weights, target)
                changes["loss_weights"][target] = st.number_input(
                    f"{name} weight", 1e-6, 1e6, weight, 0.5, "%g", key("weight", target)
                )
    with st.expander("Ensemble and extras"):
        help_ = "Several nets from different seeds are averaged, which steadies the prices and shows their spread."
        changes["members"] = st.number_input("Members", 1, 100, model.members, key=key("members"), help=help_)
        if changes["members"] > 1:
            changes["bootstrap"] = st.toggle("Bootstrap samples", draft.setting("bootstrap"), key=key("bootstrap"))
        if preset == "default" and space.ready.data.exposure and targets != ("severity",):
            help_ = "A side net learns how claims grow with exposure. Its deviance is then not comparable."
            changes["learn_exposure"] = st.toggle(
                "Learn exposure", draft.setting("learn_exposure"), key=key("learn exposure"), help=help_
            )
        help_ = "Above zero, the net also learns to give back hidden factors, and can then fill in empty cells."
        changes["reconstruction"] = st.number_input(
            "Weight of inputs as outputs", 0.0, 1e3, model.reconstruction, 0.1, "%g", key("reconstruction"), help_
        )
        draft = _choose_text(draft)
    hidden = {name: False for name in ("cann", "bootstrap", "learn_exposure") if name not in changes}
    draft = replace(draft.with_settings(changes, ruled_out=hidden), interactions=())
    if not draft.model.cann:
        return draft
    with about_glm:
        return _on_the_glm(draft, targets)


def controls_of_glm(draft: Draft) -> list[str]:
    """A CANN's factors whose being a control or not is for its GLM's page to say."""
    if draft.glm is None:
        return []
    return [name for name in draft.glm.factors if name in _base_draft().controls or name not in draft.factors]


def rules_of_glm(draft: Draft) -> list[str]:
    """A CANN's factors whose rule for an unseen level is for its GLM's page to say."""
    if draft.glm is None:
        return []
    glm = _base_draft()
    return [name for name in draft.glm.factors if glm.unseen_rule(name) != "base" or name not in draft.factors]


def _base_draft() -> Draft:
    """The draft that a CANN starts from: the GLM's, unless an opened spec said the automatic tariff's."""
    space = workspace()
    held = space.draft("net").glm
    return space.draft("glm" if held is None else held.model.kind)


def _on_the_glm(draft: Draft, targets: tuple[Target, ...]) -> Draft:
    """A CANN's GLM has one set of factors, and agrees with the net on the controls."""
    glm = _base_draft()
    terms = glm.terms(glm.factor_owner(Part(None, targets[0])))
    left_out = list(glm.spec_for(workspace().ready).peril) if draft.model.by_peril else []
    whose = [quoted(left_out)] if left_out else []
    if glm.severity is not None and len(targets) > 1:
        whose.append("severity")
    if whose:
        st.caption(
            ":material/warning: The net starts from the GLM's shared settings, and not from the separate ones of "
            f"{plain(' and '.join(whose))}. Its start differs from the GLM page's model."
        )
    controls = {name: base for name, base in glm.controls.items() if name in terms.factors}
    if controls:
        noun = agreeing(len(controls), "control", "controls")
        st.caption(f":material/push_pin: The GLM's page sets the {noun} {plain(quoted(controls))}.")
    base = BaseGlm(factors=terms.factors, interactions=terms.interactions, model=glm.model)
    for name, factor in terms.factors.items():
        rule = chosen_rule_of(factor)
        if rule is not None and draft.chosen_rule(name) not in (None, rule):
            draft = draft.with_unseen_rule(name, rule)
    return replace(draft, glm=base).with_controls(draft.controls | controls)


def _choose_text(draft: Draft) -> Draft:
    space = workspace()
    words = [name for name in draft.factors if not space.factor_choices()[name].is_number]
    words = [name for name in words if name not in draft.controls]
    held = [name for name in words if draft.factors[name].kind == "text"]
    chosen = st.multiselect(
        "Factors that are free text", words, held, key=key("text", hash(tuple(words))), placeholder="None"
    )
    changed = {
        name: draft.former_treatment(name, SHARED, "text" if name in chosen else "category")
        or (TextSpec() if name in chosen else space.default_treatment("net", name))
        for name in words
        if (name in chosen) != (name in held)
    }
    return draft.with_factors(draft.factors | changed)


def boosting_options(model: ModelSpec) -> ModelSpec:
    with st.expander("Trees"):
        help_ = "Training stops sooner once more trees no longer help on validation rows."
        return model.with_(
            trees=st.number_input("Most trees", 1, 10_000, model.trees, 100, key=key("trees"), help=help_),
            leaves=st.number_input("Leaves", 2, 32, model.leaves, key=key("leaves")),
            min_leaf=_optional("boosting", "Fewest rows in a leaf", 1, 10**9, model.min_leaf, "About 10 claims' worth"),
            learning_rate=_optional("boosting", "Learning rate", 1e-6, 1.0, model.learning_rate, LEARNING_RATE),
            seed=st.number_input("Seed", 0, 2**32 - 1, model.seed, key=key("boosting seed")),
        )


def _optional(kind: str, label: str, low: Any, high: Any, value: Any, usual: object) -> Any:
    style: dict[str, Any] = {"format": "%g", "step": 0.001} if isinstance(low, float) else {}
    return optional_number(label, value, f"{kind}/{label}", low, high, placeholder=str(usual), **style)
