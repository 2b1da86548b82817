"""The kernels for the summaries of the whole window, which `catalogue` defines."""

from typing import NamedTuple

import numpy as np

from tracefit.compiled import entry, part, step
from tracefit.sim import portable
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import GROUP, MODE

from . import catalogue
from .catalogue import FIFTHS, FitKind, record

TOTALS = record(catalogue.totals(FitKind()))
GROWTH = record(catalogue.growth(FitKind()))
TIMING = record(catalogue.timing(FitKind()))
SHAPE = record(catalogue.shape(FitKind()))
BY_GROUP = record(catalogue.by_group(FitKind()))
BY_CHANGE = record(catalogue.by_change(FitKind()))
BY_DAY = record(catalogue.by_day(FitKind()))


class Design(NamedTuple):
    """What the summaries need to know besides the network."""

    days: float
    tracing_opens: float
    tracing_closes: float
    groups: int
    changes: np.ndarray  # the days on which rates change


@step
def _root(parent: np.ndarray, v: int) -> int:
    while parent[v] >= 0:
        if parent[parent[v]] >= 0:
            parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@step
def _fifth_of(design: Design, time: float) -> int:
    """From 0. A case on the line between two fifths is in the later."""
    return min(max(int(time / design.days * FIFTHS), 0), FIFTHS - 1)


@part
def _growth(
    design: Design, detected: np.ndarray, labels: np.ndarray, links: np.ndarray, degree: np.ndarray
) -> np.ndarray:
    """Fills in `degree` as it goes."""
    table, parent = np.zeros(FIFTHS, GROWTH), np.full(len(detected), -1)  # a root holds minus its size
    fifths, warned, named = np.empty(len(links), np.int64), np.zeros(len(detected)), np.zeros(len(detected))
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        fifths[e], gap = _fifth_of(design, detected[late]), detected[late] - detected[early]
        named[late] = 1.0
        if design.tracing_opens <= gap <= design.tracing_closes:
            warned[late] = 1.0
    cycles, exposure, count = 0, 0, 0
    for fifth in range(FIFTHS):
        row = table[fifth]
        for e in range(len(links)):
            if fifths[e] == fifth:
                early, late = links[e, 0], links[e, 1]
                degree[early] += 1
                degree[late] += 1
                gap = min(detected[late] - detected[early], design.tracing_closes) - design.tracing_opens
                exposure += int(1e6 * max(gap, 0.0) / design.days)  # whole numbers sum alike in any order
                one, other = _root(parent, early), _root(parent, late)
                if one == other:
                    cycles += 1
                else:
                    parent[one], parent[other] = parent[one] + parent[other], one
        while count < len(detected) and _fifth_of(design, detected[count]) <= fifth:
            count += 1
        row.cases, row.cycles, row.exposure = count, cycles, exposure * 1e-5
        for v in range(count):
            row.traced += labels[v, MODE] == 1
            row.links += 0.5 * degree[v]
            row.linked += degree[v] > 0
            row.leaves += degree[v] == 1
            row.paths += degree[v] * (degree[v] - 1) // 2
            row.top_degree = max(row.top_degree, degree[v])
            row.largest_component = max(row.largest_component, -parent[v])
            row.warned += warned[v]
            row.first_seen += 1.0 - named[v]
    return table


