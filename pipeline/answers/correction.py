"""The answers as they are reported in a run with a curve: corrected to the data, or taken from the links.

An accepted epidemic is only near the data. So each answer is moved, as the parameters are, to where a regression says
that it would be had the epidemic matched them. That is done on a log scale, which keeps it positive.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler import gate
from tracefit.pipeline.sampler.adjustment import adjust
from tracefit.pipeline.sampler.generation import Generation
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import MODE, Network

from . import quarantine, spread
from .derived import Derived
from .ending import STAGES

if TYPE_CHECKING:
    from tracefit.pipeline.links.fitting import TreeFit

PARTS = tuple(f"undetected_{stage}" for stage in STAGES)
#: Whether it is over hangs on whether these are 0, so a correction leaves that as it is.
UNFINISHED = ("undetected_latent", "undetected_infectious")
COUNTS, AMOUNTS = (*PARTS, "infections_averted"), ("dispersion", "serial_interval")


class Reported(NamedTuple):
    columns: dict[str, np.ndarray]
    basis: dict[str, str]  # of those that are not raw: "adjusted", or worked out from the "observed" cases


def _from_the_traced_cases(study: Study, last: Generation, k: np.ndarray, observed: Network) -> np.ndarray | None:
    """Infections averted; None if the file has no modes, or the model has partners or no onsets to time them by."""
    assert study.curve_settings is not None
    known = observed.between(-np.inf, study.window.days)
    if (known.labels[:, MODE] == UNKNOWN).all():
        return None
    if not known.traced.any():
        return np.zeros(len(k))
    if study.fixed.get("keep_partner", 1.0) or not study.curve_settings.incubation.mean:
        return None
    parameters = dict(zip(study.priors, last.posterior.T)) | {"dispersion": np.nan_to_num(k, nan=1.0)}
    return quarantine.infections_averted(study, observed, parameters, last.trials.particles.seed)


def _adjusted(values: np.ndarray, name: str, offsets: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
    one = float(name in COUNTS)
    used = values + one > 0
    if not weights[used].any():
        return None
    logs = adjust(np.log(values[used] + one)[:, None], offsets[used], weights[used] / weights[used].sum())
    if logs is None:
        return None
    found = values.copy()
    found[used] = np.exp(logs[:, 0]) - one
    if name in COUNTS:
        return np.where(values > 0, np.rint(found).clip(1), 0.0) if name in UNFINISHED else np.rint(found).clip(0) + 0.0
    return found.clip(*spread.DISPERSIONS[[0, -1]]) if name == "dispersion" else found


def _in_the_order_of(own: np.ndarray, weights: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """A value from the ascending `draws` for each particle: the quantile at which its `own` value stands."""
    order, found = own.argsort(kind="stable"), np.empty(len(own))
    levels = weights[order].cumsum() - weights[order] / 2
    found[order] = draws[np.minimum((levels * len(draws)).astype(int), len(draws) - 1)]
    return found


def reported(study: Study, last: Generation, derived: Derived, observed: Network, tree: "TreeFit | None") -> Reported:
    columns = dict(derived.columns)
    basis: dict[str, str] = {}
    if study.curve is None:
        return Reported(columns, basis)
    if last.adjusted and last.learned is not None:
        offsets = gate.offsets(last.learned, last.trials.particles.summaries)
        for name in (*COUNTS, *AMOUNTS):
            if (values := _adjusted(columns[name], name, offsets, last.weights)) is not None:
                columns[name], basis[name] = values, "adjusted"
    for name in AMOUNTS if tree is not None else ():
        columns[name], basis[name] = _in_the_order_of(columns[name], last.weights, getattr(tree, name)), "observed"
    if (averted := _from_the_traced_cases(study, last, columns["dispersion"], observed)) is not None:
        columns["infections_averted"], basis["infections_averted"] = averted, "observed"
    columns["undetected"] = np.sum([columns[name] for name in PARTS], axis=0)
    columns["share_causing_80"] = spread.share_causing_at(columns["dispersion"], derived.offspring, 0.8)
    for name in (*AMOUNTS, "share_causing_80"):
        columns[name] = np.array([float(f"{value:.5g}") for value in columns[name]])
    basis |= {
        name: basis[by] for name, by in (("undetected", PARTS[0]), ("share_causing_80", "dispersion")) if by in basis
    }
    return Reported(columns, basis | dict.fromkeys(("reproduction_number", "reproduction_under_1"), "observed"))
