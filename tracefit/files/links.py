"""Who is linked to whom, from a table of contacts or a column of the cases."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from tracefit.config import limits, schema
from tracefit.errors import InputError

from .cells import Ids, id_of, lost_digits
from .mentions import mentioned_in, split_up
from .problems import Fate, Problems, quoted
from .tables import Table

#: Stands for "nobody" in many a column of infectors.
NOBODY = ("0", "-1", "0.0")
ENDS = ("source", "target")


class Links(NamedTuple):
    """As written. Each end is a record of the cases, or below 0."""

    ends: np.ndarray
    table: Table  # where they are written
    role: str
    records: np.ndarray  # of that table
    mostly_unmatched: str | None = None  # says so, if most match no case though they look like ids
    strays: np.ndarray = np.zeros(
        0, np.int64
    )  # for each id that is named as an infector and is no case's: who names it

    @property
    def in_order(self) -> np.ndarray:
        """The source and the target; or in a column of the cases, the one who is named and then the row's own."""
        return self.ends[:, ::-1] if self.role == "links" else self.ends


def _shape(identifier: str) -> str:
    """What ids of one scheme share: `SK_9` for `SK_14`."""
    if not re.search(r"\d", identifier):
        return "a"
    return re.sub(r"[\da-f]{4,}(-[\da-f]{4,})+|[\da-f]{12,}|\d+", "9", id_of(identifier).lower())


def _mostly_alike(cells: Iterable[str], ids: Sequence[str]) -> bool:
    shapes, distinct = set(map(_shape, ids[:2000])), list(dict.fromkeys(cells))[:2000]
    return 2 * sum(_shape(cell) in shapes for cell in distinct) >= len(distinct)


def _refuse_unclear(table: Table, role: str, unclear: Iterable[int], problems: Problems) -> None:
    problems.add(Fate.ERROR, table, role, unclear, "{} could be more than one case", "Write ids as the cases do.")


def _is_unclear(word: str, case: int) -> bool:
    return case == Ids.AMBIGUOUS or (case < 0 and lost_digits(id_of(word)))


def _doubt(table: Table, role: str, records: Iterable[int], problems: Problems) -> None:
    advice = "Only what is surely an id is taken; write links as plain ids."
    problems.add(Fate.DOUBTED, table, role, records, "{} has more than plain ids", advice)


def listed_links(cases: Table, data: schema.DataTable, problems: Problems) -> Links:
    cells, finder = cases.columns["links"], Ids(cases.columns["id"], data.contact_id_prefix)
    as_first_release = data.rules == "0.1"
    read = {cell: (split_up if as_first_release else mentioned_in)(cell, finder) for cell in set(cells)}
    # A cell with no id, such as "funeral", counts as one link to someone who is not a case.
    written = [(record, word) for record, cell in enumerate(cells) if cell for word in read[cell].ids or [""]]
    if len(written) > limits.LINKS:
        raise InputError(f"{cases.header.sheet.name} has more than the limit of {limits.LINKS:,} links.")
    found = {word: finder.find(word) for _, word in written}
    records = np.array([record for record, _ in written], np.int64)
    ends = np.column_stack([records, np.array([found[word] for _, word in written], np.int64)])
    _refuse_unclear(cases, "links", (record for record, word in written if _is_unclear(word, found[word])), problems)
    _doubt(cases, "links", cases.having("links", lambda cell: read[cell].doubtful), problems)
    said = [record for record, word in written if word not in NOBODY]
    if said and (ends[:, 1] < 0).all():
        first = quoted(cells[said[0]])
        raise InputError(
            f"{cases.where(said[0])}: {first} is no case's id, nor is any other in data.links."
            + ' To take every number in a cell for an id, set data.rules = "0.1".' * read[cells[said[0]]].doubtful
        )
    words = Counter(word for _, word in written if word and word not in NOBODY)
    unmatched, message = [word for word in words if found[word] < 0], None
    if 2 * (missing := sum(words[word] for word in unmatched)) > words.total() and not data.non_case_infectors:
        message = (
            f"{cases.header.sheet.name}, column {cases.names['links']!r}: {missing:,} of {words.total():,} links match "
            f"no case, such as {quoted(unmatched[0])}. Check data.id and data.links."
        )
        if not (as_first_release or _mostly_alike(unmatched, cases.columns["id"])):
            raise InputError(message)
    strays = {word for word in unmatched if re.search(r"\d", word)}
    named = {record: word for record, word in written if word in strays}
    advice = "That link is left out. If it is a slip, correct it."
    if not data.non_case_infectors:
        problems.add(Fate.DOUBTED, cases, "links", named, lambda r: f"{quoted(named[r])} matches no case", advice)
    return Links(ends, cases, "links", records, message, np.array(list(named), np.int64))


