"""A network in the forms that users want back."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from tracefit.paths import PathLike
from tracefit.sim.network import Network

from .output import replacing


@dataclass(frozen=True)
class NetworkViews:
    network: Network  # times are day numbers, or if `dated`, dates' ordinals
    dated: bool

    def to_pandas(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The cases and the contacts."""
        return self.network.to_pandas(self.dated)

    def to_networkx(self) -> Any:
        return self.network.to_networkx(self.dated)

    def to_graphml(self, path: PathLike) -> None:
        import networkx as nx

        with replacing(path) as draft:
            nx.write_graphml(self.to_networkx(), draft)
