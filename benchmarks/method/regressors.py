"""How much can a regression learn from the summaries, and how hard are the first hundred truths?

    python -m benchmarks.method.regressors [CONFIG] [--truths 3000]

Each regressor is trained on 20,000 simulations from the prior, and then predicts the truths of `recovery.py`
directly, with no ABC. That takes no time, so it can be scored on far more truths than whole fits can.
"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import RidgeCV
from sklearn.multioutput import MultiOutputRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks import ROOT
from tracefit.config import loading, resolve
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler import regression
from tracefit.pipeline.validation import calibration

PEERS = {
    "linear ridge": RidgeCV(regression.PENALTIES, alpha_per_target=True),
    "boosted trees": MultiOutputRegressor(HistGradientBoostingRegressor(learning_rate=0.05, random_state=0)),
    "neural network": MLPRegressor(hidden_layer_sizes=(128, 64), alpha=0.1, early_stopping=True, random_state=0),
}


def examples(study: Study, seed: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Summaries, and parameters on the scale of the error: in prior sds from the prior's mean."""
    summaries, truths, problem = [], [], None
    for index in range(count):
        truth = calibration.draw_truth(study, seed, index)
        network = truth.epidemic.network.between(0, study.window.days)
        problem = problem or Outbreak(study, network)  # no label is blank, so any network will do
        summaries.append(problem.summarise(problem.as_simulated(network, 0)))
        truths.append([truth.parameters[name] for name in study.priors])
    columns = []
    for prior, values in zip(study.priors.values(), np.transpose(truths)):
        grid = calibration.on_error_scale(prior, prior.grid())
        columns.append((calibration.on_error_scale(prior, values) - grid.mean()) / grid.std())
    return np.array(summaries, float), np.transpose(columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", type=Path, default=ROOT / "examples/recovery.toml")
    parser.add_argument("--truths", type=int, default=3000)
    options = parser.parse_args()
    config = loading.load(options.config)
    study = resolve.study_of(config)
    summaries, targets = examples(study, config.seed + 1, 20_000)
    observed, truths = examples(study, config.seed, options.truths)
    ours = regression.predict(regression.learn(summaries, targets, np.ones(len(targets))), observed)
    predictions = {"two-stage ridge": targets.mean(axis=0) + targets.std(axis=0) * ours}
    for name, peer in PEERS.items():
        predictions[name] = make_pipeline(StandardScaler(), peer).fit(summaries, targets).predict(observed)
    for name, predicted in predictions.items():
        errors, prior_errors = np.square(predicted - truths).sum(axis=1), np.square(truths).sum(axis=1)
        starts = np.arange(0, len(truths), 100)
        hundreds = np.sqrt(np.add.reduceat(errors, starts) / np.add.reduceat(prior_errors, starts))
        print(
            f"{name:16} error ratio {np.sqrt(errors.sum() / prior_errors.sum()):.3f} on {len(truths):,} truths, "
            f"{hundreds[0]:.3f} on the first hundred; sd between hundreds {hundreds.std(ddof=1):.3f}"
        )


if __name__ == "__main__":
    main()
