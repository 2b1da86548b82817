"""`simulate`: outbreaks from a config's parameters or priors."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tracefit.config import loading, resolve, schema
from tracefit.errors import InputError
from tracefit.files.output import refuse_to_overwrite, write_csv
from tracefit.files.views import NetworkViews
from tracefit.guide import warn
from tracefit.paths import PathLike, local_path


@dataclass(frozen=True)
class Simulation(NetworkViews):
    """One synthetic outbreak."""

    parameters: dict[str, float]
    undetected: int
    contacts: int
    capped: bool  # it passed abc.max_events, and stops short of the window's end

    def to_dict(self) -> dict[str, Any]:
        properties = self.network.properties()
        counts = {"undetected": self.undetected, "detected": properties.pop("cases"), **properties}
        return {"parameters": self.parameters, **counts, "contacts": self.contacts, "capped": self.capped}

    def save(self, folder: PathLike) -> None:
        paths = Path(folder, "cases.csv"), Path(folder, "contacts.csv")
        refuse_to_overwrite(*paths)
        for table, path in zip(self.to_pandas(), paths):
            write_csv(table, path)


class Simulations(list[Simulation]):
    def to_pandas(self) -> pd.DataFrame:
        """A row for each replicate: its parameters, then its counts."""
        rows = [simulation.to_dict() for simulation in self]
        return pd.DataFrame([row.pop("parameters") | row for row in rows]).rename_axis("replicate")

    def to_xarray(self) -> Any:
        return self.to_pandas().to_xarray()


def seed_of(config: schema.Config, replicate: int) -> int:
    from tracefit.sim.streams import stream_key

    return stream_key(config.seed, "simulate", replicate)


def _simulate(config: schema.Config, replicates: int) -> Simulations:
    study, window = resolve.study_of(config), resolve.window_of(config)

    from tracefit.pipeline.validation.calibration import draw
    from tracefit.sim import events
    from tracefit.sim.simulator import Simulator

    simulator, found = Simulator(study.model, study.max_events), Simulations()
    for index in range(replicates):
        values = {**study.fixed, **draw(study.priors, config.seed, "parameters", index)}
        values = {name: values[name] for name in study.names} | {"initial_infected": int(values["initial_infected"])}
        epidemic = simulator(values, window.days, seed_of(config, index))
        network = study.window.as_recorded(epidemic.network).shifted(window.origin)
        undetected, capped = int(epidemic.undetected_at(window.days)), epidemic.ending != events.COMPLETE
        found.append(Simulation(network, window.dated, values, undetected, epidemic.contacts, capped))
    return found


def simulate(
    config: loading.ConfigSource,
    *,
    replicates: int = 1,
    out: PathLike | None = None,
    overrides: loading.Overrides = None,
) -> Simulations:
    """Simulate the window, drawing any priors afresh for each replicate.

    With `out`, one replicate is written there as cases.csv and contacts.csv, and several to numbered folders.
    """
    if replicates < 1:
        raise InputError(f"replicates = {replicates}: it should be at least 1.")
    out = out if out is None else local_path(out)
    found = _simulate(resolve.running_free(loading.load(config, overrides)), replicates)
    if capped := sum(simulation.capped for simulation in found):
        warn(
            "rejected-simulations",
            f"{capped} of {replicates} simulations passed abc.max_events and stop short of the window's end.",
        )
    for number, simulation in enumerate(found if out is not None else (), 1):
        simulation.save(Path(out or "", str(number) if replicates > 1 else ""))
    return found
