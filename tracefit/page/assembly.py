"""The report as one page that needs nothing but itself."""

from dataclasses import replace
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from tracefit.errors import InputError, NotRepeatable
from tracefit.files.linelist import describe_left_out
from tracefit.formatting import about, day, figure, number, span
from tracefit.guide import warn
from tracefit.pipeline.answers.distributions import Histogram
from tracefit.pipeline.answers.predictive import PredictiveCheck
from tracefit.pipeline.answers.reproduction import how_far_shown
from tracefit.pipeline.answers.summary import Summary
from tracefit.pipeline.answers.table import QUANTITIES
from tracefit.pipeline.legacy.migrations import follows_third_release
from tracefit.pipeline.links.whereabouts import Whereabouts
from tracefit.results import cautions, epidemic_curve, estimates, forecast, places, priorities, verdicts, what_if_words
from tracefit.results.brief import brief
from tracefit.results.infectors import inferred_with
from tracefit.results.listings import Listing, listings
from tracefit.results.posterior import Posterior
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import MODE, Network
from tracefit.sim.parameters import PARAMETERS, STRUCTURE
from tracefit.version import __version__

from . import facts
from .advice import Advice
from .gallery import Gallery

MEANINGS = {name: one.meaning for table in (PARAMETERS, STRUCTURE, QUANTITIES) for name, one in table.items()}
MEANINGS |= {estimates.PRODUCT: "infectious contacts per infective per day"}
#: The most cases to mark for follow-up, and the fewest contacts to be found that make one worth marking.
MARKED, WORTH_MARKING = 10, 0.02
#: The least chance of an inferred link that is drawn, and the places that are shown before the rest are folded away.
WORTH_DRAWING, PLACES_SHOWN = 0.15, 12
#: What was left out that a reader should know of before anything else. The rest stands at the foot of the page.
LOSSES = ("rows_not_cases", "cases_without_date", "cases_with_doubted_date", "links_to_undated")


def _decisions(posterior: Posterior, gallery: Gallery) -> dict[str, Any]:
    stored, found = posterior.answers("what_ifs"), dict[str, Any]()
    if changes := stored["changes"]:
        labelled = [(what_if_words.described(one["levers"]), one["against_now"]["infections"]) for one in changes]
        gallery.add_for_phones_too("levers", "decisions.levers", labelled, stored["days"])
        found["ranking"] = what_if_words.ranking(changes, stored["days"])
        found["best_change"] = labelled[0][0], what_if_words.effect_in_words(changes[0], stored["days"])
    if grid := stored["grid"]:
        gallery.add_for_phones_too("reach_and_speed", "decisions.reach_and_speed", grid)
        found["what_it_takes"] = what_if_words.what_it_takes(grid)
    return found


def _workload(posterior: Posterior, bands: pd.DataFrame) -> Listing | None:
    """On up to eight days, from the window's end to the forecast's."""
    to_list, followed = (
        bands[bands.quantity == name].to_dict("records") for name in ("contacts_to_list", "under_follow_up")
    )
    if not to_list:
        return None
    rows = [
        [day(posterior.when(posterior.window.days + to_list[at]["day"])), figure(to_list[at]), figure(followed[at])]
        for at in dict.fromkeys(round(step * (len(to_list) - 1) / 7) for step in range(8))
    ]
    rows[0][1:] = number(to_list[0]["q50"]), number(followed[0]["q50"])
    note = "The first row is the file's. Each coming case is taken to list as many contacts as the recent ones did."
    return Listing("The workload", ["on", "contacts to list", "under follow-up"], rows, note)


def _places(summary: Summary) -> dict[str, Any] | None:
    if not summary.places:
        return None
    ordered = list(places.by_urgency(summary).values())
    pace = (summary.period_days or 1) / (summary.forecast_days or 1)
    first = int(np.any([one["recent"] for one in ordered], axis=0).argmax())
    bars = [
        [*one["recent"][first:], *([pace * one["next_cases"]["q50"]] if one["next_cases"] else [])] for one in ordered
    ]
    return {
        "table": places.side_by_side(summary),
        "figures": ordered,
        "bars": np.rint(100 * np.array(bars) / max(np.max(bars), 1)).astype(int).tolist(),
        "shown": PLACES_SHOWN,
        "listings": filter(None, (places.links(summary), places.tracing(summary, PLACES_SHOWN))),
    }


def _inferred(posterior: Posterior, whereabouts: Whereabouts | None) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest tree's links that are new and worth drawing, with the lower end first; and their chances."""
    stored, known = posterior.answers("infectors"), posterior.known
    infector, chances = stored["infector"], stored["infector_chance"]
    if whereabouts is not None:
        infector, _, chances = inferred_with(posterior, whereabouts).tree
    (cases,) = np.nonzero((infector != UNKNOWN) & (chances >= WORTH_DRAWING))
    links = np.sort(np.column_stack([infector[cases], cases]), axis=1)
    is_new = ~np.isin(links @ [len(known), 1], known.links @ [len(known), 1])
    return links[is_new], chances[cases][is_new]


