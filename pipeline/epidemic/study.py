"""Everything about an outbreak's fit but the data and the sampler."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from tracefit.matching import graph
from tracefit.pipeline.curve.draws import Curve
from tracefit.pipeline.curve.settings import CurveSettings
from tracefit.pipeline.sampler.priors import Priors
from tracefit.sim.model import Model

from .survey import Survey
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
    curve_settings: CurveSettings | None = None  # with these, simulations are to be steered along a curve
    curve: Curve | None = None  # once it is fitted; see `steered`
    survey: Survey | None = None

    @property
    def looks_ahead(self) -> bool:
        """Whether the fit is aimed at the days after the window. A steered one has no need."""
        return bool(self.window.ahead) and self.curve_settings is None

    @property
    def changes_later(self) -> bool:
        """Whether a dated change comes after the window."""
        return any(day >= self.window.days for _, day in self.model.changes)

    @property
    def unsteered(self) -> "Study":
        """Without the curve's draws, which are large, for a job that simulates nothing."""
        return self._replace(model=replace(self.model, targets=None), curve=None)

    @property
    def names(self) -> list[str]:
        """The parameters, fixed or not: the model's own in its order, then any others."""
        placeholders = ("initial_infected", "contact_rate") if self.curve_settings else ()
        given = [name for name in (*self.priors, *self.fixed) if name not in placeholders]
        return [name for name in dict.fromkeys([*self.model.parameters(), *given]) if name in given]
