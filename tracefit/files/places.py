"""Where cases are: their places, which a run stores, and their households and coordinates, which it does not."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from tracefit.config import schema
from tracefit.errors import InputError
from tracefit.pipeline.links.whereabouts import Whereabouts
from tracefit.sim.columns import UNKNOWN

from .cells import id_of
from .problems import Fate, Problems
from .tables import MORE, Table, several

#: A column tells people apart, as an address does, if it has at least so many values, and this many for each case.
MANY_VALUES, VALUES_A_CASE = 15, 0.7
LATITUDE = re.compile(r"(?<![a-z])lat|latitud|breite", re.IGNORECASE)
KILOMETRES_A_DEGREE = 111.2


def name_key(cell: str) -> str:
    """What spellings that differ only in case or spaces have in common."""
    return "".join(id_of(cell).casefold().split())


def tells_people_apart(cells: Collection[str]) -> bool:
    keys = [name_key(cell) for cell in cells if cell]
    return len(set(keys)) >= max(MANY_VALUES, VALUES_A_CASE * len(keys))


def is_whereabouts(role: str) -> bool:
    return role.partition(MORE)[0] in ("place", "shared", "coordinates")


def read_places(cases: Table, has_date: np.ndarray) -> dict[str, Any]:
    """The fields `place` and `places` of a `Network`, if any dated case has a place. Each is spelt as most do."""
    cells = [cell if dated else "" for cell, dated in zip(cases.columns.get("place", []), has_date)]
    spellings = Counter(filter(None, cells))
    if not spellings:
        return {}
    if tells_people_apart(cells):
        raise InputError(
            f"{cases.header.sheet.name}: {cases.names['place']!r} has {len(set(map(name_key, spellings))):,} values "
            f"for {spellings.total():,} cases, as an address would, so it cannot be data.place: runs and reports show "
            "the names of places. Choose a wider one, such as a district; households belong in data.shared."
        )
    names: dict[str, str] = {}
    for cell in sorted(spellings, key=lambda cell: (-spellings[cell], cell.isupper(), cell)):
        names.setdefault(name_key(cell), " ".join("".join(c if c.isprintable() else " " for c in id_of(cell)).split()))
    keys = sorted(names.keys() - {"", "unknown"})
    code = dict(zip(keys, range(len(keys))))
    codes = {cell: code.get(name_key(cell), UNKNOWN) for cell in ("", *spellings)}
    return {"place": np.array([codes[cell] for cell in cells], np.int32), "places": tuple(names[key] for key in keys)}


def _memberships(cells: Sequence[str]) -> sparse.csr_array:
    """[case, value]. A cell may list several values, apart by semicolons or bars."""
    parts = {cell: {name_key(part.strip()) for part in re.split(r"[;|\n]", cell)} - {"", "0"} for cell in set(cells)}
    code = {key: at for at, key in enumerate(sorted(set().union(*parts.values())))}
    pairs = np.array([(case, code[key]) for case, cell in enumerate(cells) for key in parts[cell]], int).reshape(-1, 2)
    return sparse.csr_array((np.ones(len(pairs), np.float32), tuple(pairs.T)), (len(cells), len(code)))


def _number(cell: str) -> float:
    try:
        return number if np.isfinite(number := float(cell.replace(",", "."))) else np.nan
    except ValueError:
        return np.nan


def _coordinates(cases: Table, names: Sequence[str], problems: Problems) -> np.ndarray:
    """[record, 2], on a plane, with NaN for a case that has none."""
    roles = list(several("coordinates", sorted(names, key=lambda name: bool(LATITUDE.search(name)))))
    found = np.array([list(map(_number, cases.columns[role])) for role in roles]).T
    if in_degrees := bool(LATITUDE.search(cases.names[roles[1]])):
        found[(np.abs(found) > (360, 90)).any(axis=1)] = np.nan
    for role, numbers in zip(roles, found.T):
        unread = [record for record, cell in enumerate(cases.columns[role]) if cell and np.isnan(numbers[record])]
        problems.add(Fate.DOUBTED, cases, role, unread, "{} is not a coordinate", "It is taken as unknown.")
    found[np.isnan(found).any(axis=1) | (in_degrees & (found == 0).all(axis=1))] = np.nan  # devices write 0 for none
    if in_degrees and not np.isnan(found).all():
        found *= KILOMETRES_A_DEGREE * np.array([np.cos(np.radians(np.nanmedian(found[:, 1]))), 1.0])
    return found


def read_whereabouts(cases: Table, data: schema.DataTable, problems: Problems) -> Whereabouts:
    """With an entry for each record."""
    shared = {name: _memberships(cases.columns[role]) for role, name in several("shared", data.shared).items()}
    return Whereabouts(shared, _coordinates(cases, data.coordinates, problems) if data.coordinates else None)
