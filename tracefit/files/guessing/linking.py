"""The columns whose cells are cases' ids: the two ends of a table of contacts, or a column of the cases."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..cells import Ids, id_of
from ..links import NOBODY
from ..mentions import MARKS, mentioned_in
from .columns import SAMPLE, Column
from .names import worth

PREFIXED = re.compile(r"(\D+)(\d.*)")


class Evidence(NamedTuple):
    columns: tuple[Column, ...]
    matched: tuple[float, ...]  # the share of each one's cells that name a case
    named: float  # the least that their names are worth
    score: float
    prefix: str = ""  # before the ids in a column of links

    def in_words(self, at: int) -> str:
        return f"{self.matched[at]:.0%} of its cells name a case"


def finder_for(ids: Column) -> Ids:
    return Ids([id_of(cell) for cell in ids.counts])


def prefixes_in(columns: Sequence[Column], finder: Ids) -> Counter[str]:
    """Contacts may mark cases with letters in front of their ids."""
    parts = [PREFIXED.fullmatch(cell) for column in columns for cell in column.counts if not finder.has(cell)]
    return Counter(part[1] for part in parts if part and finder.has(part[2]))


def best_ends(columns: Sequence[Column], finder: Ids, given: Sequence[Column | None]) -> list[Evidence]:
    """Pairs of columns that could be source and target, the likeliest first.

    Small counts match numbered cases by chance, so names still weigh, and so does how many cases a column reaches.
    """

    def names_a_case(cell: str) -> bool:
        return finder.has(cell) or bool((part := PREFIXED.fullmatch(cell)) and finder.has(part[2]))

    possible = [c for c in columns if c in given or not (c.is_amount or c.written_dates > 0.5)]
    matched = {column: column.share(names_a_case) for column in possible}
    possible = [
        c for c in possible if matched[c] or c in given or (worth(c.name, "target") > 1 and c.share(_has_digit))
    ]
    widest, found = max((len(column.counts) for column in possible), default=1) or 1, []
    for pair in permutations(possible, 2):
        rows = list(zip(pair[0].cells[:SAMPLE], pair[1].cells[:SAMPLE]))
        if any(known and known is not column for known, column in zip(given, pair)):
            continue
        if 2 * sum(source == target for source, target in rows) > len(rows) or not any(map(matched.get, pair)):
            continue
        names = worth(pair[0].name, "source"), worth(pair[1].name, "target")
        contents = sum(2 * (matched[c] > 0) + matched[c] + 0.5 * len(c.counts) / widest for c in pair)
        found.append(Evidence(pair, (matched[pair[0]], matched[pair[1]]), min(names), contents + sum(names)))
    return sorted(found, key=lambda evidence: -evidence.score)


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