def _from_epidemics(
    posterior: Posterior, days: float, gallery: Gallery, whereabouts: Whereabouts | None
) -> dict[str, Any]:
    """All that rests on the particles' own epidemics."""
    window, checks, coming = posterior.window, posterior.answers("checks"), posterior.answers("forecast", days)
    if "refusal" in coming:
        raise InputError(coming["refusal"])
    table, ahead = forecast.table_of(posterior, coming["whole"]), forecast.forecast_from(posterior, coming["later"])
    bars = epidemic_curve.bars(posterior, epidemic_curve.bar_edges(posterior, days), coming["bars"])
    ranked = priorities.ranked_cases(posterior)
    marked = ranked[ranked.expected >= WORTH_MARKING][:MARKED]
    shown = {"Observed": posterior.matched, "Simulated": Network(checks["detected"], checks["labels"], checks["links"])}
    gallery.add("networks", "drawing.networks", shown, "mode" in posterior.matched.known_columns())
    gallery.add("detections", "figures.over_time", table, window, ("detected", "spontaneous", "traced"))
    gallery.add("undetected", "figures.over_time", table, window, ("undetected", "infections"))
    if checks["histograms"]:
        gallery.add("distributions", "figures.observed_and_fitted", [Histogram(**one) for one in checks["histograms"]])
    gallery.add_for_phones_too("curve", "situation.epidemic_curve", bars, window)
    inferred = _inferred(posterior, whereabouts)
    gallery.add_for_phones_too(
        "timeline", "timeline.timeline", posterior.observed, window, marked.index.tolist(), inferred
    )
    if checks["reproduction"]:
        gallery.add_for_phones_too("reproduction", "situation.reproduction", checks["reproduction"], window)
    score = ahead.score
    properties = pd.DataFrame(coming["network"]).groupby("property", sort=False)
    return {
        "headlines": checks["shares"],
        "brief": brief(Summary(**posterior.answers("summary")), coming, posterior.answers("what_ifs")),
        "workload": _workload(posterior, ahead.table),
        "comparisons": [PredictiveCheck(**one) for one in checks["comparisons"]],
        "score": score and forecast.score_in_words(score),
        "score_missed": score and not score["q05"] <= score["observed"] <= score["q95"],
        "properties": {name: rows.to_dict("records") for name, rows in properties},
        "priorities": {"marked": len(marked), "theirs": marked.expected.sum(), "all": ranked.expected.sum()},
        "inferred": {"drawn": len(inferred[1]), "right": inferred[1].sum(), "least": WORTH_DRAWING},
        **_decisions(posterior, gallery),
    }


def assemble(posterior: Posterior, days: float, gallery: Gallery, whereabouts: Whereabouts | None = None) -> str:
    """The page, with a forecast of `days`. Any `whereabouts` help to infer links."""
    gallery.add("posterior", "figures.prior_and_posterior", posterior)
    gallery.add("sampling", "figures.sampling", posterior)
    if len(posterior.study.priors) > 1:
        gallery.add("pairs", "figures.pairs", posterior)
    try:
        replayed = (
            _from_epidemics(posterior, days, gallery, whereabouts) if posterior.replayable else {"comparisons": []}
        )
    except NotRepeatable as error:
        warn("changed-version", f"The report shows only the posterior. {error}")
        replayed = {"comparisons": [], "not_repeated": str(error)}
    summary = (
        Summary(**posterior.answers("summary")) if "headlines" in replayed else estimates.summarise(posterior, None)
    )
    # A poor fit has a box of its own.
    summary = replace(summary, warnings=[said for said in summary.warnings if not said.endswith("poor-fit")])
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: resources.files(__package__).joinpath(name).read_text("utf-8")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "span": span,
        "about": about,
        "how_far_shown": how_far_shown,
        "whole_dates": facts.with_whole_dates,
    }
    return environment.get_template("report.html").render(
        **replayed,
        name=posterior.root.name,
        advice=Advice(),
        posterior=posterior,
        summary=summary,
        verdicts=verdicts.verdicts(summary),
        listings=listings(summary),
        places=_places(summary),
        beside_the_undetected=verdicts.about_the_undetected(summary),
        survey_warnings=cautions.about_the_survey(summary.survey),
        origins=verdicts.origins(summary),
        status=posterior.status,
        days=days,
        with_whereabouts=whereabouts is not None,
        as_before=follows_third_release(posterior.manifest),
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
