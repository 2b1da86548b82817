"""The quantities as they are reported. In a run with a curve, they are corrected to the data, or taken from the file.

An accepted epidemic is only near the data. So a quantity is moved, as the parameters are, to where a regression says
that it would be had the epidemic matched them. That is done on a log scale, which keeps it positive.
"""

from typing import NamedTuple

import numpy as np

from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler import gate
from tracefit.pipeline.sampler.adjustment import adjust
from tracefit.pipeline.sampler.generation import Generation
from tracefit.sim.network import Network

from .answer import Columns, FileEstimator, Fitted, Quantity
from .table import ANSWERS, QUANTITIES


class Reported(NamedTuple):
    columns: Columns
    raw: Columns  # the same, without the correction
    basis: dict[str, str]  # of those that are not raw: "adjusted", or worked out from the "observed" cases


def file_estimators(study: Study, observed: Network) -> dict[str, FileEstimator]:
    """The answers that this run takes from its line list, and not from the particles' epidemics."""
    return {answer.name: found for answer in ANSWERS if (found := answer.file_estimator(study, observed))}


def _adjusted(values: np.ndarray, quantity: Quantity, offsets: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
    one = float(quantity.kind == "count")
    used = values + one > 0
    if not weights[used].any():
        return None
    logs = adjust(np.log(values[used] + one)[:, None], offsets[used], weights[used] / weights[used].sum())
    if logs is None:
        return None
    found = values.copy()
    found[used] = np.exp(logs[:, 0]) - one
    if quantity.keeps_zero:
        return np.where(values > 0, np.rint(found).clip(1), 0.0)
    return np.rint(found).clip(0) + 0.0 if one else found.clip(*quantity.limits)


def reported(fitted: Fitted, last: Generation, own: Columns) -> Reported:
    """From the quantities in the particles' `own` epidemics."""
    study, columns, particles = fitted.study, dict(own), last.trials.particles
    basis: dict[str, str] = {}
    if study.curve is not None:
        offsets = gate.offsets(last.learned, particles.summaries) if last.adjusted and last.learned else None
        for name, quantity in QUANTITIES.items():
            if offsets is None or not quantity.adjusted:
                continue
            if (values := _adjusted(own[name], quantity, offsets, last.weights)) is not None:
                columns[name], basis[name] = values, "adjusted"
        for answer in ANSWERS:
            if estimator := answer.file_estimator(study, fitted.observed):
                given = dict(zip(study.priors, last.posterior.T)) | columns
                columns[answer.name] = estimator(study, fitted.observed, given, particles.seed)
                basis[answer.name] = "observed"
            answer.finish(fitted, columns, basis, last.weights)
        for name, quantity in QUANTITIES.items():
            columns[name] = np.array([float(f"{value:.{quantity.digits}g}") for value in columns[name]])
    raw = {name: (own if basis.get(name) == "adjusted" else columns)[name] for name in QUANTITIES}
    return Reported({name: columns[name] for name in QUANTITIES}, raw, basis)
