import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import QUICK, TRUTH, command, json_of

import tracefit
from tracefit.pipeline.epidemic.answers.derived import MEANINGS


def test_summary_is_the_weighted_export(finished):
    found, table = json_of("summary", finished), tracefit.export(finished)
    assert list(table) == [*TRUTH, "weight", "phi", "phi_1", "phi_2", "phi_3", *MEANINGS, "adjusted"]
    assert np.allclose(table.phi, table[["phi_1", "phi_2", "phi_3"]] @ [1 / 7, 2 / 7, 4 / 7])
    assert found["ess"] == pytest.approx(1 / (table.weight**2).sum())
    for name, figures in (found["parameters"] | {name: found["derived"][name] for name in MEANINGS}).items():
        assert figures["mean"] == pytest.approx(table.weight @ table[name])
        assert (
            table.weight[table[name] < figures["q95"]].sum() < 0.95 <= table.weight[table[name] <= figures["q95"]].sum()
        )
    assert found["parameters"]["keep_partner"] == {"mean": 0.5, "sd": 0, "q05": 0.5, "q50": 0.5, "q95": 0.5}
    assert not tracefit.export(finished, raw=True).contact_rate.equals(table.contact_rate)


def test_each_number_says_what_it_is(finished, tmp_path):
    found = tracefit.summary(finished)
    kinds = {"keep_partner": "fixed", "contact_rate": "adjusted", "undetected": "raw", "over": "raw"}
    assert kinds.items() <= found.basis.items() and found.basis.keys() == {*found.parameters, *found.derived}
    printed = {line.split()[0]: line.split()[-1] for line in command("summary", finished).stdout.splitlines() if line}
    assert kinds.items() <= printed.items()
    assert [tracefit.export(finished, raw=raw).adjusted.unique().tolist() for raw in (False, True)] == [[1], [0]]
    assert "resampled" in command("export", finished, "--out", tmp_path / "draws.nc").stderr
    with xr.open_dataset(tmp_path / "draws.nc", group="posterior") as draws:
        assert {name: draws[name].attrs["basis"] for name in kinds} == kinds and "resampled" in draws.attrs["sampling"]


def test_the_answers_agree_with_each_other(finished):
    found, table = tracefit.summary(finished), tracefit.export(finished)
    assert table.filter(like="undetected_").sum(axis=1).equals(table.undetected)
    assert table.over.eq(table.undetected == 0).all() and found.over_by > "2020-03-30"
    last, under_1 = found.reproduction_over_time[-1], found.derived["reproduction_under_1"]["mean"]
    assert last == pytest.approx({"when": "2020-03-30", "under_1": under_1} | found.derived["reproduction_number"])


def test_the_summary_says_when_simulations_hit_the_cap(outbreak, finished, cluster, tmp_path):
    low = {"abc.max_events": 1500, "abc.particles": 30, "abc.max_generations": 1}
    found = tracefit.summary(tracefit.fit(outbreak, tmp_path / "run", overrides=low, scheduler=cluster.address))
    assert any(f"{found.capped} of" in warning and "max_events" in warning for warning in found.warnings)
    assert tracefit.summary(finished).capped == 0 < found.capped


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
