"""What a list of contacts shows by itself: attack rates, and the indicators that tracing teams report."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from tracefit.pipeline.assumptions import Unfinished
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.contact_list import BECAME_A_CASE, LOST, UNDER_FOLLOW_UP, ContactList

from .answer import Fitted
from .eventual import Cohort, eventual_shares
from .intervals import of_draws, rounded

#: The name of the attack rate over every setting.
ALL = "all"


def listed_so_far(fitted: Fitted) -> ContactList | None:
    """The contacts that the window's and the earlier cases had listed by its end."""
    contacts, end = fitted.observed.contact_list, fitted.study.window.days
    return contacts and contacts.taken((fitted.observed.detected[contacts.lister] <= end) & ~(contacts.listed > end))


def exposures(fitted: Fitted, contacts: ContactList) -> tuple[np.ndarray, float]:
    """The day from which each contact's wait to become a case is counted, and the usual length of that wait.

    It is the day of exposure if most have one, and else that of their lister's onset.
    """
    cases, settings = fitted.observed, fitted.study.curve_settings
    onset = cases.onsets_or_guesses()[contacts.lister]
    is_dated = (~np.isnan(contacts.exposed)).mean() > 0.5
    days = onset
    if is_dated:
        days = np.where(np.isnan(contacts.exposed), onset + np.nanmedian(contacts.exposed - onset), contacts.exposed)
    if settings is None:
        waits = (cases.detected[contacts.case] - days)[contacts.case != UNKNOWN]
        return days, max(float(waits.mean()) if len(waits) else fitted.study.window.days / 5, 1.0)
    first = settings.incubation if is_dated and settings.incubation.mean else settings.generation
    return days, first.mean + (0.0 if settings.by_onset else settings.delay.mean)


def cohort_of(fitted: Fitted, contacts: ContactList) -> tuple[Cohort, float]:
    """The contacts by setting, with unknown ones last; and the usual wait to become a case."""
    cases, end = fitted.observed, fitted.study.window.days
    days, usual = exposures(fitted, contacts)
    found = np.where(contacts.case == UNKNOWN, np.nan, cases.detected[contacts.case])
    happened = (found <= end) | (np.isnan(found) & (contacts.status == BECAME_A_CASE))
    setting = np.where(contacts.setting == UNKNOWN, len(contacts.settings), contacts.setting).astype(int)
    weight = np.where(contacts.status == LOST, Unfinished.lost_weight, 1.0)
    return Cohort(end - days, happened, found - days, weight, setting, contacts.lister.astype(int)), usual


def at_risk(fitted: Fitted, contacts: ContactList) -> np.ndarray:
    """The entries that count towards a risk: each person's first, unless they infected the case that listed them.

    Where no link says which of two cases infected the other, it is the one who fell ill first.
    """
    cases, onset = fitted.observed, fitted.observed.onsets_or_guesses()
    came_first = onset[contacts.case] < onset[contacts.lister]
    if cases.infector is not None:
        came_first &= cases.infector[contacts.case] != contacts.lister
        came_first |= cases.infector[contacts.lister] == contacts.case
    return contacts.first & ~((contacts.case != UNKNOWN) & came_first)


def attack_rates(fitted: Fitted, rng: np.random.Generator) -> list[dict[str, Any]]:
    """For each setting and then for all: the share of the contacts `at_risk` who will have become cases in the end."""
    if (listed := listed_so_far(fitted)) is None:
        return []
    contacts = listed.taken(at_risk(fitted, listed))
    # A file in which no contact is a case cannot tell a rate of 0 from ids that change.
    if not len(contacts.case) or not ((listed.case != UNKNOWN).any() or (contacts.status != UNKNOWN).any()):
        return []
    cohort, usual = cohort_of(fitted, contacts)
    names, setting, happened = [*contacts.settings, "unknown"], cohort.group, cohort.happened
    groups = [(ALL, np.ones(len(setting), bool), eventual_shares(cohort._replace(group=0 * setting), 1, usual, rng)[0])]
    if contacts.settings:
        by_setting = zip(
            names, np.equal.outer(range(len(names)), setting), eventual_shares(cohort, len(names), usual, rng)
        )
        groups = sorted((one for one in by_setting if one[1].any()), key=lambda one: -np.median(one[2])) + groups
    return [
        {"setting": name, "contacts": int(some.sum()), "cases": int(happened[some].sum())}
        | {"under_follow_up": int((contacts.status[some & ~happened] == UNDER_FOLLOW_UP).sum())}
        | {"lost": int((contacts.status[some & ~happened] == LOST).sum()), **rounded(of_draws(draws))}
        for name, some, draws in groups
    ]


def _was_listed(fitted: Fitted, contacts: ContactList | None) -> np.ndarray:
    """For each case: 1 if it was on a list by its own date, 0 if not, or NaN if the file cannot tell."""
    cases = fitted.observed
    modes = np.where(cases.column("mode") == UNKNOWN, np.nan, cases.column("mode"))
    contacts = contacts and contacts.taken(contacts.case != UNKNOWN)
    if contacts is None or not len(contacts.case):
        return modes
    if np.isnan(contacts.listed).mean() > 0.5 and "mode" in cases.known_columns():
        return modes
    listed = np.where(np.isnan(contacts.listed), cases.detected[contacts.lister], contacts.listed)
    return np.isin(np.arange(len(cases)), contacts.case[listed <= cases.detected[contacts.case]]).astype(float)


def _of_known(summarised: Callable[[np.ndarray], Any], values: np.ndarray) -> float | None:
    known = values[~np.isnan(values)]
    return round(float(summarised(known)), 4) if len(known) else None


def indicators_by(fitted: Fitted, groups: np.ndarray, wanted: Iterable[int]) -> list[dict[str, Any]]:
    """For the cases of each `wanted` one of the `groups`. A figure that the file cannot give is None."""
    cases, contacts = fitted.observed, listed_so_far(fitted)
    listed, counts = _was_listed(fitted, contacts), np.full(len(cases), np.nan)
    listing_groups = listing_days = np.zeros(0)
    if contacts is not None:
        counts = np.bincount(contacts.lister, minlength=len(cases)).astype(float)
        listing_groups, listing_days = groups[contacts.lister], contacts.listed - cases.detected[contacts.lister]
    isolation_days, rows = cases.column("isolated") - cases.column("onset"), []
    for group in wanted:
        some = groups == group
        rows.append(
            {
                "share_listed": _of_known(np.mean, listed[some]),
                "contacts_per_case": _of_known(np.mean, counts[some]),
                "cases_with_no_contacts": None if contacts is None else int((counts[some] == 0).sum()),
                "days_to_listing": _of_known(np.median, listing_days[listing_groups == group]),
                "days_to_isolation": _of_known(np.median, isolation_days[some]),
            }
        )
    return rows


def indicators(fitted: Fitted, when: Callable[[float], str | float]) -> list[dict[str, Any]]:
    """For the cases of each week, counted back from the window's end."""
    cases, end = fitted.observed, fitted.study.window.days
    if cases.contact_list is None and cases.isolated is None:
        return []
    weeks = np.where(cases.detected > 0, (end - cases.detected) // 7, -1)
    wanted = range(min(math.ceil(end / 7) - 1, int(weeks.max())), -1, -1)
    return [
        {
            "from": when(max(end - 7 * (week + 1), 0.0) + fitted.study.window.whole_days),
            "to": when(end - 7 * week),
            "cases": int((weeks == week).sum()),
            **row,
        }
        for week, row in zip(wanted, indicators_by(fitted, weeks, wanted))
    ]
