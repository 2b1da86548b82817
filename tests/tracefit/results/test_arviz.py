import numpy as np
import xarray as xr

import tracefit


def test_arviz_gets_resampled_draws(finished, tmp_path):
    table = tracefit.export(finished, tmp_path / "draws.nc")
    posterior = xr.open_datatree(tmp_path / "draws.nc")["posterior"]
    draws = posterior.contact_rate
    assert draws.dims == posterior.undetected.dims == ("chain", "draw")
    counts = (draws.values[0] == table.contact_rate.to_numpy()[:, None]).sum(axis=1)
    assert np.all(np.abs(counts - 80 * table.weight) < 1)
