from dataclasses import fields, replace

import numpy as np

from tracefit.sim.columns import COLUMNS, DATES, OPTIONAL
from tracefit.sim.network import Network

NETWORK = Network(np.array([1.0, 2.5, 2.5]), np.eye(3, 4, dtype=np.int8), np.array([[0, 1], [1, 2]], np.int32))


def test_the_digest_is_the_one_that_runs_store_and_ignores_only_the_order_of_links():
    assert NETWORK.digest() == replace(NETWORK, links=NETWORK.links[::-1]).digest() == 4422799020488837089
    changes = {"detected": NETWORK.detected + 1e-9, "labels": -NETWORK.labels, "links": np.array([[0, 2], [1, 2]])}
    assert all(replace(NETWORK, **{name: value}).digest() != NETWORK.digest() for name, value in changes.items())


def test_each_optional_column_is_a_field_that_follows_its_cases():
    cells = {name: COLUMNS[name].blanks(3) for name in OPTIONAL}
    optional = [field.name for field in fields(Network) if field.default is None]
    assert [name for name in optional if name not in ("infector", "contact_list")] == [*cells]
    for name, column in cells.items():
        assert COLUMNS[name].is_blank(NETWORK.column(name)).all() and name not in NETWORK.known_columns()
        column[1] = 1
        later = NETWORK.changed(**{name: column}, places=("A", "B")).between(1, 9).shifted(10)
        assert later.column(name)[0] == (11 if name in DATES else 1) and name in later.to_pandas()[0]
