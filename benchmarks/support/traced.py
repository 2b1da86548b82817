"""Synthetic outbreaks with contact tracing, whose answers are known, from a process that is not tracefit's model.

People differ log-normally, are most infectious early, and respond on a date rather than to cases. The reproduction
number is jolted every week, and few are reported at weekends. Random numbers follow each person's line of descent, so
the same outbreak can be run again with no tracing.
"""

import heapq
import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tracefit.config.diseases import DISEASES
from tracefit.pipeline.answers.dispersion import dispersion, share_causing_at

NAMES = ("covid-19", "sars", "mpox", "ebola")
PROFILE = (1.5, 2.5)  # a beta distribution over the infectious period
START = pd.Timestamp("2021-01-04")  # a Monday
MOST = 100_000


class Setting(NamedTuple):
    key: int
    end: int
    numbers: np.ndarray  # the reproduction number with no isolation, by day
    incubation: float
    latent: float
    infectious: float
    delay: float
    spread: float
    forward: float
    reach: float
    isolation: float
    introductions: int = 3


@dataclass(eq=False)
class Person:
    line: tuple[int, ...]
    infector: "Person | None"
    infected: float
    onset: float
    infectious: float
    recovers: float
    confined: float = np.inf
    reported: float = np.inf
    traced: bool = False
    infectees: list["Person"] = field(default_factory=list)


class Outbreak:
    def __init__(self, setting: Setting, tracing: bool) -> None:
        """Those who are infected after the last day infect nobody."""
        self.setting, self.tracing, self.people, self.agenda, self.tickets = setting, tracing, [], [], itertools.count()
        self.rng = np.random.default_rng([setting.key, 99])
        for first in range(setting.introductions):
            self.later(float(first % 3), self.infect, None, (first,), 1.0)
        while self.agenda and len(self.people) < MOST:
            time, _, action, arguments = heapq.heappop(self.agenda)
            action(time, *arguments)

    def later(self, time: float, action: object, *arguments: object) -> None:
        heapq.heappush(self.agenda, (time, next(self.tickets), action, arguments))

    def infect(self, now: float, infector: Person | None, line: tuple[int, ...], evades: float) -> None:
        s = self.setting
        if infector is not None and infector.confined < now and evades < s.isolation:
            return
        rng = np.random.default_rng([s.key, len(line), *line])
        stretch, own, length, wait = rng.lognormal([-0.06, -0.02, -0.06, -0.15], [0.35, 0.2, 0.35, 0.55])
        infectious = now + s.latent * stretch
        person = Person(
            line, infector, now, now + s.incubation * stretch * own, infectious, infectious + s.infectious * length
        )
        self.people.append(person)
        if infector is not None:
            infector.infectees.append(person)
            if infector.reported < now:
                self.seek(now, person)
        if rng.random() < s.forward:
            self.later(person.onset + s.delay * wait, self.find, person)
        most = s.numbers.max()
        for child in range(rng.poisson(most * rng.lognormal(-(s.spread**2) / 2, s.spread)) if now <= s.end else 0):
            time, kept, evades = infectious + s.infectious * length * rng.beta(*PROFILE), rng.random(), rng.random()
            if kept * most < s.numbers[min(int(time), len(s.numbers) - 1)]:
                self.later(time, self.infect, person, (*line, child), evades)

    def seek(self, now: float, person: Person | None) -> None:
        if self.tracing and person is not None and self.rng.random() < self.setting.reach:
            self.later(now + self.rng.uniform(0.5, 3), self.quarantine, person)

    def quarantine(self, now: float, person: Person) -> None:
        person.confined = min(person.confined, now)
        self.later(max(now, person.onset) + 0.5, self.find, person)

    def find(self, now: float, person: Person) -> None:
        if person.reported == np.inf:
            person.traced = person.confined <= now
            weekend = now % 7 >= 5 and self.rng.random() < 0.6
            person.confined, person.reported = min(person.confined, now), now + weekend * (7 - now % 7)
            for contact in (person.infector, *person.infectees):
                self.seek(now, contact)

    def table(self) -> pd.DataFrame:
        """Everyone who was infected by the last day."""
        place = {person: number for number, person in enumerate(self.people)}
        rows = [
            vars(one)
            | {"infector": place.get(one.infector, -1), "caused": len(one.infectees)}
            | {"gaps": sum(other.onset - one.onset for other in one.infectees)}
            for one in self.people
            if one.infected <= self.setting.end
        ]
        return pd.DataFrame(rows)


