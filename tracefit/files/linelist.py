"""Cases and contacts → an observable network, with a count of everything that was left out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tracefit.config import limits, schema
from tracefit.errors import InputError
from tracefit.pipeline.epidemic.window import in_canonical_order
from tracefit.sim.network import LABELS, UNKNOWN, Network

from .cells import Ids, id_of, key_of, lost_digits
from .dates import read_times
from .formats.opening import open_source
from .formats.sheets import Sheet, Source
from .labels import read_labels
from .tables import Table, read_table

#: What each count of things left out is called for people.
LEFT_OUT = {
    "cases_without_date": "cases without a date",
    "links_to_undated": "links to cases without a date",
    "links_to_non_cases": "links to people who are not cases",
    "self_links": "self-links",
    "repeated_links": "links given twice or both ways (counted once)",
    "cases_before_window": "cases before the window (not matched; they set a running start)",
    "links_to_earlier": "links from the window to cases before it (not matched; evidence on a running start)",
    "cases_after_window": "cases after the window (used to score forecasts)",
}
USED_BY = {"onset": {"incubation_period"}, "imported": {"import_rate", "later_import_rate"}}
TOTALS = {"total", "totals", "totalcases", "grandtotal", "sum"}


@dataclass(frozen=True)
class LineList:
    network: Network  # times are day numbers, or dates' ordinals
    dated: bool
    ids: list[str]  # in the network's order; they go no further than `match`
    left_out: dict[str, int]
    notes: list[str]


class Mentions(NamedTuple):
    """Links as written: each end is a record of the cases, or `Ids.NOT_A_CASE`."""

    ends: np.ndarray
    guessed_encoding: bool = False


def _without_totals(table: Table) -> tuple[Table, list[str]]:
    """A row of totals under the data would otherwise pass for a case."""
    last = len(table.rows) - 1
    if last < 1 or key_of(table.columns["id"][last]) not in TOTALS:
        return table, []
    shorter = Table(table.header, table.rows[:last], {role: cells[:last] for role, cells in table.columns.items()})
    return shorter, [f"{table.where(last)} is taken as a row of totals, not a case."]


def _read_ids(table: Table) -> list[str]:
    ids = [id_of(cell) for cell in table.columns["id"]]
    seen: dict[str, int] = {}
    for record, identifier in enumerate(ids):
        if not identifier and table.columns["detected"][record]:
            raise InputError(f"{table.where(record)}: the case has no id. Give it one, or delete the row.")
        if lost_digits(identifier):
            raise InputError(
                f"{table.where(record)}: a spreadsheet has rounded the id to {identifier!r}. Export ids as text."
            )
        if identifier in seen:
            raise InputError(
                f"{table.where(seen[identifier], record)}: duplicate id {identifier!r}. Keep one row a case."
            )
        if identifier:
            seen[identifier] = record
    return ids


def _find_all(finder: Ids, table: Table, records: list[int] | range, cells: list[str]) -> np.ndarray:
    found = {cell: finder.find(cell) for cell in set(cells)}
    for record, cell in zip(records, cells):
        if found[cell] == Ids.AMBIGUOUS or (found[cell] < 0 and lost_digits(id_of(cell))):
            raise InputError(f"{table.where(record)}: {cell!r} could be more than one case. Write it as the cases do.")
    return np.array([found[cell] for cell in cells], np.int64)


def _listed_links(cases: Table, finder: Ids) -> Mentions:
    def pairs() -> Iterator[tuple[int, str]]:
        for record, cell in enumerate(cases.columns["links"]):
            yield from ((record, word) for word in finder.listed_in(cell))

    found = list(pairs())
    if len(found) > limits.LINKS:
        raise InputError(f"{cases.header.sheet.name} has more than the limit of {limits.LINKS:,} links.")
    records, words = [record for record, _ in found], [word for _, word in found]
    targets = _find_all(finder, cases, records, words)
    if found and (targets < 0).all():
        raise InputError(f"{cases.where(records[0])}: {words[0]!r} is no case's id, nor is any other in data.links.")
    return Mentions(np.column_stack([np.array(records, np.int64), targets]))


def _contact_links(sheets: list[Sheet], columns: dict[str, str], finder: Ids, example: str) -> Mentions:
    table = read_table(sheets, columns, {}, limits.LINKS, "contacts_sheet")
    records = range(len(table.rows))
    ends = np.column_stack([_find_all(finder, table, records, table.columns[end]) for end in columns])
    if len(ends) and (ends < 0).all():
        first = " and ".join(repr(table.columns[end][0]) for end in columns)
        raise InputError(
            f"{table.where(0)} to {table.rows[-1]}: no id matches a case. The first row has {first}, while cases "
            f"have ids like {example!r}. Check data.id, data.source, data.target and data.contact_id_prefix."
        )
    return Mentions(ends, table.header.sheet.guessed_encoding)


def _mentions(data: schema.DataTable, source: Source, cases: Table, ids: list[str]) -> Mentions:
    finder, example, own_names = (
        Ids(ids, data.contact_id_prefix),
        next(iter(ids), ""),
        {"source": "source", "target": "target"},
    )
    if data.links:
        return _listed_links(cases, finder)
    if data.contacts is not None:
        source = open_source(data.contacts, "contacts", data.contacts_sheet, data.encoding)
        if source.edges is None:
            return _contact_links(source.sheets, {"source": data.source, "target": data.target}, finder, example)
    if source.edges is None:
        return Mentions(np.zeros((0, 2), np.int64))
    return _contact_links([source.edges], own_names, finder, example)


def _distinct_links(ends: np.ndarray, has_date: np.ndarray) -> tuple[np.ndarray, dict[str, int]]:
    between_cases = ends[(ends >= 0).all(axis=1)]
    proper = np.sort(between_cases[between_cases[:, 0] != between_cases[:, 1]], axis=1)
    distinct = np.column_stack(np.divmod(np.unique(proper @ [len(has_date), 1]), len(has_date)))
    kept = distinct[has_date[distinct].all(axis=1)]
    return kept, {
        "cases_without_date": int((~has_date).sum()),
        "links_to_undated": len(distinct) - len(kept),
        "links_to_non_cases": len(ends) - len(between_cases),
        "self_links": len(between_cases) - len(proper),
        "repeated_links": len(proper) - len(distinct),
    }


def _case_table(config: schema.Config, source: Source) -> Table:
    """A label's column must be there only if the config names it. Onset and imported are read if the model has them."""
    data = config.data
    given = data.model_fields_set | ({"mode"} if data.traced else set())
    labels = {label: getattr(data, label) for label in LABELS if getattr(data, label)}
    for label, parameters in USED_BY.items():
        if getattr(data, label) and (parameters & config.parameters.keys() if config.parameters else label in given):
            labels[label] = getattr(data, label)
    if not config.groups and labels.pop("group", None) and "group" in given:
        raise InputError("data.group names a column, but the config has no [groups.NAME] tables to go with it.")
    required = {"id": data.id if source.edges is None else "id", "detected": data.detected}
    required |= {label: name for label, name in labels.items() if label in given}
    required |= {"links": data.links} if data.links else {}
    return read_table(source.sheets, required, labels, limits.CASES, "sheet")


