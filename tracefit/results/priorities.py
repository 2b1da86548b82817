"""The known cases and their clusters, by the infected contacts that they have still to be found. It knows no ids."""

import numpy as np
import pandas as pd

from tracefit.pipeline.answers.places import place_names

from .posterior import Posterior


def ranked_cases(posterior: Posterior) -> pd.DataFrame:
    """Its index is the case's place in the run's network. Clusters are numbered by their own rank."""
    known = posterior.known
    expected = posterior.answers("priorities")["expected"]
    cluster = known.clusters()
    cluster_rank = (-np.bincount(cluster, expected)).argsort(kind="stable").argsort() + 1
    columns = {
        "detected": [posterior.when(time) for time in known.detected.tolist()],
        "links": np.bincount(known.links.ravel(), minlength=len(known)),
        "expected": expected,
        "cluster": cluster_rank[cluster],
    }
    columns |= {"place": place_names(known)} if known.places else {}
    table = pd.DataFrame(columns)[::-1].sort_values("expected", ascending=False, kind="stable")
    table.insert(0, "rank", np.arange(len(table)) + 1)
    return table


def ranked_clusters(cases: pd.DataFrame) -> pd.DataFrame:
    columns = {"cases": ("rank", "size"), "latest": ("detected", "max"), "expected": ("expected", "sum")}
    return cases.groupby("cluster").agg(**columns).reset_index()
