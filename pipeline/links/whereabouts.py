"""What cases have in common beside their place. It could point to a home, so no run or worker is given it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from scipy import sparse


class Whereabouts(NamedTuple):
    #: For each column of households, classes or venues: [case, value], which is 1 where the case has that value.
    shared: Mapping[str, "sparse.csr_array"] = {}
    coordinates: np.ndarray | None = None  # [case, 2], on a plane; NaN where they are unknown

    def taken(self, cases: np.ndarray | slice) -> "Whereabouts":
        shared = {name: members[cases] for name, members in self.shared.items()}
        return Whereabouts(shared, None if self.coordinates is None else self.coordinates[cases])
