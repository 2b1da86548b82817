"""`check`: what a fit would read, and what it would leave out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracefit.config import loading, resolve
from tracefit.files import linelist
from tracefit.files.views import NetworkViews
from tracefit.sim.network import LABELS, UNKNOWN


@dataclass(frozen=True)
class Check(NetworkViews):
    """What was read, before windowing."""

    left_out: dict[str, int]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        blanks = (self.network.labels == UNKNOWN).sum(axis=0).tolist()
        unknown = {label: count for label, count in zip(LABELS, blanks) if count < len(self.network)}
        for column, blank in (("onset", np.isnan), ("imported", lambda flags: flags == UNKNOWN)):
            if (cells := getattr(self.network, column)) is not None:
                unknown[column] = int(blank(cells).sum())
        return {**self.network.properties(), "unknown": unknown, "left_out": self.left_out, "notes": self.notes}


def check(
    config: loading.ConfigSource, *, cases: Any = None, contacts: Any = None, overrides: loading.Overrides = None
) -> Check:
    """Read the data as a fit would, and check the rest of the config if it is there."""
    loaded = loading.load(config, overrides, cases, contacts)
    found = linelist.read(loaded)
    doubts = resolve.doubts(resolve.study_of(loaded)) if loaded.window and loaded.model and loaded.parameters else ()
    return Check(found.network, found.dated, found.left_out, [*found.notes, *doubts])
