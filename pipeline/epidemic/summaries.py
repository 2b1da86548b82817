"""Plain numbers that describe an observable network. The gate learns which combinations matter.

All are log(1 + x) of a count or a sum, so that rates and ratios are linear in them. The first `ANCHORS`
are also compared directly, to keep each accepted epidemic, and so its forecast, close to the data.
"""

from typing import NamedTuple

import numpy as np

from tracefit.compiled import entry, step
from tracefit.sim import portable
from tracefit.sim.network import GROUP, MODE, UNKNOWN

STAGES = 5
ANCHORS = 3
(
    CASES, TRACED, LINKS, LINKED, LEAVES, TOP_DEGREE, PATHS, LARGEST, CYCLES, EXPOSURE, WARNED, FIRST_SEEN,
) = range(12)  # fmt: skip
PER_STAGE = 12
OVERALL = 36
PER_GROUP = 4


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
def _stage_of(design: Design, time: float) -> int:
    return min(max(int(time / design.days * STAGES), 0), STAGES - 1)


@entry
def _growth(
    design: Design, detected: np.ndarray, labels: np.ndarray, links: np.ndarray, degree: np.ndarray
) -> np.ndarray:
    """The network's size and shape at the end of each fifth of the window. Fills in `degree`."""
    table, parent = np.zeros((STAGES, PER_STAGE)), np.full(len(detected), -1)  # a root holds minus its size
    stages, warned, named = np.empty(len(links), np.int64), np.zeros(len(detected)), np.zeros(len(detected))
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        stages[e], gap = _stage_of(design, detected[late]), detected[late] - detected[early]
        named[late] = 1.0
        if design.tracing_opens <= gap <= design.tracing_closes:
            warned[late] = 1.0
    cycles, exposure, count = 0, 0, 0
    for stage in range(STAGES):
        row = table[stage]
        for e in range(len(links)):
            if stages[e] == stage:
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
        while count < len(detected) and _stage_of(design, detected[count]) <= stage:
            count += 1
        row[CASES], row[CYCLES], row[EXPOSURE] = count, cycles, exposure * 1e-5
        for v in range(count):
            row[TRACED] += labels[v, MODE] == 1
            row[LINKS] += 0.5 * degree[v]
            row[LINKED] += degree[v] > 0
            row[LEAVES] += degree[v] == 1
            row[PATHS] += degree[v] * (degree[v] - 1) // 2
            row[TOP_DEGREE], row[LARGEST] = max(row[TOP_DEGREE], degree[v]), max(row[LARGEST], -parent[v])
            row[WARNED] += warned[v]
            row[FIRST_SEEN] += 1.0 - named[v]
    return table


@entry
def _overall(
    design: Design, detected: np.ndarray, labels: np.ndarray, links: np.ndarray, degree: np.ndarray
) -> np.ndarray:
    """When each sort of case was detected, the spread of degrees, and the gaps along links."""
    out = np.zeros(OVERALL)
    for v in range(len(detected)):
        late, stage = detected[v] / design.days, _stage_of(design, detected[v])
        spontaneous, lone = labels[v, MODE] != 1, degree[v] == 0
        out[stage] += spontaneous
        out[5 + stage] += lone
        for first, counted in ((10, spontaneous), (14, lone)):
            if counted:
                out[first] += 1.0
                out[first + 1] += late
                out[first + 2] += late * late
                out[first + 3] += (1.0 - late) * (1.0 - late)
        for bin, least in enumerate((2, 3, 5, 9, 17)):
            out[18 + bin] += degree[v] >= least
        out[23] += late if not spontaneous else 0.0
        out[24] += late * degree[v]
        out[25] += np.sqrt(degree[v])
        out[26] += 0.0 if spontaneous else degree[v]
        out[27] += degree[v] == 1 and not spontaneous
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        gap = detected[late] - detected[early]
        out[28] += gap < design.tracing_opens
        out[29] += gap > design.tracing_closes
        out[30] += degree[early] == 1 and degree[late] == 1
        out[31] += degree[early] == 1 or degree[late] == 1
        out[32] += _stage_of(design, detected[early]) == 0
        out[33] += gap < 0.1 * design.days
        out[34] += gap > 0.4 * design.days
        out[35] += min(degree[early], degree[late])
    return out


@entry
def _by_group_and_change(
    design: Design, detected: np.ndarray, labels: np.ndarray, links: np.ndarray, degree: np.ndarray
) -> np.ndarray:
    groups = design.groups
    out = np.zeros(groups * (PER_GROUP + groups) + 6 * len(design.changes))
    for v in range(len(detected)):
        if groups and labels[v, GROUP] != UNKNOWN:
            for at, amount in enumerate((1.0, detected[v] / design.days, degree[v] * 1.0, (degree[v] == 0) * 1.0)):
                out[labels[v, GROUP] * PER_GROUP + at] += amount
        for c in range(len(design.changes)):
            since = (detected[v] - design.changes[c]) / design.days
            first = len(out) - 6 * (c + 1) + 3 * (since >= 0.0)
            out[first] += abs(since) < 0.1
            out[first + 1] += labels[v, MODE] == 1
            out[first + 2] += degree[v]
    for e in range(len(links) if groups else 0):
        early, late = labels[links[e, 0], GROUP], labels[links[e, 1], GROUP]
        if early != UNKNOWN and late != UNKNOWN:
            out[groups * (PER_GROUP + early) + late] += 1.0
    return out


@entry
def summarise(design: Design, detected: np.ndarray, labels: np.ndarray, links: np.ndarray) -> np.ndarray:
    degree = np.zeros(len(detected), np.int64)
    growth = _growth(design, detected, labels, links, degree)
    anchors = np.empty(ANCHORS)
    anchors[0], anchors[1] = growth[-1, CASES], growth[-1, LINKS]
    anchors[2] = growth[-1, CASES] - growth[-2, CASES]
    overall = _overall(design, detected, labels, links, degree)
    extra = _by_group_and_change(design, detected, labels, links, degree)
    out = np.empty(ANCHORS + growth.size + len(overall) + len(extra), np.float32)
    at = 0
    for part in (anchors, growth.ravel(), overall, extra):
        for value in part:
            out[at] = portable.log(1.0 + value)
            at += 1
    return out
