"""Synthetic line lists from a plain branching process, with COVID-19's periods and no tracing."""

import numpy as np
import pandas as pd

from tracefit.sim.network import Network

MONDAY = pd.Timestamp("2024-01-01")


def gamma(rng, mean, sd, size):
    return rng.gamma((mean / sd) ** 2, sd * sd / mean, size)


def outbreak(seed, reproduction, seeds=20, k=1.0, serial=(4.7, 2.9)):
    """A row an infection, with days counted from 1. `reproduction` has R for each day."""
    rng, most = np.random.default_rng(seed), max(reproduction)
    times, infectors, first = rng.uniform(0, 5, seeds), np.full(seeds, -1), 0
    while first < len(times):
        parents = np.repeat(np.arange(first, len(times)), rng.poisson(rng.gamma(k, most / k, len(times) - first)))
        when = times[parents] + gamma(rng, *serial, len(parents))
        kept = (
            rng.random(len(when)) * most < np.append(reproduction, 0)[np.minimum(when, len(reproduction)).astype(int)]
        )
        first, times, infectors = len(times), np.append(times, when[kept]), np.append(infectors, parents[kept])
    onset = times + gamma(rng, 5.6, 2.8, len(times))
    detected = onset + gamma(rng, 3, 2, len(times))
    return pd.DataFrame({"onset": np.ceil(onset), "detected": np.ceil(detected), "infector": infectors})


def network_of(people, end, onsets=True, linked=False):
    cases = people[people.detected <= end].sort_values("detected")
    labels, links, infector = np.full((len(cases), 4), -1, np.int8), np.zeros((0, 2), np.int32), None
    if linked:
        infector = cases.index.get_indexer(cases.infector).astype(np.int32)
        links = np.sort(np.column_stack([infector, np.arange(len(cases))])[infector >= 0]).astype(np.int32)
    onset = cases.onset.to_numpy(float) if onsets else None
    return Network(cases.detected.to_numpy(float), labels, links, (), onset, None, infector)


def files_of(people, end, folder):
    cases = people[people.detected <= end]
    dates = {name: MONDAY + pd.to_timedelta(cases[name] - 1, "D") for name in ("detected", "onset")}
    pd.DataFrame({"id": cases.index, **dates}).to_csv(folder / "cases.csv", index=False)
    links = pd.DataFrame({"source": cases.infector, "target": cases.index})
    links[links.source.isin(cases.index)].to_csv(folder / "contacts.csv", index=False)
    return folder / "cases.csv", folder / "contacts.csv"
