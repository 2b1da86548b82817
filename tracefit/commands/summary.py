"""`summary`: the weighted posterior, checked against the data."""

from pathlib import Path

from tracefit.paths import PathLike
from tracefit.pipeline.answers.summary import Summary
from tracefit.results.estimates import summary_of
from tracefit.results.posterior import Posterior


def summary(run: PathLike) -> Summary:
    """The posterior so far. It works while the run goes on."""
    return summary_of(Posterior(Path(run)))
