"""The kernel for the summaries that tell how many infections are missed, and how far tracing reaches each way.

`catalogue.sorts_of_case` defines them. None depends on the order of cases within a day.
"""

import numpy as np

from tracefit.compiled import entry, part
from tracefit.sim import portable
from tracefit.sim.columns import TRAITS, UNKNOWN
from tracefit.sim.network import MODE, Network

from .catalogue import FACTS, SORTS_OF_CASE, SORTS_WITH_DELAYS, facts_of

#: A case's *code* has a bit for each of `FACTS`, in their order.
_BITS = [1 << place for place in range(len(FACTS))]
TRACED, EXPLAINED, FOLLOWED, ILL_FIRST, INFECTOR_KNOWN, INFECTEE_FIRST = _BITS[:6]
LISTED, NAMES_NON_CASE, NAMES_CASE, SEVERE, MILD, EARLY = _BITS[6:]


def _pattern(sort: str) -> tuple[int, int]:
    """The bits that the sort looks at, and those of them that it wants set."""
    bits = {1 << list(FACTS).index(fact): holds for fact, holds in facts_of(sort).items()}
    return sum(bits), sum(bit for bit, holds in bits.items() if holds)


_PATTERNS = np.array([_pattern(sort) for sort in (*SORTS_OF_CASE, *SORTS_WITH_DELAYS)])
_COUNTED = len(SORTS_OF_CASE)


@part
def _from_links(detected: np.ndarray, onset: np.ndarray, infector: np.ndarray, links: np.ndarray) -> np.ndarray:
    codes = np.zeros(len(detected), np.int64)
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        apart, backward = detected[early] < detected[late], infector[early] == late
        codes[early] |= (FOLLOWED if apart else EXPLAINED) | INFECTOR_KNOWN * backward
        codes[late] |= EXPLAINED | INFECTOR_KNOWN * (infector[late] == early)
        codes[late] |= apart * (ILL_FIRST * (onset[late] < onset[early]) | INFECTEE_FIRST * backward)
    return codes


@entry
def _summarise(
    patterns: np.ndarray,
    detected: np.ndarray,
    labels: np.ndarray,
    onset: np.ndarray,
    flags: np.ndarray,
    infector: np.ndarray,
    links: np.ndarray,
) -> np.ndarray:
    """`flags` has a row for each of `TRAITS`. Delays are in hundredths, to sum in any order."""
    codes = _from_links(detected, onset, infector, links)
    counts, sums = np.zeros(len(patterns), np.int64), np.zeros(len(patterns), np.int64)
    for v in range(len(detected)):
        if detected[v] > 0.0:
            codes[v] |= EARLY * (detected[v] <= detected[len(detected) // 10])
            code = codes[v] | TRACED * (labels[v, MODE] == 1) | LISTED * (flags[0, v] == 1)
            code |= NAMES_NON_CASE * (flags[1, v] == 1) | SEVERE * (flags[2, v] == 1) | MILD * (flags[2, v] == 0)
            code |= NAMES_CASE * (flags[3, v] == 1)
            dated = onset[v] == onset[v]
            delay = int(100.0 * max(detected[v] - onset[v], 0.0)) if dated else 0
            for sort in range(len(patterns) if dated else _COUNTED):
                belongs = code & patterns[sort, 0] == patterns[sort, 1]
                counts[sort] += belongs
                sums[sort] += belongs * delay
    out = np.empty(len(patterns), np.float32)
    for sort in range(len(patterns)):
        out[sort] = portable.log(1.0 + (counts[sort] if sort < _COUNTED else 0.01 * sums[sort] / max(counts[sort], 1)))
    return out


def summarise(whole: Network) -> np.ndarray:
    """From the warm-up's and the window's cases. Only the latter are counted."""
    flags = np.array([whole.column(name) for name in TRAITS])
    infector = np.full(len(whole), UNKNOWN, np.int32) if whole.infector is None else whole.infector
    return _summarise(_PATTERNS, whole.detected, whole.labels, whole.column("onset"), flags, infector, whole.links)
