"""Only for configs and runs with no [curve] table, as `init` wrote them in 0.2.0.

There, a fall in spread can come from the prior's hope of a response. So the counts themselves are checked, and may
overrule the verdict.
"""

from collections.abc import Iterator

import numpy as np

from tracefit.guide import leading_to
from tracefit.sim.network import Network

from .posterior import Posterior


def rise(observed: Network, end: float, serial_interval: float) -> dict[str, int] | None:
    """The cases that were not imported, in the `latest` so many `days` and those `before`, if they are clearly up."""
    days = 7 * max(round(serial_interval / 7), 1)  # whole weeks, since reporting has a weekly rhythm
    days = max(min(days, int(end - observed.detected.min(initial=0)) // 2), 1)  # but both within the data
    local = observed.detected if observed.imported is None else observed.detected[observed.imported != 1]
    before, latest = np.diff(local.searchsorted([end - 2 * days, end - days, end], side="right")).tolist()
    clear = latest >= 1.5 * before and latest - before > 2 * (latest + before) ** 0.5
    return {"days": days, "latest": latest, "before": before} if clear else None


def cautions(posterior: Posterior) -> Iterator[str]:
    if posterior.study.looks_ahead:
        yield leading_to(
            "no-curve",
            "This config has no [curve] table, so R and the forecast lean on the priors. For answers from the data, "
            "write a new config with `tracefit init`.",
        )
