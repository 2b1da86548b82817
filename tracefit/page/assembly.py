"""The report as one page that needs nothing but itself."""

from contextlib import suppress
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from tracefit.errors import InputError, NotRepeatable
from tracefit.files.linelist import describe_left_out
from tracefit.guide import warn
from tracefit.pipeline.answers import derived
from tracefit.results import (
    cautions,
    distributions,
    epidemic_curve,
    estimates,
    forecast,
    predictive,
    priorities,
    reproduction,
    verdicts,
)
from tracefit.results.formatting import number
from tracefit.results.posterior import Posterior
from tracefit.results.what_ifs import what_ifs
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import MODE
from tracefit.sim.parameters import PARAMETERS
from tracefit.version import __version__

from . import facts
from .advice import Advice
from .gallery import Gallery

MEANINGS = {name: parameter.meaning for name, parameter in PARAMETERS.items()} | derived.MEANINGS
MEANINGS |= {estimates.PRODUCT: "infectious contacts per infective per day"}
#: The most cases to mark for follow-up, and the fewest contacts to be found that make one worth marking.
MARKED, WORTH_MARKING = 10, 0.02
#: What-ifs look this many times as far as the forecast, for a change takes a generation to show.
FURTHER = 3
#: What was left out that a reader should know of before anything else. The rest stands at the foot of the page.
LOSSES = ("rows_not_cases", "cases_without_date", "cases_with_doubted_date", "links_to_undated")


def _what_ifs(posterior: Posterior, days: float) -> dict[str, Any]:
    for reach in (min(FURTHER * days, max(days, posterior.window.days)), days):
        with suppress(InputError):  # the epidemics pass the cap on events
            return {"what_ifs": list(what_ifs(posterior, reach)), "what_if_days": reach}
    return {}


def _replayed(posterior: Posterior, days: float, gallery: Gallery) -> dict[str, Any]:
    """All that rests on the particles' own epidemics."""
    epidemics, window, end = posterior.replay(days), posterior.window, posterior.window.days
    fitted = posterior.fitted
    whole, later, edges = (
        forecast.steps(0.0, end + days),
        forecast.steps(end, end + days),
        epidemic_curve.bar_edges(posterior, days),
    )
    with posterior.replaying():
        forecaster = posterior.forecaster(np.unique(np.concatenate([whole, later, edges[edges >= 0]])))
        paths = forecaster.paths({})
        bars = epidemic_curve.bars(posterior, edges, forecaster.cases_by_bar(paths, edges[edges >= 0]), paths.weights)
    table, ahead = forecast.bands(posterior, paths.at(whole)), forecast.forecast_from(posterior, paths.at(later), {})
    ranked = priorities.ranked_cases(posterior)
    marked = ranked[ranked.expected >= WORTH_MARKING][:MARKED]
    gallery.add_for_phones_too("curve", "situation.epidemic_curve", bars, window)
    if not np.isnan(posterior.derived.reproduction).all():
        gallery.add_for_phones_too("reproduction", "situation.reproduction", reproduction.over_time(posterior), window)
    gallery.add_for_phones_too("timeline", "timeline.timeline", posterior.observed, window, marked.index.tolist())
    gallery.add("detections", "figures.over_time", table, window, ("detected", "spontaneous", "traced"))
    gallery.add("undetected", "figures.over_time", table, window, ("undetected", "infections"))
    if histograms := distributions.histograms(posterior):
        gallery.add("distributions", "figures.observed_and_fitted", histograms)
    shown = {"Observed": posterior.matched, "Fitted": fitted[facts.typical_particle(posterior)]}
    gallery.add("networks", "drawing.networks", shown, "mode" in posterior.matched.known_columns())
    score, properties = ahead.score, facts.network_table(posterior, epidemics, days)
    return {
        "headlines": facts.headlines(posterior, epidemics, ahead.table),
        "comparisons": predictive.compare(
            posterior.matched, fitted, posterior.weights, end, posterior.curve is not None
        ),
        "score": score and forecast.score_in_words(score),
        "score_missed": score and not score["q05"] <= score["observed"] <= score["q95"],
        "properties": {name: rows.to_dict("records") for name, rows in properties.groupby("property", sort=False)},
        "priorities": {"marked": len(marked), "theirs": marked.expected.sum(), "all": ranked.expected.sum()},
        **_what_ifs(posterior, days),
    }


def assemble(posterior: Posterior, days: float, gallery: Gallery) -> str:
    """The page, with a forecast of `days`."""
    gallery.add("posterior", "figures.prior_and_posterior", posterior)
    gallery.add("sampling", "figures.sampling", posterior)
    if len(posterior.study.priors) > 1:
        gallery.add("pairs", "figures.pairs", posterior)
    try:
        replayed = _replayed(posterior, days, gallery) if posterior.replayable else {"comparisons": []}
    except NotRepeatable as error:
        warn("changed-version", f"The report shows only the posterior. {error}")
        replayed = {"comparisons": [], "not_repeated": str(error)}
    summary = estimates.summarise(posterior, [], replayed="headlines" in replayed)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: resources.files(__package__).joinpath(name).read_text("utf-8")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "span": verdicts.span,
        "about": verdicts.about,
        "how_far_shown": verdicts.how_far_shown,
        "whole_dates": facts.with_whole_dates,
    }
    return environment.get_template("report.html").render(
        **replayed,
        name=posterior.root.name,
        advice=Advice(),
        posterior=posterior,
        summary=summary,
        verdicts=verdicts.verdicts(summary),
        origins=verdicts.origins(summary),
        status=posterior.status,
        days=days,
        horizon=posterior.window.moment(posterior.window.days + days),
        images=gallery.inline(),
        phone_images=gallery.inline(for_phones=True),
        priors={name: facts.prior_in_words(prior) for name, prior in posterior.study.priors.items()},
        meanings=MEANINGS,
        later=list(cautions.about_later_cases(posterior)),
        assumed=list(cautions.about_the_curve(posterior)),
        recovers="infectious_period" in summary.parameters,
        changing=bool(summary.parameters.keys() & {"drift", "import_drift", "response_cases"}),
        unknown_mode=int((posterior.matched.labels[:, MODE] == UNKNOWN).sum()),
        left_out=describe_left_out(posterior.manifest["left_out"]),
        doubts=posterior.manifest.get("doubts", []),
        lost=describe_left_out({kind: posterior.manifest["left_out"].get(kind, 0) for kind in LOSSES}),
        settings=facts.flattened(
            {k: v for k, v in posterior.manifest["config"].items() if k not in ("parameters", "slurm")}
        ),
        version=__version__,
    )
