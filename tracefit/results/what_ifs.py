"""The usual what-ifs, for the report."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .intervals import Estimate, estimate
from .posterior import Posterior

WHAT_IFS = {
    "As now": {},
    "Tracing stops": {"tracing_rate": 0.0},
    "Tracing is twice as fast": {"tracing_rate": 2.0},
    "Cases come forward twice as fast": {"detection_rate": 2.0},
    "Contacts fall by 30%": {"contact_rate": 0.7},
}
FUTURES_EACH = 800
#: A fixed detection rate above this stands for "at onset", which cannot be hastened.
AT_ONCE = 100


class WhatIf(NamedTuple):
    name: str
    infections: Estimate
    detected: Estimate


def what_ifs(posterior: Posterior, days: float) -> Iterator[WhatIf]:
    """Those that would change anything in this model."""
    end, fixed = posterior.window.days, posterior.study.fixed
    forecaster = posterior.forecaster(np.array([end, end + days]), FUTURES_EACH)
    for name, scale in WHAT_IFS.items():
        if all(0 < fixed.get(rate, 1) < AT_ONCE for rate in scale):
            with posterior.replaying():
                paths = forecaster.paths(scale)
            yield WhatIf(name, *(estimate(paths.counts[key][:, -1], paths.weights) for key in WhatIf._fields[1:]))
