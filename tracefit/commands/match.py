"""`match`: the distance φ between two networks."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tracefit.config import loading, resolve
from tracefit.files import linelist
from tracefit.matching.graph import MatchSettings
from tracefit.pipeline.epidemic.window import labelled


@dataclass(frozen=True)
class Match:
    phi: float
    structure: float
    label: float
    pairs: list[tuple[str, str]]
    seconds: float

    def to_pandas(self) -> pd.DataFrame:
        return pd.DataFrame(self.pairs, columns=["a", "b"])


def _read_side(side: Any) -> linelist.LineList:
    cases, contacts = side if isinstance(side, tuple) else (side, None)
    if isinstance(cases, str | Path) and contacts is None and not Path(cases).is_file():
        cases, contacts = Path(cases, "cases.csv"), Path(cases, "contacts.csv")
    return linelist.read(loading.load({}, None, cases, contacts), allow_empty=True)


def match(a: Any, b: Any, *, nu: float = 0.2, xi: float = 0.0, solver: str = "fast") -> Match:
    """φ between two networks: folders with cases.csv and contacts.csv, graphs, or pairs of DataFrames.

    Day numbers are taken as they stand. Calendar dates count from the first case of either network.
    """
    given = loading.load({"matching": {"nu": nu, "xi": xi, "solver": solver}}).matching
    settings = MatchSettings(nu=given.nu, xi=xi, solver=given.solver)
    sides = _read_side(a), _read_side(b)
    resolve.check_matchable(max(len(side.network) for side in sides), settings)
    origin = min((side.network.detected[0] for side in sides if side.dated), default=0.0)
    known = sides[0].network.known_columns() & sides[1].network.known_columns()
    first, second = (labelled(side.network, known, -origin * side.dated) for side in sides)

    from tracefit.matching import distance

    distance.match(first.first(min(2, first.size)), second.first(min(2, second.size)), settings)  # compiles
    began = time.perf_counter()
    found = distance.match(first, second, settings)
    seconds = time.perf_counter() - began
    pairs = [(sides[0].ids[i], sides[1].ids[j]) for i, j in found.pairs.tolist()]
    return Match(found.phi, found.structure, found.label, pairs, seconds)
