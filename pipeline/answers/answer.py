"""What every answer declares, and what it is worked out from."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from tracefit.pipeline.assumptions import Wording
from tracefit.pipeline.epidemic.study import Study
from tracefit.sim.network import Network

from .intervals import Estimate
from .summary import Summary

if TYPE_CHECKING:
    from tracefit.pipeline.links.fitting import TreeFit
    from tracefit.sim.infections import Infections

DATA, PARTLY, ASSUMED = "data", "partly", "assumed"
#: For each quantity, a value for each particle.
Columns = dict[str, np.ndarray]
#: (study, cases, the parameters and the earlier quantities of some particles, their seeds) → a value for each.
FileEstimator = Callable[[Study, Network, Mapping[str, np.ndarray], np.ndarray], np.ndarray]


class Followed(NamedTuple):
    """One epidemic, in which everyone who was infected by the window's end has been followed to their own end."""

    network: Network  # with the cases before and after the window
    infections: "Infections"
    end: float  # the window's
    population: int
    seed: int
    reproduction: Callable[[np.ndarray], np.ndarray] | None = None  # R at any times, by the draw that steered it
    #: With a curve: an infection from outside that comes this many days after the last case begins a new outbreak.
    afresh_after: float = np.inf

    @property
    def has_curve(self) -> bool:
        """Whether its answers are defined as in a run with a curve."""
        return self.afresh_after < np.inf

    @property
    def of_the_window(self) -> np.ndarray:
        """Whether each infection happened in the window, followed by a False that NOBODY indexes."""
        return np.append((self.infections.infected >= 0) & (self.infections.infected <= self.end), False)


class Fitted(NamedTuple):
    """What a fit knows, apart from its particles."""

    study: Study
    observed: Network
    tree: "TreeFit | None"  # in a run with a curve, if the links are infections

    @property
    def known(self) -> Network:
        """The cases up to the window's end."""
        return self.observed.between(-np.inf, self.study.window.days)

    @property
    def matched(self) -> Network:
        """The cases in the window."""
        return self.observed.between(0, self.study.window.days)


class Quantity(NamedTuple):
    """A column of `export`, and a row of `summary`."""

    meaning: str
    kind: Literal["count", "amount", "chance"]  # a chance is 0 or 1 for each particle
    adjusted: bool = False  # a run with a curve corrects it by regression
    keeps_zero: bool = False  # that correction leaves it 0 or above 0, as it was
    limits: tuple[float, float] = (0.0, np.inf)  # of a corrected amount
    digits: int = 7  # it is rounded to these, which hides how processors differ in the last few


class Answer:
    """One question. A subclass gives the attributes and the first three methods, and any of the rest that apply."""

    name: str  # of its headline quantity
    key: str  # of its verdict
    rank: int  # its place among the verdicts
    title: str
    question: str
    quantities: dict[str, Quantity]

    def in_epidemic(self, followed: Followed) -> dict[str, float]:
        """Its quantities in one epidemic, with NaN for any that are undefined there."""
        raise NotImplementedError

    def source(self, fitted: Fitted, derived: Mapping[str, Estimate], compared: str) -> tuple[str, str]:
        """DATA, PARTLY or ASSUMED, and why. `compared` is the one that a comparison with its prior suggests."""
        raise NotImplementedError

    def in_words(self, summary: Summary) -> tuple[str, str]:
        """Its verdict, and the grounds for that."""
        raise NotImplementedError

    def file_estimator(self, study: Study, observed: Network) -> FileEstimator | None:
        """An estimator that reads a line list in place of `in_epidemic`. Under the priors it reads simulated ones."""
        return None

    def all_draws(self, fitted: Fitted) -> Columns:
        """Equally weighted draws of any quantities that have a likelihood, and so do not rest on the particles."""
        return {}

    def finish(self, fitted: Fitted, columns: Columns, basis: dict[str, str], weights: np.ndarray) -> None:
        """In a run with a curve, brings its `columns` and their `basis` into line, after any correction."""

    def prior(self, fitted: Fitted) -> Estimate | None:
        """The headline's prior, if that is known without simulating."""
        return None

    def direct(self, fitted: Fitted) -> dict[str, Any] | None:
        """The simplest estimate that the file allows, in a run with a curve: `q05`, `q50`, `q95` and its `method`."""
        return None


def word_for(chance: float, undecided: str) -> str:
    """The plain answer to a question whose answer is yes with this chance."""
    words = "Yes", "Probably", undecided, "Probably not", "No"
    return next(word for least, word in zip(Wording.chances, words) if chance >= least)
