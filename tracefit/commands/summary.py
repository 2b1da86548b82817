"""`summary`: the weighted posterior, checked against the data."""

from pathlib import Path

from tracefit.errors import InputError, NotRepeatable
from tracefit.guide import leading_to
from tracefit.paths import PathLike
from tracefit.results import predictive
from tracefit.results.estimates import Summary, summarise
from tracefit.results.posterior import Posterior


def summary(run: PathLike) -> Summary:
    """The posterior so far. It works while the run goes on."""
    posterior = Posterior(Path(run))
    try:
        fitted = posterior.fitted
    except (InputError, NotRepeatable) as error:
        found = summarise(posterior, [], replayed=False)
        warning = (
            f"The fitted epidemics cannot be replayed, so they were not checked against the data, and what is "
            f"derived from them is missing. {error}"
        )
        found.warnings.append(leading_to("changed-version", warning))
        return found
    steered = posterior.curve is not None
    comparisons = predictive.compare(posterior.matched, fitted, posterior.weights, posterior.window.days, steered)
    return summarise(posterior, comparisons, replayed=True)
