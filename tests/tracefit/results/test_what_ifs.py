from tracefit.results.posterior import Posterior
from tracefit.results.what_ifs import what_ifs


def test_each_what_if_moves_infections_the_right_way(finished):
    usual, untraced, *better = (one.infections["mean"] for one in what_ifs(Posterior(finished), 15))
    assert untraced > usual > max(better) and len(better) == 3
