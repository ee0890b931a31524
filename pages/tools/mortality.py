import streamlit as st

from pricing_app.screens.mortality import backtest_view, data_view, forecast_view, tables_view
from pricing_app.screens.mortality.forms import toggle

TITLES = {"forecast": "Forecast", "tables": "Life tables", "backtest": "Backtest", "data": "Observed data"}
STAGES = {
    "forecast": forecast_view.show,
    "tables": tables_view.show,
    "backtest": backtest_view.show,
    "data": data_view.show,
}

st.title("Mortality")
held = data_view.choose_data()
if held is None:
    st.info("Forecast death rates, test the forecasts, and turn them into life tables. Upload data, or try the sample.")
else:
    with (bar := st.container(horizontal=True, gap="medium")):
        stage = toggle(held, "view", "stage", "Stage", TITLES)
    STAGES[stage](held, bar)
