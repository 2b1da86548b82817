"""The clues to who infected a case, as the terms of a conditional logit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network

from ..assumptions import Sources
from ..curve.settings import Period
from .offspring import GRID
from .timing import GapModel
from .whereabouts import Whereabouts

DATES, SPREADERS, TRAITS, PLACE, DISTANCE = "dates", "known spreaders", "imported or traced", "place", "distance"


class Term(NamedTuple):
    clue: str  # as users are told of it; for something shared, its column's name
    kind: str  # a key of `Sources.weights`
    values: np.ndarray  # it broadcasts to [case, candidate]

    @property
    def is_about_nearness(self) -> bool:
        return self.kind in ("shares", "shares with its infectees", "nearness")


class Sharing(NamedTuple):
    """One column of places, households or venues."""

    members: sparse.csr_array  # [case, value]
    rarity: sparse.csr_array  # the same, times minus the logarithm of the share of cases that have the value
    commonness: np.ndarray  # [case]: the share of cases that have one of its values, or 1 if it has none
    infectees: sparse.csr_array  # [case, value]: how many of its known infectees have the value
    counted: np.ndarray  # [case]: how many of its known infectees have any

    @classmethod
    def of(cls, members: sparse.csr_array, known: sparse.csr_array) -> "Sharing":
        shares = np.maximum(members.sum(axis=0), 1) / members.shape[0]
        has_any = members.sum(axis=1) > 0
        commonness = np.where(has_any, np.minimum(members @ shares * len(has_any) / max(has_any.sum(), 1), 1), 1)
        rarity = sparse.csr_array(members * -np.log(shares), dtype=np.float32)
        infectees = sparse.csr_array(known.T @ members, dtype=np.float32)
        return cls(members, rarity, commonness.astype(np.float32), infectees, (known.T @ has_any).astype(np.float32))


def _dispersion(counts: np.ndarray, means: np.ndarray) -> float:
    """The likeliest k of a negative binomial."""
    k, means = GRID[:, None], means + 1e-3
    each = special.gammaln(counts + k) - special.gammaln(k) + k * np.log(k) - (counts + k) * np.log(means + k)
    prior = np.square(np.log(GRID / Sources.usual_dispersion) / Sources.dispersion_log_sd) / 2
    return float(GRID[np.argmax(each.sum(axis=1) - prior)])


def _members_of_places(cases: Network) -> sparse.csr_array:
    (placed,) = np.nonzero(cases.column("place") != UNKNOWN)
    entries = np.ones(len(placed), np.float32), (placed, cases.column("place")[placed])
    return sparse.csr_array(entries, (len(cases), len(cases.places)))


class Clues:
    def __init__(
        self, cases: Network, whereabouts: Whereabouts, gaps: GapModel, incubation: Period, known: sparse.csr_array
    ) -> None:
        """`known` is [case, infector]: 1 for a recorded infection, or the chance that an undirected link is one."""
        self._cases, self._gaps, self._incubation = cases, gaps, incubation
        self._times = gaps.times.astype(np.float32)
        self._infectees, self._their_times = known.sum(axis=0), known.T @ gaps.times
        self._expected = gaps.expected_infectees(known.sum(axis=1))
        self._dispersion = _dispersion(self._infectees, self._expected)
        self._log_density, self._scores = np.log(gaps.density).astype(np.float32), gaps.scores.astype(np.float32)
        has_onsets = cases.onset is not None and np.nanmax(cases.detected - cases.onset, initial=0) > 0
        self._isolated = np.fmin(cases.column("isolated"), cases.detected) if has_onsets and incubation.mean else None
        shared = {PLACE: _members_of_places(cases)} | {
            f"shared {name}": one for name, one in whereabouts.shared.items()
        }
        self._sharing = {name: Sharing.of(members, known) for name, members in shared.items() if members.nnz}
        self._points = self._scaled(whereabouts.coordinates)

    def _scaled(self, points: np.ndarray | None) -> np.ndarray | None:
        """Coordinates as complex numbers, in units of the distance within which a fiftieth of all pairs lie."""
        if points is None:
            return None
        points = points @ np.array([1, 1j])
        some = points[~np.isnan(points)]
        some = some[:: len(some) // 300 + 1]
        if not (apart := np.abs(some[:, None] - some)).any():
            return None
        unit = np.quantile(apart[apart > 0], 0.02)
        self._usual_nearness = np.log(np.mean(1 / (1 + apart / unit)))  # it stands in where coordinates are unknown
        return ((points - some.mean()) / unit).astype(np.complex64)

    def _of_dates(self, cases: np.ndarray, candidates: np.ndarray, entry: np.ndarray) -> Iterator[Term]:
        yield Term(DATES, "gap", self._log_density[entry])
        yield Term(DATES, "longer gap", self._scores[entry])
        if self._isolated is not None:
            times, row = np.unique(self._times[cases], return_inverse=True)
            late = self._incubation.over_by(times[:, None] - self._isolated[candidates]).astype(np.float32)
            yield Term(DATES, "after isolation", late[row])
        if (traced := self._cases.traced).any():
            detected = self._cases.detected
            yield Term(DATES, "found first", (detected[candidates] <= detected[cases, None]) & traced[cases, None])

    def _of_spreaders(self, cases: np.ndarray, candidates: np.ndarray, own: np.ndarray | float) -> Iterator[Term]:
        count, k = np.maximum(self._infectees[candidates] - own, 0).astype(np.float32), self._dispersion
        yield Term(SPREADERS, "infectees", np.log((k + count) / (k + self._expected[candidates].astype(np.float32))))
        yield Term(SPREADERS, "any infectees", (any_known := count / (count + 1)))
        times = self._times[cases, None]
        theirs = (self._their_times[candidates] - (own * times if np.ndim(own) else 0)) / np.maximum(count, 1e-3)
        apart = (times - theirs.astype(np.float32)) / np.float32(self._gaps.gaps.sd)
        yield Term(SPREADERS, "with its infectees", any_known / (1 + apart * apart))

    def _of_nearness(self, cases: np.ndarray, candidates: np.ndarray, own: np.ndarray | float) -> Iterator[Term]:
        for name, one in self._sharing.items():
            members, commonness = one.members[cases], one.commonness[cases, None]
            yield Term(name, "shares", (one.rarity[cases] @ one.members[candidates].T).toarray())
            values = members.sum(axis=1)[:, None]
            alike, counted = (members @ one.infectees[candidates].T).toarray(), one.counted[candidates]
            if np.ndim(own):
                alike, counted = np.maximum(alike - own * values, 0), np.maximum(counted - own * (values > 0), 0)
            # How much likelier its value is among the candidate's infectees than among all cases.
            ratio = (np.minimum(alike, counted) / commonness + 1) / (counted + 1)
            yield Term(name, "shares with its infectees", np.log(ratio) * (values > 0))
        if self._points is not None:
            nearness = -np.log(1 + np.abs(self._points[cases, None] - self._points[candidates]))
            yield Term(DISTANCE, "nearness", np.where(np.isnan(nearness), np.float32(self._usual_nearness), nearness))

    def terms(
        self, cases: np.ndarray, candidates: np.ndarray, entry: np.ndarray, own: np.ndarray | float = 0.0
    ) -> Iterator[Term]:
        """`entry` is each pair's in the `GapModel`. `own` is these cases' part of `known`, which is no clue to them."""
        yield from self._of_dates(cases, candidates, entry)
        yield from self._of_spreaders(cases, candidates, own)
        for kind, has in (("imported", self._cases.is_imported), ("traced", self._cases.traced)):
            if has.any():
                yield Term(TRAITS, kind, has[candidates])
        yield from self._of_nearness(cases, candidates, own)