def _unmatched_contacts(
    table: Table, found: dict[str, np.ndarray], ids: Sequence[str], data: schema.DataTable
) -> str | None:
    """Most contacts never become cases, so one end that is no case is usual. Two, or a column of words, is not."""
    name, neither = table.header.sheet.name, np.flatnonzero((found["source"] < 0) & (found["target"] < 0))
    keys = "data.id, data.source, data.target, data.source_key, data.target_key and data.contact_id_prefix"
    advice = f"Cases have ids like {quoted(next(iter(ids), ''))}. Check {keys}."
    first = " and ".join(quoted(table.columns[role][neither[0]]) for role in found) if len(neither) else ""
    if len(neither) == len(table.rows) > 0:
        raise InputError(
            f"{table.where(0)} to {table.rows[-1]}: no id matches a case. The first row has {first}. {advice}"
        )
    if data.rules == "0.1":
        return None
    for role, cases in found.items():
        filled = [cell for cell in table.columns[role] if cell] if (cases < 0).all() else []
        if filled and _shape(filled[0]) == "a" and not _mostly_alike(filled, ids):
            raise InputError(
                f"{name}: no cell of {table.names[role]!r} (data.{role}) is a case's id; it has {quoted(filled[0])}. "
                f"{advice}"
            )
    if data.contact_id_prefix or 2 * len(neither) <= len(table.rows):
        return None
    message = (
        f"{name}: {len(neither):,} of {len(table.rows):,} links match no case at either end, such as {first} in row "
        f"{table.rows[neither[0]]}. {advice}"
    )
    if not _mostly_alike((table.columns["source"][record] for record in neither), ids):
        raise InputError(message)
    return message


def contact_links(table: Table, keys: Mapping[str, Sequence[str]], data: schema.DataTable, problems: Problems) -> Links:
    """`keys` has, for each end, what it calls each case."""
    prefix, found, plain = data.contact_id_prefix, {}, data.rules == "0.1"
    in_prose: dict[tuple[str, str], list[int]] = {}  # the cases in each end's cell that is more than an id
    for role in ENDS:
        cells, finder = table.columns[role], Ids(keys[role], prefix)
        cases = {cell: finder.find(cell) for cell in set(cells)}
        unclear = {cell for cell, case in cases.items() if _is_unclear(cell, case)}
        doubtful = set()
        for cell in [
            cell for cell, case in cases.items() if case < 0 and not plain and re.search(r"[^-\w.]|[^\0-\x7f]", cell)
        ]:
            mentioned = mentioned_in(cell, finder)
            if named := [case for case in map(finder.find, mentioned.ids) if case >= 0]:
                cases[cell], in_prose[role, cell] = named[0], named
            if mentioned.doubtful:
                doubtful.add(cell)
        _refuse_unclear(table, role, table.having(role, unclear.__contains__), problems)
        _doubt(table, role, table.having(role, doubtful.__contains__), problems)
        found[role] = np.array([cases[cell] for cell in cells], np.int64)
    message = _unmatched_contacts(table, found, keys["source"], data)
    ends, records = np.column_stack([found["source"], found["target"]]), np.arange(len(table.rows))
    if in_prose:
        more = [
            (record, *pair)
            for record, cells in enumerate(zip(table.columns["source"], table.columns["target"]))
            for pair in list(product(*(in_prose.get(one, [end]) for one, end in zip(zip(ENDS, cells), ends[record]))))[
                1:
            ]
        ]
        extra = np.array(more, np.int64).reshape(-1, 3)
        ends, records = np.vstack([ends, extra[:, 1:]]), np.append(records, extra[:, 0])
    sources = table.columns["source"]
    strays = np.flatnonzero((found["source"] == Ids.NOT_A_CASE) & (found["target"] >= 0)).tolist()
    strays = [record for record in strays if sources[record] not in NOBODY and re.search(r"\d", sources[record])]
    return Links(ends, table, "target", records, message, found["target"][strays])


def distinct_links(
    links: Links, has_date: np.ndarray, data: schema.DataTable, problems: Problems
) -> tuple[np.ndarray, dict[str, int]]:
    """The links between two different dated cases, once each; and the counts of the others that have no use."""
    ends = np.sort(links.ends, axis=1)
    outside = ends[:, 0] < 0
    own = ~outside & (ends[:, 0] == ends[:, 1])
    proper = np.flatnonzero(~outside & ~own)
    firsts = proper[np.unique(ends[proper] @ [len(has_date), 1], return_index=True)[1]]
    dated = has_date[ends[firsts]].all(axis=1)

    def count(chosen: np.ndarray, reason: str, role: str = links.role) -> int:
        return problems.add(Fate.LEFT_OUT, links.table, role, links.records[chosen], reason)

    at_source, is_list = links.ends[:, 0] < 0, links.role == "target" and data.contact_list is not None
    if data.non_case_infectors:
        outside &= ~((links.in_order[:, 0] < 0) & np.isin(links.in_order[:, 1], links.strays))
    outside &= at_source | (not is_list)
    repeats = np.setdiff1d(proper, firsts)
    if is_list:  # two cases may well list each other
        repeats = np.setdiff1d(proper, proper[np.unique(links.ends[proper] @ [len(has_date), 1], return_index=True)[1]])
    return ends[firsts[dated]], {
        "links_to_undated": count(firsts[~dated], "the link is to a case without a date"),
        "links_to_non_cases": count(outside & at_source, "{} is not a case", "source")
        + count(outside & ~at_source, "{} is not a case, or names one who is not"),
        "self_links": count(own, "the case is linked to itself"),
        "repeated_links": count(repeats, "the link is given earlier too"),
    }
