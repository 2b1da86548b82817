"""Everything about an outbreak's fit but the data and the sampler."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from tracefit.matching import graph
from tracefit.pipeline.sampler.priors import Priors
from tracefit.sim.model import Model

from .window import Window


class Study(NamedTuple):
    model: Model
    window: Window
    priors: Priors
    fixed: Mapping[str, float]
    matching: graph.MatchSettings
    max_events: int
    size_factor: float = math.inf  # simulations this many times off the data in size are rejected unseen
    futures: int = 1  # the most that a forecast draws from one particle

    @property
    def names(self) -> list[str]:
        """The parameters, fixed or not: the model's own in its order, then any others."""
        given = [*self.priors, *self.fixed]
        return [name for name in dict.fromkeys([*self.model.domains(), *given]) if name in given]
