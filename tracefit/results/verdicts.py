"""The summary's answers in plain words, for the terminal and for the report."""

from collections.abc import Iterator
from typing import NamedTuple

from .estimates import Estimate, Summary
from .formatting import chance, number

#: From these chances that the reproduction number is under 1.
CONTROL = {0.9: "Yes", 0.7: "Probably", 0.3: "Too close to call", 0.1: "Probably not", 0.0: "No"}
ENDING = {0.95: "Yes", 0.7: "Probably", 0.3: "Too soon to say", 0.05: "Probably not", 0.0: "No"}


class Verdict(NamedTuple):
    question: str
    answer: str
    grounds: str


def span(found: Estimate, form: str = "{:,.0f}") -> str:
    """The 90% interval."""
    return f"{form.format(found['q05'])} to {form.format(found['q95'])}"


def _figure(found: Estimate, form: str) -> str:
    return f"{form.format(found['q50'])} ({span(found, form)})"


def _word(scale: dict[float, str], share: float) -> str:
    return next(word for least, word in scale.items() if share >= least)


def _control(derived: dict[str, Estimate]) -> Verdict:
    under_1 = derived["reproduction_under_1"]["mean"]
    grounds = f"Each infection now causes {_figure(derived['reproduction_number'], '{:.2f}')} more."
    return Verdict(
        "Is it under control?",
        _word(CONTROL, under_1),
        f"{grounds} The chance that this is under 1 is {chance(under_1)}.",
    )


def _ending(summary: Summary) -> Verdict:
    over, date = summary.derived["over"]["mean"], summary.over_by
    grounds = f"The chance that nobody is incubating or infectious is {chance(over)}."
    if date is None:
        grounds += " No date can be given for its end."
    elif over < 0.95:
        grounds += f" If no case appears, it passes 95% on {date if isinstance(date, str) else f'day {number(date)}'}."
    if "import_rate" in summary.basis and (over >= 0.3 or summary.parameters["import_rate"]["q50"] > 0.1):
        grounds += " New imports could start it again." * (summary.parameters["import_rate"]["q95"] > 0)
    return Verdict("Is it over?", _word(ENDING, over), grounds)


def _undetected(derived: dict[str, Estimate]) -> Verdict:
    stages = {"incubating": "latent", "infectious": "infectious", "recovered": "recovered"}
    parts = [
        f"{_figure(found, '{:,.0f}')} {word}"
        for word, stage in stages.items()
        if (found := derived[f"undetected_{stage}"])["mean"]
    ]
    grounds = f"Between {span(derived['undetected']).replace(' to ', ' and ')} infections are not yet cases"
    grounds += f": {', '.join(parts)}." if len(parts) > 1 else "."
    return Verdict("How many are undetected?", f"About {derived['undetected']['q50']:,.0f}", grounds)


def _spread(derived: dict[str, Estimate]) -> Verdict:
    grounds = (
        f"That share of infections ({span(derived['share_causing_80'], '{:.0%}')}) causes 80% of spread; k is "
        f"{_figure(derived['dispersion'], '{:.3g}')}. The serial interval is "
        f"{_figure(derived['serial_interval'], '{:,.1f}')} days."
    )
    return Verdict("How many drive it?", f"{derived['share_causing_80']['q50']:.0%}", grounds)


def _tracing(averted: Estimate) -> Verdict:
    grounds = f"Without it, there would have been {span(averted)} more infections so far."
    return Verdict("What has tracing achieved?", f"About {averted['q50']:,.0f} averted", grounds)


def verdicts(summary: Summary) -> Iterator[Verdict]:
    """None if the epidemics could not be replayed."""
    derived = summary.derived
    if "reproduction_number" in derived:
        yield _control(derived)
    if "over" in derived:
        yield from (_ending(summary), _undetected(derived), _tracing(derived["infections_averted"]))
    if "dispersion" in derived:
        yield _spread(derived)
