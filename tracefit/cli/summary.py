"""A run's summary on the terminal: the brief, the other answers, and then the tables."""

import sys
import textwrap
from collections.abc import Iterable, Mapping

from tracefit.paths import PathLike
from tracefit.pipeline.answers.summary import Summary
from tracefit.results import places
from tracefit.results.brief import stored_brief
from tracefit.results.listings import listings
from tracefit.results.verdicts import Verdict, about_the_undetected, origins, verdicts

from .text import printable, show_listing, show_table, show_warnings

MOST_PLACES = 15


def _show_verdicts(title: str, said: Iterable[Verdict]) -> None:
    print(title)
    for one in said:
        words = f"{one.question} {one.answer}. {one.grounds}" + f" ({one.source}.)" * bool(one.source)
        print(textwrap.fill(printable(words), 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))


def _show_estimates(summary: Summary, truth: Mapping[str, float] | None) -> None:
    rows = []
    for name, figures in (summary.parameters | summary.derived).items():
        cells = [figures["mean"], *[None] * 4] if summary.basis[name] == "fixed" else figures.values()
        rows.append([name, *([truth.get(name)] if truth else []), *cells, summary.basis[name]])
    show_table(["quantity", *(["truth"] if truth else []), "mean", "sd", "5%", "median", "95%", "basis"], rows)
    print(f"\nGeneration {summary.generation}: {summary.particles} particles, effective sample size {summary.ess:.0f}.")
    print(
        "Raw values are from the particles as accepted"
        + "; adjusted ones are corrected by regression" * summary.adjusted
        + "; observed ones are estimated from the file's own cases" * ("observed" in summary.basis.values())
        + "."
    )


def show_summary(summary: Summary, run: PathLike, truth: Mapping[str, float] | None = None) -> None:
    first = stored_brief(summary, run)
    _show_verdicts("In brief, with 90% intervals:", first.values())
    if others := [verdict for key, verdict in verdicts(summary).items() if key not in first]:
        _show_verdicts("\nMore answers:", others)
    if beside := about_the_undetected(summary):
        print("\n" + textwrap.fill(beside, 100))
    for listing in listings(summary) + ([places.side_by_side(summary, MOST_PLACES)] if summary.places else []):
        show_listing(listing)
    if found := origins(summary):
        print()
        headings = ["answer", "median (90% interval)", "under the priors", "direct estimate", "it is"]
        show_table(headings, [row[: len(headings)] for row in found])
    print()
    _show_estimates(summary, truth)
    sys.stdout.flush()
    show_warnings(summary.warnings)
