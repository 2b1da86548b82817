"""`report`: one page that needs nothing but itself."""

import math
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from .. import __version__, outlook, posterior, predictive
from ..display import number
from ..files.linelist import describe_left_out
from ..files.output import PathLike, refuse_unless_ours, replacing
from ..pipeline.generation import Outcome
from ..pipeline.window import known_labels
from ..results import Results
from ..runs import RunSource, status
from ..sim.network import MODE, UNKNOWN
from . import drawing, facts, images
from . import figures as charts

MEANINGS = {
    "initial_infected": "undetected infectives at the start",
    "keep_partner": "chance that a contact is with the last partner",
    "detection_rate": "spontaneous detections per infective per day",
    "tracing_rate": "extra detection rate per contact under tracing",
    "contact_rate": "contacts an infective starts per day",
    "transmission": "chance that a contact infects",
    "link_recording": "share of links that are recorded",
    "import_rate": "infections from outside per day",
    "contact_spread": "sd of people's contact rates, over their mean",
    posterior.PRODUCT: "infectious contacts per infective per day",
    "undetected": "undetected infectives at the window's end",
}


def _replayed(results: Results, days: float, pictures: dict[str, Figure]) -> dict[str, Any]:
    """All that rests on the particles' own epidemics."""
    epidemics, end = results.replay(days), results.window.days
    fitted = [epidemic.network.between(0, end) for epidemic in epidemics]
    bands = outlook.bands(results, epidemics, 0.0, outlook.steps(0.0, end + days))
    pictures["detections"] = charts.over_time(bands, results.window, ("detected", "spontaneous", "traced"))
    pictures["undetected"] = charts.over_time(bands, results.window, ("undetected", "infections"))
    shown = {"Observed": results.matched, "Fitted": fitted[facts.typical_particle(results)]}
    pictures["networks"] = drawing.networks(shown, bool(known_labels(results.matched)[MODE]))
    score = outlook.forecast_from(results, epidemics, days, {}).score
    table = facts.network_table(results, epidemics, days)
    return {
        "headlines": facts.headlines(results, epidemics, days),
        "comparisons": predictive.compare(results.matched, fitted, results.weights, end),
        "score": score and outlook.score_in_words(score),
        "score_missed": score and not score["q05"] <= score["observed"] <= score["q95"],
        "properties": {name: rows.to_dict("records") for name, rows in table.groupby("property", sort=False)},
    }


def report(run: RunSource, out: PathLike, *, days: float | None = None, figures: PathLike | None = None) -> Path:
    """Write the page to `out`, and each figure to the folder `figures` as PNG and SVG."""
    refuse_unless_ours(out, b'<meta name="generator" content="tracefit')
    results = Results(Path(run))
    days = math.ceil(results.window.days / 5) if days is None else days
    outlook.check_horizon(results, days)
    pictures = {"posterior": charts.prior_and_posterior(results), "sampling": charts.sampling(results)}
    if len(results.study.priors) > 1:
        pictures["pairs"] = charts.pairs(results)
    replayed = _replayed(results, days, pictures) if results.replayable else {"comparisons": []}
    summary = posterior.summarise(results, [])
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["number"] = number
    page = environment.from_string(resources.files(__package__).joinpath("report.html").read_text("utf-8")).render(
        **replayed,
        name=Path(run).name,
        results=results,
        summary=summary,
        status=status(run),
        days=days,
        horizon=results.window.moment(results.window.days + days),
        images={name: images.inline(figure) for name, figure in pictures.items()},
        priors={name: facts.prior_in_words(results.study.priors.get(name)) for name in summary.parameters},
        meanings=MEANINGS,
        unknown_mode=int((results.matched.labels[:, MODE] == UNKNOWN).sum()),
        left_out=describe_left_out(results.manifest["left_out"]),
        capped=sum(int(generation.tally.counts[Outcome.EVENT_CAP]) for generation in results.history),
        settings=facts.flattened({k: v for k, v in results.manifest["config"].items() if k != "parameters"}),
        version=__version__,
    )
    with replacing(out) as draft:
        draft.write_text(page, encoding="utf-8")
    for name, figure in pictures.items() if figures is not None else ():
        images.save(figure, Path(figures or ""), name)
    return Path(out)
