"""A study whose simulations follow the curve.

It is a *cut* posterior: links with a direction give the curve its generation time, the curve steers the simulator, and
nothing flows back.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from tracefit.pipeline.assumptions import OUTLOOK
from tracefit.pipeline.curve.draws import DELAY, GENERATION, INCUBATION, Curve
from tracefit.pipeline.curve.settings import CurveSettings
from tracefit.sim.network import Network
from tracefit.sim.targets import NUMBERS, Targets

from .study import Study

if TYPE_CHECKING:
    from tracefit.pipeline.links.fitting import TreeFit

#: No simulation is asked for more unreported infections than this quantile of the draws has. The few beyond it lie
#: outside every interval that is shown, and would take most of the time.
MOST_UNREPORTED = 0.975


def _totals(counts: np.ndarray, latest: int, earlier: int) -> np.ndarray:
    """Running totals, less the `earlier` cases. A last step more has the mean of the `latest` steps."""
    steps = np.column_stack([np.zeros(len(counts)), counts, counts[:, -latest:].sum(axis=1) / latest])
    return steps.cumsum(axis=1) - earlier


def targets_of(curve: Curve, by_onset: bool, earlier: Network, room: int) -> Targets:
    """The `earlier` cases came before the simulation begins. There is `room` for so many more than the data's."""
    means = curve.periods[:, :, 0].astype(float)
    numbers = {
        "steered": 1.0,
        "steer_from": curve.edges[0],
        "steer_step": curve.step,
        "steer_until": curve.edges[-1],
        "steer_delay": means[:, INCUBATION] + (0.0 if by_onset else means[:, DELAY]),
        "generation_time": means[:, GENERATION],
        "last_reproduction": curve.reproduction[:, -1],
        "last_import_rate": curve.import_rate,
        "settles_at": OUTLOOK.simulations_settle_at,
        "settling_doubt": OUTLOOK.doubt,
        "settling_memory": OUTLOOK.memory,
        "settling_drift": OUTLOOK.drift,
    }
    unreported = curve.unreported.sum(axis=1, keepdims=True)
    most = min(int(np.quantile(unreported, MOST_UNREPORTED, method="higher")), room)
    kept = np.minimum(most / np.maximum(unreported, 1), 1.0)
    imports = int(earlier.is_imported.sum())
    return Targets(
        np.column_stack([np.broadcast_to(numbers[name], len(means)).astype(float) for name in NUMBERS]),
        _totals(curve.reported + kept * curve.unreported, 3, len(earlier) - imports),
        _totals(curve.imported, 3, imports),
        curve.share_reported_by_case_day.astype(float),
    )


def not_yet_cases(study: Study, observed: Network) -> int:
    return max(study.model.population - len(observed.between(-np.inf, study.window.days)), 1)


def along(study: Study, curve: Curve | None, observed: Network) -> Study:
    """The study, steered along a curve that is already fitted; or as it is, with none."""
    if curve is None or study.curve_settings is None:
        return study
    earlier = observed.between(-np.inf, -study.model.warm_up)
    targets = targets_of(curve, study.curve_settings.by_onset, earlier, not_yet_cases(study, observed))
    return study._replace(model=replace(study.model, targets=targets), curve=curve)


def dispersion_prior(study: Study) -> np.ndarray:
    """Evenly spaced quantiles of the k that goes with `contact_spread`."""
    name = "contact_spread"
    spreads = study.priors[name].grid(20_000) if name in study.priors else np.array([study.fixed.get(name, 0.0)])
    return 1 / np.maximum(spreads[::-1], 0.1) ** 2


def tree_for(study: Study, observed: Network) -> "TreeFit | None":
    """If the study is to have a curve, and the links are infections."""
    from tracefit.pipeline.links.fitting import fit_tree

    settings = study.curve_settings
    return None if settings is None else fit_tree(observed, study.window.days, settings, dispersion_prior(study))


def settings_for(study: Study, observed: Network) -> CurveSettings | None:
    """The curve's, with the generation time that the links give."""
    from tracefit.pipeline.links.fitting import with_its_generation_time

    settings = study.curve_settings
    return None if settings is None else with_its_generation_time(settings, tree_for(study, observed))


def curve_for(study: Study, observed: Network, seed: int) -> Curve | None:
    """Fitted afresh, if the study is to have one."""
    from tracefit.pipeline.curve.fitting import fit_curve

    settings = settings_for(study, observed)
    return None if settings is None else fit_curve(observed, study.window.days, settings, seed)


def steered_by(study: Study, observed: Network, seed: int) -> Study:
    """For a fit that is not stored."""
    return along(study, curve_for(study, observed, seed), observed)
