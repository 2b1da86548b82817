"""The check on `steering`, up to the present. It counts everyone afresh where the kernel keeps running totals."""

import math
from collections.abc import Mapping

import numpy as np

from .model import Model
from .plain import PlainEpidemic
from .steering import CATCH_UP_RATE, HIGHEST_R, MEMORY, MOST_SHIFT, PATIENCE, PRIOR_INFECTIONS


class PlainSteered(PlainEpidemic):
    def __init__(self, model: Model, parameters: Mapping[str, float], seed: int) -> None:
        assert model.targets is not None and not model.warm_up
        draw = model.targets.draw_for(seed)
        self.local, self.imported, self.filed = (table[draw] for table in model.targets[1:])
        self.settled, self.gaps, self.target = 0.0, [0], 0.0  # `gaps` are the contacts from one infection to the next
        super().__init__(model, {**parameters, **model.targets.named(draw), "initial_infected": 0}, seed)
        self.contacts_each = 1 / max(self.p["transmission"] * (1 - self.p["keep_partner"]), 0.01)

    def first_infected(self) -> float:
        return 0.0

    def is_introduced(self) -> bool:
        return len(self.infected) >= int(self.p["introductions"])

    def total(self, totals: np.ndarray, time: float) -> float:
        p, wait, saved = self.p, 1 / self.p["detection_rate"], 0.0
        for i in self.traced:
            left = wait - (self.detected[i] - self.illness[i].onset)
            saved += max(left, wait * p["detection_spread"] ** 2) if self.illness[i].comes_forward else left
        own = p["incubation_period"] + wait + p["report_delay"] - saved / (len(self.detected) + PRIOR_INFECTIONS)
        time += np.clip(own - p["steer_delay"], -MOST_SHIFT * p["steer_delay"], MOST_SHIFT * p["steer_delay"])
        far = np.append(totals, totals[-1] + 1000 * (totals[-1] - totals[-2]))
        steps = np.append(np.arange(len(totals)), len(totals) + 999)
        return float(np.interp(time, p["steer_from"] + p["steer_step"] * steps, far))

    def sure(self, imported: bool) -> int:
        return sum(
            (ill.comes_forward or (ill.confined and ill.followed_up)) and ill.imported == imported
            for ill in self.illness.values()
        )

    def count(self) -> float:
        unforthcoming = [ill for ill in self.illness.values() if not ill.comes_forward]
        made_up = PRIOR_INFECTIONS * 0.3 * self.p["tracing_reach"] * (self.p["tracing_rate"] > 0)
        reached = sum(ill.confined and ill.followed_up for ill in unforthcoming) + made_up
        return self.sure(False) + min(reached / (self.settled + PRIOR_INFECTIONS), 1) * (
            len(unforthcoming) - self.settled
        )

    def wanted_and_most(self) -> tuple[float, float, float]:
        """Infections a day; and the infectives' weight."""
        p, short = self.p, self.target - self.count()
        active = (ill for ill in self.illness.values() if ill.infectious_from <= self.time < ill.recovery)
        weight = sum(ill.activity * (1 - ill.confined * p["isolation"]) for ill in active)
        wanted = (
            CATCH_UP_RATE * short / max(p["come_forward"], 0.05) * (short >= 0.5 and len(self.infected) < self.size)
        )
        most = weight * HIGHEST_R / min(p["infectious_period"], 2 * p["generation_time"])
        return wanted, most * self.is_introduced(), weight

    def look_around(self) -> None:
        wanted, most, weight = self.wanted_and_most()
        self.levels = [self.contacts_each * min(wanted, most) / (weight or 1) / self.changed("contact_factor"), 0.0]

    def new_day(self) -> None:
        unforthcoming, today = sum(not ill.comes_forward for ill in self.illness.values()), math.floor(self.time)
        self.settled += (unforthcoming - self.settled) / (1 + self.p["steer_delay"])
        self.target = self.total(self.local, today + 1)
        self.appoint(today + 0.5, self.top_up)
        self.appoint(today + 1, self.new_day)

    def top_up(self) -> None:
        p, tonight = self.p, math.floor(self.time) + 1
        while len(self.infected) < self.size:
            wanted, most, _ = self.wanted_and_most()
            latent = sum(ill.activity for ill in self.illness.values() if ill.infectious_from > self.time)
            waits = latent > 0.05 and self.is_introduced()
            overdue = self.total(self.local, tonight - PATIENCE * p["generation_time"] * waits)
            if (owed := self.total(self.imported, tonight) - self.sure(True)) >= 0.5:
                party = min(self.rng.geometric(1 / p["import_party"]), int(owed / max(p["come_forward"], 0.05) + 1))
                self.form(self.from_outside(party, imported=True))
            elif most < wanted / 4 and overdue - self.count() >= 0.5:
                self.from_outside(1, imported=False)
            else:
                return

    def infect(self, i: int) -> None:
        super().infect(i)
        for time in (self.illness[i].infectious_from, self.illness[i].recovery):
            self.appoint(time, lambda: None)  # everyone's rate changes then

    def meet(self, i: int, j: int) -> None:
        before = len(self.infected)
        super().meet(i, j)
        self.gaps[-1] += 1
        if len(self.infected) > before:
            self.contacts_each += (self.gaps[-1] - self.contacts_each) / min(len(self.gaps) + PRIOR_INFECTIONS, MEMORY)
            self.gaps.append(0)

    def report_at(self, time: float, i: int) -> None:
        age = self.p["steer_until"] - time
        if not 0 <= age < len(self.filed) or self.rng.random() < self.filed[int(age)]:
            super().report_at(time, i)
