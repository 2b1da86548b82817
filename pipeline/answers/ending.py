"""Whether the outbreak is over. `silence` has the chance of that, given the days with no case."""

from collections.abc import Mapping
from typing import Any

from tracefit.formatting import chance, day, number
from tracefit.pipeline.assumptions import Ending

from .answer import PARTLY, Answer, Fitted, Followed, Quantity, word_for
from .intervals import Estimate
from .silence import is_over
from .summary import Summary


def chance_shown(over: float, given_last_case: float | None) -> float:
    """The one chance that users are told, and that `calibrate` scores: the more guarded of the two."""
    return min(over, given_last_case or 0.0)


def _apart_from_imports(
    local: Mapping[str, Any], imported: Mapping[str, Any], days: float | None
) -> tuple[str, str] | None:
    """The verdict on local spread, if an import is more recent than the last local case, or among the latest cases."""
    lately = imported["recent"][-1]
    going_on = (
        f"{lately:,} in the last {number(days)} days"
        if lately
        else f"the last {number(imported['days_since_last_case'])} days ago"
    )
    restart = (
        f" Imports could start it{' again' * bool(local['cases'])}: there have been {imported['cases']:,}, {going_on}."
    )
    if not local["cases"]:
        return "No local cases", f"Every case so far is imported.{restart}"
    if local["over"] is None or not (lately or imported["days_since_last_case"] < local["days_since_last_case"]):
        return None
    silent, marked = local["days_since_last_case"], local["days_since_last_marked"]
    grounds = f"The last local case was {number(marked or silent)} days ago"
    grounds += f", and the last of unknown origin {number(silent)}" * (silent < (marked or 0))
    grounds = f"{grounds}. " * (silent > 1)
    grounds += f"The chance that local spread has ended is {chance(local['over'])}."
    if local["over"] < Ending.sure and local["over_by"] is not None:
        grounds += f" With no local case, it passes {Ending.sure:.0%} on {day(local['over_by'])}."
    word = word_for(local["over"], "Too soon to say")
    return (
        (f"Locally, {word.lower()}", grounds + restart)
        if local["over"] >= 0.3
        else (word, f"{grounds} That leaves aside new imports.")
    )


class Over(Answer):
    name, key, rank = "over", "ending", 2
    title, question = "the chance that it is over", "Is it over?"
    quantities = {
        name: Quantity(
            "1 if nobody is latent or infectious; the chance given above may be more guarded than its mean", "chance"
        )
    }

    def in_epidemic(self, followed: Followed) -> dict[str, float]:
        return {self.name: is_over(followed)}

    def source(self, fitted: Fitted, derived: Mapping[str, Estimate], compared: str) -> tuple[str, str]:
        return PARTLY, "It follows the last cases' dates, given the periods and the share that go unseen."

    def in_words(self, summary: Summary) -> tuple[str, str]:
        if summary.imports and (said := _apart_from_imports(**summary.imports, days=summary.period_days)):
            return said
        guarded = chance_shown(summary.derived[self.name]["mean"], summary.over_given_last_case)
        grounds = f"The chance that nobody is incubating or infectious is {chance(guarded)}."
        if summary.over_by is None:
            grounds += " No date can be given for its end."
        elif (summary.over_given_last_case or 0.0) < Ending.sure:
            grounds += f" If no case appears, it passes {Ending.sure:.0%} on {day(summary.over_by)}."
        imports = [summary.parameters.get(rate, {}).get("q50", 0) for rate in ("import_rate", "later_import_rate")]
        if max(*imports, summary.curve["imports_a_day"] if summary.curve else 0) > Ending.frequent_imports:
            grounds += " That leaves aside new imports."
        return word_for(guarded, "Too soon to say"), grounds
