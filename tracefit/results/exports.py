"""The posterior as a table of weighted particles, and as equally weighted draws."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tracefit.errors import NotRepeatable
from tracefit.guide import warn
from tracefit.pipeline.legacy.migrations import follows_third_release
from tracefit.pipeline.sampler import weighted

from .estimates import columns_in
from .posterior import Posterior

if TYPE_CHECKING:
    import xarray as xr


def _derived(posterior: Posterior, raw: bool) -> dict[str, np.ndarray]:
    if not posterior.replayable:
        return {}
    stored = {"undetected": posterior.particles.hidden[:, 0]}
    try:
        return stored | columns_in(posterior.answers("quantities"), raw)
    except NotRepeatable as error:
        warn("changed-version", f"Of the derived quantities, only undetected is given. {error}")
        return stored


def table(posterior: Posterior, raw: bool) -> pd.DataFrame:
    particles = posterior.particles
    epochs = {f"phi_{epoch}": phi for epoch, phi in enumerate(particles.epoch_phi.T, 1)}
    columns = posterior.parameters(raw) | {"weight": posterior.weights, "phi": particles.phi} | epochs
    found = pd.DataFrame(columns | _derived(posterior, raw))
    return found if "adjusted" in found else found.assign(adjusted=int(posterior.last.adjusted and not raw))


def resampled(posterior: Posterior, raw: bool) -> "xr.DataTree":
    import xarray as xr

    weights, basis, derived = posterior.weights, posterior.basis(raw), _derived(posterior, raw)
    if len(derived) > 1 and not (raw and follows_third_release(posterior.manifest)):
        kinds = posterior.answers("quantities")["basis"]
        basis |= {name: kind for name, kind in kinds.items() if not (raw and kind == "adjusted")}
    picks = weighted.resample(weights, len(weights), np.random.default_rng(posterior.config.seed))
    draws = {
        name: (("chain", "draw"), values[None, picks], {"basis": basis.get(name, "raw")})
        for name, values in (posterior.parameters(raw) | derived).items()
    }
    about = {"inference_library": "tracefit", "effective_sample_size": weighted.effective_size(weights)}
    about["sampling"] = "resampled from the weighted particles, so the draws have equal weights"
    return xr.DataTree.from_dict({"posterior": xr.Dataset(draws, {"chain": [0], "draw": np.arange(len(picks))}, about)})


def in_words(particles: pd.DataFrame, as_draws: bool) -> str:
    what = "draws, resampled to equal weights" if as_draws else "weighted particles"
    kind = "regression-adjusted" if particles.adjusted.all() else "raw, as accepted"
    return f"{len(particles):,} {what}. The parameters are {kind}."
