import streamlit as st

from pricing_app.dataset import Setup
from pricing_app.screens.display import plain, show_error, show_figures, show_log, show_table
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.sign_in import is_shared
from pricing_app.screens.start import data_form, file_form, join_form, large_file
from pricing_app.screens.state import key, use, workspace
from pricing_core.errors import PricingError
from pricing_core.spec import SplitSpec
from pricing_core.wording import counted, figure, percent, rate

space = workspace()
st.title("Data")
file_form.choose_file()
dataset = space.pending or (space.setup and space.setup.dataset)
if not is_shared():
    with st.expander("Open a large file by its path", expanded=large_file.is_opening()):
        large_file.open_by_path()
if not dataset:
    st.info(
        "The file needs a row for each policy or rating cell, with its claim count or cost, usually its exposure, and "
        "the rating factors. Their roles are guessed, and you can correct them. Claims may follow in a second file."
    )
    st.stop()

st.subheader(plain(dataset.name))
answer = st.container()
if not dataset.is_summed:
    with st.expander("Add a file of claims, a look-up table or base rates", key=key("other files")):
        join_form.add_a_file(dataset)
try:
    if dataset.is_summed:
        large_file.show_summed_file(dataset)
    else:
        roles, split = space.first_settings(dataset)
        roles = data_form.choose_roles(dataset, roles)
        split = SplitSpec.build(data_form.choose_split(dataset, split, by_policy=bool(roles["policy_id"])))
        data = data_form.data_spec(roles)
        if space.setup is None or space.setup.key != (dataset.digest, data, split):
            space = use(Setup.of(dataset, data, split))
except PricingError as error:
    with answer:
        show_error(error)
        if space.setup is not None:
            st.caption(f"Until this is mended, the other pages use {plain(space.setup.dataset.name)} as it was.")
            if st.button("Go back to that"):
                space.pending, space.revision = None, space.revision + 1
                st.rerun()
    st.dataframe(dataset.table.frame.head(100), hide_index=True)
    st.stop()

portfolio, data = space.ready.portfolio, space.ready.data
totals = space.cached("totals", None, portfolio.totals)
overall = totals.iloc[-1]
figures = {"Rows": figure(overall["rows"]), "Exposure": figure(overall["exposure"])}
for column, title in (
    ("claims", "Claims"),
    ("frequency", "Frequency"),
    ("severity", "Severity"),
    ("risk_premium", "Risk premium"),
):
    if column in overall:
        figures[title] = rate(column, overall[column])
if data.amount_cap is not None:
    removed = portfolio.capped_amount
    figures[f"Cap removes {percent(removed / (removed + overall['amount'] or 1))}"] = figure(removed)
notices = (*dataset.table.notices, *portfolio.notices)
with answer:
    show_figures(figures)
    if warnings := sum(notice.warning for notice in notices):
        st.caption(f":orange[:material/warning:] See {counted(warnings, 'warning')} under **Problems**, below.")
    if not dataset.is_summed:
        data_form.offer_conversion()

problems, parts, rows = st.tabs([f"Problems ({len(notices)})", "Totals", "First rows"])
with problems:
    show_log(notices, "Data problems", "No problems were found in exposure, claims or amounts.")
with parts:
    show_table(totals, "Totals")
with rows:
    st.dataframe(dataset.table.frame.head(100), hide_index=True)
lead_on("explore", "glm", "auto")
