"""Two labelled graphs → φ; two growing graphs → Φ. This package knows no epidemiology.

    match(Graph(labels, edges), Graph(other_labels, other_edges), MatchSettings()).phi   # .distance, .graph

`objective` defines φ. The `fast` solver is `start` and then `anneal`; `qcv` is the paper's. This file imports
nothing, so that code which needs only `graph` or `symmetry` does not load numba.
"""
