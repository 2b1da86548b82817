from dataclasses import replace

import numpy as np

from tracefit.sim.network import Network

NETWORK = Network(np.array([1.0, 2.5, 2.5]), np.eye(3, 4, dtype=np.int8), np.array([[0, 1], [1, 2]], np.int32))


def test_the_digest_is_the_one_that_runs_store_and_ignores_only_the_order_of_links():
    assert NETWORK.digest() == replace(NETWORK, links=NETWORK.links[::-1]).digest() == 4422799020488837089
    changes = {"detected": NETWORK.detected + 1e-9, "labels": -NETWORK.labels, "links": np.array([[0, 2], [1, 2]])}
    assert all(replace(NETWORK, **{name: value}).digest() != NETWORK.digest() for name, value in changes.items())