@part
def _timing(
    design: Design, detected: np.ndarray, labels: np.ndarray, degree: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For the untraced and for the lone: their counts in each fifth, and their `TIMING`."""
    counts, table = np.zeros(2 * FIFTHS), np.zeros(2, TIMING)
    for v in range(len(detected)):
        time = detected[v] / design.days
        for sort, belongs in enumerate((labels[v, MODE] != 1, degree[v] == 0)):
            if belongs:
                counts[sort * FIFTHS + _fifth_of(design, detected[v])] += 1.0
                row = table[sort]
                row.cases += 1.0
                row.time += time
                row.time_squared += time * time
                row.time_left_squared += (1.0 - time) * (1.0 - time)
    return counts, table


@part
def _shape(
    design: Design, detected: np.ndarray, labels: np.ndarray, links: np.ndarray, degree: np.ndarray
) -> np.ndarray:
    table = np.zeros(1, SHAPE)
    row = table[0]
    for v in range(len(detected)):
        time = detected[v] / design.days
        row.degree_2_or_more += degree[v] >= 2
        row.degree_3_or_more += degree[v] >= 3
        row.degree_5_or_more += degree[v] >= 5
        row.degree_9_or_more += degree[v] >= 9
        row.degree_17_or_more += degree[v] >= 17
        row.degree_time += time * degree[v]
        row.root_degree += np.sqrt(degree[v])
        if labels[v, MODE] == 1:
            row.traced_time += time
            row.traced_degree += degree[v]
            row.traced_leaves += degree[v] == 1
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        gap = detected[late] - detected[early]
        row.links_before_tracing += gap < design.tracing_opens
        row.links_after_tracing += gap > design.tracing_closes
        row.pairs += degree[early] == 1 and degree[late] == 1
        row.leaf_links += degree[early] == 1 or degree[late] == 1
        row.links_from_first_fifth += _fifth_of(design, detected[early]) == 0
        row.short_links += gap < 0.1 * design.days
        row.long_links += gap > 0.4 * design.days
        row.lesser_degree += min(degree[early], degree[late])
    return table


@part
def _by_group(
    design: Design, detected: np.ndarray, labels: np.ndarray, links: np.ndarray, degree: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's `BY_GROUP`, and the links by the groups of their earlier and later ends."""
    table, between = np.zeros(design.groups, BY_GROUP), np.zeros(design.groups * design.groups)
    for v in range(len(detected) if design.groups else 0):
        if labels[v, GROUP] != UNKNOWN:
            row = table[labels[v, GROUP]]
            row.cases += 1.0
            row.time += detected[v] / design.days
            row.degree += degree[v]
            row.lone += degree[v] == 0
    for e in range(len(links) if design.groups else 0):
        early, late = labels[links[e, 0], GROUP], labels[links[e, 1], GROUP]
        if early != UNKNOWN and late != UNKNOWN:
            between[design.groups * early + late] += 1.0
    return table, between


@part
def _by_change(design: Design, detected: np.ndarray, labels: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Before and after each change, the last change first."""
    count = len(design.changes)
    table = np.zeros(2 * count, BY_CHANGE)
    for change in range(count):
        for v in range(len(detected)):
            since = (detected[v] - design.changes[count - 1 - change]) / design.days
            row = table[2 * change + (since >= 0.0)]
            row.near += abs(since) < 0.1
            row.traced += labels[v, MODE] == 1
            row.degree += degree[v]
    return table


@part
def _by_day(
    design: Design, detected: np.ndarray, labels: np.ndarray, links: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each fifth's `BY_DAY`; and the links between groups, with one within a day counted as half each way."""
    table, between = np.zeros(FIFTHS, BY_DAY), np.zeros(design.groups * design.groups)
    warned, named = np.zeros(len(detected)), np.zeros(len(detected))
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        gap, one, other = detected[late] - detected[early], labels[early, GROUP], labels[late, GROUP]
        if gap > 0.0:
            named[late] = 1.0
            warned[late] = max(warned[late], 1.0 * (design.tracing_opens <= gap <= design.tracing_closes))
        if design.groups and one != UNKNOWN and other != UNKNOWN:
            between[design.groups * one + other] += 1.0 if gap > 0.0 else 0.5
            between[design.groups * other + one] += 0.0 if gap > 0.0 else 0.5
    for v in range(len(detected)):
        for fifth in range(_fifth_of(design, detected[v]), FIFTHS):
            table[fifth].warned += warned[v]
            table[fifth].first_seen += 1.0 - named[v]
    return table, between


@entry
def summarise(design: Design, detected: np.ndarray, labels: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Every summary, in the order of `catalogue.of_whole_window`."""
    degree, totals = np.zeros(len(detected), np.int64), np.zeros(1, TOTALS)
    growth = _growth(design, detected, labels, links, degree)
    totals[0].cases, totals[0].links = growth[-1].cases, growth[-1].links
    totals[0].cases_in_last_fifth = growth[-1].cases - growth[-2].cases
    by_fifth, timing = _timing(design, detected, labels, degree)
    by_group, between_groups = _by_group(design, detected, labels, links, degree)
    by_day, between_groups_by_day = _by_day(design, detected, labels, links)
    parts = (
        totals.view(np.float64),
        growth.view(np.float64),
        by_fifth,
        timing.view(np.float64),
        _shape(design, detected, labels, links, degree).view(np.float64),
        by_group.view(np.float64),
        between_groups,
        _by_change(design, detected, labels, degree).view(np.float64),
        by_day.view(np.float64),
        between_groups_by_day,
    )
    size = 0
    for piece in parts:
        size += len(piece)
    out, at = np.empty(size, np.float32), 0
    for piece in parts:
        for value in piece:
            out[at] = portable.log(1.0 + value)
            at += 1
    return out
