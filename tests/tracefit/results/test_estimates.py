import numpy as np
import pandas as pd
import pytest
from harness import QUICK, TRUTH, json_of

import tracefit


def test_summary_is_the_weighted_export(finished):
    found, table = json_of("summary", finished), tracefit.export(finished)
    assert list(table) == [*TRUTH, "weight", "phi", "phi_1", "phi_2", "phi_3"]
    assert np.allclose(table.phi, table[["phi_1", "phi_2", "phi_3"]] @ [1 / 7, 2 / 7, 4 / 7])
    assert found["ess"] == pytest.approx(1 / (table.weight**2).sum())
    for name, figures in found["parameters"].items():
        assert figures["mean"] == pytest.approx(table.weight @ table[name])
        assert (
            table.weight[table[name] < figures["q95"]].sum() < 0.95 <= table.weight[table[name] <= figures["q95"]].sum()
        )
    assert found["parameters"]["keep_partner"] == {"mean": 0.5, "sd": 0, "q05": 0.5, "q50": 0.5, "q95": 0.5}
    assert not tracefit.export(finished, raw=True).contact_rate.equals(table.contact_rate)


def test_warnings_name_a_small_sample_an_edge_and_a_vague_parameter(outbreak, cluster, tmp_path):
    narrow = {
        "parameters": TRUTH | {"transmission": 0.02, "initial_infected": {"prior": "uniform", "low": 1, "high": 20}},
        "parameters.keep_partner": {"prior": "uniform", "low": 0.49, "high": 0.51},
        "abc.particles": 45,
    }
    run = tracefit.fit(outbreak, tmp_path / "run", overrides=narrow, scheduler=cluster.address)
    said = "\n".join(tracefit.summary(run).warnings)
    for words in ("sample is small", "initial_infected presses on the upper edge", "say little about keep_partner"):
        assert words in said


def test_a_misfit_is_named_and_a_good_fit_is_not(outbreak, finished, cluster, tmp_path):
    star = pd.DataFrame({"source": 0, "target": pd.read_csv(outbreak.parent / "cases.csv").id[1:]})
    run = tracefit.fit(outbreak, tmp_path / "run", contacts=star, overrides=QUICK, scheduler=cluster.address)
    assert any("best-linked case" in warning for warning in tracefit.summary(run).warnings)
    assert not any("does not reproduce" in warning for warning in tracefit.summary(finished).warnings)
