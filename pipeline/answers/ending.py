"""Whether the outbreak is over. `silence` has the chance of that, given the days with no case."""

from collections.abc import Mapping

from tracefit.formatting import chance, day
from tracefit.pipeline.assumptions import Ending

from .answer import PARTLY, Answer, Fitted, Followed, Quantity, word_for
from .intervals import Estimate
from .silence import is_over
from .summary import Summary


def chance_shown(over: float, given_last_case: float | None) -> float:
    """The one chance that users are told, and that `calibrate` scores: the more guarded of the two."""
    return min(over, given_last_case or 0.0)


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