def _onsets(config: schema.Config, cases: Table, dated: bool) -> np.ndarray | None:
    """They are read along with the detections, which settle the order of day and month."""
    cells, data = cases.columns.get("onset", []), config.data
    if not any(cells):
        return None

    def where(record: int) -> str:
        return f"{cases.where(record % len(cells))}, column {data.onset!r}"

    start, separator = config.window.start if config.window else None, cases.header.sheet.separator
    both = read_times(cases.columns["detected"] + cells, where, data.date_format, start, separator)
    if both.dated != dated:
        raise InputError(f"{where(0)}: onsets and detections must both be dates, or both be day numbers.")
    return both.values[len(cells) :]


def read(config: schema.Config, allow_empty: bool = False) -> LineList:
    data = config.data
    if data.cases is None:
        raise InputError('The config names no file of cases. Add cases = "..." under [data].')
    source = open_source(data.cases, "cases", data.sheet, data.encoding)
    cases = _case_table(config, source)
    cases, notes = _without_totals(cases)
    ids = _read_ids(cases)
    times, dated = np.full(len(ids), np.nan), False
    if any(cases.columns["detected"]):
        start = config.window.start if config.window else None
        separator = cases.header.sheet.separator
        times, dated = read_times(cases.columns["detected"], cases.where, data.date_format, start, separator)
    elif ids or not allow_empty:
        raise InputError(f"{cases.header.sheet.name} has no case with anything in the column {data.detected!r}.")
    labels, about_labels = read_labels(cases, data, config.groups)
    notes += about_labels

    mentions = _mentions(data, source, cases, ids)
    if not data.links and data.contacts is None and source.edges is None:
        notes.append("The config has neither data.contacts nor data.links, so no case is linked to another.")
    if cases.header.sheet.guessed_encoding or mentions.guessed_encoding:
        notes.append("Some text is not UTF-8 and was read as Windows-1252; data.encoding can name another code page.")

    has_date = ~np.isnan(times)
    links, left_out = _distinct_links(mentions.ends, has_date)
    kept = np.array(sorted(np.flatnonzero(has_date).tolist(), key=lambda r: (len(ids[r]), ids[r])), np.int64)
    place = np.zeros(len(ids), np.int32)
    place[kept] = np.arange(len(kept))
    imported = labels[:, -1].copy() if (labels[:, -1] != UNKNOWN).any() else None
    listed = Network(times, labels[:, :-1], links, tuple(config.groups), _onsets(config, cases, dated), imported)
    network, order = in_canonical_order(listed.taken(kept, place[links]))
    if config.window is not None:
        left_out |= _outside(network, config.window)
    return LineList(network, dated, [ids[record] for record in kept[order]], left_out, notes)


def _outside(network: Network, window: schema.WindowTable) -> dict[str, int]:
    before, after = network.detected - window.origin <= 0, network.detected - window.origin > window.days
    early, late = network.links.T
    return {
        "cases_before_window": int(before.sum()),
        "links_to_earlier": int((before[early] & ~before[late] & ~after[late]).sum()),
        "cases_after_window": int(after.sum()),
    }


def describe_left_out(left_out: dict[str, int]) -> list[str]:
    lines = [f"{count:,} {LEFT_OUT[kind]}" for kind, count in left_out.items() if count]
    return [re.sub(r"^(1 \S+)s\b", r"\1", line) for line in lines]
