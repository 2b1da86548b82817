import copy

import numpy as np
import pytest
import xarray as xr

import tracefit


def test_arviz_gets_resampled_draws(finished, tmp_path):
    table = tracefit.export(finished, tmp_path / "draws.nc")
    posterior = xr.open_datatree(tmp_path / "draws.nc")["posterior"]
    draws = posterior.contact_rate
    assert draws.dims == posterior.undetected.dims == ("chain", "draw")
    counts = (draws.values[0] == table.contact_rate.to_numpy()[:, None]).sum(axis=1)
    assert np.all(np.abs(counts - 80 * table.weight) < 1)


@pytest.mark.filterwarnings("ignore:\\s*ArviZ is undergoing")
def test_the_installed_arviz_takes_the_draws_and_code_for_a_tree_still_works(finished, tmp_path):
    import arviz

    draws, table = tracefit.Run(finished).to_arviz(), tracefit.export(finished, tmp_path / "draws.nc")
    stored = xr.open_datatree(tmp_path / "draws.nc")["posterior"].to_dataset()
    found = arviz.summary(draws, var_names=["contact_rate"], kind="stats", round_to="none")
    assert found["mean"].item() == pytest.approx(stored.contact_rate.mean().item())
    assert set(arviz.extract(draws).contact_rate.values) <= set(table.contact_rate)
    for group in (
        draws["posterior"].to_dataset(),
        copy.deepcopy(draws).posterior.dataset,
        draws.children["posterior"].ds,
    ):
        assert group.equals(stored)
