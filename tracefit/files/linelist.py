"""Cases and contacts → an observable network, with a count of everything that was left out."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tracefit.config import limits, schema
from tracefit.errors import InputError
from tracefit.pipeline.epidemic.window import in_canonical_order
from tracefit.sim.columns import COLUMNS, UNKNOWN
from tracefit.sim.network import Network

from . import direction
from .cells import Ids, id_of
from .formats.opening import open_source
from .formats.sheets import Source
from .labels import read_labels
from .links import ENDS, Links, contact_links, distinct_links, listed_links
from .problems import Fate, Problems
from .records import INFECTOR, one_for_each_case
from .tables import Table, joined, read_table, several
from .timing import NO_TIMING, Timing, read_timing

#: What each count of things left out is called for people.
LEFT_OUT = {
    "rows_not_cases": "rows that are not cases of this outbreak",
    "repeated_rows": "rows given twice (counted once)",
    "cases_with_doubted_date": "cases with a doubted date outside the window",
    "cases_without_date": "cases without a date",
    "links_to_undated": "links to cases without a date",
    "links_to_non_cases": "links to people who are not cases",
    "self_links": "self-links",
    "repeated_links": "links given twice or both ways (counted once)",
    "cases_before_window": "cases before the window (not matched; they set a running start)",
    "links_to_earlier": "links from the window to cases before it (not matched; evidence on a running start)",
    "cases_after_window": "cases after the window (used to score forecasts)",
}


class Parts(NamedTuple):
    """What the network was made from."""

    cases: Table
    timing: Timing
    links: Links


@dataclass(frozen=True)
class LineList:
    network: Network  # times are day numbers, or dates' ordinals
    dated: bool
    ids: list[str]  # in the network's order; they go no further than `match` and `priorities`
    left_out: dict[str, int]
    problems: Problems
    doubted: np.ndarray  # the cases whose date stands apart from the rest
    borne_out: np.ndarray  # those of them whose onsets or links show the date to be right
    weekly: bool  # the file gives weeks, not days
    mostly_unmatched: str | None  # says so, if most links match no case
    likely_direction: Callable[[float], direction.Direction]  # from the cases up to a day
    parts: Parts

    @property
    def notes(self) -> list[str]:
        return self.problems.notes

    def trusted(self, window: schema.WindowTable | None, stored: Network | None = None) -> "LineList":
        """Without the doubted cases outside the window, where one would set a running start or score a forecast.

        With no window, those that are borne out stay, so that the window that `init` proposes holds them.
        `stored` is the data of a run that is under way. If it has those cases, it keeps them.
        """
        kept = ~self.doubted | (self.borne_out & (window is None))
        if window is not None:
            kept |= (self.network.detected > window.origin) & (self.network.detected <= window.origin + window.days)
        if kept.all() or (stored is not None and len(stored) == len(kept)):
            return self
        links = self.network.links[kept[self.network.links].all(axis=1)]
        network, order = in_canonical_order(
            self.network.taken(np.flatnonzero(kept), (kept.cumsum(dtype=np.int32) - 1)[links])
        )
        cases = np.flatnonzero(kept)[order]
        left_out = self.left_out | {"cases_with_doubted_date": int((~kept).sum())} | _outside(network, window)
        return replace(
            self,
            network=network,
            ids=[self.ids[case] for case in cases],
            left_out=left_out,
            doubted=self.doubted[cases],
            borne_out=self.borne_out[cases],
        )


def is_used(name: str, config: schema.Config) -> bool:
    """Whether the model has a use for one of `COLUMNS`. With no model, it is taken to, if the config names it."""
    column, named = COLUMNS[name], name in config.data.model_fields_set
    if not column.needs or not config.parameters:
        return named or not column.needs
    steered = column.from_curve and config.is_steered
    return (steered and named) or any(parameter in config.parameters for parameter in column.needs)


def _case_table(config: schema.Config, source: Source) -> Table:
    """One of `COLUMNS` must be there only if the config names it."""
    data = config.data
    given = data.model_fields_set | ({"mode"} if data.traced else set())
    labels = {name: getattr(data, name) for name in COLUMNS if getattr(data, name) and is_used(name, config)}
    if not config.groups and labels.pop("group", None) and "group" in given:
        raise InputError("data.group names a column, but the config has no [groups.NAME] tables to go with it.")
    given |= {"classification"} if data.classes is not None else set()
    marks = ["deleted", *["classification"] * ("classification" in given or data.rules != "0.1")]
    labels |= {role: name for role in marks if (name := getattr(data, role))}
    required = {"id": data.id if source.edges is None else "id", "detected": data.detected}
    required |= {label: name for label, name in labels.items() if label in given}
    required |= {"source_key": data.source_key, "target_key": data.target_key}
    required |= several("links", schema.listed(data.links)) | several("keep", data.keep) | several("omit", data.omit)
    if data.infector:
        required |= {INFECTOR + role: name for role, name in data.infector if name and role in required | labels}
    required = {role: name for role, name in required.items() if name}
    return joined(read_table(source.sheets, required, labels, limits.CASES, "sheet"), "links")


def _links(data: schema.DataTable, source: Source, cases: Table, problems: Problems) -> Links:
    ids, columns = cases.columns["id"], {"source": "source", "target": "target"}
    if "links" in cases.columns:
        return listed_links(cases, Ids(ids, data.contact_id_prefix), problems, data.rules == "0.1")
    if data.contacts is not None:
        source = open_source(data.contacts, "contacts", data.contacts_sheet, data.encoding)
        columns = columns if source.edges else {"source": data.source} | several("target", schema.listed(data.target))
    elif source.edges is None:
        problems.remark("The config has neither data.contacts nor data.links, so no case is linked to another.")
        return Links(np.zeros((0, 2), np.int64), cases, "id", np.zeros(0, np.int64))
    table = read_table([source.edges] if source.edges else source.sheets, columns, {}, limits.LINKS, "contacts_sheet")
    keys = {end: list(map(id_of, cases.columns.get(f"{end}_key", ids))) for end in ENDS}
    return contact_links(joined(table, "target"), keys, data, problems)


def _infectors(data: schema.DataTable, written: Links, has_date: np.ndarray, problems: Problems) -> np.ndarray | None:
    if data.direction == "none":
        return None
    pairs = direction.distinct_pairs(written.in_order[:, :: 1 if data.direction == "forward" else -1], has_date)
    found = direction.infectors(pairs, len(has_date))
    if (unclear := len(pairs) - int((found != UNKNOWN).sum())) > (1 - direction.SOLE) * len(pairs):
        problems.remark(
            f"With data.direction = {data.direction!r}, {unclear:,} of {len(pairs):,} links give a case a second "
            "infector or run both ways, and are not used for k or the serial interval. If the links are contacts "
            "rather than infections, set it to 'none'.",
            gist=f"{unclear:,} links give a case a second infector or run both ways, and are not taken as infections.",
        )
    return found


def read(config: schema.Config, allow_empty: bool = False) -> LineList:
    """Faults of the ids, the dates and the links are raised together."""
    data, problems, refusals = config.data, Problems(), []
    if data.cases is None:
        raise InputError('The config names no file of cases. Add cases = "..." under [data].')
    source = open_source(data.cases, "cases", data.sheet, data.encoding)
    cases, left_out = one_for_each_case(_case_table(config, source), data, problems)
    ids, blank = cases.columns["id"], [record for record, cell in enumerate(cases.columns["detected"]) if not cell]
    if len(blank) == len(ids) and (ids or not allow_empty):
        raise InputError(f"{cases.header.sheet.name} has no case with anything in the column {data.detected!r}.")
    problems.add(Fate.LEFT_OUT, cases, "detected", blank, "the case has no date")
    for name in COLUMNS.keys() & set(cases.header.keys) - cases.columns.keys() if config.is_steered else ():
        if COLUMNS[name].from_curve and name not in data.model_fields_set:
            problems.remark(f'The column {name!r} is not used. To use it, set data.{name} = "{name}".')
    ends = np.zeros((0, 2), np.int64)
    try:
        codes = read_labels(cases, data, config.groups, problems)
        written = _links(data, source, cases, problems)
        ends = written.ends
    except InputError as error:
        refusals.append(str(error))
    try:
        timing = read_timing(config, cases, ends, problems) if ids else NO_TIMING
    except InputError as error:
        refusals.insert(0, str(error))
    problems.raise_errors(*refusals)
    if written.mostly_unmatched:
        problems.remark(written.mostly_unmatched, gist="Most of the links match no case.")
    if cases.header.sheet.guessed_encoding or written.table.header.sheet.guessed_encoding:
        problems.remark(
            "Some text is not UTF-8 and was read as Windows-1252; data.encoding can name another code page."
        )

    has_date = ~np.isnan(timing.detected)
    left_out["cases_without_date"] = int((~has_date).sum())
    links, about_links = distinct_links(written, has_date, problems)
    kept = np.array(sorted(np.flatnonzero(has_date).tolist(), key=lambda r: (len(ids[r]), ids[r])), np.int64)
    place = np.zeros(len(ids), np.int32)
    place[kept] = np.arange(len(kept))
    infector = _infectors(data, written, has_date, problems)
    listed = Network(
        timing.detected, **codes, links=links, groups=tuple(config.groups), onset=timing.onset, infector=infector
    )
    network, order = in_canonical_order(listed.taken(kept, place[links]))
    left_out |= about_links | _outside(network, config.window)
    records, likely = kept[order], partial(direction.judged, written.in_order, timing.detected, timing.onset)
    return LineList(
        network,
        timing.dated,
        [ids[record] for record in records],
        left_out,
        problems,
        timing.doubted[records],
        timing.borne_out[records],
        timing.weekly,
        written.mostly_unmatched,
        likely if written.table.header.sheet.directed else lambda day: direction.UNDIRECTED,
        Parts(cases, timing, written),
    )


def _outside(network: Network, window: schema.WindowTable | None) -> dict[str, int]:
    if window is None:
        return {}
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
