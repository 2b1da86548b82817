"""`summary`: the weighted posterior, checked against the data."""

from contextlib import suppress
from pathlib import Path

from tracefit.errors import TracefitError
from tracefit.paths import PathLike
from tracefit.results import predictive
from tracefit.results.estimates import Summary, summarise
from tracefit.results.posterior import Posterior


def summary(run: PathLike) -> Summary:
    """The posterior of the last complete generation. It works while the run goes on."""
    posterior = Posterior(Path(run))
    with suppress(TracefitError):
        fitted = [epidemic.network for epidemic in posterior.replay()]
        return summarise(
            posterior, predictive.compare(posterior.matched, fitted, posterior.weights, posterior.window.days)
        )
    found = summarise(posterior, [])
    found.warnings.append("The fitted epidemics cannot be replayed, so they were not checked against the data.")
    return found
