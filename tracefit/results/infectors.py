"""Who probably infected whom, as tables with the cases' ids."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tracefit.files.output import replacing
from tracefit.formatting import in_a_list, span, with_nones
from tracefit.paths import PathLike
from tracefit.pipeline.answers.intervals import Estimate
from tracefit.pipeline.answers.places import place_names
from tracefit.pipeline.assumptions import Wording
from tracefit.pipeline.curve.settings import Period
from tracefit.pipeline.links.infectors import Inferred, infer
from tracefit.pipeline.links.trees import recorded_infectors
from tracefit.pipeline.links.whereabouts import Whereabouts
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network
from tracefit.version import __version__

from .posterior import Posterior

if TYPE_CHECKING:
    import networkx as nx

DIGITS = 6


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return with_nones(table).to_dict("records")


@dataclass(frozen=True)
class Infectors:
    candidates: pd.DataFrame  # id, infector, chance; a missing infector is someone who is not in the file
    links: pd.DataFrame  # from, to, chance, chance_reversed, doubt: the file's links, each the likelier way
    tree: pd.DataFrame  # from, to, chance, inferred: the likeliest tree, as epicontacts takes it
    cases: pd.DataFrame  # id, detected, and any place
    clues: list[dict[str, Any]]  # clue, factor, mattered
    learned_from: int  # links
    share_not_in_file: Estimate  # of the local cases whose infector is none of their links; empty if there are none

    def to_pandas(self) -> pd.DataFrame:
        return self.candidates.copy()

    def to_dict(self) -> dict[str, Any]:
        tables = {name: _records(getattr(self, name)) for name in ("candidates", "links", "tree")}
        return tables | {
            "clues": self.clues,
            "learned_from": self.learned_from,
            "share_not_in_file": self.share_not_in_file,
        }

    def to_networkx(self) -> "nx.DiGraph":
        """The likeliest tree, with every case."""
        import networkx as nx

        graph: nx.DiGraph = nx.DiGraph(written_by_tracefit=__version__)
        graph.add_nodes_from((case.pop("id"), case) for case in _records(self.cases))
        graph.add_edges_from((link.pop("from"), link.pop("to"), link) for link in _records(self.tree))
        return graph

    def to_graphml(self, path: PathLike) -> None:
        import networkx as nx

        with replacing(path) as draft:
            nx.write_graphml(self.to_networkx(), draft)

    def about_the_missed(self) -> str:
        if not (share := self.share_not_in_file):
            return ""
        said = f"Of local cases with no link to their infector, {span(share, '{:.0%}')} were infected by no case."
        doubt = (
            " This file can hardly tell a missed infector from an unrecorded link, so those chances are mostly assumed."
            " Naming each case's infector, even one who is not a case, would tell."
        )
        return said + doubt * (share["q95"] - share["q05"] > Wording.unlearned_share)

    def about_the_clues(self) -> str:
        if not self.learned_from:
            return "The file has no links to learn from, so the clues have their assumed weights."
        mattered = [f"{one['clue']} (×{one['factor']:.2f})" for one in self.clues if one["mattered"]]
        others = [one["clue"] for one in self.clues if not one["mattered"]]
        said = f"The clues were weighed on {self.learned_from:,} of the file's links."
        said += f" These raised the true infector's chance: {in_a_list(mattered)}." * bool(mattered)
        return said + f" No clear gain came from: {in_a_list(others)}." * bool(others)


def inferred_with(posterior: Posterior, whereabouts: Whereabouts) -> Inferred:
    """For the cases up to the window's end, by what the run holds and by the `whereabouts` of all its cases."""
    stored, known = posterior.answers("infectors"), posterior.known
    serial_interval, incubation = map(Period._make, stored["periods"])
    return infer(known, serial_interval, incubation, stored["not_in_file"], whereabouts.taken(slice(len(known))))


def _links(found: Inferred, recorded: np.ndarray, names: np.ndarray) -> pd.DataFrame:
    (infectees,), half = np.nonzero(recorded != UNKNOWN), len(found.links.case) // 2
    likelier = np.arange(half) + half * (found.links.chance[half:] > found.links.chance[:half])
    undirected, reverse = found.links.taken(likelier), np.roll(found.links.chance, half)[likelier]
    columns = {
        "from": names[np.append(recorded[infectees], undirected.infector)],
        "to": names[np.append(infectees, undirected.case)],
        "chance": np.append(np.ones(len(infectees)), undirected.chance).round(DIGITS),
        "chance_reversed": np.append(np.zeros(len(infectees)), reverse).round(DIGITS),
        "directed": np.arange(len(infectees) + half) < len(infectees),
        "doubt": [found.doubts.get(case, "") for case in infectees.tolist()] + [""] * half,
    }
    return pd.DataFrame(columns)


def with_ids(
    found: Inferred, known: Network, ids: Sequence[str], detected: Sequence[str | float], share: Estimate
) -> Infectors:
    """`ids` and `detected` are those of the `known` cases."""
    names, recorded = np.array([*ids, None], object), recorded_infectors(known)
    listed = found.candidates._replace(chance=found.candidates.chance.round(DIGITS))
    listed = listed.taken((listed.chance > 0) | (listed.infector == UNKNOWN))
    _, firsts, row_of = np.unique(listed.case, return_index=True, return_inverse=True)
    listed.chance[firsts] = (listed.chance[firsts] + 1 - np.bincount(row_of, listed.chance)).round(DIGITS)
    tree = found.tree.taken(found.tree.infector != UNKNOWN)
    cases = pd.DataFrame({"id": ids, "detected": detected})
    return Infectors(
        pd.DataFrame({"id": names[listed.case], "infector": names[listed.infector], "chance": listed.chance}),
        _links(found, recorded, names),
        pd.DataFrame(
            {
                "from": names[tree.infector],
                "to": names[tree.case],
                "chance": tree.chance.round(DIGITS),
                "inferred": recorded[tree.case] == UNKNOWN,
            }
        ),
        cases.assign(place=place_names(known)) if known.places else cases,
        found.clues,
        found.learned_from,
        share,
    )
