"""The reproduction number R: from the curve, or with no curve, from the pace of spread in each epidemic."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from tracefit.formatting import chance, day, figure
from tracefit.pipeline.assumptions import Spreading, Wording
from tracefit.pipeline.curve.priors import PRIOR
from tracefit.pipeline.links import direct

from .answer import ASSUMED, PARTLY, Answer, Columns, Fitted, Followed, Quantity, word_for
from .intervals import Estimate, estimate
from .summary import Summary

if TYPE_CHECKING:
    from tracefit.sim.infections import Infections, Pace

#: These verdicts claim nothing.
TOO_CLOSE, TOO_SOON, NO_SPREAD, NO_SIGN = UNDECIDED = (
    "Too close to call",
    "Too soon to tell",
    "No spread to measure",
    "No sign yet",
)


def _mean_near(counts: np.ndarray, totals: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A moving mean about each of `places`, over items that come `counts` at a time and add up to `totals`."""
    count, total = np.append(0.0, counts.cumsum()), np.append(0.0, totals.cumsum())
    width = min(max(Spreading.nearest, count[-1] / 10), count[-1])
    first = np.clip(places - width / 2, 0, count[-1] - width)
    return (np.interp(first + width, count, total) - np.interp(first, count, total)) / width


def susceptibility(pace: "Pace", times: np.ndarray) -> np.ndarray:
    """The share of contacts that could infect. Immunity lowers it, and so does meeting the same people again."""
    if not pace.contacts.any():
        return np.ones(len(times))
    so_far = np.interp(times - pace.first, np.arange(len(pace.contacts) + 1), np.append(0.0, pace.contacts.cumsum()))
    return _mean_near(pace.contacts, pace.susceptible_contacts, so_far)


def days_at_large(infections: "Infections", until: float) -> np.ndarray:
    """Each infection's infectious days. A day in isolation counts for the share of contacts that is kept."""
    last = np.minimum(infections.recovers, until)
    infectious = np.maximum(last - infections.infectious, 0.0)
    free = np.clip(infections.confined - infections.infectious, 0.0, infectious)
    return infections.activity * (free + (1.0 - infections.isolation) * (infectious - free))


def _mean_at_large(followed: Followed, times: np.ndarray) -> np.ndarray:
    """The mean `days_at_large` of those who turned infectious about each time."""
    infections = followed.infections
    count = int(infections.infected.searchsorted(followed.end, side="right"))
    if not count:
        return np.full(len(times), np.nan)
    order = infections.infectious[:count].argsort(kind="stable")
    days, infectiousness = days_at_large(infections, infections.until)[order], infections.infectiousness[order]
    at_large = _mean_near(np.ones(count), days, infections.infectious[order].searchsorted(times))
    if days.any() and (squares := (infectiousness * infectiousness).sum()):
        # Those who infect many are traced sooner, from their infectees.
        size = infectiousness.sum() ** 2 / squares
        ratio = (infectiousness * days).sum() / (infectiousness.sum() * days.mean())
        at_large *= 1.0 + (ratio - 1.0) * size / (size + Spreading.half_believed)
    return at_large


def infection_rates(followed: Followed, times: np.ndarray) -> np.ndarray:
    """The infections a day by someone at large. A steered epidemic's own rate is noisy, so its draw's R gives them."""
    if followed.reproduction is not None:
        return followed.reproduction(times) / np.maximum(_mean_at_large(followed, times), 1e-3)
    return followed.infections.pace.just_before(times) * susceptibility(followed.infections.pace, times)


def reproduction_numbers(followed: Followed, times: np.ndarray) -> np.ndarray:
    """The mean number that one infection would cause if contacts, immunity and control stayed as at each time."""
    if followed.reproduction is not None:
        return followed.reproduction(times)
    return infection_rates(followed, times) * _mean_at_large(followed, times)


def how_far_shown(curve: Mapping[str, Any]) -> str:
    """A sentence on the days for which the data show R, from a summary's `curve`."""
    shown, partly = curve["shown_until"], curve["partly_shown_until"]
    if partly is None:
        return "There are too few cases to show R on any day."
    reach = [f"up to {day(shown)}"] if shown is not None else []
    reach += [f"in part up to {day(partly)}"] * (partly != shown)
    return f"The data show R {', and '.join(reach)}; after that it is carried forward."


