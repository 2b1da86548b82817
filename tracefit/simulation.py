"""`simulate`: outbreaks from a config's parameters or priors."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from . import configfile, schema, studies
from .files.output import PathLike, refuse_to_overwrite, write_csv, write_graphml
from .pipeline.errors import InputError
from .sim.network import Network

log = logging.getLogger("tracefit")


@dataclass(frozen=True)
class Simulation:
    """One synthetic outbreak. The network's times are day numbers, or with calendar dates their ordinals."""

    parameters: dict[str, float]
    network: Network
    dated: bool
    undetected: int
    contacts: int
    capped: bool  # it passed abc.max_events, and stops short of the window's end

    def to_dict(self) -> dict[str, Any]:
        properties = self.network.properties()
        counts = {"undetected": self.undetected, "detected": properties.pop("cases"), **properties}
        return {"parameters": self.parameters, **counts, "contacts": self.contacts, "capped": self.capped}

    def to_pandas(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self.network.to_pandas(self.dated)

    def to_networkx(self) -> Any:
        return self.network.to_networkx(self.dated)

    def to_graphml(self, path: PathLike) -> None:
        write_graphml(self.to_networkx(), path)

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


def _simulate(config: schema.Config, replicates: int) -> Simulations:
    study, window = studies.study_of(config), studies.window_of(config)

    from .pipeline.calibration import draw
    from .sim import events
    from .sim.simulator import Simulator
    from .sim.streams import stream_key

    simulator, found = Simulator(study.model, study.max_events), Simulations()
    for index in range(replicates):
        values = {**study.fixed, **draw(study.priors, config.seed, "parameters", index)}
        values = {name: values[name] for name in study.names} | {"initial_infected": int(values["initial_infected"])}
        epidemic = simulator(values, window.days, stream_key(config.seed, "simulate", index))
        network = study.window.as_recorded(epidemic.network)
        network = replace(network, detected=network.detected + window.origin)
        undetected, capped = int(epidemic.undetected_at(window.days)), epidemic.ending != events.COMPLETE
        found.append(Simulation(values, network, window.dated, undetected, epidemic.contacts, capped))
    return found


def simulate(
    config: configfile.ConfigSource,
    *,
    replicates: int = 1,
    out: PathLike | None = None,
    overrides: configfile.Overrides = None,
) -> Simulations:
    """Simulate the window, drawing any priors afresh for each replicate.

    With `out`, one replicate is written there as cases.csv and contacts.csv, and several to numbered folders.
    """
    if replicates < 1:
        raise InputError(f"replicates = {replicates}: it should be at least 1.")
    found = _simulate(configfile.load(config, overrides), replicates)
    if capped := sum(simulation.capped for simulation in found):
        log.warning(f"{capped} of {replicates} simulations passed abc.max_events and stop short of the window's end.")
    for number, simulation in enumerate(found if out is not None else (), 1):
        simulation.save(Path(out or "", str(number) if replicates > 1 else ""))
    return found
