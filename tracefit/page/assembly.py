"""The report as one page that needs nothing but itself."""

import logging
from importlib import resources
from typing import Any

import jinja2
from matplotlib.figure import Figure

from tracefit.errors import NotRepeatable
from tracefit.files.linelist import describe_left_out
from tracefit.pipeline.epidemic.window import known_labels
from tracefit.pipeline.sampler.generation import Outcome
from tracefit.results import bands, estimates, predictive
from tracefit.results.formatting import number
from tracefit.results.posterior import Posterior
from tracefit.sim import model
from tracefit.sim.network import MODE, UNKNOWN
from tracefit.version import __version__

from . import drawing, facts, images
from . import figures as charts

log = logging.getLogger("tracefit")

MEANINGS = model.MEANINGS | {
    estimates.PRODUCT: "infectious contacts per infective per day",
    "undetected": "infections not detected by the window's end",
}


def _replayed(posterior: Posterior, days: float, pictures: dict[str, Figure]) -> dict[str, Any]:
    """All that rests on the particles' own epidemics."""
    epidemics, end = posterior.replay(days), posterior.window.days
    fitted = [epidemic.network.between(0, end) for epidemic in epidemics]
    table = bands.bands(posterior, 0.0, bands.steps(0.0, end + days), {})
    pictures["detections"] = charts.over_time(table, posterior.window, ("detected", "spontaneous", "traced"))
    pictures["undetected"] = charts.over_time(table, posterior.window, ("undetected", "infections"))
    shown = {"Observed": posterior.matched, "Fitted": fitted[facts.typical_particle(posterior)]}
    pictures["networks"] = drawing.networks(shown, bool(known_labels(posterior.matched)[MODE]))
    ahead = bands.forecast_from(posterior, days, {})
    score = ahead.score
    properties = facts.network_table(posterior, epidemics, days)
    return {
        "headlines": facts.headlines(posterior, epidemics, ahead.table),
        "comparisons": predictive.compare(posterior.matched, fitted, posterior.weights, end),
        "score": score and bands.score_in_words(score),
        "score_missed": score and not score["q05"] <= score["observed"] <= score["q95"],
        "properties": {name: rows.to_dict("records") for name, rows in properties.groupby("property", sort=False)},
    }


def assemble(posterior: Posterior, days: float) -> tuple[str, dict[str, Figure]]:
    """The page, with a forecast of `days`, and its figures by name."""
    pictures = {"posterior": charts.prior_and_posterior(posterior), "sampling": charts.sampling(posterior)}
    if len(posterior.study.priors) > 1:
        pictures["pairs"] = charts.pairs(posterior)
    try:
        replayed = _replayed(posterior, days, pictures) if posterior.replayable else {"comparisons": []}
    except NotRepeatable as error:
        log.warning(f"The report shows only the posterior. {error}")
        replayed = {"comparisons": [], "not_repeated": str(error)}
    summary = estimates.summarise(posterior, [], False)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["number"] = number
    page = environment.from_string(resources.files(__package__).joinpath("report.html").read_text("utf-8")).render(
        **replayed,
        name=posterior.root.name,
        posterior=posterior,
        summary=summary,
        status=posterior.status,
        days=days,
        horizon=posterior.window.moment(posterior.window.days + days),
        images={name: images.inline(figure) for name, figure in pictures.items()},
        priors={name: facts.prior_in_words(posterior.study.priors.get(name)) for name in summary.parameters},
        meanings=MEANINGS,
        recovers="infectious_period" in summary.parameters,
        changing=bool(summary.parameters.keys() & {"drift", "import_drift", "response_cases"}),
        unknown_mode=int((posterior.matched.labels[:, MODE] == UNKNOWN).sum()),
        left_out=describe_left_out(posterior.manifest["left_out"]),
        capped=sum(int(generation.tally.counts[Outcome.EVENT_CAP]) for generation in posterior.history),
        settings=facts.flattened({k: v for k, v in posterior.manifest["config"].items() if k != "parameters"}),
        version=__version__,
    )
    return page, pictures
