"""What a simulation that took notes knows of each infection, seen or not, and of the pace of spread."""

import math
from typing import NamedTuple

import numpy as np

from .model import CONTACT, TRANSMISSION, Rates, Tables
from .world import NOBODY, SUSCEPTIBLE, World


class Pace(NamedTuple):
    """By day, from the warm-up's first. Entry i is for the times from `first` + i to the next."""

    first: int
    contact_rate: np.ndarray  # after response and drift
    contacts: np.ndarray
    susceptible_contacts: np.ndarray  # the contacts that could infect
    transmission: float
    tables: Tables

    def just_before(self, times: np.ndarray) -> np.ndarray:
        """The infections a day by someone at large, among susceptibles."""
        day = np.clip(np.ceil(times).astype(int) - 1 - self.first, 0, len(self.contact_rate) - 1)
        factor = self.tables.factor[self.tables.period_end.searchsorted(times)]
        return self.contact_rate[day] * factor[:, CONTACT] * np.minimum(self.transmission * factor[:, TRANSMISSION], 1)


class Infections(NamedTuple):
    """An entry for each, in order of time. A time is infinite for what had not happened when the simulation ended."""

    infected: np.ndarray
    infectious: np.ndarray
    onset: np.ndarray
    recovers: np.ndarray
    comes_forward: np.ndarray  # or would, if tracing did not find them first
    confined: np.ndarray
    reported: np.ndarray
    infectiousness: np.ndarray  # their own factor on λ
    activity: np.ndarray  # their group's
    parted: np.ndarray  # see `world.DETAIL`
    parted_days: np.ndarray
    infector: np.ndarray  # an entry, or NOBODY
    chain: np.ndarray  # see `notes`
    case: np.ndarray  # their place in the network, or NOBODY
    met: np.ndarray  # [pair, 2]: entries who were in contact, recorded or not
    isolation: float
    keep_partner: float
    until: float  # when the simulation ended
    pace: Pace

    @property
    def harmless(self) -> np.ndarray:
        """From when each is neither incubating nor able to infect."""
        return np.minimum(self.recovers, self.reported) if self.isolation >= 1 else self.recovers


def _pace(w: World, rates: Rates, tables: Tables) -> Pace:
    pages = w.diary[:-1].copy()
    written = np.maximum.accumulate(np.where(pages["contact_rate"] >= 0, np.arange(len(pages)), 0))
    return Pace(
        -math.ceil(rates["warm_up"]),
        pages["contact_rate"][written],
        pages["contacts"],
        pages["susceptible_contacts"],
        float(rates["transmission"]),
        tables,
    )


def infections_in(w: World, rates: Rates, tables: Tables) -> Infections:
    """Without those that a warm-up dropped."""
    state = w.state[0]
    kept = np.flatnonzero(~w.courses["dropped"][: state["infections"]])
    courses, details, people = w.courses.take(kept), w.details.take(kept), w.people[: state["people"]]
    entry = np.full(state["infections"] + 1, NOBODY)  # the last is NOBODY's
    entry[kept] = np.arange(len(kept))
    of_person = entry[np.where(people["status"] == SUSCEPTIBLE, NOBODY, people["course"])]
    met = of_person[w.ends["partner"][: state["ends"]]].reshape(-1, 2)
    return Infections(
        **{name: courses[name] for name in ("infected", "onset", "case")},
        **{name: details[name] for name in ("infectious", "recovers", "comes_forward", "confined", "infectiousness")},
        parted=details["parted"],
        parted_days=details["parted_days"],
        reported=np.where(courses["case"] == NOBODY, np.inf, courses["reported"]),
        activity=tables.activity[people["kind"][courses["person"]]],
        infector=entry[courses["infector"]],
        chain=entry[details["chain"]],
        met=met[(met[:, 0] != NOBODY) & (met[:, 1] != NOBODY)],
        isolation=float(rates["isolation"]),
        keep_partner=float(rates["keep_partner"]),
        until=float(state["time"]),
        pace=_pace(w, rates, tables),
    )
