from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import QUICK, TRUTH, command, json_of

import tracefit
from tracefit.pipeline.answers.table import QUANTITIES
from tracefit.pipeline.legacy.no_curve import rise
from tracefit.results.verdicts import verdicts
from tracefit.sim.network import Network


def test_summary_is_the_weighted_export(finished):
    found, table = json_of("summary", finished), tracefit.export(finished)
    assert list(table) == [*TRUTH, "weight", "phi", "phi_1", "phi_2", "phi_3", *QUANTITIES, "adjusted"]
    assert np.allclose(table.phi, table[["phi_1", "phi_2", "phi_3"]] @ [1 / 7, 2 / 7, 4 / 7])
    assert found["ess"] == pytest.approx(1 / (table.weight**2).sum())
    for name, figures in (found["parameters"] | {name: found["derived"][name] for name in QUANTITIES}).items():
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


def test_control_is_not_claimed_while_local_cases_are_clearly_rising(finished):
    def cases(before, latest, imported=None):
        times = np.repeat([7.0, 14.0, 15.0], [before, latest, 50])
        flags = None if imported is None else (times == imported).astype(np.int8)
        return Network(times, np.zeros((len(times), 4), np.int8), np.zeros((0, 2), np.int32), imported=flags)

    rising = rise(cases(10, 40), 14, 5)
    assert rise(cases(40, 40), 14, 14) is None  # the fortnight before the data is no lull
    assert rising == {"days": 7, "latest": 40, "before": 10}
    assert [rise(network, 14, 5) for network in (cases(1, 3), cases(400, 500), cases(10, 40, 14))] == [None] * 3
    found = tracefit.summary(finished)
    for under_1, counts, answer in ((0.8, None, "Probably"), (0.8, rising, "No sign yet"), (0.01, rising, "No")):
        changed = replace(found, rising=counts, derived=found.derived | {"reproduction_under_1": {"mean": under_1}})
        assert verdicts(changed)["control"].answer == answer
