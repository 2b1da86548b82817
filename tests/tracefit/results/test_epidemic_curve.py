import numpy as np
import pandas as pd

import tracefit
from tracefit.pipeline.forecast.scores import LEVEL_NAMES
from tracefit.results import epidemic_curve
from tracefit.results.posterior import Posterior


def test_the_curves_bars_are_the_daily_cases_and_its_first_forecast_is_the_forecasts(finished):
    posterior = Posterior(finished)
    edges, fitted = epidemic_curve.bar_edges(posterior, 5), posterior.answers("forecast", 5)["bars"]
    curve = epidemic_curve.bars(posterior, edges, fitted).set_index("stop")
    days = (pd.to_datetime(pd.read_csv(finished.parent / "cases.csv").detected) - pd.Timestamp("2020-02-29")).dt.days
    assert curve.observed.to_dict() == {day: (days == day).sum() for day in range(1, 36)}
    first = tracefit.forecast(finished, 5).to_pandas().set_index(["quantity", "day"]).loc["detected", 1]
    assert np.array_equal(curve.loc[31, LEVEL_NAMES], first[LEVEL_NAMES])
