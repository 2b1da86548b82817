"""The columns whose cells are cases' ids: the two ends of a table of contacts, or a column of the cases."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..cells import Ids, id_of
from ..links import NOBODY
from ..mentions import MARKS, mentioned_in
from ..nearness import nearness
from .columns import SAMPLE, Column
from .names import stem_of, worth

PREFIXED = re.compile(r"(\D+)(\d.*)")


class Evidence(NamedTuple):
    columns: tuple[Column, ...]
    matched: tuple[float, ...]  # the share of each one's cells that name a case
    named: float  # the least that their names are worth
    score: float
    prefix: str = ""  # before the ids in a column of links
    keys: tuple[Column, ...] = ()  # the columns of the cases that the two ends name them by
    invented: bool = False  # one end seems only to number the rows

    def in_words(self, at: int) -> str:
        return f"{self.matched[at]:.0%} of its cells name a case"


def finder_for(ids: Column) -> Ids:
    return Ids([id_of(cell) for cell in ids.cells])


def prefixes_in(columns: Sequence[Column], finder: Ids) -> Counter[str]:
    """Contacts may mark cases with letters in front of their ids."""
    parts = [PREFIXED.fullmatch(cell) for column in columns for cell in column.counts if not finder.has(cell)]
    return Counter(part[1] for part in parts if part and finder.has(part[2]))


def _affinity(column: Column, key: Column) -> int:
    """How many of the key's words the column's name ends with, if it ends with them all."""
    return len(key.words.split()) * f" {column.words}".endswith(f" {key.words}")


def _like_row_numbers(column: Column, is_first: bool) -> float:
    """From 0 to 1. The ids of infectees can also run in order, but seldom from the first."""
    values = column.whole_numbers
    if values is None or len(values) < 5 or not column.is_unique:
        return 0.0
    if values.min() <= 1 and np.ptp(values) == len(values) - 1:
        return 1.0
    return 0.5 * (is_first and bool((np.diff(values) > 0).all()))


class _Naming(NamedTuple):
    """How a column of the contacts names cases."""

    key: Column
    matched: float
    cases: np.ndarray  # for its first rows; below 0 for no case


def _naming(column: Column, key: Column, finder: Ids) -> _Naming:
    def case_of(cell: str) -> int:
        part = None if finder.has(cell) else PREFIXED.fullmatch(cell)
        return finder.find(part[2] if part else cell)

    matched = column.share(lambda cell: case_of(cell) != Ids.NOT_A_CASE)
    return _Naming(key, matched, np.array(list(map(case_of, column.cells[:SAMPLE])), np.int64))


def _best_naming(column: Column, finders: Mapping[Column, Ids]) -> _Naming:
    """By the ids, which come first, unless another key clearly fits better. Small numbers fit any numbered key."""
    best, *others = (_naming(column, key, finder) for key, finder in finders.items())
    for other in others:
        nearer = _affinity(column, other.key) - _affinity(column, best.key)
        by_name = nearer > 0 and other.matched >= max(0.8 * best.matched, 0.01)
        if by_name or (
            other.matched > 3 * best.matched and other.key.numbers < 0.5 and column.share(finders[other.key].has)
        ):
            best = other
    return best


def best_ends(
    columns: Sequence[Column], finders: Mapping[Column, Ids], given: Sequence[Column | None], days: np.ndarray
) -> list[Evidence]:
    """Pairs of columns that could be source and target, the likeliest first. `finders` are of the cases' keys.

    Small counts match numbered cases by chance. So names still weigh, and so do how many cases a column reaches, how
    near in time the linked cases are, and whether a column only numbers the rows.
    """
    possible = [c for c in columns if c in given or not (c.is_amount or c.written_dates > 0.5)]
    names = {column: _best_naming(column, finders) for column in possible}
    possible = [
        c for c in possible if names[c].matched or c in given or (worth(c.name, "target") > 1 and c.share(_has_digit))
    ]
    widest, found = max((len(column.counts) for column in possible), default=1) or 1, []
    for pair in permutations(possible, 2):
        rows, ends = list(zip(pair[0].cells[:SAMPLE], pair[1].cells[:SAMPLE])), [names[column] for column in pair]
        if any(known and known is not column for known, column in zip(given, pair)):
            continue
        links = np.column_stack([end.cases for end in ends])
        links = links[(links >= 0).all(axis=1)]
        is_same = 2 * sum(source == target for source, target in rows) > len(rows) and ends[0].key is ends[1].key
        if is_same or 2 * (links[:, 0] == links[:, 1]).sum() > len(rows) or not any(end.matched for end in ends):
            continue
        worths = worth(pair[0].name, "source"), worth(pair[1].name, "target")
        score = sum(2 * (end.matched > 0) + end.matched + 0.5 * len(c.counts) / widest for c, end in zip(pair, ends))
        numbering = max(_like_row_numbers(column, column is columns[0]) for column in pair)
        near = nearness(links, days)
        score += (
            sum(worths)
            + 1.5 * near.is_near
            - 4 * numbering
            - 0.2 * sum(end.key is not next(iter(finders)) for end in ends)
        )
        keys, invented = tuple(end.key for end in ends), numbering == 1 and near.links >= 5 and not near.is_near
        found.append(Evidence(pair, tuple(end.matched for end in ends), min(worths), score, "", keys, invented))
    return sorted(found, key=lambda evidence: -evidence.score)


def siblings(column: Column, columns: Sequence[Column]) -> list[Column]:
    """It, with those that are named as it is but for a number."""
    stem = stem_of(column.name)
    return [c for c in columns if c is column or (stem and stem_of(c.name) == stem and c.written_dates < 0.5)]


def _has_digit(cell: str) -> bool:
    return bool(re.search(r"\d", cell))


def _follow_their_infectors(pairs: np.ndarray, times: np.ndarray) -> bool:
    """Whether cases come soon after those they name. With a column of counts, all would name the first few."""
    gaps = times[pairs[:, 0]] - times[pairs[:, 1]]
    gaps, by_chance = gaps[~np.isnan(gaps)], times[pairs[:, 0]] - np.nanmin(times, initial=np.inf)
    if len(gaps) < 10 or (pairs[:, 0] == pairs[:, 1]).mean() > 0.02:
        return False
    return (gaps >= 0).mean() > 0.85 and np.median(np.abs(gaps)) < 0.4 * np.nanmedian(by_chance)


def best_listing(columns: Sequence[Column], ids: Column, times: np.ndarray) -> list[Evidence]:
    """The columns that could list each case's links, the likeliest first."""
    tidy = [id_of(cell) for cell in ids.cells]
    plain, found = Ids(tidy), []
    for column in columns:
        if column is ids or not column.counts or column.is_amount or column.written_dates > 0.5:
            continue
        prefixes = prefixes_in([column], plain) if worth(column.name, "links") > 1.5 else Counter()
        is_prefixed = len(prefixes) == 1 and not column.share(plain.has) and min(prefixes).isalpha()
        prefix = min(prefixes) if is_prefixed and min(prefixes).lower() not in MARKS else ""
        finder = Ids(tidy, prefix) if prefix else plain
        records = [record for record, cell in enumerate(column.cells) if cell and cell not in NOBODY]
        records = records[:: len(records) // SAMPLE + 1]
        named = [(r, finder.find(word)) for r in records for word in mentioned_in(column.cells[r], finder).ids]
        pairs = np.array([pair for pair in named if pair[1] >= 0], np.int64).reshape(-1, 2)
        others = [r for r, case in pairs.tolist() if id_of(ids.cells[case]) != id_of(ids.cells[r])]
        if 2 * len(others) <= len(pairs):
            continue
        name, share = worth(column.name, "links"), len(set(others)) / len(records)
        if ids.numbers > 0.5 and column.numbers > 0.9:
            is_vague = name < 1.5 or column.words in ("contacts", "links")
            like_counts = column.filled > 0.95 and not column.share(lambda cell: "," in cell)
            if (not name or (is_vague and like_counts)) and not (share > 0.9 and _follow_their_infectors(pairs, times)):
                continue
        elif not name and share < 0.5:
            continue
        found.append(Evidence((column,), (share,), name, name + 2 * len(pairs) / len(named) + share, prefix))
    return sorted(found, key=lambda evidence: -evidence.score)