class Reproduction(Answer):
    name, key, rank = "reproduction_number", "control", 1
    title, question = "R now", "Is it under control today?"
    quantities = {
        name: Quantity("infections that one would cause, if things stayed as at the window's end", "amount"),
        "reproduction_under_1": Quantity("1 if that is under 1; its mean is the chance", "chance"),
    }

    def in_epidemic(self, followed: Followed) -> dict[str, float]:
        (now,) = reproduction_numbers(followed, np.array([followed.end]))
        return dict(zip(self.quantities, (now, np.nan if np.isnan(now) else now < 1)))

    def all_draws(self, fitted: Fitted) -> Columns:
        if (curve := fitted.study.curve) is None:
            return {}
        return dict(zip(self.quantities, (curve.reproduction[:, -1], curve.reproduction[:, -1] < 1)))

    def finish(self, fitted: Fitted, columns: Columns, basis: dict[str, str], weights: np.ndarray) -> None:
        basis.update(dict.fromkeys(self.quantities, "observed"))

    def prior(self, fitted: Fitted) -> Estimate | None:
        if (settings := fitted.study.curve_settings) is None:
            return None
        imported = int(fitted.known.is_imported.sum())
        return estimate(*PRIOR.reproduction(imported, len(fitted.known) - imported, len(settings.changes)))

    def direct(self, fitted: Fitted) -> dict[str, Any] | None:
        """The estimate of Cori et al. (2013), with EpiEstim's prior. Imports infect, but are not infected."""
        assert fitted.study.curve_settings is not None
        cases, generation = fitted.known, fitted.study.curve_settings.generation
        ages, days = fitted.study.window.days - cases.detected, 7 * max(round(generation.mean / 7), 1)
        expected = (generation.over_by(ages + 0.5) - generation.over_by(ages + 0.5 - days)).sum()
        if expected < Wording.fewest_expected:
            return None
        bounds = special.gammaincinv(1 + ((ages < days) & ~cases.is_imported).sum(), (0.05, 0.5, 0.95))
        method = f"EpiEstim's method on the last {days} days' cases, which were infected some time ago"
        return direct.Direct(*(bounds / (0.2 + expected)).tolist()).by(method)

    def source(self, fitted: Fitted, derived: Mapping[str, Estimate], compared: str) -> tuple[str, str]:
        if fitted.study.curve is None:
            return compared, "With no [curve] table, it leans on the priors."
        leans = abs(derived["reproduction_under_1"]["mean"] - 0.5) >= 0.2  # the prior gives a half
        why = "Today's infections are not cases yet, so it is carried forward from the days that the data show."
        return ASSUMED if compared == ASSUMED and not leans else PARTLY, why

    def in_words(self, summary: Summary) -> tuple[str, str]:
        under_1, curve, rising = summary.derived["reproduction_under_1"]["mean"], summary.curve, summary.rising
        word = word_for(under_1, TOO_CLOSE)
        grounds = f"Each infection now causes {figure(summary.derived[self.name], '{:.2f}')} more."
        grounds += f" The chance that this is under 1 is {chance(under_1)}."
        if curve is not None and summary.trend and summary.cases_are_rising:
            *_, before, latest = summary.trend["recent"]
            rising = {"days": round(summary.period_days or 0), "latest": latest, "before": before}
        if rising and word not in ("Probably not", "No"):  # the counts overrule a hopeful extrapolation
            counts = f"the last {rising['days']} days had {rising['latest']:,} cases, after {rising['before']:,}"
            return NO_SIGN, f"{grounds} But cases are rising: {counts}."
        if curve is not None and curve["partly_shown_until"] is not None:
            grounds += f" R is extrapolated from {day(curve['partly_shown_until'])}."
        if curve is None or word != TOO_CLOSE:
            return word, grounds
        if curve["know_more_by"] is not None:
            return TOO_SOON, f"{grounds} By {day(curve['know_more_by'])}, the data should say more."
        return NO_SPREAD, f"There have been too few cases of late to say what one would cause. {how_far_shown(curve)}"
