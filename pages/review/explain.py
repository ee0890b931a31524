import streamlit as st

from pricing_app.screens.display import choose_view
from pricing_app.screens.inputs import choose_peril, choose_target
from pricing_app.screens.model_view import choose_model, usable_models
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.review import explain_view
from pricing_app.screens.state import require_single_rows, workspace
from pricing_app.workspace import NAMES
from pricing_core.rating.building import is_tabular

space = workspace()
st.title("Explain")
require_single_rows()
models = usable_models()

with st.container(horizontal=True, vertical_alignment="bottom"):
    opaque = [name for name, model in models.items() if not is_tabular(model)]
    name = choose_model(models, "Model to explain", preferred=opaque)
    peril = choose_peril(models[name].perils, total=True)
    model = space.peril_of(models[name], peril)
    target = choose_target(model.targets, "explain target")
glm = models.get(NAMES["glm"]) if name != NAMES["glm"] else None
glm = (
    space.peril_of(glm, peril) if glm is not None and target in glm.targets and (peril is None or glm.perils) else None
)

views = {
    "Importance": explain_view.importance,
    "Partial dependence": explain_view.partial_dependence,
    "One price": explain_view.one_price,
    "Distil": explain_view.distil,
}
with choose_view(views, "explain view") as view:
    view(name, model, target, glm)
lead_on("plan")