def _setting(rng: np.random.Generator, name: str) -> Setting:
    disease, (slower, longer) = DISEASES[name], rng.lognormal(0, 0.15, 2)
    serial, infectious = disease.serial_interval * slower, 2 * disease.serial_sd * slower
    response, end = serial * rng.uniform(2, 5), int(serial * rng.uniform(4, 13))
    days = np.arange(end + 200)
    numbers = np.where(days < response, rng.uniform(1.6, 3.5), rng.lognormal(np.log(0.6), 0.8))
    numbers *= rng.lognormal(0, 0.15, len(days))[days // 7]
    periods = disease.incubation * longer, max(serial - 0.375 * infectious, 0.25 * serial), infectious
    return Setting(
        int(rng.integers(2**62)), end, numbers, *periods, *rng.uniform([2, 0.6, 0.4, 0.1, 0.5], [6, 1.6, 0.95, 0.9, 1])
    )


def _answers(s: Setting, people: pd.DataFrame) -> dict[str, float]:
    hidden, counts = people[people.reported > s.end], people.caused.to_numpy()
    cohorts = [some.to_numpy() for _, some in people.caused.groupby(pd.qcut(people.infectious, len(people) // 50 + 1))]
    latent, recovered = (hidden.infectious > s.end).sum(), (hidden.recovers <= s.end).sum()
    free = ((people.confined - people.infectious) / (people.recovers - people.infectious)).clip(0, 1)[-60:]
    number = s.numbers[s.end - 1] * (1 - s.isolation * (1 - special.betainc(*PROFILE, free).mean()))
    return {
        "undetected": len(hidden),
        "undetected_latent": latent,
        "undetected_infectious": len(hidden) - latent - recovered,
        "undetected_recovered": recovered,
        "reproduction_number": number,
        "reproduction_under_1": number < 1,
        "over": (people.recovers <= s.end).all(),
        "dispersion": dispersion(*cohorts),
        "share_causing_80": float(share_causing_at(np.array(dispersion(*cohorts)), counts.mean(), 0.8)),
        "serial_interval": people.gaps.sum() / counts.sum(),
        "infections_averted": max(len(Outbreak(s, tracing=False).table()) - len(people), 0),
    }


class Traced(NamedTuple):
    disease: str
    last_day: str
    cases: pd.DataFrame
    links: pd.DataFrame
    answers: dict[str, float]
    setting: Setting

    def over_if_silent(self, days: float) -> bool | None:
        """Whether it is over so many days after the last; or None, if it has a case by then."""
        end, later = self.setting.end, self.setting.end + days
        now = Outbreak(self.setting, tracing=True).table()
        if now.reported.between(end, later).any():
            return None
        people = Outbreak(self.setting._replace(end=int(later)), tracing=True).table()
        return None if people.reported.between(end, later).any() else bool((people.recovers <= later).all())


def outbreak(index: int) -> Traced:
    """Draws are repeated until it has 20 to 400 cases."""
    rng, name = np.random.default_rng(index), NAMES[index % len(NAMES)]
    while True:
        setting = _setting(rng, name)
        people = Outbreak(setting, tracing=True).table()
        known = people[people.reported < setting.end]
        if 20 <= len(known) <= 400:
            return _as_filed(name, setting, people, rng)


def enlarged(small: Traced, least: int) -> Traced:
    """With more introductions, until it has `least` cases."""
    setting, cases = small.setting, len(small.cases)
    while cases < least:
        setting = setting._replace(introductions=int(setting.introductions * min(1.1 * least / cases, 1.5)) + 1)
        people = Outbreak(setting, tracing=True).table()
        cases = int((people.reported < setting.end).sum())
    return _as_filed(small.disease, setting, people, np.random.default_rng(setting.key))


def _as_filed(name: str, setting: Setting, people: pd.DataFrame, rng: np.random.Generator) -> Traced:
    last_day, cases, links = line_list(setting, people, rng)
    mode = people.traced[people.reported < setting.end].map({True: "traced", False: "spontaneous"})
    return Traced(name, last_day, cases.assign(mode=mode), links, _answers(setting, people), setting)


def line_list(
    setting: Setting, people: pd.DataFrame, rng: np.random.Generator
) -> tuple[str, pd.DataFrame, pd.DataFrame]:
    """The last day, the cases and the links."""
    known = people[people.reported < setting.end]

    def dates(times: pd.Series) -> pd.Series:
        return (START + pd.to_timedelta(np.floor(times), "D")).dt.strftime("%Y-%m-%d")

    onset = dates(known.onset).where(rng.random(len(known)) < 0.8)
    cases = pd.DataFrame({"id": known.index, "detected": dates(known.reported), "onset": onset})
    recorded = known.infector.isin(known.index) & (rng.random(len(known)) < rng.uniform(0.3, 0.9))
    links = pd.DataFrame({"source": known.infector, "target": known.index})[recorded]
    return dates(pd.Series([setting.end - 1]))[0], cases, links
