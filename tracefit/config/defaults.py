"""Keys whose default depends on the method, the model or the data. A run stores them filled in."""

import math
from typing import Any

from tracefit.sim.network import Network

from . import curves, limits, schema

#: In a model with any of these, the parameters do not fix the present, so a fit with no curve is aimed at it.
RESTLESS = {"latent_period", "incubation_period", "infectious_period", "response_cases", "drift", "import_drift"}
#: With more cases in the window than this, a full search can take half of a guided fit's time.
ROUGH_FROM = 500
KEYS = {
    "window": ("ahead",),
    "model": ("warm_up", "warm_up_growth"),
    "matching": ("rough",),
    "abc": ("futures", "size_factor", "use_unfinished"),
}


def _filled(config: schema.Config, values: dict[str, Any]) -> schema.Config:
    tables = {}
    for name, keys in KEYS.items():
        if (table := getattr(config, name)) is not None:
            tables[name] = table.model_copy(update={key: values[key] for key in keys if getattr(table, key) is None})
    return config.model_copy(update=tables)


def _running_start(
    window: schema.WindowTable, model: schema.ModelTable, observed: Network | None
) -> tuple[float, float]:
    """The warm-up's days, and the growth in detections from its first half to its second.

    It outlasts the tracing of a case and half a window, but starts little before the outbreak did.
    """
    earlier = observed.between(-math.inf, 0) if observed is not None else None
    if not earlier:
        return 0.0, 0.0
    days = model.warm_up
    if days is None:
        days = math.ceil(min(1.25 * (1 - earlier.detected[0]), max(1.5 * model.tracing_window[1], window.days / 2)))
    first, second = (len(earlier.between(start, start + days / 2)) + 1 for start in (-days, -days / 2))
    return float(days), float(f"{math.log(second / first) / (days / 2):.3g}") if days else 0.0


def _steered_start(config: schema.Config, observed: Network | None) -> float:
    """The warm-up goes back to the first infections, or else for three times a generation and its reports' delay."""
    assert config.curve is not None
    incubation, delay = curves.waits(config)
    lead = incubation.then(delay).mean
    first = observed.detected[0] if observed else math.inf
    return float(math.ceil(min(max(lead - first, 0.0), 3 * (config.curve.generation_time + lead), limits.DAYS)))


def _unless_steered(config: schema.Config, own_simulator: bool) -> schema.Config:
    """The paper's method and a user's own simulator have no use for a curve."""
    return config.model_copy(update={"curve": None}) if own_simulator or not config.is_steered else config


def uses_unfinished(abc: schema.AbcTable) -> bool:
    return abc.method == "guided" if abc.use_unfinished is None else abc.use_unfinished


def filled_in(
    config: schema.Config, observed: Network | None = None, own_simulator: bool = False, own_distance: bool = False
) -> schema.Config:
    """`observed` has times since the window's start."""
    window, model, guided = config.window, config.model, config.abc.method == "guided"
    config = _unless_steered(config, own_simulator)
    values = {"ahead": 0.0, "warm_up": 0.0, "warm_up_growth": 0.0, "use_unfinished": uses_unfinished(config.abc)}
    values["futures"] = 10 if guided else 1
    values["size_factor"] = 5.0 if guided and not own_distance else math.inf  # theirs may care nothing for size
    cases = len(observed.between(0, window.days)) if observed is not None and window is not None else 0
    values["rough"] = guided and config.abc.summaries is not False and cases > ROUGH_FROM
    if window is not None and model is not None and not own_simulator:
        if config.curve is not None:
            values["warm_up"] = _steered_start(config, observed)
        elif guided or model.warm_up:
            values["warm_up"], values["warm_up_growth"] = _running_start(window, model, observed)
        if config.curve is not None:
            values["ahead"] = 7.0 * max(round(config.curve.generation_time / 10), 1)
        elif guided and RESTLESS & config.parameters.keys():
            values["ahead"] = float(math.ceil(window.days / 6))
    return _filled(config, values)


def as_in_run(config: schema.Config, stored: schema.Config, own_simulator: bool = False) -> schema.Config:
    """For carrying a run on: what the config leaves open is as the run began."""
    config = _unless_steered(config, own_simulator)
    return _filled(config, {key: getattr(getattr(stored, name), key) for name, keys in KEYS.items() for key in keys})
