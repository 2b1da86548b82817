"""One known synthetic outbreak, and the ways in which real files disguise such a table."""

import numpy as np
import pandas as pd

import tracefit

START = pd.Timestamp("2021-03-14")


def outbreak(seed=0, size=40):
    """Most cases have an infector among the few before them."""
    rng = np.random.default_rng(seed)
    detected = START + pd.to_timedelta(np.sort(rng.integers(0, 1.5 * size, size)), "D")
    ids = [f"C{number:03}" for number in range(size)]
    infectors = [ids[rng.integers(max(at - 5, 0), at)] if at and rng.random() < 0.9 else None for at in range(size)]
    onset = detected - pd.to_timedelta(rng.integers(1, 6, size), "D")
    return pd.DataFrame({"id": ids, "onset": onset, "detected": detected, "infector": infectors})


def links_of(cases):
    return cases.dropna(subset="infector")[["infector", "id"]].set_axis(["source", "target"], axis=1)


def facts(check):
    times = check.network.detected
    return times.tolist(), sorted(map(sorted, times[check.network.links].tolist()))


def truth(cases):
    return facts(tracefit.check({}, cases=cases[["id", "detected"]], contacts=links_of(cases)))


def with_other_rows(cases, column, usual, others):
    """Unlinked rows, which have the `others` in that column."""
    extra = cases.iloc[1 : 1 + 3 * len(others) : 3].assign(infector=None, **{column: others})
    extra["id"] = [f"X{number}{column[0]}" for number in range(len(extra))]
    return pd.concat([cases.assign(**{column: usual}), extra]).sort_values("detected", kind="stable")


def with_births(cases, column="nato"):
    days = np.random.default_rng(1).integers(2000, 30_000, len(cases))
    return cases.assign(**{column: START - pd.to_timedelta(days, "D")})


def with_visits(cases):
    visits = [cases[["id"]].iloc[::step].assign(visit=cases.detected + pd.Timedelta(days=4 * step)) for step in (1, 2)]
    return pd.concat([cases, *visits]).sort_values("id", kind="stable")
