"""A run's posterior, with all that is needed to interpret it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tracefit.config import resolve, stored
from tracefit.errors import InputError
from tracefit.guide import warn
from tracefit.pipeline.epidemic.steered import along, tree_for
from tracefit.pipeline.sampler.generation import NO_HASH, Generation, Outcome, select
from tracefit.pipeline.storage.snapshot import Snapshot
from tracefit.pipeline.storage.store import Damaged

from .provenance import naming_versions
from .status import status_of

if TYPE_CHECKING:
    from tracefit.pipeline.answers.correction import Reported
    from tracefit.pipeline.answers.derived import Derived
    from tracefit.pipeline.forecast.forecaster import Forecaster
    from tracefit.pipeline.links.fitting import TreeFit
    from tracefit.sim.network import Network
    from tracefit.sim.simulator import Epidemic


#: The reproduction number is given for each day, or at about this many times.
MOST_MOMENTS = 120


class Posterior:
    def __init__(self, root: Path) -> None:
        found = Snapshot(root)
        advice = f"`tracefit resume {root}` recomputes from the last sound commit."
        if not found.whole:
            raise Damaged(f"{root} is damaged: {', '.join(found.damaged)} fails its checksum. {advice}")
        for part in found.damaged:
            warn("damaged-run", f"{root}: {part} is damaged, though the posterior is not. {advice}")
        if not found.generations:
            then = "Wait for it" if found.running else "Resume it, with a larger budget if that was spent"
            raise InputError(f"{root} has no complete generation yet. {then}.")
        self.root, self.manifest, self.status = root, found.manifest, status_of(found)
        self.config = stored.config_of(self.manifest)
        self.window = resolve.window_of(self.config)
        self.observed = found.observed()
        self.replayable = "simulator" not in self.manifest["own"]
        self.curve = found.curve()
        self.study = along(resolve.study_of(self.config, self.observed, not self.replayable), self.curve, self.observed)
        self._found, (self.last, self.pooled) = found, found.posterior()
        self.weights, self.particles = self.last.weights, self.last.trials.particles
        self.earlier = self.observed.between(-math.inf, 0)
        self.matched = self.observed.between(0, self.window.days)

    @cached_property
    def history(self) -> list[Generation]:
        """Every complete generation. Most answers need only the last."""
        return self._found.history()

    def parameters(self, raw: bool = False) -> dict[str, np.ndarray]:
        """Every parameter's value for each particle, the fixed ones too."""
        values = dict(zip(self.study.priors, (self.particles.parameters if raw else self.last.posterior).T))
        values |= {name: np.full(len(self.weights), value) for name, value in self.study.fixed.items()}
        integers = {"initial_infected"} | {name for name, prior in self.study.priors.items() if prior.integer}
        return {name: values[name].astype(int if name in integers else float) for name in self.study.names}

    def basis(self, raw: bool = False) -> dict[str, str]:
        """For each parameter: "fixed", "adjusted" by regression, or "raw" as it was accepted."""
        fitted = "adjusted" if self.last.adjusted and not raw else "raw"
        return {name: fitted if name in self.study.priors else "fixed" for name in self.study.names}

    @cached_property
    def capped(self) -> int:
        """Simulations that were rejected for passing the cap on events."""
        return int(self._found.outcomes()[Outcome.EVENT_CAP])

    def when(self, time: float) -> str | float:
        """A time since the window's start, as JSON has it: an ISO date, or a day number."""
        moment = self.window.moment(time)
        return str(moment) if self.window.dated else float(time + self.window.origin)

    def _require_replayable(self) -> None:
        if not self.replayable:
            raise InputError("This run used a simulator of your own, so tracefit cannot replay its epidemics.")

    def replay(self, days: float = 0.0) -> list["Epidemic"]:
        """One epidemic for each particle."""
        self._require_replayable()
        from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
        from tracefit.pipeline.epidemic.replay.checks import require_same_summaries
        from tracefit.pipeline.epidemic.replay.epidemics import replay

        with naming_versions(self.manifest["versions"]):
            epidemics = replay(self.study, self.particles, days)
            if NO_HASH in self.particles.data_hash:  # only runs of format 1
                problem = Outbreak(self.study, self.matched, self.manifest["summaries"])
                require_same_summaries(problem, self.particles, epidemics)
        return epidemics

    @contextmanager
    def replaying(self) -> Iterator[None]:
        """For code that simulates the particles again, and checks them against their hashes."""
        self._require_replayable()
        if NO_HASH in self.particles.data_hash:
            self.replay()  # which checks their summaries instead
        with naming_versions(self.manifest["versions"]):
            yield

    def forecaster(self, times: np.ndarray, for_what_ifs: int | None = None) -> "Forecaster":
        """To be used while `replaying`."""
        from tracefit.pipeline.forecast.forecaster import Forecaster

        return Forecaster(self.study, self.observed, self.particles, self.weights, times, for_what_ifs)

    @property
    def moments(self) -> np.ndarray:
        """Evenly spaced times, of which the last is the window's end."""
        days = self.window.days
        return np.arange(days, 0, -math.ceil(days / MOST_MOMENTS) if days >= 5 or self.window.dated else -days / 5)[
            ::-1
        ]

    @cached_property
    def derived(self) -> "Derived":
        from tracefit.pipeline.answers.derived import derived_of

        with self.replaying():
            return derived_of(self.study, self.particles, self.moments, self.observed)

    @cached_property
    def tree(self) -> "TreeFit | None":
        """In a run with a curve, if the links are infections."""
        return tree_for(self.study, self.observed)

    @cached_property
    def reported(self) -> "Reported":
        """The answers that users are given."""
        from tracefit.pipeline.answers.correction import reported

        return reported(self.study, self.last, self.derived, self.observed, self.tree)

    @cached_property
    def under_the_priors(self) -> dict[str, np.ndarray]:
        """The answers with no more of the data than a curve has. An update with no curve keeps no draw of its prior."""
        from tracefit.pipeline.answers.derived import PRIOR_DRAWS, derived_of, under_the_priors

        if self.curve is not None:
            return under_the_priors(self.study, self.config.seed)
        if "update" in self.manifest:
            return {}
        first = select(self._found.generation(0).trials.particles, slice(PRIOR_DRAWS))
        with self.replaying():
            return derived_of(self.study, first, self.moments[-1:]).columns

    @property
    def fitted(self) -> list["Network"]:
        """Each particle's cases in the window."""
        return [one.network.between(0, self.window.days) for one in self.derived.kept]
